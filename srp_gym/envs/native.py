"""What the native vector envs share, so that they behave as Gymnasium's `SyncVectorEnv` does."""

import contextlib
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from gymnasium import Space
from gymnasium.error import DependencyNotInstalled
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from srp_gym.envs.contracts import SET_AT_MAKE, cannot_set
from srp_gym.errors import SRPError, check_integer, check_names
from srp_gym.kernel.arrays import Flags
from srp_gym.rendering.renderer import render_metadata
from srp_gym.world.copies import NO_LIMIT

Seeds = int | Sequence[int | None] | None


class NativeVectorEnv(VectorEnv[Any, Any, Any]):
    """A vector env that keeps all its copies in arrays, in place of an env object for each."""

    _answers_by_copy: tuple[str, ...]  # the members that already give one value for each copy

    def __init__(
        self, num_envs: int, autoreset_mode: AutoresetMode | str, render_mode: str | None
    ) -> None:
        modes = [mode.value for mode in AutoresetMode]
        check_names("autoreset_mode", [getattr(autoreset_mode, "value", autoreset_mode)], modes)
        self.metadata = render_metadata() | {"autoreset_mode": AutoresetMode(autoreset_mode)}
        self.num_envs, self.render_mode = check_integer("num_envs", num_envs), render_mode

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """For each copy, a method's result or an attribute's value, as in `SyncVectorEnv`."""
        if name in (own := vars(self).get("_of_each_copy", {})):
            return tuple(own[name])
        found = getattr(self, f"single_{name}" if name.endswith("_space") else name)
        answer = found(*args, **kwargs) if callable(found) else found
        return tuple(answer) if name in self._answers_by_copy else (answer,) * self.num_envs

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        if name in SET_AT_MAKE:
            raise cannot_set(name)
        if hasattr(self, name):
            raise SRPError(f"the copies of a native env share their {name}: set it when it is made")
        values = values if isinstance(values, list | tuple) else [values] * self.num_envs
        if len(values) != self.num_envs:
            raise SRPError(f"set_attr needs {self.num_envs} values, not {len(values)}")
        vars(self).setdefault("_of_each_copy", {})[name] = values

    def _set_spaces(self, observations: Space[Any], actions: Space[Any]) -> None:
        self.single_observation_space, self.single_action_space = observations, actions
        self.observation_space = batch_space(observations, self.num_envs)
        self.action_space = batch_space(actions, self.num_envs)


class ObjectColumn(np.ndarray[Any, Any]):
    """An entry of a vector info that holds a Python object for each copy, such as its path.

    Gymnasium's `NumpyToTorch` fails on a plain array of objects, but can be told about this class.
    """


def object_column(values: Iterable[Any]) -> ObjectColumn:
    return np.fromiter(values, object).view(ObjectColumn)


# The import fails without Gymnasium's array-api extra, and then there is no `NumpyToTorch` either.
with contextlib.suppress(ImportError, DependencyNotInstalled):
    from gymnasium.wrappers.array_conversion import array_conversion

    @array_conversion.register(ObjectColumn)
    def _convert_column(column: ObjectColumn, xp: Any, device: Any = None) -> ObjectColumn:
        """Final observations become tensors like any other observation. Paths stay tuples."""
        return object_column(
            array_conversion(entry, xp, device) if isinstance(entry, dict) else entry
            for entry in column
        )


def marked(info: dict[str, Any], present: Flags) -> dict[str, Any]:
    """Add Gymnasium's masks to a vector info: `_key` says which copies have `key`."""
    for key in list(info):
        info["_" + key] = present.copy()
    return info


def rows_of(observations: dict[str, Any], chosen: Flags) -> Any:
    """Batched observations as `final_obs` holds them: a dict for each chosen copy, else None."""
    rows = np.full(len(chosen), None, object).view(ObjectColumn)
    for copy in np.flatnonzero(chosen):
        rows[copy] = {key: column[copy] for key, column in observations.items()}
    return rows


def reset_mask(copies: int, options: dict[str, Any] | None) -> Flags:
    """Which copies a reset with these options restarts."""
    chosen = np.array((options or {}).get("reset_mask", np.ones(copies)), np.bool_)
    if chosen.shape != (copies,):
        raise SRPError(f"reset_mask needs {copies} entries, not {chosen.shape}")
    return chosen


def each_seed(seed: Seeds, copies: int) -> list[int | None]:
    """A seed for each copy. As in Gymnasium, one number `n` gives `n`, `n + 1` and so on."""
    if seed is None:
        return [None] * copies
    if not isinstance(seed, Sequence | np.ndarray):
        return [check_integer("a seed", seed, low=0) + copy for copy in range(copies)]
    if len(seed) != copies:
        raise SRPError(f"a list of seeds needs {copies} entries, not {len(seed)}")
    return [None if own is None else check_integer("a seed", own, low=0) for own in seed]


def one_seed(seed: Seeds, copies: int) -> int | None:
    """A seed for what the copies share. A list of seeds is mixed into one."""
    if not isinstance(seed, Sequence | np.ndarray):
        return seed
    seeds = [own for own in each_seed(seed, copies) if own is not None]
    return int(np.random.SeedSequence(seeds).generate_state(1)[0]) if seeds else None


def time_limit(steps: int | None) -> int:
    """`max_episode_steps`, checked. As in `gymnasium.make`, both None and -1 mean no limit."""
    return NO_LIMIT if steps in (None, -1) else check_integer("max_episode_steps", steps)
