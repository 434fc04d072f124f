"""Dijkstra's tree of cheapest paths, from one node or to it."""

from typing import NamedTuple, Protocol

import numpy as np

from srp_gym.kernel.arrays import Flags, Floats, Indices, Ints, counter
from srp_gym.kernel.graph import NO_MASK, Adjacency, Graph, adjacency, count_nodes, is_masked
from srp_gym.kernel.heap import Heap, new_heap
from srp_gym.kernel.jit import compiled

NO_NODE = -1
NO_BUDGET = 2**62


class Costs(Protocol):
    def cost(self, edge: int) -> float:
        """At least 0, and infinite for an edge that cannot be used."""


@compiled
class Tree(NamedTuple):
    links: Adjacency
    distance: Floats  # (nodes,) infinite outside the tree
    via: Indices  # (nodes,) the edge between each node and its parent
    order: Indices  # the tree's nodes, each after its parent
    settled: Ints  # how many of them are known to be at their least distance; they come first
    size: Ints
    heap: Heap
    blocked_edges: Flags = NO_MASK

    def grow(self, costs: Costs, root: int, last: int, budget: int) -> None:
        """Settle the nearest nodes, until `last` is settled or `budget` edges have been seen."""
        for place in range(self.size[0]):
            self.distance[self.order[place]] = np.inf
        self.size[0], self.distance[root] = 0, 0.0
        heap = self.heap
        heap.push(0.0, root)
        while heap.size[0] > 0 and budget > 0:
            distance, node = -heap.keys[0], heap.nodes[0]
            heap.drop_top()
            if not self.take(node, distance):
                continue
            if node == last:
                break
            budget -= self.links.degree(node)
            for slot in self.links.slots(node):
                far, edge = self.links.neighbour[slot], self.links.edge[slot]
                if self.distance[far] > distance and not self.is_blocked(edge):
                    extended = distance + costs.cost(edge)
                    if extended < self.distance[far]:
                        self.distance[far], self.via[far] = extended, edge
                        heap.push(-extended, far)
        self.settled[0] = self.size[0]
        for place in range(heap.size[0]):
            self.take(heap.nodes[place], -heap.keys[place])
        heap.size[0] = 0

    def is_blocked(self, edge: int) -> bool:
        return is_masked(self.blocked_edges, edge)

    def take(self, node: int, distance: float) -> bool:
        if distance > self.distance[node]:  # a stale heap entry
            return False
        self.order[self.size[0]] = node
        self.size[0] += 1
        return True


def new_tree(graph: Graph, backwards: bool = False) -> Tree:
    """An empty tree for paths from a root or, if `backwards`, for paths to a root."""
    nodes = count_nodes(graph)
    links = adjacency(nodes, graph.head, graph.tail) if backwards else graph.out
    via, order = np.zeros(nodes, np.uint32), np.zeros(nodes, np.uint32)
    return Tree(
        links,
        np.full(nodes, np.inf),
        via,
        order,
        counter(),
        counter(),
        new_heap(len(graph.tail) + 1),
    )
