"""The greedy path of a model that sees the env, and acts on it, through wrappers."""

from copy import deepcopy
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Discrete
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Flags, Path
from srp_gym.kernel.graph import NO_EDGE
from srp_gym.problem.topology import Topology
from srp_gym.sb3.greedy import follow_policy


class ModelStep(NamedTuple):
    """One step of every copy, as the model saw it."""

    actions: Any
    observations: Any  # after the step, and after the reset if it ended an episode
    dones: Flags
    infos: list[dict[str, Any]]
    masks: Any = None


class WrappedGreedyPath:
    """Finds the greedy path by applying the env's observation and action wrappers itself.

    A wrapper can do anything, so `check` compares each training step with what was predicted. After
    the first mismatch this gives no more paths, and `obstacle` says why.
    """

    def __init__(self, model: BaseAlgorithm, topology: Topology) -> None:
        self.obstacle: str | None = None
        self._model, self._topology = model, topology
        self._step: ModelStep | None = None
        self._wrappers: list[Any] | None = None
        self._views: dict[int, Any] = {}
        self._heads = topology.edges[:, 1].tolist()
        self._out_edges = [list(topology.out_edges(node)) for node in range(topology.num_nodes)]
        self._updates = -1
        self._path: Path | None = None

    def check(self, step: ModelStep) -> None:
        if self.obstacle is not None:
            return
        try:
            if self._step is None:
                self._wrappers = _detached_wrappers(self._env())
            self._step = step
            if "node" in step.infos[0]:
                self._check_edges(step)
                self._check_observations(step)
            elif not np.array_equal(self._decode(step.actions[0]), step.infos[0]["path"]):
                raise SRPError("the wrappers do not turn an action into one known path")
        except Exception as error:  # users' wrappers run here, and must not stop the training
            self.obstacle = str(error) or type(error).__name__

    def forget(self) -> None:
        """Drop the cached path, since the weights may have changed without a training update."""
        self._updates = -1

    def __call__(self) -> Path | None:
        if self.obstacle is None and self._step is not None:
            try:
                return self._follow() if "node" in self._step.infos[0] else self._choose(self._step)
            except Exception as error:
                self.obstacle = str(error) or type(error).__name__
        return None

    def _follow(self) -> Path | None:
        normalizer = self._model.get_vec_normalize_env()
        if self._updates != self._model._n_updates or (normalizer and normalizer.norm_obs):
            self._updates = self._model._n_updates
            self._path = follow_policy(self._model.policy, self._topology, self._view)
        return self._path

    def _choose(self, step: ModelStep) -> Path:
        """The bandit form's path. Each step ends an episode, so its observation starts the next."""
        masks = {} if step.masks is None else {"action_masks": step.masks}
        actions, _ = self._model.predict(step.observations, deterministic=True, **masks)
        return self._decode(actions[0])

    def _check_edges(self, step: ModelStep) -> None:
        if not isinstance(self._model.action_space, Discrete):
            raise SRPError("the model's actions are not the edges out of a node")
        choices = [self._out_edges[info["node"]] for info in step.infos]
        for edges, action, info in zip(choices, step.actions.tolist(), step.infos, strict=True):
            if info["edge"] != (edges[action] if action < len(edges) else NO_EDGE):
                raise SRPError("a wrapper changes the model's actions")
        if step.masks is not None:
            needed = np.arange(step.masks.shape[1]) < np.array([[len(one)] for one in choices])
            if (needed & ~step.masks.astype(np.bool_)).any():
                raise SRPError("a wrapper masks some of the edges")

    def _check_observations(self, step: ModelStep) -> None:
        nodes = [
            self._topology.source if done else self._heads[info["edge"]]
            for done, info in zip(step.dones, step.infos, strict=True)
        ]
        if not _same(self._view(nodes), step.observations):
            raise SRPError("the observation is not a known function of the node alone")

    def _view(self, nodes: list[int]) -> Any:
        for node in set(nodes) - self._views.keys():
            self._views[node] = self._show(node)
        views = [self._views[node] for node in nodes]
        batch: Any
        if isinstance(views[0], dict):
            batch = {key: np.array([view[key] for view in views]) for key in views[0]}
        else:
            batch = np.array(views)
        normalizer = self._model.get_vec_normalize_env()
        return batch if normalizer is None else normalizer.normalize_obs(batch)

    def _show(self, node: int) -> Any:
        view: Any = np.int64(node)
        spec = self._env().get_attr("spec", 0)[0]
        if spec and spec.kwargs.get("observation") == "masked":
            places = np.arange(self._model.action_space.n)  # type: ignore[attr-defined]
            mask = places < max(len(self._out_edges[node]), 1)
            view = {"action_mask": mask.astype(np.int8), "observation": view}
        for wrapper in reversed(self._wrappers or []):
            if isinstance(wrapper, gymnasium.ObservationWrapper):
                view = wrapper.observation(view)
        space = self._model.observation_space
        if np.isscalar(view) and isinstance(space, Box) and space.shape == (len(self._out_edges),):
            return np.arange(space.shape[0]) == view  # made one-hot by a wrapper in a subprocess
        return deepcopy(view)

    def _decode(self, action: Any) -> Any:
        if self._wrappers is None:
            if not self._env().has_attr("action"):
                raise SRPError("no action wrapper turns an action into a path")
            return self._env().env_method("action", action, indices=0)[0]
        for wrapper in self._wrappers:
            if isinstance(wrapper, gymnasium.ActionWrapper):
                action = wrapper.action(action)
        return action

    def _env(self) -> VecEnv:
        assert self._model.env is not None
        return self._model.env


def _detached_wrappers(envs: VecEnv) -> list[Any] | None:
    """The first copy's observation and action wrappers, outermost first. None in a subprocess.

    They are copies, around a copy of the env, so that calling them cannot disturb the training.
    """
    inner = envs.unwrapped
    singles = inner.envs if isinstance(inner, DummyVecEnv) else getattr(inner, "single_envs", [])
    if not singles:
        return None
    env, wrappers = singles[0], []
    while isinstance(env, gymnasium.Wrapper):
        if isinstance(env, gymnasium.ObservationWrapper | gymnasium.ActionWrapper):
            wrappers.append(env)
        env = env.env
    return [deepcopy(wrapper, {id(wrapper.env): deepcopy(env)}) for wrapper in wrappers]


def _same(expected: Any, seen: Any) -> bool:
    if isinstance(expected, dict) and isinstance(seen, dict):
        return expected.keys() == seen.keys() and all(_same(expected[k], seen[k]) for k in seen)
    if isinstance(expected, dict) or isinstance(seen, dict) or expected.shape != seen.shape:
        return False
    # A `VecEnv` stores observations in the type of their space, which may round them.
    return np.array_equal(expected, seen) or np.allclose(expected, seen, rtol=1e-6, atol=1e-6)
