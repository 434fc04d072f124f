"""The greedy path of a neural policy."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Discrete
from stable_baselines3.common.base_class import BaseAlgorithm

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Path
from srp_gym.problem.topology import Topology

View = Callable[[list[int]], Any]  # from nodes to the batch of observations that show them


def greedy_path(model: BaseAlgorithm, topology: Topology) -> Path | None:
    """The path that a step-wise model has learnt, or None if it does not reach the goal.

    From the source, it keeps taking the model's highest-ranked edge to a node not yet visited. The
    model's observation must be the node's index, as in the unwrapped env.

    Args:
        model: A model of any SB3 algorithm with discrete actions.
        topology: The topology of the env that it was trained on.

    Examples:
        >>> from stable_baselines3 import A2C
        >>> trap = srp_gym.make_instance("SRP-PathTrap-v0")
        >>> path = srp_gym.sb3.greedy_path(A2C("MlpPolicy", "SRP-PathTrap-v0"), trap.topology)
        >>> trap.topology.path_nodes(path)[-1]
        7
    """
    if model.observation_space != Discrete(topology.num_nodes):
        raise SRPError("the model does not observe the bare node, so give your own greedy_path")
    return follow_policy(model.policy, topology, np.array)


def follow_policy(policy: Any, topology: Topology, view: View) -> Path | None:
    if not isinstance(policy.action_space, Discrete):
        raise SRPError("the model's actions are not the edges out of a node")
    policy.set_training_mode(False)  # as `predict` does: no dropout, and no running statistics
    node, visited, path, memory = topology.source, {topology.source}, [], None
    while node != topology.goal:
        observation, _ = policy.obs_to_tensor(view([node]))
        with torch.no_grad():
            scores, memory = action_scores(policy, observation, memory)
        options = {
            edge: score
            for edge, score in zip(topology.out_edges(node), scores[0].tolist(), strict=False)
            if topology.edges[edge, 1] not in visited
        }
        if not options:
            return None
        path.append(max(options, key=options.__getitem__))
        node = int(topology.edges[path[-1], 1])
        visited.add(node)
    return tuple(path)


def action_scores(policy: Any, observation: Any, memory: Any) -> tuple[torch.Tensor, Any]:
    """Each action's Q-value or logit, and the next hidden state of a recurrent policy."""
    if hasattr(policy, "q_net"):
        return policy.q_net(observation), None
    if hasattr(policy, "quantile_net"):
        return policy.quantile_net(observation).mean(dim=1), None
    if hasattr(policy, "lstm_actor"):
        blank = torch.zeros(policy.lstm_hidden_state_shape, device=policy.device)
        starts = torch.zeros(1, device=policy.device)
        choice, memory = policy.get_distribution(observation, memory or (blank, blank), starts)
        return choice.distribution.logits, memory
    if hasattr(policy, "get_distribution"):
        return policy.get_distribution(observation).distribution.logits, None
    if hasattr(policy, "load_from_vector") and hasattr(policy, "action_net"):  # ARS
        features = policy.extract_features(observation, policy.features_extractor)
        return policy.action_net(features), None
    raise SRPError(f"{type(policy).__name__} has no known way to rank its actions")


class CachedGreedyPath:
    """`greedy_path`, computed again only after an update. Recorders ask for it at every step."""

    def __init__(self, model: BaseAlgorithm, topology: Topology) -> None:
        self._model, self._topology = model, topology
        self._updates = -1
        self._path: Path | None = None

    def __call__(self) -> Path | None:
        if self._updates != self._model._n_updates:
            self._updates = self._model._n_updates
            self._path = greedy_path(self._model, self._topology)
        return self._path
