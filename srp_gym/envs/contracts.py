"""What Gymnasium expects of any env beyond `reset` and `step`: `np_random`, `spec`, options."""

import copy
import enum
import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils import seeding

from srp_gym.envs.registry import DOMAINS
from srp_gym.errors import SRPError, check_integer
from srp_gym.legacy import Unpickles
from srp_gym.problem.instance import Instance
from srp_gym.world.part import Part
from srp_gym.world.scenario import Scenario, check_needs_no_paths

T = TypeVar("T")
SET_AT_MAKE = (
    *("source", "goal", "endpoints", "instance", "instance_seed", "network"),
    *("probabilities", "dynamics", "traffic", "feedback"),
)


def cannot_set(name: str) -> SRPError:
    return SRPError(
        f"an env's {name} cannot be set once it is made: make a new env for the new problem, and "
        "for a curriculum in Stable-Baselines3, hand that to model.set_env()"
    )


class SetAtMake(Generic[T]):
    """A property of the problem. Setting it would change nothing, so that is refused."""

    def __init__(self, getter: Callable[[Any], T]) -> None:
        self._getter, self.__doc__ = getter, getter.__doc__

    def __get__(self, env: Any, owner: type | None = None) -> T:
        return self if env is None else self._getter(env)  # type: ignore[return-value]

    def __set__(self, env: Any, value: Any) -> None:
        raise cannot_set(self._getter.__name__)


class Contracts(Unpickles):
    """A mixin for single and vector envs. It must come before Gymnasium's class in the bases.

    Outcomes are drawn in compiled code, which has a random stream of its own. That stream is seeded
    from `np_random` at its first use, and again whenever a user assigns a generator to `np_random`.
    """

    _np_random: np.random.Generator | None
    _np_random_seed: int | None
    _seed_is_due = False  # whether the compiled stream has yet to be seeded from `np_random`
    draws_instances = False  # whether each reset draws a new instance, as in the Meta form

    @property
    def np_random(self) -> np.random.Generator:
        if self._np_random is None:
            self._np_random, self._np_random_seed = seeding.np_random()
        return self._np_random

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._np_random, self._np_random_seed, self._seed_is_due = generator, -1, True

    @property
    def spec(self) -> EnvSpec | None:
        # A pickle of version 0.1 keeps it as `spec`. Only then is `vars` called, since that slows
        # every later attribute access on this object.
        return self._spec if hasattr(self, "_spec") else vars(self).get("spec")

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        if spec is not None:
            spec = copy.copy(spec)
            spec.__class__ = _PortableSpec
        self._spec: EnvSpec | None = spec

    def _new_seed(self, seed: int | None) -> int | None:
        """Given the seed passed to `reset`: the one to seed the outcomes with now, if any."""
        if seed is not None:
            seed = check_integer("a seed", seed, low=0)
            self._np_random, self._np_random_seed = seeding.np_random(seed)
        elif self._seed_is_due:
            seed = int(self.np_random.integers(2**63))
        self._seed_is_due = False
        return seed


def check_options(options: dict[str, Any]) -> None:
    """Warn of reset options that belong in `make`. Others are ignored: env checkers send some."""
    if named := [name for name in SET_AT_MAKE if name in options]:
        warnings.warn(
            f"reset ignores the option {' and '.join(named)}: set that when the env is made",
            stacklevel=4,
        )


def check_only_links_change(scenario: Scenario, form: str) -> None:
    """The Meta and team forms take dynamics, but not traffic, nor dynamics that react to paths."""
    check_needs_no_paths(scenario, form)
    if scenario.has_many_pairs:
        raise SRPError(
            f"the {form} form keeps its source and goal for a whole episode, so it takes no "
            f"traffic: for {type(scenario.traffic).__name__}, use the bandit form"
        )


@dataclass(eq=False)
class _PortableSpec(EnvSpec):
    """A spec whose `to_json` also handles instances, paths and other arguments beyond JSON."""

    def to_json(self) -> str:
        return EnvSpec.to_json(replace(self, kwargs=_plain(self.kwargs)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, EnvSpec) and vars(self) == vars(other)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Instance):
        from srp_gym.networks.readers.saved import as_document

        return as_document(value)
    if isinstance(value, Part):
        return str(value)
    if isinstance(value, enum.Enum):
        return value.value
    if callable(value):
        return next((name for name, domain in DOMAINS.items() if domain is value), value)
    return value
