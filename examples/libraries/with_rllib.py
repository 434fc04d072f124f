"""PPO in RLlib, in one process. It needs `pip install "ray[rllib]" torch`."""

from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.env.single_agent_env_runner import SingleAgentEnvRunner
from ray.tune import register_env


def train(make_env: Callable[[], Any]) -> float:
    register_env("srp", lambda _: gymnasium.wrappers.DtypeObservation(make_env(), np.float32))
    config = PPOConfig().environment("srp").training(lr=0.01).debugging(seed=0)
    config.rl_module(model_config={"fcnet_hiddens": [32]})
    runner = SingleAgentEnvRunner(config=config)
    learners = config.build_learner_group(spaces=runner.get_spaces())
    for steps in range(256, 2049, 256):
        learners.update(
            episodes=runner.sample(num_timesteps=256),
            timesteps={"num_env_steps_sampled_lifetime": steps},
            num_epochs=4,
        )
        runner.module.set_state(learners.get_weights()["default_policy"])
    return sum(runner.env.unwrapped.call("total_regret"))


if __name__ == "__main__":
    from forms import make_env

    print(f"Regret {train(make_env):.1f}")
