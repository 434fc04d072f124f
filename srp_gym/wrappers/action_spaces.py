"""Ordinary action spaces for the bandit form, so that standard tools can play it."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils import RecordConstructorArgs
from numpy.typing import ArrayLike

from srp_gym.envs.actions import checked_action, weights_of_scores
from srp_gym.envs.path_space import PathSpace
from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Path
from srp_gym.problem.topology import graph_of
from srp_gym.routing.paths import simple_paths
from srp_gym.routing.search import best_path


class EdgeScoreActions(gymnasium.ActionWrapper[Any, Any, Path], RecordConstructorArgs):
    """The action is a score in [-1, 1] for each edge.

    The path played is the shortest under the costs 1 - score. To get scores from estimates of the
    probabilities, use `srp_gym.scores_from_probabilities`.

    Args:
        env: An env of the bandit form.

    Examples:
        >>> env = srp_gym.wrappers.EdgeScoreActions(gymnasium.make("SRP-PathTrap-Bandit-v0"))
        >>> env.action(np.zeros(10))
        (9,)
    """

    def __init__(self, env: gymnasium.Env[Any, Path]) -> None:
        RecordConstructorArgs.__init__(self)
        gymnasium.ActionWrapper.__init__(self, env)
        self._topology = _paths_of(env).topology
        self.action_space = gymnasium.spaces.Box(-1, 1, (self._topology.num_edges,), np.float32)

    def action(self, action: ArrayLike) -> Path:
        weights = weights_of_scores(action, (self._topology.num_edges,))
        return best_path(graph_of(self._topology), weights, *_paths_of(self.env).ends())


class ListedPathActions(gymnasium.ActionWrapper[Any, Any, Path], RecordConstructorArgs):
    """The action is an index into `paths`: every simple path, shortest first.

    The list depends on the topology alone, so it gives nothing away about the probabilities.

    Args:
        env: An env of the bandit form, with one pair.
        max_paths: With more simple paths than this, it raises `SRPError`.

    Examples:
        >>> srp_gym.wrappers.ListedPathActions(gymnasium.make("SRP-PathTrap-Bandit-v0")).paths[:2]
        ((9,), (7, 8))
    """

    def __init__(self, env: gymnasium.Env[Any, Path], max_paths: int = 10_000) -> None:
        RecordConstructorArgs.__init__(self, max_paths=max_paths)
        gymnasium.ActionWrapper.__init__(self, env)
        topology = _paths_of(env).topology
        if _paths_of(env).has_many_pairs:
            raise SRPError("one list of paths cannot serve many pairs; use EdgeScoreActions")
        found = simple_paths(graph_of(topology), topology.source, topology.goal, max_paths)
        self.paths = tuple(sorted(found.tuples(), key=len))
        self.action_space = gymnasium.spaces.Discrete(len(self.paths))

    def action(self, action: Any) -> Path:
        return self.paths[checked_action(action, len(self.paths))]


def _paths_of(env: gymnasium.Env[Any, Path]) -> PathSpace:
    if not isinstance(env.action_space, PathSpace):
        raise SRPError("this wrapper needs the bandit form, such as SRP-SURFnet-Bandit-v0")
    return env.action_space
