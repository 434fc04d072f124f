"""One attempt as a router is told of it, and the rows that it becomes."""

import functools
import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from srp_gym.errors import SRPError, check_integer
from srp_gym.learning.observations import Observation, Totals, unroll
from srp_gym.live.links import Link
from srp_gym.world.context import Context
from srp_gym.world.feedback import (
    NO_PLACE_FOR_A_PAYMENT,
    PackedFeedback,
    Worked,
    checked_flags,
    checked_outcomes,
    first_failure,
    packed_outcomes,
)
from srp_gym.world.part import check_flag


class Report(NamedTuple):
    route: Sequence[Link]
    worked: Worked
    delivered: bool
    time: float
    amount: float  # 0 if there is none
    probe: bool
    is_refusal: bool  # the hop that failed did so for another reason than its balance
    ticket: int  # of a route that was handed out, and else 0

    def totals(self) -> Totals:
        hops = len(self.route) if self.delivered else self.worked.count(True)
        return Totals(1, int(self.delivered), hops)


def outcomes_of(length: int, hops: Any, worked: Any, delivered: Any) -> tuple[Worked, bool]:
    """`worked` and `delivered`, from whichever of the three a user gave."""
    if hops is None:
        if worked is None and delivered is None:
            raise SRPError("say how the attempt went, with hops=, delivered= or worked=")
        return checked_outcomes(length, worked, delivered)
    if worked is not None:
        raise SRPError("give hops or worked, and not both")
    outcomes = first_failure(length, check_integer("hops", hops, 0, length))
    if outcomes[1] and delivered is False:
        raise SRPError(
            f"hops={hops} says that it was delivered; if every link worked and still nothing "
            "arrived, give worked= in its place"
        )
    return outcomes if delivered is None else checked_outcomes(length, outcomes[0], delivered)


def refusing_hop(length: int, worked: Any, delivered: Any) -> int | None:
    """The place at which a failed payment's `worked` turns from True to None, if it does."""
    if worked is None or delivered is None:
        return None
    seen, arrived = checked_flags(length, worked), check_flag("delivered", delivered)
    if not arrived and all(seen):
        raise SRPError(
            f"{NO_PLACE_FOR_A_PAYMENT}; if the recipient refused it, give hops={length}, probe=True"
        )
    place = seen.count(True)
    return place if not arrived and set(seen[place:]) == {None} else None


def rows_of(report: Report, numbers: Sequence[int], attempt: int) -> list[tuple[Any, ...]]:
    """`numbers` stand for the route's links, and `attempt` for the attempt."""
    moves_money = report.amount > 0 and not report.probe
    hops = hops_of(report.worked, report.delivered, moves_money)
    if report.is_refusal:
        hops = [seen._replace(failures=0.0) for seen in hops]
    loss = loss_key(tuple([report.route[seen.edge] for seen in hops if seen.is_suspect]))
    return [
        (report.time, report.amount, attempt, loss * seen.is_suspect, number, *seen[1:])
        for number, seen in zip(numbers, hops, strict=True)
    ]


@functools.lru_cache(4096)
def loss_key(suspects: tuple[Link, ...]) -> int:
    """A number for these suspects, which is the same in every router."""
    digest = hashlib.sha256(ascii(suspects).encode()).digest()
    return int.from_bytes(digest[:7]) if suspects else 0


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
