"""A detour through every edge, for the price of two searches.

The detour through an edge is the best way from the source to it, the edge, and the best way on to
the goal. Totals along the two trees then give any detour's totals in constant time.
"""

from typing import NamedTuple, Protocol

import numpy as np

from srp_gym.kernel.arrays import Floats, Indices, Ints, counter
from srp_gym.kernel.graph import Graph, count_nodes
from srp_gym.kernel.jit import compiled
from srp_gym.routing.tree import NO_NODE, Tree, new_tree


@compiled
class Stretch(NamedTuple):
    """Totals over a detour's own edges: those that it does not share with the path it leaves."""

    edges: float
    cost: float  # the sum of -ln(mean)
    spread: float  # the product of E[p²] / mean²
    fewest_wins: float
    most_optimistic_plays: float
    credit: float  # for looking like a trap's chain
    change_rate: float  # the sum of the rates at which their probabilities change

    def then(self, other: "Stretch") -> "Stretch":
        return Stretch(
            self.edges + other.edges,
            self.cost + other.cost,
            self.spread * other.spread,
            min(self.fewest_wins, other.fewest_wins),
            max(self.most_optimistic_plays, other.most_optimistic_plays),
            self.credit + other.credit,
            self.change_rate + other.change_rate,
        )


@compiled
def no_stretch() -> Stretch:
    return Stretch(0.0, 0.0, 1.0, np.inf, 0.0, 0.0, 0.0)


class Edges(Protocol):
    def cost(self, edge: int) -> float: ...
    def stretch(self, edge: int) -> Stretch: ...


@compiled
class Side(NamedTuple):
    """One of the two trees, with the totals between its root and each node."""

    tree: Tree
    totals: Floats  # (nodes, 7) a Stretch for each

    def grow(self, edges: Edges, root: int, parents: Indices, budget: int) -> None:
        self.tree.grow(edges, root, NO_NODE, budget)
        for place in range(self.tree.size[0]):
            node, total = self.tree.order[place], no_stretch()
            if place > 0:
                edge = self.tree.via[node]
                total = self.at(parents[edge]).then(edges.stretch(edge))
            for part in range(len(total)):
                self.totals[node, part] = total[part]

    def at(self, node: int) -> Stretch:
        own = self.totals[node]
        return Stretch(own[0], own[1], own[2], own[3], own[4], own[5], own[6])

    def shared_cost(self, node: int) -> float:
        return float(self.tree.distance[node] - self.totals[node, 1])


@compiled
class Detours(NamedTuple):
    graph: Graph
    before: Side
    after: Side
    last_check: Ints  # (nodes,) the check that last met each node, so that none needs clearing
    check: Ints

    def grow(self, edges: Edges, source: int, goal: int, budget: int) -> None:
        self.before.grow(edges, source, self.graph.tail, budget)
        self.after.grow(edges, goal, self.graph.head, budget)

    def is_simple(self, edge: int) -> bool:
        self.check[0] += 1
        node = self.graph.tail[edge]
        self.last_check[node] = self.check[0]
        while node != self.before.tree.order[0]:
            node = self.graph.tail[self.before.tree.via[node]]
            self.last_check[node] = self.check[0]
        node = self.graph.head[edge]
        while node != self.after.tree.order[0] and self.last_check[node] != self.check[0]:
            node = self.graph.head[self.after.tree.via[node]]
        return bool(self.last_check[node] != self.check[0])

    def write(self, edge: int, path: Ints) -> int:
        """The simple detour through `edge`. Returns its length."""
        length, node = 0, self.graph.tail[edge]
        while node != self.before.tree.order[0]:
            length, node = length + 1, self.graph.tail[self.before.tree.via[node]]
        path[length] = edge
        for place in range(length, 0, -1):
            path[place - 1] = self.before.tree.via[self.graph.tail[path[place]]]
        while self.graph.head[path[length]] != self.after.tree.order[0]:
            path[length + 1] = self.after.tree.via[self.graph.head[path[length]]]
            length += 1
        return length + 1


def new_detours(graph: Graph) -> Detours:
    nodes = count_nodes(graph)
    before, after = (
        Side(new_tree(graph, backwards), np.zeros((nodes, len(Stretch._fields))))
        for backwards in (False, True)
    )
    return Detours(graph, before, after, np.zeros(nodes, np.int64), counter())
