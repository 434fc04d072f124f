"""DQN from Stable-Baselines3."""

from typing import Any, ClassVar

from srp_gym import SRPError, Topology
from srp_gym.errors import check_integer

from .sb3_agent import ENDLESS, SB3Agent


class DQN(SB3Agent):
    """Deep Q-learning. It ignores masks. Epsilon decays linearly over `exploration_steps`."""

    algorithm = "stable_baselines3:DQN"
    defaults: ClassVar[dict[str, Any]] = {
        "n_envs": 32,
        "net_arch": [],
        "credit_steps": 0,
        "learning_rate": 0.002,
        "batch_size": 512,
        "train_freq": 4,
        "target_update_interval": 2000,
        "gamma": 0.99,
        "exploration_steps": 100_000,
    }

    def __init__(self, topology: Topology, seed: int | None = None, **parameters: Any) -> None:
        if "exploration_fraction" in parameters:
            raise SRPError("DQN's total of steps is not known in advance: set exploration_steps")
        super().__init__(topology, seed, **parameters)

    def _translate(self, settings: dict[str, Any]) -> None:
        super()._translate(settings)
        steps = check_integer("exploration_steps", settings.pop("exploration_steps"))
        settings["exploration_fraction"] = steps / ENDLESS
