"""The graph as flat arrays, the form that compiled code reads."""

from typing import Any, NamedTuple

import numpy as np

from srp_gym.kernel.arrays import Flags, Indices, Ints
from srp_gym.kernel.jit import compiled

NO_EDGE = -1
NO_MASK = np.zeros(0, np.bool_)  # in place of a mask of blocked edges


@compiled
def is_masked(mask: Flags, edge: int) -> bool:
    return bool(len(mask) > 0 and mask[edge])


def with_mask(state: Any, mask: Flags) -> Any:
    """The same state, in which every search and every tree reads this mask."""
    if not hasattr(state, "_fields"):
        return state
    state = state._make(with_mask(field, mask) for field in state)
    return state._replace(blocked_edges=mask) if "blocked_edges" in state._fields else state


@compiled
class Adjacency(NamedTuple):
    """Each node's edges, in slots `first[node]` up to `first[node + 1]`, in edge order."""

    first: Indices  # (nodes + 1,)
    edge: Indices  # (edges,) the edge in each slot
    neighbour: Indices  # (edges,) the node at its far end

    def degree(self, node: int) -> int:
        return int(np.int64(self.first[node + 1]) - np.int64(self.first[node]))

    def slots(self, node: int) -> range:
        return range(self.first[node], self.first[node + 1])


class Graph(NamedTuple):
    tail: Indices  # (edges,)
    head: Indices  # (edges,)
    out: Adjacency


def adjacency(num_nodes: int, near: Ints | Indices, far: Ints | Indices) -> Adjacency:
    """Group the edges by their `near` end."""
    # As a stable argsort, but several times quicker: each edge's index rides in the low bits.
    order = (np.sort(near.astype(np.int64) << 32 | np.arange(len(near)))).astype(np.uint32)
    first = np.concatenate([[0], np.bincount(near, minlength=num_nodes).cumsum()])
    return Adjacency(first.astype(np.uint32), order, far[order].astype(np.uint32))


def flatten(num_nodes: int, edges: Ints) -> Graph:
    tail, head = edges[:, 0].astype(np.uint32), edges[:, 1].astype(np.uint32)
    return Graph(tail, head, adjacency(num_nodes, tail, head))


def count_nodes(graph: Graph) -> int:
    return len(graph.out.first) - 1


def path_buffer(graph: Graph) -> Ints:
    """Room for the longest simple path."""
    return np.zeros(count_nodes(graph), np.int64)
