"""PathTrack's estimator for payments: a Bayesian filter for each channel's hidden balance.

A channel has one state for both directions: its balance as a share of its capacity. That is taken
to be drawn again at some rate, from one of a few shapes. For each rate the filter keeps a few
weighted intervals that may hold the share, and the weights of the shapes. The outcomes of all
channels choose the rate. docs/lightning.md has the formulas.
"""

import math
from typing import NamedTuple

import numpy as np

from srp_gym.kernel.arrays import Flags, Floats, Indices, Ints, counter
from srp_gym.kernel.jit import compiled
from srp_gym.learning.kept import Kept, Saved, check_indices, kept_of
from srp_gym.learning.observations import Observation
from srp_gym.learning.track.change_points import Pace
from srp_gym.learning.track.ticks import Ticks, new_ticks
from srp_gym.world.channels import Channels
from srp_gym.world.context import Context

RATES = 6.0 ** -np.arange(8) / 8  # for each payment, or each second
_FIRST_RATE = 3  # the one in use until the outcomes say otherwise
_INTERVALS = 3
_SHAPES = 5  # uniform; two that are U-shaped; nearly always empty; nearly always full
_U_POWERS, _ONE_SIDED_POWER = (0.4, 0.1), 0.15
_STRAY_CHANGE = 0.001  # at each observation, whatever the rate, so that no bound is ever certain
_SHAPE_MIXING = 0.001  # of even weights, so that a shape can come back
_LEAST_ODDS, _MOST_ODDS = 1e-30, 1e100
_SLOTS = _INTERVALS + 1  # ageing adds the interval from 0 to 1

# A channel's row for one rate holds its shapes' weights, and then a block for each interval: its
# weight, its two ends, and each shape's distribution function at those ends.
_WEIGHT, _LOW, _HIGH, _AT_LOW, _AT_HIGH, _BLOCK = 0, 1, 2, 3, 3 + _SHAPES, 3 + 2 * _SHAPES
_ROW_SIZE = _SHAPES + _SLOTS * _BLOCK
UNTRIED = 0


@compiled
def distributions(share: float) -> tuple[float, float, float, float, float]:
    """Each shape's chance of a share below this one."""
    if not 0 < share < 1:
        end = 1.0 if share > 0 else 0.0
        return end, end, end, end, end
    low, high = math.log(share), math.log1p(-share)
    wide, narrow = _U_POWERS
    return (
        share,
        (math.exp(wide * low) + 1 - math.exp(wide * high)) / 2,
        (math.exp(narrow * low) + 1 - math.exp(narrow * high)) / 2,
        math.exp(_ONE_SIDED_POWER * low),
        1 - math.exp(_ONE_SIDED_POWER * high),
    )


