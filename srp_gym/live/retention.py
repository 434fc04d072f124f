"""How old evidence is summarised, so that a journal takes a bounded room for each link."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Flags
from srp_gym.learning.observations import Observations, has_outcome, in_time_order

COUNTS = "successes", "failures", "plays"
# Replaying all of a journal is worth it up to so many rows, and so many more for each new one.
_ROWS_AT_ONCE, _ROWS_FOR_EACH_NEW = 2000, 10


@dataclass(frozen=True)
class Summed:
    """For agents that count. Sums lose nothing that they use, so any journal replays exactly."""

    half_life: float | None
    keeps_order: ClassVar[bool] = False

    def summarised(self, rows: Observations) -> Observations:
        return added_up(in_time_order(rows), np.ones(len(rows), np.bool_), self.half_life)

    def replays_exactly(self, parts: list[Observations], new_rows: int) -> bool:
        return True

    def check_can_merge(self, half_life: float | None) -> None:
        if half_life != self.half_life:  # faded counts add up only at one rate
            raise SRPError(
                f"evidence with half_life={half_life} cannot join that with {self.half_life}"
            )


@dataclass(frozen=True)
class Ordered:
    """For agents to which order matters: each link's latest outcomes stay as they are."""

    keep: int = 128
    half_life: ClassVar[None] = None
    keeps_order: ClassVar[bool] = True

    def summarised(self, rows: Observations) -> Observations:
        rows = in_time_order(rows)
        single = np.flatnonzero(~rows["is_summary"] & has_outcome(rows))
        single = single[np.argsort(rows["edge"][single], kind="stable")]
        edges = rows["edge"][single]
        from_the_end = np.searchsorted(edges, edges, "right") - np.arange(len(edges))
        is_old = np.ones(len(rows), np.bool_)
        is_old[single] = from_the_end > self.keep
        if rows["is_suspect"].any():  # a loss can be learnt only with all its suspects
            is_old[single] = ~np.isin(rows["attempt"][single], rows["attempt"][~is_old])
        return added_up(rows, is_old)

    def replays_exactly(self, parts: list[Observations], new_rows: int) -> bool:
        """Whether the journal is small enough to replay at once, and has summed nothing."""
        is_small = sum(map(len, parts)) <= _ROWS_AT_ONCE + _ROWS_FOR_EACH_NEW * new_rows
        return is_small and not any(rows["is_summary"].any() for rows in parts)

    def check_can_merge(self, half_life: float | None) -> None:
        pass


Retention = Summed | Ordered


def added_up(rows: Observations, is_old: Flags, half_life: float | None = None) -> Observations:
    """The rows, in which each link's old ones have become summaries. This changes `rows`.

    A summary takes the place and the time of the last row that it covers. Hops that were not
    reached are summed apart, or they would move old outcomes to after newer ones.
    """
    old = np.flatnonzero(is_old)[::-1]
    is_reached = rows["successes"][old] + rows["failures"][old] != 0
    kinds = 2 * rows["edge"][old] + is_reached + rows["loss"][old]
    _, first, group = np.unique(kinds, return_index=True, return_inverse=True)
    last = old[first]
    weights = remaining(rows["time"][last][group] - rows["time"][old], half_life)
    for column in COUNTS:
        rows[column][last] = np.bincount(group, rows[column][old] * weights, len(last))
    rows["starts"][last] = np.bincount(group, rows["starts"][old], len(last))
    # A merge tells by this number whether a summary holds news, and a late report has a high one.
    highest_attempt = rows["attempt"][last]
    np.maximum.at(highest_attempt, group, rows["attempt"][old])
    rows["attempt"][last] = highest_attempt
    rows["amount"][last], rows["settled"][last], rows["is_summary"][last] = 0, False, True
    is_kept = ~is_old
    is_kept[last] = True
    return rows.compress(is_kept)


def remaining(age: Any, half_life: float | None) -> Any:
    """The share of evidence that is left at an age. Nothing grows backwards in time."""
    return 1.0 if half_life is None else np.exp2(-np.maximum(age, 0) / half_life)
