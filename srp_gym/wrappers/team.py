"""Regret in the PettingZoo envs."""

import math
from collections.abc import Iterable
from typing import Any

from pettingzoo import ParallelEnv
from pettingzoo.utils import BaseParallelWrapper

from srp_gym.envs.path_team import PathTeamEnv
from srp_gym.envs.team import Step, TeamEnv
from srp_gym.errors import SRPError, check_names
from srp_gym.kernel.graph import NO_EDGE
from srp_gym.metrics.ledger import Ledger, RegretCurve, checked_checkpoints, curve_of, new_ledger
from srp_gym.metrics.regret_recorder import RegretRecorder
from srp_gym.metrics.team_optimum import team_optimum
from srp_gym.problem.instance import TOLERANCE


class TeamRecordRegret(BaseParallelWrapper[str, Any, Any]):
    """The regret of a team, or in the step-wise env of each agent.

    If the members ask for paths, an episode is a round, and regret is against `team_optimum`. It
    belongs to the whole team, so the methods take no agent.

    In the step-wise env an episode is an attempt. Regret is against the agent's optimum on an empty
    network, which contention can put out of reach. An agent that is blocked or truncated at node
    `v` loses V(v), the best reliability from there to its goal. Under `dynamics`, each step is
    measured against that step's optimum.

    Args:
        env: From `parallel_env`.
        checkpoints: As for `RecordRegret`.

    Examples:
        >>> team = srp_gym.wrappers.TeamRecordRegret(srp_gym.parallel_env("SRP-Grid-v0"))
        >>> team.total_regret("agent_0")
        0.0
    """

    def __init__(
        self, env: ParallelEnv[str, Any, Any], checkpoints: Iterable[int] | None = None
    ) -> None:
        if not isinstance(env, ParallelEnv) or not isinstance(env.unwrapped, TeamEnv | PathTeamEnv):
            raise SRPError(
                f"this wrapper needs an env from srp_gym.parallel_env, not {env}; to take turns, "
                "wrap that, and then use PettingZoo's parallel_to_aec"
            )
        super().__init__(env)
        self.instances = env.unwrapped.instances
        checkpoints = checked_checkpoints(checkpoints)
        self._recorders: dict[str, RegretRecorder] = {}
        if isinstance(env.unwrapped, PathTeamEnv):
            self._rounds = _Rounds(env.unwrapped, checkpoints)
            return
        priced = env.unwrapped.set_prices()
        for agent, own in self.instances.items():
            recorder = RegretRecorder(own, checkpoints=checkpoints, env_sets_prices=priced)
            self._recorders[agent] = recorder

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        for recorder in self._recorders.values():
            recorder.abandon()
        observations, infos = self.env.reset(seed=seed, options=options)
        return observations, infos

    def step(self, actions: dict[str, Any]) -> Step:
        observations, rewards, terminated, truncated, infos = self.env.step(actions)
        if not self._recorders:
            self._rounds.add(infos)
            return observations, rewards, terminated, truncated, infos
        for agent, info in infos.items():
            step = info | {"edge": NO_EDGE} if info["blocked"] else info
            # An attempt that ends after an edge that worked is recorded as truncated, which costs
            # V at the node reached. That is also right for a dead end, where V is 0.
            finished = info["is_success"] or not info["worked"]
            stopped = info["attempt_over"] or truncated[agent]
            info["regret"] = self._recorders[agent].add(step, finished, stopped)
        return observations, rewards, terminated, truncated, infos

    def episodes(self, agent: str | None = None) -> int:
        return int(self._ledger(agent).episodes[0])

    def total_regret(self, agent: str | None = None) -> float:
        return float(self._ledger(agent).total[0])

    def regret_curve(self, agent: str | None = None) -> RegretCurve:
        return curve_of(self._ledger(agent))

    def _ledger(self, agent: str | None) -> Ledger:
        if self._recorders:
            check_names("agent", [str(agent)], self._recorders)
            return self._recorders[str(agent)].ledger
        if agent is not None:
            raise SRPError("regret belongs to the whole team here, so name no agent")
        return self._rounds.ledger


class _Rounds:
    def __init__(self, env: PathTeamEnv, checkpoints: Iterable[int] | None) -> None:
        members = list(env.instances.values())
        names = [[own.topology.nodes[end] for end in own.topology.pair()] for own in members]
        endpoints = [(source, goal) for source, goal in names]
        self._optimum = team_optimum(members[0], None, env.capacity, endpoints).deliveries
        self._chances, self.ledger = members[0].probabilities.tolist(), new_ledger(checkpoints)

    def add(self, infos: dict[str, Any]) -> None:
        admitted = [info["path"] for info in infos.values() if info["path"] and not info["blocked"]]
        expected = sum(math.prod([self._chances[edge] for edge in path]) for path in admitted)
        gap = self._optimum - expected
        regret = gap if gap > TOLERANCE * self._optimum else 0.0
        self.ledger.add_episode(regret, 0.0, False)
        for info in infos.values():
            info["regret"] = regret
