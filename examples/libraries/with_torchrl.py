"""PPO in TorchRL. It needs `pip install torchrl`."""

from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
import torch
from tensordict.nn import NormalParamExtractor, TensorDictModule
from torchrl.collectors import Collector
from torchrl.envs import GymWrapper
from torchrl.modules import MLP, ProbabilisticActor, TanhNormal, ValueOperator
from torchrl.objectives import ClipPPOLoss

from srp_gym.wrappers import UniformInfo


def train(make_env: Callable[[], Any]) -> float:
    torch.manual_seed(0)
    env: Any = gymnasium.wrappers.DtypeObservation(UniformInfo(make_env()), np.float32)
    nodes, space = env.observation_space.shape[0], env.action_space
    env = GymWrapper(env, categorical_action_encoding=True).auto_register_info_dict()
    env.set_seed(0)
    if isinstance(space, gymnasium.spaces.Discrete):
        net = MLP(nodes, int(space.n), num_cells=[32])
        keys, distribution = ["logits"], torch.distributions.Categorical
    else:
        net = MLP(nodes, 2 * space.shape[0], num_cells=[32])
        net = torch.nn.Sequential(net, NormalParamExtractor())
        keys, distribution = ["loc", "scale"], TanhNormal
    actor = ProbabilisticActor(
        TensorDictModule(net, ["observation"], keys),
        keys,
        distribution_class=distribution,
        return_log_prob=True,
    )
    loss = ClipPPOLoss(actor, ValueOperator(MLP(nodes, 1, num_cells=[32])))
    optimizer, regret = torch.optim.Adam(loss.parameters(), 0.01), 0.0
    for batch in Collector(env, actor, frames_per_batch=256, total_frames=2048):
        regret += batch["next", "regret"].sum().item()
        with torch.no_grad():
            loss.value_estimator(batch)
        for _ in range(4):
            losses = loss(batch)
            optimizer.zero_grad()
            (losses["loss_objective"] + losses["loss_critic"]).backward()
            optimizer.step()
    return regret


if __name__ == "__main__":
    from forms import make_env

    print(f"Regret {train(make_env):.1f}")
