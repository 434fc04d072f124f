"""What an estimator learns from: feedback unrolled into observations, alone or in tables."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from srp_gym.kernel.jit import compiled
from srp_gym.world.context import Context
from srp_gym.world.feedback import PackedFeedback

FORGOTTEN = 1e-9  # a count that has faded below this is dropped


@compiled
class Observation(NamedTuple):
    """The outcome of one hop, or a summary of many whose order is no longer known.

    Where it is not known which of several edges was tried, or failed, each has a share.
    """

    edge: int
    successes: float
    failures: float
    plays: float  # attempts whose path held the edge, whether or not they got that far
    starts: int  # attempts that began with this edge
    is_own: bool  # whether the edge leaves the sender
    settled: bool  # whether the amount moved to the other side of the channel
    is_suspect: bool  # of a loss that may have been on another edge
    is_last_suspect: bool
    is_summary: bool
    is_late: bool  # it is older than something that the estimator has learnt
    is_repeat: bool  # it has been learnt before, and comes again to put a late one in its place

    def on(self, edge: int) -> "Observation":
        """The same outcome for this edge. On another than its own, it is no further attempt."""
        own = 1 if edge == self.edge else 0
        counts = self.successes, self.failures, self.plays * own, self.starts * own
        losses = self.is_suspect, self.is_last_suspect
        history = self.is_summary, self.is_late, self.is_repeat
        return Observation(edge, *counts, self.is_own, self.settled, *losses, *history)


Observations = NDArray[Any]  # a table with the dtype below

# A router's saved state holds these columns by name, so they are part of that format.
OBSERVATION = np.dtype(
    [
        ("time", "<f8"),
        ("amount", "<f8"),
        ("attempt", "<i8"),  # a number that no other attempt has
        ("loss", "<i8"),  # the same for all losses with the same suspects, and else 0
        ("edge", "<i8"),
        ("successes", "<f8"),
        ("failures", "<f8"),
        ("plays", "<f8"),
        ("starts", "<i8"),
        *((flag, "?") for flag in Observation._fields[5:]),
    ],
    align=True,
)
_BYTES = np.dtype((np.void, OBSERVATION.itemsize))


class Totals(NamedTuple):
    """Counts of whole attempts, which never fade."""

    attempts: int = 0
    deliveries: int = 0
    hops: int = 0  # that worked

    def plus(self, other: "Totals") -> "Totals":
        return Totals(self[0] + other[0], self[1] + other[1], self[2] + other[2])


class Observer(Protocol):
    def observe(self, context: Context, seen: Observation) -> None: ...


@compiled
def unroll(observer: Observer, context: Context, feedback: PackedFeedback) -> None:
    """Give the observer an observation for each hop of an attempt, even those with no outcome."""
    settled = feedback.delivered and context.amount > 0 and not context.probe
    suspects = 0
    for place in range(feedback.length):
        successes, failures = feedback.outcome(place)
        is_suspect = 0 < failures < 1
        suspects += is_suspect
        seen = Observation(
            edge=feedback.path[place],
            successes=successes,
            failures=failures,
            plays=1.0,
            starts=1 if place == 0 else 0,
            is_own=place == 0,
            settled=settled,
            is_suspect=is_suspect,
            is_last_suspect=is_suspect and suspects == feedback.suspects,
            is_summary=False,
            is_late=False,
            is_repeat=False,
        )
        observer.observe(context, seen)


def joined(*tables: Observations, room: int = 0) -> Observations:
    """The tables one after another, and then `room` blank rows."""
    whole, start = np.zeros(sum(map(len, tables)) + room, OBSERVATION), 0
    for rows in tables:  # as plain bytes, since NumPy would copy one field at a time
        whole[start : start + len(rows)].view(_BYTES)[:] = rows.view(_BYTES)
        start += len(rows)
    return whole


def in_time_order(rows: Observations) -> Observations:
    return rows.take(np.argsort(rows["time"], kind="stable"))


def has_outcome(rows: Observations) -> Any:
    return rows["successes"] + rows["failures"] > 0


def mark_last_suspects(rows: Observations) -> None:
    """A table may have lost a loss's last suspect, or have gained some for parallel edges."""
    suspects = np.flatnonzero(rows["is_suspect"] & ~rows["is_summary"])
    rows["is_last_suspect"][suspects] = np.diff(rows["attempt"][suspects], append=-1) != 0
