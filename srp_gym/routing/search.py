"""The most reliable path under given edge weights: the search inside every Log-Dijkstra agent.

This is Dijkstra's algorithm on -log(weight), with three savings that leave its answer unchanged.
It multiplies weights instead of adding logarithms. It grows from both ends. And it asks for an
edge's weight only when that could matter, and at most once, so weights may be random draws.
"""

import threading
from typing import NamedTuple, Protocol

import numpy as np

from srp_gym.kernel.arrays import Flags, Floats, Indices, Ints, Path, counter
from srp_gym.kernel.graph import (
    NO_MASK,
    Adjacency,
    Graph,
    adjacency,
    count_nodes,
    is_masked,
    path_buffer,
)
from srp_gym.kernel.heap import Heap, new_heap
from srp_gym.kernel.jit import compiled, native

_UNREACHED = -1.0
_SETTLED = np.inf
_RESCALE = 2.0**100  # a power of two, so rescaling is exact
_SMALLEST_WEIGHT = 1e-100  # between two rescalings, a smaller one could underflow


class EdgeWeights(Protocol):
    def weight(self, edge: int) -> float:
        """A number in [0, 1]."""


@compiled
class Frontier(NamedTuple):
    """The search from one end."""

    links: Adjacency
    best: Floats  # (nodes,) the best product so far between this end and each node
    via: Indices  # (nodes,) the edge that gave it
    reached: Indices  # the nodes whose `best` is set, so that clearing costs no more than searching
    num_reached: Ints
    heap: Heap
    blocked_edges: Flags = NO_MASK

    def restart(self, end: int) -> None:
        for index in range(self.num_reached[0]):
            self.best[self.reached[index]] = _UNREACHED
        self.num_reached[0] = self.heap.size[0] = 0
        self.improve(end, 1.0, 0)

    def improve(self, node: int, product: float, edge: int) -> None:
        self.reached[self.num_reached[0]] = node
        self.num_reached[0] += self.best[node] == _UNREACHED
        self.best[node], self.via[node] = product, edge
        self.heap.push(product, node)

    def rescale(self) -> None:
        """Scale up every open product before it underflows."""
        for place in range(self.heap.size[0]):
            if self.heap.keys[place] == self.best[self.heap.nodes[place]]:
                self.best[self.heap.nodes[place]] *= _RESCALE
            self.heap.keys[place] *= _RESCALE

    def advance(
        self, other: "Frontier", weights: EdgeWeights, record: float, meeting: int
    ) -> tuple[float, int]:
        """Settle one node, and return the new `record` and `meeting`.

        `record` is the largest product of any whole path found so far, and `meeting` is the node
        at which that path's two halves join.
        """
        product, node = self.heap.keys[0], self.heap.nodes[0]
        if product < 1 / _RESCALE and product > 0:
            self.rescale()
            return record if record == _UNREACHED else record * _RESCALE, meeting
        self.heap.drop_top()
        best_beyond = other.heap.keys[0]
        if product < self.best[node]:  # a stale heap entry
            return record, meeting
        self.best[node] = _SETTLED
        for slot in self.links.slots(node):
            far, edge = self.links.neighbour[slot], self.links.edge[slot]
            # Skip nodes that the other search has settled: it has seen their edges already.
            if product <= self.best[far] or other.best[far] == _SETTLED:
                continue
            if is_masked(self.blocked_edges, edge):
                continue
            extended = product * weights.weight(edge)
            if extended > self.best[far] and extended * best_beyond > record:
                self.improve(far, extended, edge)
                if other.best[far] != _UNREACHED and extended * other.best[far] > record:
                    record, meeting = extended * other.best[far], far
        return record, meeting


@compiled
class Search(NamedTuple):
    forward: Frontier
    backward: Frontier
    tail: Indices
    head: Indices

    def find(self, weights: EdgeWeights, source: int, goal: int, path: Ints) -> int:
        """Write the path with the largest product of weights into `path`.

        Returns its length, or 0 if no path joins the ends.
        """
        forward, backward = self.forward, self.backward
        forward.restart(source)
        backward.restart(goal)
        record, meeting = _UNREACHED, 0
        while (
            forward.heap.size[0] > 0
            and backward.heap.size[0] > 0
            and forward.heap.keys[0] * backward.heap.keys[0] > record
        ):
            if forward.heap.size[0] <= backward.heap.size[0]:
                record, meeting = forward.advance(backward, weights, record, meeting)
            else:
                record, meeting = backward.advance(forward, weights, record, meeting)
        return 0 if record == _UNREACHED else self.trace(source, meeting, goal, path)

    def trace(self, source: int, meeting: int, goal: int, path: Ints) -> int:
        length, node = 0, meeting
        while node != source:
            path[length] = self.forward.via[node]
            node = self.tail[path[length]]
            length += 1
        for place in range(length // 2):
            path[place], path[length - 1 - place] = path[length - 1 - place], path[place]
        node = meeting
        while node != goal:
            path[length] = self.backward.via[node]
            node = self.head[path[length]]
            length += 1
        return length


def new_search(graph: Graph) -> Search:
    nodes = count_nodes(graph)

    def frontier(links: Adjacency) -> Frontier:
        heap = new_heap(len(graph.tail) + 1)
        via, reached = np.zeros(nodes, np.uint32), np.zeros(nodes + 1, np.uint32)
        return Frontier(links, np.full(nodes, _UNREACHED), via, reached, counter(), heap)

    forward, backward = frontier(graph.out), frontier(adjacency(nodes, graph.head, graph.tail))
    return Search(forward, backward, graph.tail, graph.head)


@compiled
def safe_weight(weight: float) -> float:
    return max(weight, _SMALLEST_WEIGHT) if weight > 0 else 0.0


@compiled
class GivenWeights(NamedTuple):
    """A search under an array of weights."""

    search: Search
    weights: Floats
    path: Ints

    def weight(self, edge: int) -> float:
        return safe_weight(self.weights[edge])

    def find(self, source: int, goal: int) -> int:
        return self.search.find(self, source, goal, self.path)


_per_thread = threading.local()


def best_path(graph: Graph, weights: Floats, source: int, goal: int) -> Path:
    """One search from Python. The path is empty if there is none."""
    # Agents call this once an episode, so the buffers of the last graph are kept.
    if getattr(_per_thread, "graph", None) is not graph:
        state = GivenWeights(new_search(graph), np.zeros(len(weights)), path_buffer(graph))
        _per_thread.graph, _per_thread.state = graph, native(state)
    state = _per_thread.state
    state.weights[:] = weights
    return tuple(state.path[: state.find(source, goal)].tolist())
