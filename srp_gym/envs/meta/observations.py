"""The Meta form's observation. Its envs and `policy_agent` both build it here."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from srp_gym.kernel.arrays import Floats, Ints
from srp_gym.problem.topology import Topology

MOST_ATTEMPTS = 2**24  # float32 counts exactly up to here


class PaddedGraphs:
    """One graph for each of `copies`, in arrays with room for `nodes` nodes and `edges` edges."""

    def __init__(self, copies: int, nodes: int, edges: int) -> None:
        self._edges = np.zeros((copies, edges, 2), np.int64)
        self._ends = np.zeros((copies, 2), np.int64)
        self._node_mask = np.zeros((copies, nodes), np.int8)
        self._edge_mask = np.zeros((copies, edges), np.int8)

    def set_graph(self, copy: int, topology: Topology) -> None:
        edges = topology.num_edges
        self._node_mask[copy] = np.arange(self._node_mask.shape[1]) < topology.num_nodes
        self._edge_mask[copy] = np.arange(self._edge_mask.shape[1]) < edges
        self._edges[copy, :edges], self._edges[copy, edges:] = topology.edges, 0
        self._ends[copy] = topology.pair()

    def observations(self, tries: Floats, successes: Floats, left: Ints) -> dict[str, NDArray[Any]]:
        """New arrays, with a row for each copy. `left` is the number of attempts left."""
        return {
            "attempts_left": left[:, None].astype(np.float32),
            "edge_mask": self._edge_mask.copy(),
            "goal": self._ends[:, 1].copy(),
            "head": self._edges[..., 1].copy(),
            "node_mask": self._node_mask.copy(),
            "source": self._ends[:, 0].copy(),
            "successes": successes.astype(np.float32),
            "tail": self._edges[..., 0].copy(),
            "tries": tries.astype(np.float32),
        }


def observation_space(nodes: int, edges: int, attempts: int) -> spaces.Dict:
    return spaces.Dict(
        {
            **{key: spaces.Box(0, nodes - 1, (edges,), np.int64) for key in ("tail", "head")},
            **{key: spaces.Discrete(nodes) for key in ("source", "goal")},
            "node_mask": spaces.MultiBinary(nodes),
            "edge_mask": spaces.MultiBinary(edges),
            "tries": spaces.Box(0, attempts, (edges,), np.float32),
            "successes": spaces.Box(0, attempts, (edges,), np.float32),
            "attempts_left": spaces.Box(0, attempts, (1,), np.float32),
        }
    )
