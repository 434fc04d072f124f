"""The greedy path of a neural policy."""

from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Discrete
from stable_baselines3.common.base_class import BaseAlgorithm

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Path
from srp_gym.problem.topology import Topology


def greedy_path(model: BaseAlgorithm, topology: Topology) -> Path | None:
    """Follow a step-wise model's favourite edge to a node not yet visited, as Q-learning does.

    None if that leads nowhere. The model must observe the bare node.
    """
    if not isinstance(model.observation_space, Discrete):
        raise SRPError("the model does not observe the bare node, so give your own greedy_path")
    policy: Any = model.policy
    node, visited, path = topology.source, {topology.source}, []
    while node != topology.goal:
        observation, _ = policy.obs_to_tensor(np.array([node]))
        with torch.no_grad():
            if hasattr(policy, "q_net"):
                scores = policy.q_net(observation)[0].tolist()
            else:
                scores = policy.get_distribution(observation).distribution.logits[0].tolist()
        options = {
            edge: score
            for edge, score in zip(topology.out_edges(node), scores, strict=False)
            if topology.edges[edge, 1] not in visited
        }
        if not options:
            return None
        path.append(max(options, key=options.__getitem__))
        node = int(topology.edges[path[-1], 1])
        visited.add(node)
    return tuple(path)


class CachedGreedyPath:
    """The path is asked for at every step, but changes only when the model is updated."""

    def __init__(self, model: BaseAlgorithm, topology: Topology) -> None:
        self._model, self._topology = model, topology
        self._updates = -1
        self._path: Path | None = None

    def __call__(self) -> Path | None:
        if self._updates != self._model._n_updates:
            self._updates = self._model._n_updates
            self._path = greedy_path(self._model, self._topology)
        return self._path
