"""LDK's ProbabilisticScorer, after `lightning/src/routing/scoring.rs`.

A channel has two sides. The offset of a side is what it is known to hold, so an edge's balance lies
between its own side's offset and the capacity less the other side's. Each side also has a
histogram of its past offsets.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from srp_baselines.amounts import MSAT, amount_of, knows_balance, tells_of_balance
from srp_gym import Topology, compiled
from srp_gym.errors import check_number, check_positive
from srp_gym.kernel.arithmetic import halved, square
from srp_gym.kernel.arrays import Floats, Indices
from srp_gym.learning.kept import Kept
from srp_gym.learning.most_likely import NodesRule, kept_by_rule, most_likely
from srp_gym.learning.observations import Observation
from srp_gym.problem.topology import graph_of
from srp_gym.world.channels import Channels, channels_of
from srp_gym.world.context import Context

_BUCKETS, _POSITIONS = 32, 16_384
_LOWER_HALF = [0, *(2**power for power in range(12)), 3072, 4096, 6144]
_BUCKET_START = np.array([*_LOWER_HALF, 8192, *(_POSITIONS - start for start in _LOWER_HALF[::-1])])
_ONE_POINT = 32  # a count is kept in fixed point
_MEMORY = 2048  # each new point takes this share from the earlier ones
_MOST_HALVINGS = 16  # after which every count is 0
_MAY_BE_EMPTY = 64 / 78  # the factor for a channel that is not known to hold anything
_LEAST_CHANCE = 0.01  # LDK's price for a hop stops rising here
_LONGEST = 1e15


@compiled
def _primitive(share: float) -> float:
    """The integral of LDK's density for a balance, as a share of the capacity."""
    centred = share - 0.5
    return square(square(square(centred))) * centred + centred / 256


@compiled
def chance_between(amount: float, lower: float, upper: float, capacity: float) -> float:
    """The chance that a balance between two bounds covers the amount."""
    if not lower <= amount < upper:
        return 0.0 if amount >= upper else 1.0
    top = _primitive(upper / capacity)
    return (top - _primitive(amount / capacity)) / (top - _primitive(lower / capacity))


@compiled
def _position(amount: float, capacity: float) -> int:
    return min(math.floor(_POSITIONS * amount / (capacity + MSAT)), _POSITIONS - 1)


@compiled
class Scorer(NamedTuple):
    channels: Channels
    tail: Indices
    offsets: Floats  # (channels, 2)
    history: NDArray[np.uint16]  # (channels, 2, buckets)
    updated_in: Floats  # (channels,) the step of the last update, or minus infinity
    counts: Floats  # (2, buckets) room for one edge's aged histograms, its own side's first
    step: float  # LDK ages what it knows once in each step
    half_life: float  # in steps
    idle_steps: float  # after so many without an update, a channel's history is scaled down
    idle_kept: float  # by this factor

    def age(self, edge: int, time: float, ages_history: bool) -> tuple[float, float]:
        """Write the edge's histograms at this time into `counts`, and return its two bounds."""
        channel, side = self.channels.channel[edge], 1 if self.channels.is_reverse[edge] else 0
        steps = max(np.floor(time / self.step) - self.updated_in[channel], 0.0)
        halvings = int(min(steps / self.idle_steps, _MOST_HALVINGS)) if ages_history else 0
        for row in range(2):
            for bucket in range(_BUCKETS):
                count = float(self.history[channel, side ^ row, bucket])
                for _ in range(halvings if count > 0 else 0):
                    count = np.floor(count * self.idle_kept)
                self.counts[row, bucket] = count
        kept, capacity = halved(steps / self.half_life), self.channels.capacity[edge]
        return self.offsets[channel, side] * kept, capacity - self.offsets[channel, 1 - side] * kept

    def observe(self, context: Context, seen: Observation) -> None:
        edge, capacity = seen.edge, self.channels.capacity[seen.edge]
        amount, moved = amount_of(context, capacity), 0.0
        if not (tells_of_balance(context, seen) and amount <= capacity):
            return
        lower, upper = self.age(edge, context.time, not seen.is_late)
        if seen.failures > 0 or seen.settled:
            moved = amount if seen.settled else 0.0
            upper = max(upper - amount, 0.0) if seen.settled else min(upper, amount)
            lower = 0.0 if upper < lower else lower
        else:
            lower = max(lower, amount)
            upper = capacity if lower > upper else upper
        channel, side = self.channels.channel[edge], 1 if self.channels.is_reverse[edge] else 0
        self.offsets[channel, side], self.offsets[channel, 1 - side] = lower, capacity - upper
        self.updated_in[channel] = max(self.updated_in[channel], np.floor(context.time / self.step))
        if seen.is_repeat:  # the history has it already
            return
        # The history is of the balance that an attempt met, before any settling.
        self.record(0, lower + moved, capacity)
        self.record(1, max(capacity - upper - moved, 0.0), capacity)
        for row in range(2):
            for bucket in range(_BUCKETS):
                self.history[channel, side ^ row, bucket] = int(self.counts[row, bucket])

    def record(self, row: int, offset: float, capacity: float) -> None:
        if offset <= capacity:
            position = _position(offset, capacity)
            for bucket in range(_BUCKETS):
                count = np.floor(self.counts[row, bucket] * (_MEMORY - 1) / _MEMORY)
                is_hit = _BUCKET_START[bucket] <= position < _BUCKET_START[bucket + 1]
                self.counts[row, bucket] = count + _ONE_POINT if is_hit else count

    def estimate(self, context: Context, edge: int) -> tuple[float, float]:
        capacity = self.channels.capacity[edge]
        amount = amount_of(context, capacity)
        if amount > capacity:
            return 0.0, 0.0
        if knows_balance(context, self.tail[edge]):
            return 1.0, 0.0
        chance = _MAY_BE_EMPTY * chance_between(amount, 0.0, capacity, capacity)
        if self.updated_in[self.channels.channel[edge]] > -math.inf:
            if amount > self.age(edge, context.time, True)[1]:
                return 0.0, 0.0
            chance = self.historical_chance(_position(amount, capacity), chance)
        return max(chance, _LEAST_CHANCE), 0.0

    def historical_chance(self, position: int, if_unknown: float) -> float:
        """The mean chance over all pairs of a past lower bound and a past upper bound."""
        counts, total, weighted = self.counts, 0.0, 0.0
        # Where the lower bound was 0, LDK takes the tightest upper bound that it remembers well.
        tightest = remembered = -1
        for high in range(_BUCKETS):
            tightest = high if counts[1, high] > 0 else tightest
            remembered = high if counts[1, high] >= _ONE_POINT else remembered
        tightest = tightest if remembered < 0 else remembered
        for low in range(_BUCKETS):
            for high in range(_BUCKETS - low if counts[0, low] > 0 else 0):
                if counts[1, high] > 0:
                    upper = _BUCKET_START[_BUCKETS - (high if low > 0 else tightest)] - 1
                    chance = chance_between(position, _BUCKET_START[low], upper, _POSITIONS - 1)
                    weight = square(counts[0, low] * counts[1, high])
                    total += weight
                    weighted += weight * (chance if low > 0 else _MAY_BE_EMPTY * chance)
        return weighted / total if total >= square(square(_ONE_POINT)) else if_unknown

    def advance(self, time: float) -> None:
        pass


