"""Regret and convergence inside a user's own training script."""

from collections.abc import Iterable

import numpy as np
from stable_baselines3.common.callbacks import BaseCallback

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Path
from srp_gym.metrics.ledger import Convergence
from srp_gym.problem.topology import Topology
from srp_gym.sb3.greedy import CachedGreedyPath
from srp_gym.wrappers.recorders import (
    ConvergenceRecorder,
    GreedyPath,
    RegretHistory,
    RegretRecorder,
)
from srp_gym.wrappers.single import shared_instance


class RecordCallback(BaseCallback, RegretHistory):
    """Records regret and convergence while any SB3 model trains on an SRP env, and logs the regret.

    Arguments:
        episodes: Stop training after this many.
        checkpoints: As for `RecordRegret`.
        greedy_path: A function that gives the greedy path. By default it is the model's.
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
        return self._convergence.result()

    def _on_training_start(self) -> None:
        copies = self.training_env.num_envs
        instance = shared_instance(self.training_env.get_attr("instance"))
        if self._subject is None:
            self._subject = self.model, instance, copies
            greedy = self._greedy_path or self._default_greedy_path(instance.topology)
            self._regret = RegretRecorder(instance, copies, self._checkpoints, self._budget)
            self._convergence = ConvergenceRecorder(instance, greedy, copies, self._budget)
        elif self._subject != (self.model, instance, copies):
            raise SRPError("a RecordCallback follows one model on one env; make a new one")
        elif self.model.num_timesteps == 0:  # another `learn` has reset the envs
            self._convergence.between_episodes[:] = True
            for copy in range(copies):
                self._regret.abandon(copy)

    def _on_step(self) -> bool:
        infos, dones = self.locals["infos"], self.locals["dones"]
        self._convergence.add_all(np.ones(len(dones), np.bool_), dones)
        for copy, info in enumerate(infos):
            truncated = info.get("TimeLimit.truncated", False)
            self._regret.add(info, dones[copy] and not truncated, truncated, copy)
        self.logger.record("srp/episodes", self.episodes())
        self.logger.record("srp/regret", self.total_regret())
        return self._budget is None or self.episodes() < self._budget

    def _default_greedy_path(self, topology: Topology) -> GreedyPath:
        if not self.training_env.has_attr("action"):
            return CachedGreedyPath(self.model, topology)

        def decode_bandit_action() -> Path:
            action, _ = self.model.predict(np.array(0), deterministic=True)
            path: Path = self.training_env.env_method("action", action, indices=0)[0]
            return path

        return decode_bandit_action
