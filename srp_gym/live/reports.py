"""One attempt as a router is told of it, and the rows that it becomes."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from srp_gym.learning.observations import Observation, Totals, unroll
from srp_gym.live.links import Link
from srp_gym.world.context import Context
from srp_gym.world.feedback import PackedFeedback, Worked, packed_outcomes


class Report(NamedTuple):
    route: Sequence[Link]
    worked: Worked
    delivered: bool
    time: float
    amount: float  # 0 if there is none
    probe: bool

    def totals(self) -> Totals:
        hops = len(self.route) if self.delivered else self.worked.count(True)
        return Totals(1, int(self.delivered), hops)


def rows_of(report: Report, numbers: Sequence[int], attempt: int) -> list[tuple[Any, ...]]:
    """`numbers` stand for the route's links, and `attempt` for the attempt."""
    moves_money = report.amount > 0 and not report.probe
    hops = hops_of(report.worked, report.delivered, moves_money)
    return [
        (report.time, report.amount, attempt, 0, number, *seen[1:])
        for number, seen in zip(numbers, hops, strict=True)
    ]


@functools.lru_cache(4096)
def hops_of(worked: Worked, delivered: bool, moves_money: bool) -> Sequence[Observation]:
    """An observation for each hop of any attempt with this feedback. Its edge is its place."""
    hops = _Collected()
    feedback = PackedFeedback(np.arange(len(worked)), *packed_outcomes(worked, delivered))
    unroll(hops, Context(0, 0, 0.0, float(moves_money)), feedback)
    return hops


class _Collected(list[Observation]):
    def observe(self, context: Context, seen: Observation) -> None:
        self.append(seen)
