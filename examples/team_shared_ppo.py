"""One MaskablePPO policy shared by all the agents of a team: `team_shared_ppo.py [STEPS]`."""

import sys
from typing import Any

import numpy as np
from gymnasium.spaces import Discrete
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecEnv

import srp_gym
from srp_gym.wrappers import TeamRecordRegret


class TeamAsVecEnv(VecEnv):
    """Each agent is one env, and each attempt one episode.

    Agents have different goals, so the observation has the agent's index as well as its node.
    """

    render_mode = None

    def __init__(self, team: TeamRecordRegret) -> None:
        self.team, self.names = team, team.possible_agents
        self.nodes = team.instances[self.names[0]].topology.num_nodes
        observations = Discrete(len(self.names) * self.nodes)
        super().__init__(len(self.names), observations, team.action_space(self.names[0]))

    def reset(self) -> Any:
        nodes, self.infos = self.team.reset(seed=self._seeds[0])
        return self.observe(nodes)

    def step_async(self, actions: Any) -> None:
        self.actions = dict(zip(self.names, actions, strict=True))

    def step_wait(self) -> Any:
        nodes, rewards, _, _, self.infos = self.team.step(self.actions)
        infos = list(self.infos.values())
        over = np.array([info["attempt_over"] for info in infos])
        return self.observe(nodes), np.array(list(rewards.values())), over, infos

    def observe(self, nodes: dict[str, Any]) -> Any:
        return np.arange(self.num_envs) * self.nodes + list(nodes.values())

    def action_masks(self) -> list[Any]:
        return [info["action_mask"] for info in self.infos.values()]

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


steps = int(sys.argv[1]) if sys.argv[1:] else 20_000
team = TeamRecordRegret(srp_gym.parallel_env("SRP-Grid-v0", size=3, num_agents=4, max_cycles=10**9))
model = MaskablePPO(
    "MlpPolicy",
    TeamAsVecEnv(team),
    policy_kwargs={"net_arch": []},
    n_steps=256,
    batch_size=256,
    n_epochs=4,
    learning_rate=0.02,
    gamma=1.0,
    seed=0,
)
model.learn(steps * len(team.possible_agents))
for name in team.possible_agents:
    print(f"Regret {team.total_regret(name):.1f} in {team.episodes(name)} attempts; {name}")
