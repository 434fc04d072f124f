"""LND's search for the route of a payment, which trades fees against the chance of success.

It minimises the fees, plus a small charge for time locks, plus the cost of an attempt divided by
the route's chance. As in LND, it runs back from the goal, and a node drops a label that costs more
than another, so it may miss the very best route. Unlike LND's, it keeps a dearer label that an
inbound discount could make the cheaper one. If the best route is too long to be sent, it searches
again, and then also keeps the labels that have fewer hops or a shorter time lock.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srp_gym.kernel.arrays import Flags, Floats, Ints, Path, counter
from srp_gym.kernel.graph import Adjacency, adjacency, path_buffer
from srp_gym.kernel.heap import Heap, new_heap
from srp_gym.kernel.jit import compiled, native
from srp_gym.learning.estimators import EstimatingAgent, Estimator, estimator_of
from srp_gym.learning.most_likely import LEAST_CHANCE
from srp_gym.problem.topology import Topology, graph_of
from srp_gym.world.channels import Channels, channels_of
from srp_gym.world.context import Context

MOST_HOPS, MOST_BLOCKS = 20, 2016  # that fit in an onion, and for which a node will lock funds
FINAL_DELAY = 18  # blocks that a recipient asks for, unless its invoice says otherwise
_RISK = 15e-9  # LND's charge for each satoshi and each block for which it may be locked
_NONE = -1
_NODE, _EDGE, _ONWARD, _SIBLING = range(4)  # the columns of `CheapestRoute.links`


class Terms(NamedTuple):
    attempt_cost: float  # in satoshis
    final_delay: int


@compiled
class Label(NamedTuple):
    """A route from some node to the goal."""

    carried: float  # over its first hop
    fee: float  # that the node charges for that hop, before its inbound fee
    charges: float  # for all fees and time locks
    chance: float
    delay: float  # in blocks, that must be left on arrival at the node
    hops: float

    def cost(self, attempt_cost: float) -> float:
        return self.charges + attempt_cost / max(self.chance, 1e-200)

    def can_be_sent(self) -> bool:
        return self.hops <= MOST_HOPS and self.delay <= MOST_BLOCKS

    def times(self, chance: float) -> "Label":
        own = self.chance * max(chance, LEAST_CHANCE)
        return Label(self.carried, self.fee, self.charges, own, self.delay, self.hops)


@compiled
def at_the_goal(amount: float, terms: Terms) -> Label:
    return Label(amount, 0.0, 0.0, 1.0, float(terms.final_delay), 0.0)


@compiled
class CheapestRoute(NamedTuple):
    estimator: Estimator
    channels: Channels
    into: Adjacency
    is_blocked: Flags  # (edges,)
    discounts: Floats  # (nodes, 2) the largest inbound ones: in satoshis, and as a share
    labels: Floats  # (room, 6)
    costs: Floats  # (room, 2) with no discount and with the largest; NaN once it is superseded
    links: Ints  # (room, 4) its node and first edge, the label after that, and the node's next one
    size: Ints  # (1,) of those three
    first_label: Ints  # (nodes,)
    heap: Heap

    def longer(self, label: Label, edge: int, is_own: bool) -> Label:
        """The label with one more hop before it, as if that were sure to work."""
        channels, amount = self.channels, label.carried + label.fee
        inbound = channels.inbound_fee(edge, amount, label.fee, is_own) if label.hops else 0.0
        carried = amount + inbound
        # Core Lightning forwards only over a channel with the named one's fee, so that is paid.
        fee = 0.0 if is_own else channels.fee(edge, carried)
        lock = 0.0 if is_own else channels.dearest(edge, carried)[1]
        charges = label.charges + inbound + fee + _RISK * carried * lock
        return Label(carried, fee, charges, label.chance, label.delay + lock, label.hops + 1)

    def find(self, context: Context, start: int, terms: Terms, path: Ints) -> int:
        """The route from `start`, which is the sender unless this is the last part of a route."""
        found = _NONE
        for searches in range(2):
            found = self.search(context, start, terms, searches > 0)
            if found == _NONE or self.label(found).can_be_sent():
                break
        length = 0
        while found != _NONE and self.links[found, _ONWARD] != _NONE:
            path[length] = self.links[found, _EDGE]
            length, found = length + 1, self.links[found, _ONWARD]
        return length

    def search(self, context: Context, start: int, terms: Terms, minds_limits: bool) -> int:
        for node in range(len(self.first_label)):
            self.first_label[node] = _NONE
        self.size[0] = self.heap.size[0] = 0
        self.add(context.goal, at_the_goal(context.amount, terms), _NONE, _NONE, terms, False)
        record = math.inf  # the least cost at the start so far
        while self.heap.size[0] > 0:
            number = int(self.heap.nodes[0])
            self.heap.drop_top()
            node, label = self.links[number, _NODE], self.label(number)
            if math.isnan(self.costs[number, 0]):
                continue
            if node == start:
                return number
            for slot in self.into.slots(node):
                edge, tail = int(self.into.edge[slot]), int(self.into.neighbour[slot])
                sure = self.longer(label, edge, tail == context.source)
                if self.is_blocked[edge] or not self.channels.allows(edge, sure.carried):
                    continue
                # Estimates are the slow part, so skip an edge that would lose even if it were sure.
                if self.costs_of(tail, sure, terms)[1] >= record:
                    continue
                if not self.is_worth_keeping(tail, sure, terms, minds_limits):
                    continue
                asked = context.with_amount(sure.carried)
                extended = sure.times(self.estimator.estimate(asked, edge)[0])
                is_new = self.is_worth_keeping(tail, extended, terms, minds_limits)
                if is_new and not self.visits(number, tail):
                    self.add(tail, extended, edge, number, terms, minds_limits)
                    if tail == start:
                        record = min(record, extended.cost(terms.attempt_cost))
        return _NONE

    def label(self, number: int) -> Label:
        own = self.labels[number]
        return Label(own[0], own[1], own[2], own[3], own[4], own[5])

    def costs_of(self, node: int, label: Label, terms: Terms) -> tuple[float, float]:
        cost, amount = label.cost(terms.attempt_cost), label.carried + label.fee
        discount = self.discounts[node, 0] + self.discounts[node, 1] * amount
        return cost, cost - min(discount, label.fee)

    def is_worth_keeping(self, node: int, label: Label, terms: Terms, minds_limits: bool) -> bool:
        if self.size[0] == len(self.labels) or (minds_limits and not label.can_be_sent()):
            return False
        cost, discounted = self.costs_of(node, label, terms)
        rival = self.first_label[node]
        while rival != _NONE:
            is_cheaper = self.costs[rival, 0] <= cost and self.costs[rival, 1] <= discounted
            if is_cheaper and (not minds_limits or _is_shorter(self.label(rival), label)):
                return False
            rival = self.links[rival, _SIBLING]
        return True

    def visits(self, number: int, node: int) -> bool:
        while number != _NONE and self.links[number, _NODE] != node:
            number = self.links[number, _ONWARD]
        return number != _NONE

    def add(
        self, node: int, label: Label, edge: int, onward: int, terms: Terms, minds_limits: bool
    ) -> None:
        """The node's labels that this one beats are superseded, and leave its list."""
        number, (cost, discounted) = self.size[0], self.costs_of(node, label, terms)
        self.size[0] += 1
        for part in range(len(label)):
            self.labels[number, part] = label[part]
        self.costs[number, 0], self.costs[number, 1] = cost, discounted
        links, last, rival = self.links, number, self.first_label[node]
        links[number, _NODE], links[number, _EDGE], links[number, _ONWARD] = node, edge, onward
        while rival != _NONE:
            is_cheaper = cost <= self.costs[rival, 0] and discounted <= self.costs[rival, 1]
            if is_cheaper and (not minds_limits or _is_shorter(label, self.label(rival))):
                self.costs[rival, 0] = math.nan
            else:
                links[last, _SIBLING], last = rival, rival
            rival = links[rival, _SIBLING]
        links[last, _SIBLING], self.first_label[node] = _NONE, number
        self.heap.push(-discounted, number)


