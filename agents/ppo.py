"""PPO from Stable-Baselines3."""

from typing import Any, ClassVar

from .sb3_agent import SB3Agent


class PPO(SB3Agent):
    """Proximal policy optimisation. It ignores masks, so it must learn which actions exist."""

    algorithm = "stable_baselines3:PPO"
    # Rewards are sparse, so batches are large. With no hidden layer, the policy is tabular.
    defaults: ClassVar[dict[str, Any]] = {
        "n_envs": 256,
        "net_arch": [],
        "credit_steps": 0,
        "n_steps": 16,
        "batch_size": 1024,
        "n_epochs": 4,
        "learning_rate": 0.02,
        "gamma": 1.0,
        "gae_lambda": 1.0,
        "ent_coef": 0.02,
    }
