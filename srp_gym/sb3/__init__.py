"""Stable-Baselines3 support. It needs the `sb3` extra."""

from srp_gym.errors import import_extra

import_extra("stable_baselines3", "sb3", "srp_gym.sb3")

from srp_gym.sb3.adapter import VecEnvAdapter  # noqa: E402
from srp_gym.sb3.callback import RecordCallback  # noqa: E402
from srp_gym.sb3.exact import ExactEvalCallback, delivery_chance  # noqa: E402
from srp_gym.sb3.greedy import greedy_path  # noqa: E402
from srp_gym.sb3.policy import EdgePolicy  # noqa: E402

__all__ = [
    "EdgePolicy",
    "ExactEvalCallback",
    "RecordCallback",
    "VecEnvAdapter",
    "delivery_chance",
    "greedy_path",
]
