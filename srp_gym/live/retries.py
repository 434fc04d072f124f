"""Where each pair's attempts have failed since its last delivery, for a retry to avoid."""

from collections.abc import Hashable

from srp_gym.live.links import Link
from srp_gym.live.reports import Report

_PAIRS_KEPT, _FAILURES_KEPT = 10_000, 100


class Retries:
    def __init__(self) -> None:
        self._failures: dict[tuple[Hashable, Hashable], list[Report]] = {}

    def hear(self, report: Report) -> None:
        pair = report.route[0].source, report.route[-1].target
        earlier = self._failures.pop(pair, [])
        if not report.delivered:
            self._failures[pair] = [*earlier[-_FAILURES_KEPT:], report]
            if len(self._failures) > _PAIRS_KEPT:
                del self._failures[next(iter(self._failures))]

    def failed_links(self, source: Hashable, goal: Hashable, retry: int) -> list[Link]:
        """Those that failed in the pair's last `retry` attempts."""
        return [
            link
            for report in self._failures.get((source, goal), [])[-retry:]
            for link, worked in zip(report.route, report.worked, strict=True)
            if worked is False
        ]
