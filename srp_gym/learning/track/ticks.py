"""The clock of PathTrack's filters. An attempt takes at least one tick, even if time stands still.

In the harness a tick is an episode. In a Router it is a second, or an attempt if those come faster.
"""

import math
from typing import NamedTuple

import numpy as np

from srp_gym.kernel.arrays import Floats, Ints, counter
from srp_gym.kernel.jit import compiled
from srp_gym.learning.observations import Observation
from srp_gym.world.context import Context

_GAP_STEP = 0.05  # of the moving average
_LONGEST_GAP = 10.0  # times the usual one; a single long pause must not outweigh all the rest


@compiled
class Ticks(NamedTuple):
    ticks: Floats  # (1,) at the latest attempt, from 1 up
    time: Floats  # (1,) the same moment on the context's clock
    gap: Floats  # (1,) the usual number of ticks between two attempts
    attempts: Ints  # (1,)

    def at(self, context: Context) -> float:
        """What the clock would show at that attempt. A retry takes no tick of its own."""
        return float(self.ticks[0] + self.until(context.time, 0 if context.retry else 1))

    def until(self, time: float, attempts: int) -> float:
        return max(time - self.time[0] if self.time[0] > -math.inf else 0.0, float(attempts))

    def move_to(self, context: Context, seen: Observation) -> float:
        """Return the tick of an observation. One that is late does not move the clock."""
        self.attempts[0] += 0 if seen.is_repeat else seen.starts
        if seen.is_late:
            return float(self.ticks[0] - max(self.time[0] - context.time, 0.0))
        elapsed = self.until(context.time, 0 if context.retry else seen.starts)
        self.ticks[0] += elapsed
        self.time[0] = max(context.time, self.time[0])
        if seen.starts == 1:
            self.gap[0] += _GAP_STEP * (min(elapsed, _LONGEST_GAP * self.gap[0]) - self.gap[0])
        return float(self.ticks[0])


def new_ticks() -> Ticks:
    return Ticks(np.ones(1), np.full(1, -math.inf), np.ones(1), counter())
