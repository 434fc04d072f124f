"""Payments over channels with hidden balances: the schedule of `Payments` under `Balances`.

An episode is one attempt. Every probability is 0 or 1, since a hop either has the balance or does
not. The clock ticks once for each payment, so nothing changes between its retries.
"""

import math
from typing import NamedTuple

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Flags, Floats, Indices, Ints, counter
from srp_gym.kernel.graph import NO_EDGE, path_buffer
from srp_gym.kernel.jit import compiled, native
from srp_gym.kernel.randomness import Purpose, Stream, generator, new_stream
from srp_gym.problem.instance import Instance
from srp_gym.problem.topology import graph_of
from srp_gym.routing.search import Search, new_search
from srp_gym.world.channels import Channels, channels_of
from srp_gym.world.context import FACTS, Context
from srp_gym.world.dynamics import Balances
from srp_gym.world.outcomes import Conditions, conditions_of
from srp_gym.world.traffic import Payments

_MOST_DRAWS = 20_000  # the limit on draws to find a payment that fits some route's capacities


@compiled
class HiddenBalances(NamedTuple):
    channels: Channels
    capacity: Floats  # (channels,)
    balance: Floats  # (channels,) what each can send in its forward direction
    stream: Stream
    shape: float
    redraw_chance: float
    wander: float
    settle: bool

    def of(self, edge: int) -> float:
        own = self.channels.channel[edge]
        is_reverse = self.channels.is_reverse[edge]
        return float(self.capacity[own] - self.balance[own] if is_reverse else self.balance[own])

    def fullest_twin(self, edge: int, amount: float) -> int:
        """The edge over which a node would forward this amount, or NO_EDGE if none can."""
        fullest, most, twin = NO_EDGE, -1.0, int(edge)
        while True:
            if self.channels.allows(twin, amount) and self.of(twin) > most:
                fullest, most = twin, self.of(twin)
            twin = self.channels.next_twin(twin)
            if twin == edge:
                return fullest if most >= amount else NO_EDGE

    def send(self, edge: int, amount: float) -> None:
        own = self.channels.channel[edge]
        self.balance[own] += amount if self.channels.is_reverse[edge] else -amount

    def move_on(self) -> None:
        """Change the balances, as other people's payments would between two of ours."""
        channel = self.skip()
        while channel < len(self.balance):
            share = self.stream.beta(self.shape, self.shape)
            self.balance[channel] = share * self.capacity[channel]
            channel += 1 + self.skip()
        for channel in range(len(self.balance) if self.wander > 0 else 0):
            capacity = self.capacity[channel]
            moved = abs(self.balance[channel] + self.wander * capacity * self.stream.normal())
            self.balance[channel] = max(min(moved, 2 * capacity - moved), 0.0)  # reflected

    def skip(self) -> int:
        """How many channels to pass over before the next that is redrawn: a geometric draw."""
        if not 0 < self.redraw_chance < 1:
            return 0 if self.redraw_chance else len(self.balance)
        count = math.log1p(-self.stream.uniform()) / math.log1p(-self.redraw_chance)
        return int(min(count, len(self.balance)))


@compiled
class _Forwarding(NamedTuple):
    """Edge weights for the search: 1 if the edge would forward the amount, and 0 if not."""

    balances: HiddenBalances
    tail: Indices
    sender: int
    amount: float
    needs_balance: bool

    def weight(self, edge: int) -> float:
        # A sender knows its own balances, so we assume that its own channels have enough.
        if not self.needs_balance or self.tail[edge] == self.sender:
            return 1.0 if self.balances.channels.allows(edge, self.amount) else 0.0
        return 0.0 if self.balances.fullest_twin(edge, self.amount) == NO_EDGE else 1.0


