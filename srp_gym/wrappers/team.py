"""Regret of each agent in the PettingZoo env."""

from collections.abc import Iterable
from typing import Any

from pettingzoo import ParallelEnv
from pettingzoo.utils import BaseParallelWrapper

from srp_gym.envs.team import Step, TeamEnv
from srp_gym.errors import SRPError, check_names
from srp_gym.kernel.graph import NO_EDGE
from srp_gym.metrics.ledger import Ledger, RegretCurve, checked_checkpoints, curve_of
from srp_gym.metrics.regret_recorder import RegretRecorder


class TeamRecordRegret(BaseParallelWrapper[str, Any, Any]):
    """`RecordRegret` for each agent, with an attempt as an episode.

    Regret is measured against the agent's optimum on an empty network, which contention can put
    out of reach. An agent that is blocked or truncated at node `v` loses V(v), the best reliability
    from there to its goal. Under `dynamics`, each step is measured against that step's optimum.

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
        if not isinstance(env, ParallelEnv) or not isinstance(env.unwrapped, TeamEnv):
            raise SRPError(f"this wrapper needs an env from srp_gym.parallel_env, not {env}")
        super().__init__(env)
        self.instances = env.unwrapped.instances
        checkpoints = checked_checkpoints(checkpoints)
        priced = env.unwrapped.set_prices()
        self._recorders = {
            agent: RegretRecorder(instance, checkpoints=checkpoints, env_sets_prices=priced)
            for agent, instance in self.instances.items()
        }

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        for recorder in self._recorders.values():
            recorder.abandon()
        observations, infos = self.env.reset(seed=seed, options=options)
        return observations, infos

    def step(self, actions: dict[str, Any]) -> Step:
        observations, rewards, terminated, truncated, infos = self.env.step(actions)
        for agent, info in infos.items():
            step = info | {"edge": NO_EDGE} if info["blocked"] else info
            # An attempt that ends after an edge that worked is recorded as truncated, which costs
            # V at the node reached. That is also right for a dead end, where V is 0.
            finished = info["is_success"] or not info["worked"]
            stopped = info["attempt_over"] or truncated[agent]
            info["regret"] = self._recorders[agent].add(step, finished, stopped)
        return observations, rewards, terminated, truncated, infos

    def episodes(self, agent: str) -> int:
        return int(self._ledger(agent).episodes[0])

    def total_regret(self, agent: str) -> float:
        return float(self._ledger(agent).total[0])

    def regret_curve(self, agent: str) -> RegretCurve:
        return curve_of(self._ledger(agent))

    def _ledger(self, agent: str) -> Ledger:
        check_names("agent", [agent], self._recorders)
        return self._recorders[agent].ledger
