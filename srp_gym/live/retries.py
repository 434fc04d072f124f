"""Where each pair's attempts have failed since its last delivery, for a retry to avoid."""

import contextlib
import itertools
from collections.abc import Hashable

from srp_gym.kernel.arrays import Path
from srp_gym.live import searches
from srp_gym.live.reports import Report
from srp_gym.live.searches import Request
from srp_gym.problem.topology import UnreachableError

_PAIRS_KEPT, _FAILURES_KEPT = 10_000, 100
_MEANINGS_AVOIDED = 8


class Retries:
    def __init__(self) -> None:
        self._failures: dict[tuple[Hashable, Hashable], list[Report]] = {}

    def hear(self, report: Report) -> None:
        pair = report.route[0].source, report.route[-1].target
        earlier = self._failures.pop(pair, [])
        if report.delivered:  # it may be late
            failures = [failure for failure in earlier if failure.time > report.time]
        else:
            failures = [*earlier[-_FAILURES_KEPT:], report]
        if failures:
            self._failures[pair] = failures
            if len(self._failures) > _PAIRS_KEPT:
                del self._failures[next(iter(self._failures))]

    def next_try(self, request: Request, retry: int) -> Path:
        """It avoids what failed in the pair's last `retry` attempts, as far as it can.

        A payment prefers another pair of nodes, then an untried twin, and last a failed channel.
        """
        model = request.model
        source, goal = (model.links.identities[end] for end in request.context[:2])
        reports = self._failures.get((source, goal), [])[-retry:]
        failed = [
            (link, place)
            for report in reports
            for place, link in enumerate(report.route)
            if report.worked[place] is False
        ]
        lost: set[Path] = set()
        for report in reports:
            if False not in report.worked:  # a route by names may mean several parallel ones
                meanings = itertools.product(*map(model.links.edges_of, report.route))
                lost.update(itertools.islice(meanings, _MEANINGS_AVOIDED))
        with_twins = [edge for link, place in failed for edge in request.edges_of_hop(link, place)]
        without_twins = [edge for link, _ in failed for edge in model.links.edges_of(link)]
        for avoided in dict.fromkeys([tuple(with_twins), tuple(without_twins)]):
            narrower = request.without(avoided)
            with contextlib.suppress(UnreachableError):
                if not request.context.amount:  # a search in vain would use up random draws
                    searches.check_reachable(narrower)
                return _next_try(narrower, lost)
        return _next_try(request, lost)


def _next_try(request: Request, lost: set[Path]) -> Path:
    """The agent's choice, or if that has just been lost, the best route that has not."""
    if (path := searches.next_try(request)) not in lost:
        return path
    return next((other for other in searches.ranked(request) if other not in lost), path)
