"""Regret and convergence inside a user's own training script."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from srp_gym.errors import SRPError
from srp_gym.metrics.convergence_recorder import (
    ConvergenceRecorder,
    GreedyPath,
    check_can_converge,
)
from srp_gym.metrics.ledger import Convergence
from srp_gym.metrics.regret_recorder import RegretHistory, RegretRecorder
from srp_gym.sb3.wrapped import ModelStep, WrappedGreedyPath
from srp_gym.wrappers.single import shared_instance


class RecordCallback(BaseCallback, RegretHistory):
    """Records regret and convergence while any SB3 model trains on an SRP env, and logs the regret.

    Args:
        episodes: Stop training after this many. ARS ignores that, so only the recording stops.
        checkpoints: As for `RecordRegret`.
        greedy_path: A function that gives the greedy path. By default it is read from the model.
            If wrappers prevent that, regret is still recorded, but `convergence()` raises.

    Examples:
        >>> from stable_baselines3 import A2C
        >>> record = srp_gym.sb3.RecordCallback(episodes=20)
        >>> _ = A2C("MlpPolicy", "SRP-Grid-v0").learn(1000, callback=record)
        >>> record.episodes()
        20
    """

    def __init__(
        self,
        episodes: int | None = None,
        checkpoints: Iterable[int] | None = None,
        greedy_path: GreedyPath | None = None,
    ) -> None:
        super().__init__()
        self._budget, self._checkpoints = episodes, checkpoints
        self._greedy_path = greedy_path
        self._subject: tuple[object, ...] | None = None

    def convergence(self) -> Convergence:
        check_can_converge(self._drawn)
        result = self._convergence.result()
        if isinstance(self._greedy_path, WrappedGreedyPath) and self._greedy_path.obstacle:
            raise SRPError(
                f"convergence is unavailable: {self._greedy_path.obstacle}; "
                "give RecordCallback your own greedy_path"
            )
        return result

    def _on_training_start(self) -> None:
        copies = self.training_env.num_envs
        self._drawn = any(self.training_env.get_attr("draws_instances"))
        instance = shared_instance(self.training_env.get_attr("instance"), self._drawn)
        subject = self.model, None if self._drawn else instance, copies
        if self.locals.get("async_eval") is not None:
            raise SRPError("a RecordCallback cannot see the steps that async_eval takes")
        if self._subject is None:
            self._subject = subject
            greedy = self._greedy_path or WrappedGreedyPath(self.model, instance.topology)
            self._greedy_path = greedy
            priced = any(self.training_env.env_method("set_prices"))
            self._regret = RegretRecorder(instance, copies, self._checkpoints, self._budget, priced)
            self._convergence = ConvergenceRecorder(instance, greedy, copies, self._budget)
        elif self._subject != subject:
            raise SRPError("a RecordCallback records one model on one env; make a new one")
        elif self.model.num_timesteps == 0:  # another `learn` has reset the envs
            self._abandon()
        if isinstance(self._greedy_path, WrappedGreedyPath):
            self._greedy_path.forget()
        if hasattr(self.model, "evaluate_candidates"):  # ARS shows its callbacks no steps
            self._remove_tap()  # an interrupted `learn` may have left one
            self.model.env = _Tap(self.training_env, self._record, self._abandon)

    def _on_step(self) -> bool:
        if not isinstance(self.model.env, _Tap):
            seen = self.locals
            actions, masks = seen.get("clipped_actions", seen["actions"]), seen.get("action_masks")
            self._record(ModelStep(actions, seen["new_obs"], seen["dones"], seen["infos"], masks))
        self.logger.record("srp/episodes", self.episodes())
        self.logger.record("srp/regret", self.total_regret())
        return self._budget is None or self.episodes() < self._budget

    def _on_training_end(self) -> None:
        self._remove_tap()

    def _record(self, step: ModelStep) -> None:
        if not self._drawn:
            if isinstance(self._greedy_path, WrappedGreedyPath):
                self._greedy_path.check(step)
            self._convergence.add_all(np.ones(len(step.dones), np.bool_), step.dones)
        for copy, info in enumerate(step.infos):
            truncated = info.get("TimeLimit.truncated", False)
            self._regret.add(info, step.dones[copy] and not truncated, truncated, copy)

    def _abandon(self) -> None:
        self._convergence.between_episodes[:] = True
        for copy in range(self.training_env.num_envs):
            self._regret.abandon(copy)

    def _remove_tap(self) -> None:
        if isinstance(self.model.env, _Tap):
            self.model.env = self.model.env.venv


class _Tap(VecEnvWrapper):
    """Reports every step and reset that passes through it."""

    def __init__(
        self, venv: VecEnv, on_step: Callable[[ModelStep], None], on_reset: Callable[[], None]
    ) -> None:
        super().__init__(venv)
        self._on_step, self._on_reset = on_step, on_reset

    def reset(self) -> Any:
        self._on_reset()
        return self.venv.reset()

    def step_async(self, actions: np.ndarray[Any, Any]) -> None:
        self._sent = actions
        self.venv.step_async(actions)

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        self._on_step(ModelStep(self._sent, observations, dones, infos))
        return observations, rewards, dones, infos
