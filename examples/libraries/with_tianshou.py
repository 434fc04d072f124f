"""PPO in Tianshou. It needs `pip install tianshou`."""

from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
import torch
from tianshou.algorithm import PPO
from tianshou.algorithm.modelfree.reinforce import DiscreteActorPolicy, ProbabilisticActorPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.trainer import OnPolicyTrainerParams
from tianshou.utils.net.common import Net
from tianshou.utils.net.continuous import ContinuousActorProbabilistic
from tianshou.utils.net.discrete import DiscreteActor, DiscreteCritic
from torch.distributions import Independent, Normal

from srp_gym.wrappers import UniformInfo


def train(make_env: Callable[[], Any]) -> float:
    torch.manual_seed(0)
    np.random.seed(0)  # noqa: NPY002  (Tianshou draws from it)
    envs = DummyVectorEnv([lambda: UniformInfo(make_env())] * 4)
    envs.seed(0)
    one = envs.workers[0].env  # `envs.action_space` would be that of the unwrapped env
    space = one.action_space
    body = Net(state_shape=one.observation_space.shape, hidden_sizes=[32])
    if isinstance(space, gymnasium.spaces.Discrete):
        actor = DiscreteActor(preprocess_net=body, action_shape=space.n, softmax_output=False)
        policy = DiscreteActorPolicy(actor=actor, action_space=space)
    else:
        policy = ProbabilisticActorPolicy(
            actor=ContinuousActorProbabilistic(preprocess_net=body, action_shape=space.shape),
            dist_fn=lambda both: Independent(Normal(*both), 1),
            action_space=space,
        )
    critic = DiscreteCritic(preprocess_net=body)
    ppo = PPO(policy=policy, critic=critic, optim=AdamOptimizerFactory(lr=0.01))
    ppo.run_training(
        OnPolicyTrainerParams(
            training_collector=Collector(ppo, envs, VectorReplayBuffer(256, 4)),
            max_epochs=1,
            epoch_num_steps=2048,
            collection_step_num_env_steps=256,
            show_progress=False,
        )
    )
    return sum(worker.env.get_wrapper_attr("total_regret")() for worker in envs.workers)


if __name__ == "__main__":
    from forms import make_env

    print(f"Regret {train(make_env):.1f}")