class LDK(NodesRule):
    """LDK's scorer: bounds on each channel's balance, and histograms of the bounds in the past.

    The bounds relax with `half_life`, and an unused channel's history with `history_half_life`,
    both once in each `step`. The defaults take a payment for a minute. `hop_factor` is LDK's fixed
    price for each hop, as a probability, and 1 removes it. It leaves out fees, the prices that grow
    with the amount or depend on `htlc_max`, and payments in flight.
    """

    in_seconds = {"half_life": 1800, "history_half_life": 14 * 86_400, "step": 300}  # noqa: RUF012

    def __init__(
        self,
        topology: Topology,
        seed: int | None = None,
        *,
        half_life: float = 30,
        history_half_life: float = 14 * 1440,
        step: float = 5,
        hop_factor: float = 0.79,
    ) -> None:
        channels, step = channels_of(topology), check_number("step", step, 1e-6, _LONGEST)
        history_steps = check_number("history_half_life", history_half_life, 1e-6, _LONGEST) / step
        idle_steps = math.floor(history_steps) + 1.0
        scorer = Scorer(
            channels,
            graph_of(topology).tail,
            offsets=np.zeros((channels.size, 2)),
            history=np.zeros((channels.size, 2, _BUCKETS), np.uint16),
            updated_in=np.full(channels.size, -math.inf),
            counts=np.zeros((2, _BUCKETS)),
            step=step,
            half_life=check_positive("half_life", half_life, _LONGEST) / step,
            idle_steps=idle_steps,
            idle_kept=math.floor(1024 * halved(idle_steps / history_steps)) / 1024,
        )
        hop_factor = check_number("hop_factor", hop_factor, 0.01, 1)
        super().__init__(topology, most_likely(scorer, topology, seed, hop_factor))

    def kept(self) -> dict[str, Kept]:
        scorer, channels = self._learner.estimator, self._learner.estimator.channels
        side = 2 * channels.channel + channels.is_reverse
        sides = np.column_stack([side, side ^ 1])  # an edge's own, and then the other
        return kept_by_rule(self._learner) | {
            "offsets": Kept(scorer.offsets.reshape(-1), sides, blank=0.0),
            "history": Kept(scorer.history.reshape(-1, _BUCKETS), sides),
            "updated_in": Kept(scorer.updated_in, channels.channel, blank=-math.inf),
        }