@compiled
class BalanceFilters(NamedTuple):
    channels: Channels
    tail: Indices
    clock: Ticks
    slot: Ints  # (channels,) each one's place in `rows`
    rows: Floats  # (slots, rates, _ROW_SIZE) the agent adds slots as they are needed
    seen_at: Floats  # (channels + 1,) by slot
    used: Ints  # (1,) slots
    rate: Ints  # (1,) the one that fits all channels best
    odds: Floats  # (rates,) each one's likelihood over that one's
    shape_totals: Floats  # (rates, shapes) sums over the tried channels
    has_failed: Flags  # (edges,) as a first hop, so its sender evidently does not know its balance

    def advance(self, time: float) -> None:
        pass

    def estimate(self, context: Context, edge: int) -> tuple[float, float]:
        channels, rate = self.channels, self.rate[0]
        if context.amount > channels.capacity[edge]:
            return 0.0, 0.0
        if self.tail[edge] == context.source and not self.has_failed[edge]:
            return 1.0, 0.0
        slot, cut = self.slot[channels.channel[edge]], self.cut(edge, context.amount)
        at_cut, above = distributions(cut), 0.0
        if slot == UNTRIED:
            for shape in range(_SHAPES):
                above += self.usual_weight(rate, shape) * (1 - at_cut[shape])
        else:
            row = self.rows[slot, rate]
            kept = _kept(rate, self.clock.at(context) - self.seen_at[slot])
            for shape in range(_SHAPES):
                own = (1 - kept) * (1 - at_cut[shape])
                for block in range(_SHAPES, _ROW_SIZE - _BLOCK, _BLOCK):
                    part = _part_above(row, block, shape, cut, at_cut[shape])
                    own += kept * row[block + _WEIGHT] * part
                above += row[shape] * own
        return min(max(1 - above if channels.is_reverse[edge] else above, 0.0), 1.0), 0.0

    def cut(self, edge: int, amount: float) -> float:
        """The share on one side of which this edge can carry the amount."""
        share = (amount - min(0.5, amount / 2)) / self.channels.capacity[edge]
        return float(1 - share if self.channels.is_reverse[edge] else share)

    def usual_weight(self, rate: int, shape: int) -> float:
        """The mean over the tried channels, made the same for both directions."""
        totals = self.shape_totals[rate]
        total = totals[shape] if shape < _SHAPES - 2 else (totals[-2] + totals[-1]) / 2
        return float((total + 1 / _SHAPES) / self.used[0])

    def observe(self, context: Context, seen: Observation) -> None:
        edge, worked = seen.edge, seen.successes > 0
        now = self.clock.move_to(context, seen)
        is_outcome = seen.successes + seen.failures > 0 and not seen.is_summary
        if not (is_outcome and 0 < context.amount <= self.channels.capacity[edge]):
            return
        if seen.is_own:
            self.has_failed[edge] |= not worked
            if not self.has_failed[edge]:
                return
        channel, is_reverse = self.channels.channel[edge], self.channels.is_reverse[edge]
        if self.slot[channel] == UNTRIED:
            self.open_rows(channel)
        slot, cut = self.slot[channel], self.cut(edge, context.amount)
        moved = context.amount / self.channels.capacity[edge] if seen.settled else 0.0
        at_cut, elapsed = distributions(cut), max(now - self.seen_at[slot], 0.0)
        for rate in range(len(RATES)):
            row = self.rows[slot, rate]
            _age(row, _kept(rate, elapsed))
            chance = self.condition(row, cut, at_cut, worked != is_reverse)
            if not seen.is_repeat:  # the shapes and the odds have had a repeat already
                self.reweigh_shapes(row, rate, chance)
                self.odds[rate] *= chance
            if moved > 0:
                _shift(row, moved if is_reverse else -moved)
        self.seen_at[slot] = now
        self.choose_rate(seen.is_late)

    def open_rows(self, channel: int) -> None:
        slot = self.slot[channel] = self.used[0]
        for rate in range(len(RATES)):
            row = self.rows[slot, rate]
            for shape in range(_SHAPES):
                row[shape] = self.usual_weight(rate, shape)
            for shape in range(_SHAPES):
                self.shape_totals[rate, shape] += row[shape]
        self.seen_at[slot] = -math.inf
        self.used[0] += 1

    def condition(
        self, row: Floats, cut: float, at_cut: tuple[float, ...], is_above: bool
    ) -> float:
        """Bayes' rule, given the share's side of the cut. Returns the chance that it had."""
        total, lightest = 0.0, _SHAPES
        joint = self.rows[UNTRIED, 0]  # that row is spare
        for shape in range(_SHAPES):
            joint[shape] = 0.0
        for block in range(_SHAPES, _ROW_SIZE, _BLOCK):
            weight = 0.0
            for shape in range(_SHAPES):
                part = _part_above(row, block, shape, cut, at_cut[shape])
                both = row[block + _WEIGHT] * row[shape] * (part if is_above else 1 - part)
                weight, joint[shape] = weight + both, joint[shape] + both
            row[block + _WEIGHT], total = weight, total + weight
            lightest = block if weight < row[lightest + _WEIGHT] else lightest
            if row[block + _LOW] < cut < row[block + _HIGH]:
                _set_end(row, block, not is_above, cut, at_cut)
        _drop(row, lightest)
        return max(total, 1e-300)

    def reweigh_shapes(self, row: Floats, rate: int, chance: float) -> None:
        """From the joint chances of each shape and the outcome, which `condition` has left."""
        joint = self.rows[UNTRIED, 0]
        for shape in range(_SHAPES):
            self.shape_totals[rate, shape] -= row[shape]
            row[shape] = (1 - _SHAPE_MIXING) * joint[shape] / chance + _SHAPE_MIXING / _SHAPES
            self.shape_totals[rate, shape] += row[shape]

    def choose_rate(self, is_late: bool) -> None:
        """A late outcome adds to the odds, but the next timely one acts on them."""
        for rate in range(len(RATES)):
            if self.odds[rate] > self.odds[self.rate[0]] and not is_late:
                self.rate[0] = rate
        best = self.odds[self.rate[0]]
        for rate in range(len(RATES)):
            self.odds[rate] = min(max(self.odds[rate] / best, _LEAST_ODDS), _MOST_ODDS)


@compiled
def _kept(rate: int, elapsed: float) -> float:
    return (1 - _STRAY_CHANGE) * math.exp(-RATES[rate] * elapsed)


