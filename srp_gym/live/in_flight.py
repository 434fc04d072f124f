"""The routes that a router has handed out and not heard of since. Some will never be reported."""

import itertools
from collections import OrderedDict
from collections.abc import Sequence

from srp_gym.kernel.arrays import Path
from srp_gym.live.links import Link

_MOST_ROUTES, _MOST_COMPARED = 100_000, 100
_LEAST_WAIT = 5  # reports
_WAIT_KEPT = 0.999  # of the longest wait, at each report


class InFlight:
    """Time is counted in reports. A route is given up when it waits far longer than any has."""

    def __init__(self) -> None:
        # By the identity of a route's tuple of links, which tells two equal routes apart.
        self._sent: OrderedDict[int, tuple[Sequence[Link], Path, int]] = OrderedDict()
        self._reports, self._longest_wait = 0, 0.0

    def add(self, links: Sequence[Link], path: Path) -> None:
        self._sent[id(links)] = links, path, self._reports
        if len(self._sent) > _MOST_ROUTES:
            self._sent.popitem(last=False)

    def given_up_after(self, reported: Sequence[Link]) -> list[Path]:
        """Take note of a report, and return the paths that are no longer waited for."""
        key = id(reported)
        if key not in self._sent:  # it was given by names, or has been through another process
            oldest = itertools.islice(self._sent.items(), _MOST_COMPARED)
            key = next((own for own, (links, _, _) in oldest if links == reported), key)
        wait = self._reports - self._sent.pop(key)[2] if key in self._sent else 0
        self._longest_wait = max(wait, _WAIT_KEPT * self._longest_wait)
        self._reports += 1
        lost, since = [], self._reports - 2 * self._longest_wait - _LEAST_WAIT
        while self._sent and next(iter(self._sent.values()))[2] < since:
            lost.append(self._sent.popitem(last=False)[1][1])
        return lost
