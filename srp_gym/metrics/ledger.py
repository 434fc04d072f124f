"""Running totals of regret and convergence, for the wrappers and the compiled loop alike.

Their memory does not grow with the number of episodes.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from srp_gym.errors import check_integer
from srp_gym.kernel.arrays import Floats, Ints, counter
from srp_gym.kernel.jit import compiled

STREAK = 10  # optimal greedy paths in a row that count as convergence
_NEVER = np.iinfo(np.int64).max
LOG_SPACED = np.unique(np.logspace(0, 15, 15 * 20 + 1).round().astype(np.int64))


class RegretCurve(NamedTuple):
    """Cumulative regret after each checkpoint, ending at the latest episode."""

    episodes: Ints
    regret: Floats


class Convergence(NamedTuple):
    converged_at: int | None  # the first episode of the first streak, counting from 1
    optimal_now: bool  # a run can converge, and later leave the best path


@compiled
class Ledger(NamedTuple):
    checkpoints: Ints  # ascending, and the last is never reached
    curve: Floats  # cumulative regret at each checkpoint passed
    passed: Ints
    episodes: Ints
    total: Floats
    static_total: Floats
    deliveries: Ints
    budget: int  # later episodes are left out

    def add_episode(self, regret: float, fixed_gap: float, delivered: bool) -> None:
        if self.episodes[0] < self.budget:
            self.episodes[0] += 1
            self.total[0] += regret
            self.static_total[0] += regret - fixed_gap
            self.deliveries[0] += delivered
            if self.episodes[0] == self.checkpoints[self.passed[0]]:
                self.curve[self.passed[0]] = self.total[0]
                self.passed[0] += 1


def checked_checkpoints(checkpoints: Iterable[int] | None) -> tuple[int, ...] | None:
    if checkpoints is None:
        return None
    return tuple(check_integer("a checkpoint", mark, high=_NEVER) for mark in checkpoints)


def new_ledger(checkpoints: Iterable[int] | None = None, budget: int | None = None) -> Ledger:
    if checkpoints is None:
        marks = np.append(LOG_SPACED, _NEVER)
    else:
        marks = np.unique([*(checked_checkpoints(checkpoints) or ()), _NEVER])
    curve, total, static_total = np.zeros(len(marks)), np.zeros(1), np.zeros(1)
    return Ledger(
        marks, curve, counter(), counter(), total, static_total, counter(), _limit(budget)
    )


def curve_of(ledger: Ledger) -> RegretCurve:
    earlier = ledger.checkpoints < ledger.episodes[0]
    if ledger.episodes[0] == 0:
        return RegretCurve(ledger.checkpoints[earlier], ledger.curve[earlier])
    return RegretCurve(
        np.append(ledger.checkpoints[earlier], ledger.episodes),
        np.append(ledger.curve[earlier], ledger.total),
    )


@compiled
class Streak(NamedTuple):
    episodes: Ints
    length: Ints
    budget: int  # later episodes are left out

    def is_open(self) -> bool:
        """Whether the run has yet to converge, and is still within its budget of episodes."""
        return bool(self.length[0] < STREAK and self.episodes[0] < self.budget)

    def add_reading(self, optimal: bool) -> None:
        if self.is_open():
            self.episodes[0] += 1
            self.length[0] = self.length[0] + 1 if optimal else 0


def new_streak(budget: int | None = None) -> Streak:
    return Streak(counter(), counter(), _limit(budget))


def converged_at(streak: Streak) -> int | None:
    return int(streak.episodes[0]) - STREAK + 1 if streak.length[0] == STREAK else None


def _limit(budget: int | None) -> int:
    return _NEVER if budget is None else check_integer("budget", budget)
