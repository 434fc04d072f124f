"""The two kinds of action: an index into a node's outgoing edges, or a score for every edge."""

import operator
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from srp_gym.envs.padding import PadTo, padded
from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Floats
from srp_gym.problem.topology import Topology

_MOST_TABLE_ENTRIES = 100_000
_LEAST_COST = 1e-8  # added to each edge, so that among paths of top-scored edges the shortest wins
COST_OF_LOWEST_SCORE = 8.0  # the -ln(p) that a score of -1 stands for, unless an edge costs more


class EdgeChoices:
    """The step-wise form's action space, and the action mask of each node."""

    def __init__(self, topology: Topology, pad_to: PadTo = None) -> None:
        self._topology = topology
        degrees = np.bincount(topology.edges[:, 0], minlength=topology.num_nodes)
        needed = topology.num_nodes, degrees.max()
        self.nodes, self.count = padded(pad_to, "actions", needed, needed)
        self._open = np.maximum(degrees, 1)  # an all-zero mask would break masked sampling
        # Row k is the mask of a node with k edges. The rows are views of one array, so the memory
        # grows only linearly with the largest degree.
        ones_then_zeros = np.repeat(np.array([1, 0], np.int8), self.count)
        self._masks = np.lib.stride_tricks.sliding_window_view(ones_then_zeros, self.count)[::-1]
        # A table with a row for each node is quicker for vector envs, if it is small enough.
        is_small = len(degrees) * self.count <= _MOST_TABLE_ENTRIES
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
        # Pickle would store each row as a separate array, so they are built again instead.
        return EdgeChoices, (self._topology, (self.nodes, self.count))


def checked_action(action: Any, count: int) -> int:
    try:
        index = operator.index(action)
    except TypeError:
        index = -1
    if not 0 <= index < count:
        raise SRPError(
            f"the action must be a whole number from 0 to {count - 1}, not {action!r}: "
            "it is an index into out_edges(node)"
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


def scores_from_probabilities(probabilities: ArrayLike) -> NDArray[np.float32]:
    """The scores under which the most reliable path for these edge probabilities is played.

    The Meta form and `EdgeScoreActions` play the path with the least *sum* of 1 - score, whereas a
    path's reliability is a *product*. So this makes 1 - score proportional to -ln(probability).

    Args:
        probabilities: An estimate in [0, 1] for each edge, or a row of them for each copy of a
            vector env.

    Examples:
        >>> srp_gym.scores_from_probabilities([1.0, 0.5, 0.25]).astype(float).round(3).tolist()
        [1.0, 0.827, 0.653]
    """
    estimates = _floats(probabilities)
    if not (estimates.ndim and estimates.size and ((estimates >= 0) & (estimates <= 1)).all()):
        raise SRPError("probabilities must be an array with a number in [0, 1] for each edge")
    costs = -np.log(np.maximum(estimates, np.finfo(np.float64).tiny))
    largest = np.maximum(costs.max(axis=-1, keepdims=True), COST_OF_LOWEST_SCORE)
    return np.asarray(1 - 2 * costs / largest, np.float32)


def weights_of_scores(action: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Weights whose product is largest on the path that is shortest under the costs 1 - score."""
    scores = _floats(action)
    if scores.shape != shape or not (np.abs(scores) <= 1).all():
        each = f" for each of {shape[0]} copies" if len(shape) > 1 and shape[0] > 1 else ""
        raise SRPError(f"the action must be {shape[-1]} scores in [-1, 1]{each}")
    return np.exp(scores - 1 - _LEAST_COST)


def _floats(values: ArrayLike) -> Floats:
    """An empty array if the values are not numbers, so that the caller's check refuses them."""
    try:
        return np.asarray(values, np.float64)
    except (TypeError, ValueError):
        return np.zeros(0)
