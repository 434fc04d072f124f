"""Wrappers that record the regret and the convergence of a single env."""

from collections.abc import Iterable
from typing import Any, SupportsFloat

import gymnasium
from gymnasium.utils import RecordConstructorArgs

from srp_gym.errors import SRPError
from srp_gym.metrics.convergence_recorder import (
    ConvergenceRecorder,
    GreedyPath,
    check_can_converge,
)
from srp_gym.metrics.ledger import Convergence, checked_checkpoints
from srp_gym.metrics.regret_recorder import RegretHistory, RegretRecorder
from srp_gym.problem.instance import Instance

Step = tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]


class RecordRegret(gymnasium.Wrapper[Any, Any, Any, Any], RecordConstructorArgs, RegretHistory):
    """Adds each step's regret to its info as `regret`, and keeps a history that survives resets.

    This is pseudo-regret: it comes from the true probabilities, not from the sampled outcomes. An
    episode that a reset abandons counts as truncated at its current node, unless it had no step.

    Args:
        env: A single env of any form. In the Meta form, each attempt counts as an episode.
        checkpoints: The episodes at which to record the regret curve. By default there are 20
            for each power of ten.

    Examples:
        >>> env = srp_gym.wrappers.RecordRegret(gymnasium.make("SRP-PathTrap-Bandit-v0"))
        >>> _ = env.reset(seed=0)
        >>> _ = env.step((9,))
        >>> env.episodes(), round(env.total_regret(), 3)
        (1, 0.148)
    """

    _is_under_way = True

    def __init__(
        self, env: gymnasium.Env[Any, Any], checkpoints: Iterable[int] | None = None
    ) -> None:
        checkpoints = checked_checkpoints(checkpoints)
        RecordConstructorArgs.__init__(self, checkpoints=checkpoints)
        gymnasium.Wrapper.__init__(self, env)
        instance, priced = instance_of(env), getattr(env.unwrapped, "set_prices", bool)()
        self._regret = RegretRecorder(instance, 1, checkpoints, env_sets_prices=priced)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        if self._is_under_way:
            self._regret.abandon()
        return self.env.reset(seed=seed, options=options)

    def step(self, action: Any) -> Step:
        observation, reward, terminated, truncated, info = self.env.step(action)
        info["regret"] = self._regret.add(info, terminated, truncated)
        self._is_under_way = not terminated
        return observation, reward, terminated, truncated, info


class RecordConvergence(gymnasium.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """Finds the first 10 episodes in a row in which `greedy_path()` is optimal.

    It calls `greedy_path` at each episode's first step, so abandoned episodes count too.

    Args:
        env: An env of the step-wise or the bandit form.
        greedy_path: A function that gives the agent's best path so far, or None.

    Examples:
        >>> env = gymnasium.make("SRP-PathTrap-Bandit-v0")
        >>> env = srp_gym.wrappers.RecordConvergence(env, greedy_path=lambda: (9,))
        >>> env.convergence()
        Convergence(converged_at=None, optimal_now=False)
    """

    def __init__(self, env: gymnasium.Env[Any, Any], greedy_path: GreedyPath) -> None:
        # A copy of `greedy_path` would belong to a copy of the agent, which never learns.
        RecordConstructorArgs.__init__(self, greedy_path=greedy_path, _disable_deepcopy=True)
        gymnasium.Wrapper.__init__(self, env)
        check_can_converge(getattr(env.unwrapped, "draws_instances", False))
        self._convergence = ConvergenceRecorder(instance_of(env), greedy_path)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        if self._convergence.is_open:
            self._convergence.between_episodes[0] = True
        return self.env.reset(seed=seed, options=options)

    def step(self, action: Any) -> Step:
        observation, reward, terminated, truncated, info = self.env.step(action)
        if self._convergence.is_open and "is_success" in info:  # not an autoreset's filler step
            self._convergence.add(terminated or truncated)
        return observation, reward, terminated, truncated, info

    def convergence(self) -> Convergence:
        return self._convergence.result()


def instance_of(env: gymnasium.Env[Any, Any]) -> Instance:
    instance = getattr(getattr(env, "unwrapped", None), "instance", None)
    if not isinstance(env, gymnasium.Env) or not isinstance(instance, Instance):
        raise SRPError(f"this wrapper needs a single SRP env, not {env}")
    return instance


def shared_instance(instances: Iterable[Instance], drawn: bool) -> Instance:
    first, *others = instances
    if not drawn and any(other != first for other in others):
        raise SRPError("the copies face different instances; give them one instance_seed")
    return first
