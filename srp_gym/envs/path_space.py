"""The bandit form's action space."""

from functools import cached_property
from typing import Any

import gymnasium
import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Path
from srp_gym.kernel.graph import path_buffer
from srp_gym.kernel.jit import native
from srp_gym.kernel.randomness import Stream
from srp_gym.problem.topology import Topology, graph_of
from srp_gym.routing.walks import Walker, new_walker


class PathSpace(gymnasium.Space[Path]):
    """The simple paths from source to goal, each a tuple of edge indices. None is ever listed."""

    def __init__(self, topology: Topology, seed: int | None = None) -> None:
        super().__init__(seed=seed)
        self.topology = topology

    @property
    def is_np_flattenable(self) -> bool:
        return False

    def sample(self, mask: None = None, probability: None = None) -> Path:
        """A random walk that backs out of dead ends. Every path can come up, but not equally."""
        if mask is not None or probability is not None:
            raise SRPError("a path cannot be sampled with a mask or with probabilities")
        stream = Stream(self.np_random.integers(2**64, size=4, dtype=np.uint64))
        path = path_buffer(graph_of(self.topology))
        length = self._walker.wander(stream, self.topology.source, self.topology.goal, path, True)
        return tuple(path[:length].tolist())

    def contains(self, x: Any) -> bool:
        try:
            self.topology.check_path(x)
        except SRPError:
            return False
        return True

    @cached_property
    def _walker(self) -> Walker:
        return native(new_walker(graph_of(self.topology), self.topology.hops_to_goal))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PathSpace) and self.topology == other.topology

    def __repr__(self) -> str:
        return f"PathSpace({self.topology!r})"
