"""What a step-wise model does at each node."""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces

from srp_gym.envs.actions import EdgeChoices
from srp_gym.errors import SRPError, parameters_of
from srp_gym.kernel.arrays import Floats
from srp_gym.problem.topology import Topology
from srp_gym.sb3.greedy import action_scores

_WAY_ON = "play it through srp_gym.wrappers.RecordRegret, or train it with a RecordCallback"


def stepwise_sizes(policy: Any) -> tuple[int, int]:
    """The nodes and the actions of a policy that depends on the node alone."""
    if not hasattr(policy, "obs_to_tensor"):
        raise SRPError(f"this needs a Stable-Baselines3 model, not {policy!r}")
    if hasattr(policy, "lstm_actor"):
        raise SRPError(f"a recurrent model's choice depends on more than its node: {_WAY_ON}")
    nodes, actions = policy.observation_space, policy.action_space
    if isinstance(nodes, spaces.Dict) and set(nodes.keys()) == {"action_mask", "observation"}:
        nodes = nodes["observation"]
    if not (isinstance(nodes, spaces.Discrete) and isinstance(actions, spaces.Discrete)):
        raise SRPError(
            f"this needs a model of the step-wise form that observes its node, but this one "
            f"observes {policy.observation_space} and acts in {actions}: {_WAY_ON}"
        )
    return int(nodes.n), int(actions.n)


def action_chances(model: Any, topology: Topology, deterministic: bool) -> Floats:
    """A row for each node, with the chance of each action. `model` may be a bare policy."""
    policy = getattr(model, "policy", model)
    nodes, actions = stepwise_sizes(policy)
    needed = topology.num_nodes, EdgeChoices(topology).count
    if needed[0] > nodes or needed[1] > actions:
        raise SRPError(
            f"the model is for another network: it has {nodes} nodes and {actions} actions, "
            f"and this one has {needed[0]} and {needed[1]}"
        )
    seen: Any = np.arange(topology.num_nodes)
    masks = EdgeChoices(topology, (nodes, actions)).masks(seen)
    if isinstance(policy.observation_space, spaces.Dict):
        seen = {"action_mask": masks, "observation": seen}
    was_training = policy.training
    policy.set_training_mode(False)
    with torch.no_grad():
        scores = action_scores(policy, policy.obs_to_tensor(seen)[0], None)[0].double().cpu()
    policy.set_training_mode(was_training)
    if "action_masks" in parameters_of(policy.predict):
        scores[torch.as_tensor(masks == 0)] = -np.inf
    if not deterministic and hasattr(policy, "get_distribution"):
        return np.asarray(scores.softmax(dim=1))
    exploration = 0.0 if deterministic else getattr(model, "exploration_rate", 0.0)
    greedy = np.arange(actions) == np.asarray(scores).argmax(axis=1, keepdims=True)
    return np.asarray((1 - exploration) * greedy + exploration / actions)
