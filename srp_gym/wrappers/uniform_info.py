"""Infos for libraries that store them in arrays."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from gymnasium.utils import RecordConstructorArgs

from srp_gym.errors import SRPError

_NUMERIC = int, float, np.number, np.bool_, np.ndarray
# Recorders tell a step from a reset by these keys, so they are renamed before every info gets them.
_RENAMED = {"node": "from_node", "price": "step_price"}
_INDICES = "from_node", "edge"


class UniformInfo(gymnasium.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """Gives every info, from `reset` and `step`, the same keys with the same shapes.

    Numbers and arrays are kept, as NumPy values. Other values, such as `path`, are dropped. `node`
    and `price` are renamed to `from_node` and `step_price`, so put regret recorders inside this
    wrapper. A missing key gets the value 0, or -1 for `from_node` and `edge`. The `source` and
    `goal` of a reset are repeated in the steps of its episode.

    The first reset finds the keys by taking one step in a copy of the env.

    Args:
        env: A single env.
        defaults: Keys that the first step lacks, each with the value to use when it is missing.

    Examples:
        >>> env = srp_gym.wrappers.UniformInfo(gymnasium.make("SRP-PathTrap-Bandit-v0"))
        >>> sorted(env.reset(seed=0)[1])
        ['goal', 'is_success', 'source']
    """

    def __init__(
        self, env: gymnasium.Env[Any, Any], defaults: Mapping[str, float] | None = None
    ) -> None:
        if not isinstance(env, gymnasium.Env):
            raise SRPError(f"this wrapper needs a single env, not {env}")
        given = {} if defaults is None else defaults
        if not isinstance(given, Mapping) or len(_numeric(given)) < len(given):
            raise SRPError(f"defaults must map info keys to numbers, not {defaults!r}")
        RecordConstructorArgs.__init__(self, defaults=dict(given))
        gymnasium.Wrapper.__init__(self, env)
        self._defaults = _numeric(given)
        self._knows_keys = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        if not self._knows_keys:
            found = _numeric(info | self._trial_info())
            self._defaults = {key: _blank(key, found[key]) for key in found} | self._defaults
            self._knows_keys = True
        self._defaults |= _numeric({end: info[end] for end in ("source", "goal") if end in info})
        return observation, self._uniform(info)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward, terminated, truncated, self._uniform(info)

    def _trial_info(self) -> dict[str, Any]:
        try:
            twin = deepcopy(self.env)
        except TypeError:  # it cannot be copied, so the first step will ask for `defaults`
            return {}
        if twin.render_mode == "human":
            twin.unwrapped.render_mode = None
        twin.action_space.seed(0)
        return twin.step(twin.action_space.sample())[-1]

    def _uniform(self, info: dict[str, Any]) -> dict[str, Any]:
        info = _numeric(info)
        if late := [key for key in info if key not in self._defaults]:
            raise SRPError(f"the info has new keys, {late}: name them in UniformInfo's defaults")
        for key, value in info.items():
            if value.shape != self._defaults[key].shape:
                raise SRPError(f"info[{key!r}] changes its shape")
        return {
            key: info[key] if key in info else blank.copy() for key, blank in self._defaults.items()
        }


def _numeric(info: Mapping[str, Any]) -> dict[str, Any]:
    return {
        _RENAMED.get(key, key): _typed(value)
        for key, value in info.items()
        if isinstance(value, _NUMERIC)
    }


def _typed(value: Any) -> Any:
    """TorchRL needs a `dtype`. Flags stay 0-d, since Gymnasium batches `np.bool_` as objects."""
    array = np.array(value)
    return array if array.dtype == np.bool_ else array[()]


def _blank(key: str, like: Any) -> Any:
    return _typed(np.full_like(like, -1 if key in _INDICES else 0))
