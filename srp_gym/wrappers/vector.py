"""Wrappers that record the regret and the convergence of a native, sync or async vector env."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector import VectorEnv, VectorWrapper
from numpy.typing import NDArray

from srp_gym.envs.native import reset_mask
from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Flags
from srp_gym.metrics.convergence_recorder import (
    ConvergenceRecorder,
    GreedyPath,
    check_can_converge,
)
from srp_gym.metrics.ledger import Convergence, checked_checkpoints
from srp_gym.metrics.regret_recorder import RegretHistory, RegretRecorder, Steps
from srp_gym.problem.instance import Instance
from srp_gym.wrappers.single import shared_instance

Envs = VectorEnv[Any, Any, Any]
Step = tuple[Any, Any, Any, Any, dict[str, Any]]


class VectorRecordRegret(VectorWrapper, RecordConstructorArgs, RegretHistory):
    """`RecordRegret` for all copies together, counting episodes in the order that they end.

    Under `NEXT_STEP` autoreset, the step that only resets a copy adds no regret and no episode.

    Args:
        env: A native, sync or async vector env.
        checkpoints: As for `RecordRegret`.
        budget: Record only this many episodes. By default, all are recorded.

    Examples:
        >>> envs = srp_gym.wrappers.VectorRecordRegret(gymnasium.make_vec("SRP-PathTrap-v0", 4))
        >>> _ = envs.reset(seed=0), envs.step(np.full(4, 2))
        >>> envs.episodes(), round(envs.total_regret(), 2)
        (4, 0.59)
    """

    def __init__(
        self, env: Envs, checkpoints: Iterable[int] | None = None, budget: int | None = None
    ) -> None:
        checkpoints = checked_checkpoints(checkpoints)
        RecordConstructorArgs.__init__(self, checkpoints=checkpoints, budget=budget)
        VectorWrapper.__init__(self, env)
        instance, priced = instance_of(env), any(ask_copies(env, "set_prices"))
        self._regret = RegretRecorder(instance, env.num_envs, checkpoints, budget, priced)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, Any]:
        for copy in np.flatnonzero(reset_mask(self.num_envs, options)).tolist():
            self._regret.abandon(copy)
        return self.env.reset(seed=seed, options=options)

    def step(self, actions: Any) -> Step:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        nodes, taken = gather(info, "node", self.num_envs)
        if self._regret.env_sets_prices or ((terminated | truncated) & ~taken).any():
            regrets = np.zeros(self.num_envs)
            for copy in range(self.num_envs):
                own = _info_of(info, copy)
                regrets[copy] = self._regret.add(own, terminated[copy], truncated[copy], copy)
        else:
            edges, _ = gather(info, "edge", self.num_envs)
            delivered = gather(info, "is_success", self.num_envs)[0] > 0
            steps = Steps(taken, nodes, edges, delivered, terminated, truncated)
            regrets = self._regret.add_all(steps)
        info["regret"], info["_regret"] = regrets, np.ones(self.num_envs, np.bool_)
        return observations, rewards, terminated, truncated, info


class VectorRecordConvergence(VectorWrapper, RecordConstructorArgs):
    """`RecordConvergence` for all copies together, numbering episodes as they start.

    Args:
        env: A native, sync or async vector env.
        greedy_path: A function that gives the agent's best path so far, or None.
        budget: Record only this many episodes. By default, all are recorded.

    Examples:
        >>> envs = gymnasium.make_vec("SRP-PathTrap-v0", 4)
        >>> srp_gym.wrappers.VectorRecordConvergence(envs, lambda: range(7)).convergence()
        Convergence(converged_at=None, optimal_now=True)
    """

    def __init__(self, env: Envs, greedy_path: GreedyPath, budget: int | None = None) -> None:
        RecordConstructorArgs.__init__(
            self, greedy_path=greedy_path, budget=budget, _disable_deepcopy=True
        )
        VectorWrapper.__init__(self, env)
        check_can_converge(_draws_instances(env))
        self._convergence = ConvergenceRecorder(instance_of(env), greedy_path, env.num_envs, budget)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, Any]:
        self._convergence.between_episodes[reset_mask(self.num_envs, options)] = True
        return self.env.reset(seed=seed, options=options)

    def step(self, actions: Any) -> Step:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        _, taken = gather(info, "is_success", self.num_envs)
        self._convergence.add_all(taken, terminated | truncated)
        return observations, rewards, terminated, truncated, info

    def convergence(self) -> Convergence:
        return self._convergence.result()


def instance_of(env: Envs) -> Instance:
    return shared_instance(ask_copies(env, "instance"), _draws_instances(env))


def _draws_instances(env: Envs) -> bool:
    return any(ask_copies(env, "draws_instances"))


def ask_copies(env: Envs, name: str) -> tuple[Any, ...]:
    inner: Any = env.unwrapped
    try:
        return inner.call(name)
    except AttributeError:
        raise SRPError(f"this wrapper needs a vector env of SRP envs, not {env}") from None


def _info_of(info: dict[str, Any], copy: int) -> dict[str, Any]:
    """The keys that a recorder reads, from one copy's part of a vector info."""
    return {
        key: part[key][copy]
        for part in (info, info.get("final_info", {}))
        for key in ("price", "path", "node", "edge", "is_success")
        if key in part and part[f"_{key}"][copy]
    }


def gather(info: dict[str, Any], key: str, copies: int) -> tuple[NDArray[Any], Flags]:
    """Each copy's value of `key`, and which copies have one.

    Under `SAME_STEP` autoreset, the values of the copies that just ended are in `final_info`.
    """
    values, present = np.zeros(copies, np.int64), np.zeros(copies, np.bool_)
    for part in (info, info.get("final_info", {})):
        if key in part:
            values, present = (
                np.where(part[f"_{key}"], part[key], values),
                present | part[f"_{key}"],
            )
    return values, present