@compiled
class PaymentTimeline(NamedTuple):
    now: Conditions
    balances: HiddenBalances
    search: Search
    route: Ints
    stream: Stream
    payments: Ints  # (1,) how many have begun
    amount: Floats  # (1,)
    retry: Ints  # (1,)
    tries_left: Ints  # (1,)
    is_possible: Flags  # (1,) whether some route can carry this payment
    possible: Ints  # (1,) how many of the payments that were tried could be carried
    fees: Floats  # (2,) the fee of the latest attempt, and the total so far
    low: float
    high: float
    retries: int
    any_source: bool

    def begin(self, copy: int) -> bool:
        if self.tries_left[0] == 0:
            if self.payments[0] > 0:
                self.balances.move_on()
            self.draw_payment()
            self.payments[0] += 1
            self.tries_left[0] = self.retries + 1
            forwarding = self.forwarding(True)
            for edge in range(self.now.probabilities.shape[1]):
                self.now.probabilities[0, edge] = forwarding.weight(edge)
            self.is_possible[0] = self.has_route(True)
        self.retry[0] = self.retries + 1 - self.tries_left[0]
        self.tries_left[0] -= 1
        return True

    def draw_payment(self) -> None:
        ends, nodes = self.now.ends, len(self.route)
        for _ in range(_MOST_DRAWS):
            if self.any_source:
                ends[0, 0] = self.stream.below(nodes)
            other = self.stream.below(nodes - 1)
            ends[0, 1] = other + 1 if other >= ends[0, 0] else other
            amount = self.low * math.exp(self.stream.uniform() * math.log(self.high / self.low))
            self.amount[0] = min(max(math.floor(amount + 0.5), self.low), self.high)
            if self.has_route(False):
                return
        raise SRPError("almost no route has the capacities for such payments; lower `low`")

    def forwarding(self, needs_balance: bool) -> _Forwarding:
        sender = self.now.source(0)
        return _Forwarding(self.balances, self.search.tail, sender, self.amount[0], needs_balance)

    def has_route(self, needs_balance: bool) -> bool:
        forwarding = self.forwarding(needs_balance)
        length = self.search.find(forwarding, self.now.source(0), self.now.goal(0), self.route)
        product = 1.0 if length else 0.0
        for place in range(length):
            product *= forwarding.weight(self.route[place])
        return product > 0

    def context(self, now: Conditions, episode: int) -> Context:
        time, probe = float(self.payments[0] - 1), not self.balances.settle
        return Context(now.source(0), now.goal(0), time, self.amount[0], self.retry[0], probe)

    def hear(self, path: Ints, length: int, hops: int) -> None:
        self.possible[0] += self.is_possible[0] and self.retry[0] == 0
        self.fees[0] = 0.0
        if hops == length > 0:
            self.tries_left[0] = 0
            self.fees[0] = self.balances.channels.fees(path, length, self.amount[0])
            self.fees[1] += self.fees[0]
            for place in range(1, length if self.balances.settle else 0):
                edge = self.balances.fullest_twin(path[place], self.amount[0])
                self.balances.send(edge, self.amount[0])


class PaymentSchedule:
    """Stands in for `Schedule` under payments, in the bandit form and the compiled loop."""

    def __init__(self, instance: Instance, dynamics: Balances, traffic: Payments) -> None:
        topology, channels = instance.topology, channels_of(instance.topology)
        usable = (channels.most >= traffic.low) & (channels.least <= traffic.high)
        own = slice(None) if traffic.any_source else list(topology.out_edges(topology.source))
        if not usable[own].any():
            whose = "" if traffic.any_source else f" of {topology.nodes[topology.source]!r}"
            amounts = f"from {traffic.low:,.10g} to {traffic.high:,.10g} satoshis"
            raise SRPError(f"no channel{whose} can carry an amount {amounts}")
        capacity = np.zeros(channels.size)
        capacity[channels.channel] = channels.capacity
        balances = HiddenBalances(
            channels,
            capacity,
            balance=np.zeros(channels.size),
            stream=new_stream(0, Purpose.LINKS),
            shape=float(dynamics.shape),
            redraw_chance=1 / float(dynamics.memory),
            wander=float(dynamics.wander),
            settle=bool(dynamics.settle),
        )
        self.now = conditions_of(instance)
        self.timeline = PaymentTimeline(
            self.now,
            balances,
            new_search(graph_of(topology)),
            route=path_buffer(graph_of(topology)),
            stream=new_stream(0, Purpose.TRAFFIC),
            payments=counter(),
            amount=np.zeros(1),
            retry=counter(),
            tries_left=counter(),
            is_possible=np.zeros(1, np.bool_),
            possible=counter(),
            fees=np.zeros(2),
            low=float(traffic.low),
            high=float(traffic.high),
            retries=int(traffic.retries),
            any_source=bool(traffic.any_source),
        )
        self._native = native(self.timeline)
        self.restart(0)

    def restart(self, seed: int) -> None:
        timeline, balances = self.timeline, self.timeline.balances
        rng, shape = generator(seed, Purpose.LINKS_AT_START), balances.shape
        balances.balance[:] = balances.capacity * rng.beta(shape, shape, len(balances.balance))
        balances.stream.words[:] = new_stream(seed, Purpose.LINKS).words
        timeline.stream.words[:] = new_stream(seed, Purpose.TRAFFIC).words
        timeline.payments[0] = timeline.tries_left[0] = timeline.possible[0] = timeline.fees[:] = 0

    def begin(self) -> None:
        self._native.begin(0)

    def facts(self) -> dict[str, object]:
        """The context of this attempt, other than its source, goal and time."""
        context = self.timeline.context(self.now, 0)
        return {name: np.asarray(getattr(context, name)).item() for name in FACTS}

    def hear(self, path: Ints, hops: int) -> dict[str, object]:
        self._native.hear(path, len(path), hops)
        return {"fee": self.timeline.fees.item(0)}

    def refill(self) -> None:
        """Do nothing: payments depend on what was played, so none is drawn ahead."""

    def totals(self) -> tuple[int, float]:
        """How many payments some route could have carried, and the total of the fees paid."""
        return self.timeline.possible.item(), self.timeline.fees.item(1)

    def balances(self) -> Floats:
        """What each edge could send now."""
        hidden, channels = self.timeline.balances, self.timeline.balances.channels
        forward = hidden.balance[channels.channel]
        return np.where(channels.is_reverse, channels.capacity - forward, forward)