@compiled
def _part_above(row: Floats, block: int, shape: int, cut: float, at_cut: float) -> float:
    """How much of an interval lies above the cut, under one shape."""
    if not row[block + _LOW] < cut < row[block + _HIGH]:
        return 1.0 if cut <= row[block + _LOW] else 0.0
    at_low, at_high = row[block + _AT_LOW + shape], row[block + _AT_HIGH + shape]
    return min(max((at_high - at_cut) / max(at_high - at_low, 1e-300), 0.0), 1.0)


@compiled
def _set_end(row: Floats, block: int, is_high: bool, end: float, at_end: tuple[float, ...]) -> None:
    row[block + (_HIGH if is_high else _LOW)] = end
    for shape in range(_SHAPES):
        row[block + (_AT_HIGH if is_high else _AT_LOW) + shape] = at_end[shape]


@compiled
def _age(row: Floats, kept: float) -> None:
    """The weight that the intervals lose goes to a last one, from 0 to 1."""
    last = _ROW_SIZE - _BLOCK
    for block in range(_SHAPES, last, _BLOCK):
        row[block + _WEIGHT] *= kept
    row[last + _WEIGHT] = 1 - kept
    _set_end(row, last, False, 0.0, (0.0, 0.0, 0.0, 0.0, 0.0))
    _set_end(row, last, True, 1.0, (1.0, 1.0, 1.0, 1.0, 1.0))


@compiled
def _drop(row: Floats, dropped: int) -> None:
    """Put the last interval in the place of another, and scale the weights to add up to 1."""
    last, total = _ROW_SIZE - _BLOCK, 1e-300
    for place in range(_BLOCK):
        row[dropped + place] = row[last + place]
    for block in range(_SHAPES, last, _BLOCK):
        total += row[block + _WEIGHT]
    for block in range(_SHAPES, last, _BLOCK):
        row[block + _WEIGHT] /= total


@compiled
def _shift(row: Floats, change: float) -> None:
    for block in range(_SHAPES, _ROW_SIZE - _BLOCK, _BLOCK):
        for side in range(2 if row[block + _WEIGHT] > 0 else 0):
            end = min(max(row[block + _LOW + side] + change, 0.0), 1.0)
            _set_end(row, block, side == 1, end, distributions(end))


def new_balance_filters(channels: Channels, tail: Indices) -> BalanceFilters:
    return BalanceFilters(
        channels,
        tail,
        new_ticks(),
        slot=np.zeros(channels.size, np.int64),
        rows=np.zeros((1, len(RATES), _ROW_SIZE)),
        seen_at=np.zeros(channels.size + 1),
        used=np.ones(1, np.int64),
        rate=counter() + _FIRST_RATE,
        odds=np.where(np.arange(len(RATES)) == _FIRST_RATE, 1.0, 0.5),
        shape_totals=np.zeros((len(RATES), _SHAPES)),
        has_failed=np.zeros(len(tail), np.bool_),
    )


def pace_of(filters: BalanceFilters) -> Pace:
    return Pace(float(1 / RATES[filters.rate[0]]), "balances are drawn again")


def kept(filters: BalanceFilters) -> dict[str, Kept]:
    slot_of_edge = filters.slot[filters.channels.channel]
    own = {
        **kept_of(filters, "rate odds"),
        **kept_of(filters.clock, "ticks time gap attempts"),
        **kept_of(filters, "slot shape_totals", moves=False),
        "rows": Kept(filters.rows[: filters.used[0]], slot_of_edge),
        "seen_at": Kept(filters.seen_at, slot_of_edge),
        "has_failed": Kept(filters.has_failed, np.arange(len(slot_of_edge))),
    }
    return {f"balance_{name}": array for name, array in own.items()}


def rewind(filters: BalanceFilters, edges: Ints) -> None:
    slots = filters.slot[filters.channels.channel[edges]]
    filters.seen_at[slots[slots != UNTRIED]] = -math.inf


def add_up_shapes(filters: BalanceFilters) -> None:
    filters.shape_totals[:] = filters.rows[1 : filters.used[0], :, :_SHAPES].sum(axis=0)


def make_ready_for(filters: BalanceFilters, saved: Saved) -> None:
    """Before saved arrays are copied in. Compiled code trusts their indices, so check those."""
    used, slot = len(saved["balance_rows"]), saved["balance_slot"]
    check_indices(slot, used)
    check_indices(saved["balance_rate"], len(RATES))
    if used > len(filters.rows) or np.count_nonzero(slot) != used - 1:
        raise ValueError("the rows do not fit the channels")
    filters.used[0] = used
