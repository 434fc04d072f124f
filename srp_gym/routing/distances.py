"""Exact distances from one node to all others, through SciPy."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from srp_gym.kernel.arrays import Floats, Ints


def hop_matrix(num_nodes: int, edges: Ints) -> csr_array:
    tail, head = edges.T.astype(np.int32)
    return csr_array((np.ones(len(edges)), (tail, head)), shape=(num_nodes, num_nodes))


def hops_from(matrix: csr_array, node: int) -> Floats:
    """The fewest hops from `node` to each node: infinite if it cannot be reached."""
    return np.asarray(csgraph.dijkstra(matrix, indices=node, unweighted=True))


def costs_to(num_nodes: int, edges: Ints, costs: Floats, goal: int) -> tuple[Floats, Ints]:
    """The least total cost from each node to `goal`, and the edge to take for it (or -1)."""
    # A sparse matrix would add up parallel edges, so keep only the cheapest of them.
    pairs = edges[:, 1] * num_nodes + edges[:, 0]
    order = np.argsort(pairs)
    starts = np.flatnonzero(np.diff(pairs[order], prepend=-1))
    tail, head = edges[order[starts]].T.astype(np.int32)
    cheapest = np.minimum.reduceat(costs[order], starts)
    reverse = csr_array((cheapest, (head, tail)), shape=(num_nodes, num_nodes))
    totals, successor = csgraph.dijkstra(reverse, indices=goal, return_predecessors=True)

    onward = np.flatnonzero(successor[edges[:, 0]] == edges[:, 1])
    onward = onward[np.argsort(costs[onward], kind="stable")]
    nodes, first = np.unique(edges[onward, 0], return_index=True)
    next_edge = np.full(num_nodes, -1)
    next_edge[nodes] = onward[first]
    return totals, next_edge
