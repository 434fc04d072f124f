"""Core Lightning's xpay, after `plugins/askrene/` and `plugins/xpay/xpay.c` of August 2026."""

import math
from typing import NamedTuple

import numpy as np

from srp_baselines.amounts import MSAT, amount_of, knows_balance, tells_of_balance
from srp_gym import Topology, compiled
from srp_gym.errors import check_positive
from srp_gym.kernel.arrays import Floats, Indices, Ints, counter
from srp_gym.learning.kept import Kept, kept_of
from srp_gym.learning.most_likely import NodesRule, kept_by_rule, most_likely
from srp_gym.learning.observations import Observation
from srp_gym.problem.topology import graph_of
from srp_gym.world.channels import channels_of
from srp_gym.world.context import Context

_RECORDS = 2**15  # over all channels; a new one then replaces the oldest
_NONE = -1


@compiled
class Records(NamedTuple):
    """Dated facts about balances, numbered from 0 and kept in a ring."""

    side: Ints  # (edges,) the two directions of channel c are the sides 2c and 2c + 1
    tail: Indices  # (edges,)
    capacity: Floats  # (edges,)
    latest: Ints  # (sides,) the number of each side's latest record
    written: Ints  # (1,)
    previous: Ints  # (records,) the number of the same side's record before this one
    time: Floats  # (records,)
    at_least: Floats  # (records,) the balance was at least this,
    below: Floats  # (records,) and below this,
    moved: Floats  # (records,) and then changed by this
    replay: Ints  # (records,) room for the places of one side's records
    memory: float

    def observe(self, context: Context, seen: Observation) -> None:
        side, capacity = self.side[seen.edge], self.capacity[seen.edge]
        amount = amount_of(context, capacity)
        if seen.is_repeat or not (tells_of_balance(context, seen) and amount <= capacity):
            return
        if seen.failures > 0:
            self.add(side, context.time, 0.0, amount, 0.0)
        elif seen.settled:
            self.add(side, context.time, 0.0, math.inf, -amount)
            self.add(side ^ 1, context.time, 0.0, math.inf, amount)
        else:
            self.add(side, context.time, amount, math.inf, 0.0)

    def add(self, side: int, time: float, at_least: float, below: float, moved: float) -> None:
        """A side's records are chained from the latest back, so a late one goes among them."""
        later, earlier = _NONE, self.latest[side]
        for _ in range(_RECORDS):
            if not (self.is_kept(earlier) and self.time[earlier % _RECORDS] > time):
                break
            later, earlier = earlier, self.previous[earlier % _RECORDS]
        if later == _NONE:
            self.latest[side] = self.written[0]
        else:
            self.previous[later % _RECORDS] = self.written[0]
        place = self.written[0] % _RECORDS
        self.previous[place], self.time[place] = earlier, time
        self.at_least[place], self.below[place], self.moved[place] = at_least, below, moved
        self.written[0] += 1

    def is_kept(self, number: int) -> bool:
        return bool(number >= max(self.written[0] - _RECORDS, 0))

    def bounds(self, edge: int, time: float) -> tuple[float, float]:
        """By the records that have not expired, the balance is at least one and below the other."""
        count, number = 0, self.latest[self.side[edge]]
        while count < _RECORDS and self.is_kept(number):
            place = number % _RECORDS
            if time - self.time[place] > self.memory:
                break
            self.replay[count] = place
            count, number = count + 1, self.previous[place]
        capacity = self.capacity[edge]
        lower, upper = 0.0, capacity + MSAT
        for index in range(count - 1, -1, -1):
            place = self.replay[index]
            lower = max(lower, self.at_least[place]) + self.moved[place]
            upper = min(upper, self.below[place]) + self.moved[place]
            lower, upper = min(max(lower, 0.0), capacity), min(max(upper, 0.0), capacity + MSAT)
        return lower, upper

    def estimate(self, context: Context, edge: int) -> tuple[float, float]:
        amount = amount_of(context, self.capacity[edge])
        if knows_balance(context, self.tail[edge]):
            return 1.0 if amount <= self.capacity[edge] else 0.0, 0.0
        lower, upper = self.bounds(edge, context.time)
        if amount >= upper or amount > self.capacity[edge]:
            return 0.0, 0.0
        return 1.0 if amount <= lower else (upper - amount) / (upper - lower), 0.0

    def advance(self, time: float) -> None:
        pass


class XPay(NodesRule):
    """Core Lightning's rule: a balance is uniform between the bounds that recent attempts gave.

    A record expires after `memory`, which by default takes a payment for a minute. As in the
    development version, a settled payment shifts the bounds of both directions. It leaves out
    fees, split payments and payments in flight.
    """

    in_seconds = {"memory": 3600}  # noqa: RUF012

    def __init__(self, topology: Topology, seed: int | None = None, *, memory: float = 60) -> None:
        channels = channels_of(topology)
        records = Records(
            2 * channels.channel + channels.is_reverse,
            graph_of(topology).tail,
            channels.capacity,
            latest=np.full(2 * channels.size, _NONE),
            written=counter(),
            previous=np.zeros(_RECORDS, np.int64),
            time=np.zeros(_RECORDS),
            at_least=np.zeros(_RECORDS),
            below=np.zeros(_RECORDS),
            moved=np.zeros(_RECORDS),
            replay=np.zeros(_RECORDS, np.int64),
            memory=check_positive("memory", memory),
        )
        super().__init__(topology, most_likely(records, topology, seed))

    def kept(self) -> dict[str, Kept]:
        records = self._learner.estimator
        ring = kept_of(records, "written previous time at_least below moved")
        return ring | {"latest": Kept(records.latest, records.side)} | kept_by_rule(self._learner)
