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
from srp_gym.problem.topology import KnownPath, Topology, graph_of, known_path
from srp_gym.routing.walks import Walker, new_walker
from srp_gym.world.outcomes import Conditions


class PathSpace(gymnasium.Space[Path]):
    """The simple paths from source to goal, each a tuple of edge indices.

    The space never enumerates them. If the traffic varies the source or the goal, it holds the
    paths of the current episode.
    """

    _now: Conditions | None = None
    _latest_sample: Path = ()

    def __init__(self, topology: Topology, seed: int | None = None) -> None:
        super().__init__(seed=seed)
        self.topology = topology

    @property
    def is_np_flattenable(self) -> bool:
        return False

    @property
    def has_many_pairs(self) -> bool:
        return self._now is not None

    def follow(self, now: Conditions) -> None:
        self._now = now

    def ends(self) -> tuple[int, int]:
        if self._now is None:
            return self.topology.source, self.topology.goal
        return self._now.ends.item(0), self._now.ends.item(1)

    def playable(self, action: Any) -> KnownPath:
        """Return `action` as a checked path, or raise `SRPError`.

        Env checkers sample an action and then reset, which may change the source and goal. Such an
        outdated sample is played as an empty path, which fails at once like a masked action.
        """
        try:
            return known_path(self.topology, action, self.ends())
        except SRPError:
            if self._latest_sample and action is self._latest_sample:
                return KnownPath((), np.zeros(0, np.int64), self.ends())
            raise

    def sample(self, mask: None = None, probability: None = None) -> Path:
        """A random walk that backs out of dead ends. It can give any path, but not uniformly."""
        if mask is not None or probability is not None:
            raise SRPError("a path cannot be sampled with a mask or with probabilities")
        stream = Stream(self.np_random.integers(2**64, size=4, dtype=np.uint64))
        path = path_buffer(graph_of(self.topology))
        length = self._walker.wander(stream, *self.ends(), path, True)
        self._latest_sample = tuple(path[:length].tolist())
        return self._latest_sample

    def contains(self, x: Any) -> bool:
        try:
            known_path(self.topology, x, self.ends())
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
