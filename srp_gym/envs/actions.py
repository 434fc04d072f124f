"""Actions: the place of an edge among those out of a node, or a score for every edge."""

import operator
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from srp_gym.envs.padding import PadTo, padded
from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Floats
from srp_gym.problem.topology import Topology

_MOST_ENTRIES = 100_000
_LEAST_COST = 1e-8  # among paths of top-scored edges, the shortest wins


class EdgeChoices:
    def __init__(self, topology: Topology, pad_to: PadTo = None) -> None:
        self._topology = topology
        degrees = np.bincount(topology.edges[:, 0], minlength=topology.num_nodes)
        needed = topology.num_nodes, degrees.max()
        self.nodes, self.count = padded(pad_to, "actions", needed, needed)
        self._open = np.maximum(degrees, 1)  # an all-zero mask would break masked sampling
        # Row k is the mask of a node with k edges. The rows overlap, so a large hub costs little.
        ones_then_zeros = np.repeat(np.array([1, 0], np.int8), self.count)
        self._masks = np.lib.stride_tricks.sliding_window_view(ones_then_zeros, self.count)[::-1]
        # A table is quicker for many nodes at once, where there is room for it.
        is_small = len(degrees) * self.count <= _MOST_ENTRIES
        self._table = self._masks[self._open] if is_small else None
        # Nodes of one degree share a row, so only copies may be given out.
        by_degree = {degree: self._masks[degree] for degree in np.unique(self._open).tolist()}
        self.rows: list[NDArray[np.int8]] = [by_degree[degree] for degree in self._open.tolist()]

    def space(self) -> "spaces.Discrete[np.int64]":
        return spaces.Discrete(self.count)

    def mask(self, node: int) -> NDArray[np.int8]:
        return self.rows[node].copy()

    def masks(self, nodes: NDArray[np.int64]) -> NDArray[np.int8]:
        return self._masks[self._open[nodes]] if self._table is None else self._table.take(nodes, 0)

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickling the rows would undo their overlap.
        return EdgeChoices, (self._topology, (self.nodes, self.count))


def checked_action(action: Any, count: int) -> int:
    try:
        index = operator.index(action)
    except TypeError:
        index = -1
    if not 0 <= index < count:
        raise SRPError(
            f"the action must be a whole number from 0 to {count - 1}, not {action!r}: "
            "it is a place in out_edges(node)"
        )
    return index


def step_info(node: int, edge: int, success: bool, mask: NDArray[np.int8]) -> dict[str, Any]:
    return {
        "action_mask": mask,
        "node": node,
        "edge": edge,
        "invalid_action": edge < 0,
        "is_success": success,
    }


def weights_of_scores(action: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """The best path under these weights is the shortest under the costs 1 - score."""
    try:
        scores = np.asarray(action, np.float64)
    except (TypeError, ValueError):
        scores = np.zeros(0)
    if scores.shape != shape or not (np.abs(scores) <= 1).all():
        raise SRPError(f"the action must be {shape[-1]} scores in [-1, 1]")
    return np.exp(scores - 1 - _LEAST_COST)
