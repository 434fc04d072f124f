"""One PPO policy shared by the members of a team: `team_shared_ppo.py [ROUNDS]`.

Its regret while it trains is on the same scale as that of the agents beside it.
"""

import sys
from typing import Any

import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnv

import srp_gym
from srp_gym.wrappers import TeamRecordRegret


class TeamAsVecEnv(VecEnv):
    """Each member is one env, and each round one episode, whose reward is the team's deliveries."""

    render_mode = None

    def __init__(self, team: TeamRecordRegret) -> None:
        self.team, self.names = team, team.possible_agents
        spaces = team.observation_space(self.names[0]), team.action_space(self.names[0])
        super().__init__(len(self.names), *spaces)

    def reset(self) -> Any:
        seen, _ = self.team.reset(seed=self._seeds[0])
        return np.array(list(seen.values()))

    def step_async(self, actions: Any) -> None:
        self.actions = dict(zip(self.names, actions, strict=True))

    def step_wait(self) -> Any:
        seen, rewards, _, _, infos = self.team.step(self.actions)
        shared, over = np.full(self.num_envs, sum(rewards.values())), np.ones(self.num_envs, bool)
        return np.array(list(seen.values())), shared, over, list(infos.values())

    def env_method(self, method_name: str, *args: Any, **kwargs: Any) -> Any:
        return getattr(self, method_name)()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self, attr_name)] * self.num_envs

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self, attr_name, value)

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False] * self.num_envs

    def close(self) -> None:
        self.team.close()


rounds, grid = int(sys.argv[1]) if sys.argv[1:] else 20_000, {"size": 3, "p_min": 0.5}
env = srp_gym.parallel_env("SRP-Grid-v0", actions="scores", num_agents=3, max_cycles=10**9, **grid)
team = TeamRecordRegret(env)
model = PPO(
    "MlpPolicy",
    TeamAsVecEnv(team),
    policy_kwargs={"net_arch": [], "log_std_init": -1},
    n_steps=200,
    batch_size=600,
    n_epochs=4,
    learning_rate=0.005,
    device="cpu",
    seed=0,
)
model.learn(rounds * len(team.possible_agents))
print(f"Regret {team.total_regret():.1f} in {team.episodes()} rounds; shared PPO")

sizes: dict[str, Any] = {"episodes": team.episodes(), "topologies": 1, "seeds": 1, "jobs": 1}
agents = ["Random", "PathTS", "PathShare", "Central"]
for run in srp_gym.evaluate("SRP-Grid-v0", agents, team=3, env_args=grid, **sizes):
    print(f"Regret {run.regret:.1f} in {run.episodes} rounds; {run.agent}")
