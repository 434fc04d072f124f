"""The exact value of a step-wise model, which sampled episodes estimate badly when few deliver."""

import copy
import os
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.callbacks import BaseCallback

from srp_gym.errors import SRPError, check_integer
from srp_gym.problem.instance import Instance
from srp_gym.sb3.choices import action_chances
from srp_gym.world.outcomes import step_limit
from srp_gym.wrappers.single import shared_instance


def delivery_chance(model: Any, instance: Instance, deterministic: bool = True) -> float:
    """The exact chance that one episode of a step-wise model reaches the goal.

    The model acts as its `predict` does, with the action masks if it takes them. An episode ends
    at the env's step limit. Wrappers are not applied.

    Args:
        model: An SB3 model that observes the env's own observation, and has no memory.
        instance: The problem, such as `env.unwrapped.instance`.
        deterministic: As for `predict`.

    Examples:
        >>> from stable_baselines3 import A2C
        >>> trap = srp_gym.make_instance("SRP-PathTrap-v0")
        >>> chance = srp_gym.sb3.delivery_chance(A2C("MlpPolicy", "SRP-PathTrap-v0"), trap, False)
        >>> 0 < chance < trap.optimal_reliability
        True
    """
    if not isinstance(instance, Instance):
        raise SRPError(f"give an Instance, such as env.unwrapped.instance, not {instance!r}")
    topology, moves = instance.topology, instance.probabilities.copy()
    for node, chances in enumerate(action_chances(model, topology, deterministic)):
        edges = list(topology.out_edges(node))
        moves[edges] *= chances[: len(edges)]
    tail, head = topology.edges.T
    values: Any = np.zeros(topology.num_nodes)  # each node's chance, with so many steps left
    for _ in range(step_limit(topology)):
        values[topology.goal] = 1.0
        values = np.bincount(tail, moves * values[head], topology.num_nodes)
    return float(values[topology.source])


class ExactEvalCallback(BaseCallback):
    """In place of SB3's `EvalCallback`: it logs `delivery_chance`, and keeps the best model.

    It logs `eval/delivery_chance`, and `eval/simple_regret`, which is the best path's reliability
    less that chance. Under dynamics, both are for the instance's own probabilities.

    Args:
        instance: By default, that of the training env.
        eval_freq: How many steps of the vector env lie between two checks, as in SB3. By default
            it checks after every update. It also checks at the end.
        best_model_save_path: A folder for best_model.zip.
        deterministic: As for `predict`.

    Attributes:
        history: The timesteps and the chance at each check.
        best_chance: The largest of those chances.
        best_parameters: Those of the best model, for `model.set_parameters`.

    Examples:
        >>> from stable_baselines3 import A2C
        >>> check = srp_gym.sb3.ExactEvalCallback()
        >>> model = A2C("MlpPolicy", "SRP-PathTrap-v0").learn(20, callback=check)
        >>> model.set_parameters(check.best_parameters)
    """

    def __init__(
        self,
        instance: Instance | None = None,
        eval_freq: int | None = None,
        best_model_save_path: str | os.PathLike[str] | None = None,
        deterministic: bool = True,
    ) -> None:
        super().__init__()
        self._instance, self._deterministic = instance, deterministic
        self._every = None if eval_freq is None else check_integer("eval_freq", eval_freq)
        self._folder = None if best_model_save_path is None else Path(best_model_save_path)
        self.history: list[tuple[int, float]] = []
        self.best_chance = -np.inf
        self.best_parameters: dict[str, Any] = {}

    def _on_training_start(self) -> None:
        if self._folder and self._folder.is_file():
            raise SRPError(f"best_model_save_path is a folder, but {self._folder} is a file")
        if self._instance is None:
            if not self.training_env.has_attr("instance"):
                raise SRPError("ExactEvalCallback needs an env of srp_gym's step-wise form")
            self._instance = shared_instance(self.training_env.get_attr("instance"), drawn=False)
        delivery_chance(self.model, self._instance)  # a model with no exact value is refused now

    def _on_rollout_start(self) -> None:
        if self._every is None:
            self._check()

    def _on_step(self) -> bool:
        if self._every and self.n_calls % self._every == 0:
            self._check()
        return True

    def _on_training_end(self) -> None:
        self._check()

    def _check(self) -> None:
        assert self._instance is not None
        chance = delivery_chance(self.model, self._instance, self._deterministic)
        regret = max(self._instance.optimal_reliability - chance, 0.0)
        self.history.append((self.model.num_timesteps, chance))
        self.logger.record("eval/delivery_chance", chance)
        self.logger.record("eval/simple_regret", regret)
        if chance > self.best_chance:
            self.best_chance = chance
            self.best_parameters = copy.deepcopy(self.model.get_parameters())
            if self._folder:
                self._folder.mkdir(parents=True, exist_ok=True)
                self.model.save(self._folder / "best_model.zip")
