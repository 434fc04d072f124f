"""An adapter from Gymnasium's vector envs, which SB3 refuses, to SB3's own `VecEnv`."""

import warnings
from copy import deepcopy
from typing import Any

import numpy as np
from gymnasium.vector import AsyncVectorEnv, AutoresetMode, SyncVectorEnv, VectorEnv, VectorWrapper
from stable_baselines3.common.env_util import is_wrapped
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from srp_gym.envs.contracts import SET_AT_MAKE, cannot_set
from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Ints

Info = dict[str, Any]
_FINAL_KEYS = "final_obs", "final_info"
_OWN_NAMES = {
    "observation_space": "single_observation_space",
    "action_space": "single_action_space",
}


class VecEnvAdapter(VecEnv):
    """Presents a native or sync vector env, with `autoreset_mode="SameStep"`, as a `DummyVecEnv`.

    When a step ends an episode, its info describes that episode, and the first info of the next
    episode is in `reset_infos`. The copies of a native env are one object, so `env_method` calls
    the method once for all of them, and `indices` only selects which results are returned.
    Attributes and methods, such as `action_masks`, come from the outermost wrapper that has them.

    Args:
        envs: The Gymnasium vector env.

    Examples:
        >>> envs = gymnasium.make_vec("SRP-Grid-v0", 3, autoreset_mode="SameStep")
        >>> srp_gym.sb3.VecEnvAdapter(envs).reset().tolist()
        [0, 0, 0]
    """

    def __init__(self, envs: VectorEnv[Any, Any, Any]) -> None:
        same_step = envs.metadata.get("autoreset_mode") is AutoresetMode.SAME_STEP
        if not same_step or isinstance(envs.unwrapped, AsyncVectorEnv):
            raise SRPError(
                'the adapter needs gymnasium.make_vec(id, num_envs, autoreset_mode="SameStep") '
                "of a step-wise or Meta id, or a SyncVectorEnv in that mode"
            )
        self.envs = envs
        self.single_envs = envs.unwrapped.envs if isinstance(envs.unwrapped, SyncVectorEnv) else []
        self._attributes: list[dict[str, Any]] = [{} for _ in range(envs.num_envs)]
        self._added_names: set[str] = set()  # by `set_attr`, so the env itself never reads them
        self._reset_keys: list[str] = []
        self._reuses_buffer = not getattr(envs.unwrapped, "copy", True)
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)
        self.metadata = dict(envs.metadata)

    def reset(self) -> Any:
        # SB3's seeds count up from the first, which is also what one seed means to Gymnasium.
        seed = None if self._seeds[0] is None else int(self._seeds[0])
        options, copies = self._options, np.arange(self.num_envs)
        alike = not any(options) or all(one is options[0] for one in options)
        observations = self._restart(copies, seed, options[0] if alike else {})
        for copy in () if alike else np.flatnonzero([bool(one) for one in options]):
            observations = self._restart(copies[[copy]], seed, options[copy])
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray[Any, Any]) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, info = self.envs.step(self._actions)
        ended = terminated | truncated
        going, over = (~ended).nonzero()[0], ended.nonzero()[0]
        infos: list[Any] = [None] * self.num_envs
        for copy, row in zip(going.tolist(), _rows(info, going), strict=True):
            row["TimeLimit.truncated"] = False
            infos[copy] = row
        if len(over):
            # For an ended copy, the top level of the info mixes the next episode's reset keys with
            # keys that vector wrappers added about this step, such as `regret`.
            added = {key: info[key] for key in info if key not in self._reset_keys}
            cut_short = (truncated & ~terminated).tolist()
            for copy, row, first, last_seen in zip(
                over.tolist(),
                _rows(added | info["final_info"], over),
                _rows({key: info[key] for key in self._reset_keys if key in info}, over),
                _entries(info["final_obs"], over),
                strict=True,
            ):
                row["TimeLimit.truncated"], row["terminal_observation"] = cut_short[copy], last_seen
                infos[copy], self.reset_infos[copy] = row, first
        return self._keepable(observations), rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.envs.close()

    def get_images(self) -> list[Any]:
        if self.render_mode != "rgb_array":
            warnings.warn(
                f"images need render_mode rgb_array, not {self.render_mode}", stacklevel=2
            )
            return [None] * self.num_envs
        return list(self.envs.render() or ())

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [self._attribute(attr_name, copy) for copy in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        copies, owner = list(self._get_indices(indices)), self._owner(attr_name)
        if attr_name in SET_AT_MAKE and not self.has_attr(attr_name):
            raise cannot_set(attr_name)
        if owner is None:
            for copy in copies:
                self.single_envs[copy].set_wrapper_attr(attr_name, value)
        elif len(set(copies)) == self.num_envs:
            if not hasattr(owner, attr_name):
                self._added_names.add(attr_name)
            setattr(owner, attr_name, value)
            for own in self._attributes:
                own.pop(attr_name, None)
        elif hasattr(owner, attr_name) and attr_name not in self._added_names:
            raise SRPError(f"the copies share their {attr_name}, so set it for all of them")
        else:
            for copy in copies:
                self._attributes[copy][attr_name] = value

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        copies = list(self._get_indices(indices))
        if method_name == "get_wrapper_attr":
            return self.get_attr(*args, *kwargs.values(), copies)  # type: ignore[call-arg]
        if (owner := self._owner(method_name)) is None:
            return [method(*args, **kwargs) for method in self.get_attr(method_name, copies)]
        if method_name in ("reset", "step"):
            raise SRPError(f"the copies of a native env {method_name} together: call {method_name}")
        answers = getattr(owner, method_name)(*args, **kwargs)
        # A named tuple, such as a regret curve, is one answer.
        is_list = isinstance(answers, np.ndarray | list) or type(answers) is tuple
        if is_list and len(answers) == self.num_envs:
            return [answers[copy] for copy in copies]
        return [answers for _ in copies]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [
            bool(self.single_envs) and is_wrapped(self.single_envs[copy], wrapper_class)
            for copy in self._get_indices(indices)
        ]

    def _owner(self, name: str) -> Any:
        """The vector wrapper or native env that answers for a name, or None for single envs."""
        envs = self.envs
        if self.single_envs and name in dir(VectorWrapper):
            return None  # every vector wrapper has these, whether or not it has changed them
        while isinstance(envs, VectorWrapper):
            if hasattr(envs, name):
                return envs
            envs = envs.env
        return None if self.single_envs else envs

    def _attribute(self, name: str, copy: int) -> Any:
        if name in self._attributes[copy]:
            return self._attributes[copy][name]
        if name in _OWN_NAMES:
            return getattr(self.envs, _OWN_NAMES[name])
        if (owner := self._owner(name)) is None:
            return self.single_envs[copy].get_wrapper_attr(name)
        value = getattr(owner, name)
        return value[copy] if name == "instance" and isinstance(value, list) else value

    def _restart(self, copies: Ints, seed: int | None, options: dict[str, Any]) -> Any:
        if len(copies) < self.num_envs:
            options = options | {"reset_mask": np.isin(range(self.num_envs), copies)}
        observations, info = self.envs.reset(seed=seed, options=options or None)
        self._reset_keys = list(dict.fromkeys([*self._reset_keys, *info]))
        for copy, row in zip(copies, _rows(info, copies), strict=True):
            self.reset_infos[copy] = row
        return self._keepable(observations)

    def _keepable(self, observations: Any) -> Any:
        return deepcopy(observations) if self._reuses_buffer else observations


def _rows(info: Info, copies: Ints) -> list[Info]:
    """The info of each of `copies`. In a vector info, `_key` says which copies have `key`."""
    rows: list[Info] = [{} for _ in range(len(copies))]
    for key, column in info.items():
        if key in _FINAL_KEYS or (key[:1] == "_" and key[1:] in info):
            continue
        if isinstance(column, dict):
            values = _rows(column, copies)
        else:
            values = column[copies].tolist() if column.ndim == 1 else column[copies]
        mask = info.get("_" + key)
        present = [True] * len(rows) if mask is None else mask[copies].tolist()
        for row, value, has_it in zip(rows, values, present, strict=False):
            if has_it:
                row[key] = value
    return rows


def _entries(observations: Any, copies: Ints) -> list[Any]:
    if isinstance(observations, dict):
        return [{key: part[copy] for key, part in observations.items()} for copy in copies]
    return list(observations[copies])
