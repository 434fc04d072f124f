"""What an estimator learns from: single observations in compiled code, and tables of them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from srp_gym.kernel.jit import compiled

Observations = NDArray[Any]  # of the dtype below, oldest first

# A router's saved state holds rows in this layout, so it is part of that format.
OBSERVATION = np.dtype(
    [
        ("edge", "<i8"),
        ("time", "<f8"),
        ("amount", "<f8"),
        ("successes", "<f8"),
        ("failures", "<f8"),
        ("plays", "<f8"),
        ("starts", "<u4"),
        ("settled", "?"),
        ("is_summary", "?"),
    ],
    align=True,
)
FORGOTTEN = 1e-9  # a count that has faded below this is dropped
_FADING = "successes", "failures", "plays"


@compiled
class Observation(NamedTuple):
    """The outcome of one hop, or a summary of many whose order is no longer known.

    Where it is not known which of several parallel edges was tried, each has a share of the hop.
    """

    edge: int
    successes: float
    failures: float
    plays: float  # attempts whose path held the edge, whether or not they got that far
    starts: int  # attempts that began with this edge
    settled: bool  # whether the amount moved to the other side of the channel
    is_summary: bool


class Totals(NamedTuple):
    """Counts of whole attempts, which never fade."""

    attempts: int = 0
    deliveries: int = 0
    hops: int = 0  # that worked

    def plus(self, other: "Totals") -> "Totals":
        return Totals(self[0] + other[0], self[1] + other[1], self[2] + other[2])


def summarised(rows: Observations, recent: int, half_life: float | None = None) -> Observations:
    """Keep each edge's `recent` latest outcomes as they are, and add up the rest in one row."""
    rows = in_time_order(rows)
    is_old = np.ones(len(rows), np.bool_)
    if recent:
        single = np.flatnonzero(~rows["is_summary"] & (rows["successes"] + rows["failures"] > 0))
        single = single[np.argsort(rows["edge"][single], kind="stable")]
        edges = rows["edge"][single]
        is_old[single] = np.searchsorted(edges, edges, "right") - np.arange(len(edges)) > recent

    # A summary takes the place, and the time, of the last row that it covers.
    old = np.flatnonzero(is_old)[::-1]
    _, first, group = np.unique(rows["edge"][old], return_index=True, return_inverse=True)
    last = old[first]
    weights = remaining(rows["time"][last][group] - rows["time"][old], half_life)
    for column in (*_FADING, "starts"):
        values = rows[column][old] * (weights if column in _FADING else 1)
        rows[column][last] = np.bincount(group, values, len(last)).clip(max=_most(rows[column]))
    rows["amount"][last], rows["settled"][last], rows["is_summary"][last] = 0, False, True
    is_old[last] = False
    return rows[~is_old]


def in_time_order(rows: Observations) -> Observations:
    return rows[np.argsort(rows["time"], kind="stable")]


def remaining(age: Any, half_life: float | None) -> Any:
    """The share of evidence that is left at an age. Nothing grows backwards in time."""
    return 1.0 if half_life is None else np.exp2(-np.maximum(age, 0) / half_life)


def _most(column: NDArray[Any]) -> float:
    return np.iinfo(column.dtype).max if column.dtype.kind == "u" else np.inf
