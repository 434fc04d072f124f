"""LND's search for the route of a payment, which trades fees against the chance of success.

It minimises the fees, plus a small charge for time locks, plus the cost of an attempt divided by
the route's chance. As in LND, it runs back from the goal and keeps one label for each node, so it
may miss the very best route.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from srp_gym.kernel.arrays import Flags, Floats, Indices, Ints, Path
from srp_gym.kernel.graph import Adjacency, adjacency, path_buffer
from srp_gym.kernel.heap import Heap, new_heap
from srp_gym.kernel.jit import compiled, native
from srp_gym.learning.estimators import EstimatingAgent, Estimator, estimator_of
from srp_gym.learning.most_likely import LEAST_CHANCE
from srp_gym.problem.topology import Topology, graph_of
from srp_gym.world.channels import Channels, channels_of
from srp_gym.world.context import Context

_RISK = 15e-9  # LND's charge for each satoshi and each block for which it may be locked


@compiled
class Label(NamedTuple):
    """A route from some node to the goal."""

    amount: float  # that must reach the node
    charges: float  # for fees and time locks
    chance: float

    def cost(self, attempt_cost: float) -> float:
        return self.charges + attempt_cost / max(self.chance, 1e-200)


@compiled
class CheapestRoute(NamedTuple):
    estimator: Estimator
    channels: Channels
    time_lock: Floats  # (edges,)
    into: Adjacency
    head: Indices
    is_blocked: Flags  # (edges,)
    labels: Floats  # (nodes, 3)
    cost: Floats  # (nodes,)
    via: Ints  # (nodes,)
    heap: Heap

    def charged(self, label: Label, edge: int, is_own: bool) -> Label:
        """The label after the fee of one more hop before it."""
        if is_own:
            return label
        fee = self.channels.fee(edge, label.amount)
        charges = label.charges + fee + _RISK * label.amount * self.time_lock[edge]
        return Label(label.amount + fee, charges, label.chance)

    def find(self, context: Context, start: int, attempt_cost: float, path: Ints) -> int:
        """The route from `start`, which is the sender unless this is the last part of a route."""
        for node in range(len(self.cost)):
            self.cost[node] = math.inf
        self.heap.size[0] = 0
        self.improve(context.goal, Label(context.amount, 0.0, 1.0), attempt_cost, 0)
        while self.heap.size[0] > 0:
            cost, node = -self.heap.keys[0], self.heap.nodes[0]
            self.heap.drop_top()
            if node == start:
                return self.trace(start, context.goal, path)
            if cost == self.cost[node]:  # or else it was superseded while it waited
                self.cost[node] = -1.0
                self.extend(context, node, start, attempt_cost)
        return 0

    def extend(self, context: Context, node: int, start: int, attempt_cost: float) -> None:
        label = Label(self.labels[node, 0], self.labels[node, 1], self.labels[node, 2])
        asked = context.with_amount(label.amount)
        for slot in self.into.slots(node):
            edge, tail = self.into.edge[slot], self.into.neighbour[slot]
            if self.is_blocked[edge] or not self.channels.allows(edge, label.amount):
                continue
            sure = self.charged(label, edge, tail == context.source)
            # Estimates are the slow part, so skip an edge that would lose even if it were sure.
            if sure.cost(attempt_cost) < min(self.cost[tail], self.cost[start]):
                chance = max(self.estimator.estimate(asked, edge)[0], LEAST_CHANCE)
                longer = Label(sure.amount, sure.charges, sure.chance * chance)
                self.improve(tail, longer, attempt_cost, edge)

    def improve(self, node: int, label: Label, attempt_cost: float, edge: int) -> None:
        cost = label.cost(attempt_cost)
        if cost < self.cost[node]:
            self.cost[node], self.via[node] = cost, edge
            self.labels[node, 0], self.labels[node, 1], self.labels[node, 2] = label
            self.heap.push(-cost, node)

    def trace(self, start: int, goal: int, path: Ints) -> int:
        length, node = 0, start
        while node != goal:
            path[length] = self.via[node]
            length, node = length + 1, self.head[self.via[node]]
        return length


def new_cheapest_route(estimator: Any, topology: Topology) -> CheapestRoute:
    graph, nodes, edges = graph_of(topology), topology.num_nodes, topology.num_edges
    return CheapestRoute(
        estimator,
        channels_of(topology),
        time_lock=np.array(topology.edge_data.get("time_lock", np.zeros(edges))),
        into=adjacency(nodes, graph.head, graph.tail),
        head=graph.head,
        is_blocked=np.zeros(edges, np.bool_),
        labels=np.zeros((nodes, len(Label._fields))),
        cost=np.zeros(nodes),
        via=np.zeros(nodes, np.int64),
        heap=new_heap(edges + 1),
    )


class FeeSearch:
    """`CheapestRoute` for Python. It follows an agent whose estimator is replaced as it grows."""

    def __init__(self, topology: Topology) -> None:
        self.rule, self._path = new_cheapest_route(None, topology), path_buffer(graph_of(topology))
        self._version: object = None

    def follow(self, agent: EstimatingAgent) -> None:
        estimator, version = estimator_of(agent)
        if version is not self._version:
            self.rule = self.rule._replace(estimator=estimator)
            self._native, self._version = native(self.rule), version

    def find(
        self, context: Context, start: int, attempt_cost: float, blocked: Sequence[int]
    ) -> Path:
        """It is empty if there is no route."""
        self.rule.is_blocked[list(blocked)] = True
        length = self._native.find(context, start, attempt_cost, self._path)
        self.rule.is_blocked[list(blocked)] = False
        return tuple(self._path[:length].tolist())