@compiled
def _is_shorter(label: Label, other: Label) -> bool:
    return label.hops <= other.hops and label.delay <= other.delay


class FeeSearch:
    """`CheapestRoute` for Python. It follows an agent whose estimator is replaced as it grows."""

    def __init__(self, topology: Topology, agent: EstimatingAgent) -> None:
        graph, nodes, channels = graph_of(topology), topology.num_nodes, channels_of(topology)
        discounts, room = np.zeros((nodes, 2)), 2 * topology.num_edges + 4000
        if len(channels.inbound_fees):
            np.maximum.at(discounts, graph.head, -channels.inbound_fees / [1, 1e6])
        self.rule = CheapestRoute(
            estimator_of(agent)[0],
            channels,
            into=adjacency(nodes, graph.head, graph.tail),
            is_blocked=np.zeros(topology.num_edges, np.bool_),
            discounts=discounts,
            labels=np.zeros((room, len(Label._fields))),
            costs=np.zeros((room, 2)),
            links=np.zeros((room, 4), np.int64),
            size=counter(),
            first_label=np.zeros(nodes, np.int64),
            heap=new_heap(room),
        )
        self._path = path_buffer(graph)
        self._version: object = None

    def follow(self, agent: EstimatingAgent) -> None:
        estimator, version = estimator_of(agent)
        if version is not self._version:
            self.rule = self.rule._replace(estimator=estimator)
            self._native, self._version = native(self.rule), version

    def find(self, context: Context, start: int, terms: Terms, blocked: Sequence[int]) -> Path:
        """It is empty if there is no route."""
        self.rule.is_blocked[list(blocked)] = True
        length = self._native.find(context, start, terms, self._path)
        self.rule.is_blocked[list(blocked)] = False
        return tuple(self._path[:length].tolist())
