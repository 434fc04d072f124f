"""PPO in one function, as in CleanRL, with no library but torch. It needs `pip install torch`."""

from collections.abc import Callable
from typing import Any

import gymnasium
import torch
from torch.distributions import Categorical, Independent, Normal


def train(make_env: Callable[[], Any], copies: int = 8, steps: int = 32) -> float:
    torch.manual_seed(0)
    envs: Any = gymnasium.vector.SyncVectorEnv([make_env] * copies, autoreset_mode="SameStep")
    nodes, space = envs.single_observation_space.shape[0], envs.single_action_space
    discrete = isinstance(space, gymnasium.spaces.Discrete)
    actor = torch.nn.Linear(nodes, space.n if discrete else space.shape[0])
    critic = torch.nn.Linear(nodes, 1)
    optimizer = torch.optim.Adam([*actor.parameters(), *critic.parameters()], 0.02)

    def policy(seen: torch.Tensor) -> Any:
        output = actor(seen)
        return Categorical(logits=output) if discrete else Independent(Normal(output, 0.5), 1)

    seen = torch.tensor(envs.reset(seed=0)[0]).float()
    for _ in range(16):
        rollout = []
        for _ in range(steps):
            action = policy(seen).sample()
            played = action if discrete else action.clamp(-1, 1)
            after, reward, terminated, truncated, _ = envs.step(played.numpy())
            ended = torch.tensor(terminated | truncated)
            rollout.append((seen, action, torch.tensor(reward).float(), ended))
            seen = torch.tensor(after).float()
        states, actions, returns, ended = map(torch.stack, zip(*rollout, strict=True))
        with torch.no_grad():
            later = critic(seen)[:, 0]
            for step in reversed(range(steps)):  # a truncated attempt has failed, so it earns 0
                later = returns[step] = returns[step] + later * ~ended[step]
            advantages, old = returns - critic(states)[..., 0], policy(states).log_prob(actions)
        for _ in range(4):
            ratio = (policy(states).log_prob(actions) - old).exp()
            gain = torch.minimum(ratio * advantages, ratio.clamp(0.8, 1.2) * advantages)
            optimizer.zero_grad()
            ((critic(states)[..., 0] - returns) ** 2 - gain).mean().backward()
            optimizer.step()
    return sum(envs.call("total_regret"))


if __name__ == "__main__":
    from forms import make_env

    print(f"Regret {train(make_env):.1f}")
