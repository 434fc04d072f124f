"""The env that each example in this folder trains on."""

from typing import Any

import gymnasium
from gymnasium.wrappers import FlattenObservation

from srp_gym.wrappers import RecordRegret


def make_env(actions: Any = None) -> gymnasium.Env[Any, Any]:
    """The step-wise form, or the bandit form with ListedPathActions or EdgeScoreActions."""
    if actions is None:
        env = gymnasium.make("SRP-PathTrap-v0")
    else:
        env = actions(gymnasium.make("SRP-PathTrap-Bandit-v0"))
    return FlattenObservation(RecordRegret(env))  # networks want the node one-hot
