"""The settings that affect a sweep's results. They are stored, and compared on resuming."""

import hashlib
import json
import math
import os
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from srp_gym.harness.store.provenance import code_digest, is_literal
from srp_gym.kernel.jit import is_ours
from srp_gym.learning.catalogue import AgentSpec, agent_parameters
from srp_gym.literals import stable_repr
from srp_gym.text import shortened

CODE = "code or data that it uses"


class Settings(NamedTuple):
    values: Mapping[str, Any]
    defaults: Mapping[str, Any]  # assumed for parameters that an older store does not mention
    title: str = ""  # for reports only, and never compared

    def encoded(self) -> str:
        return json.dumps(_plain(self.values) | ({"title": self.title} if self.title else {}))

    def difference(self, stored_text: str) -> str:
        """A description of the first value that differs from the stored one, or an empty string."""
        defaults = _plain(self.defaults)
        stored, asked = defaults | json.loads(stored_text), defaults | _plain(self.values)
        for name in filter(asked.__contains__, stored):
            if _compared(stored[name]) != _compared(asked[name]):
                was, now = (shortened(str(values[name])) for values in (stored, asked))
                return f"{name} was {was} and is now {now}"
        return ""


def _compared(value: Any) -> Any:
    """A user's object is compared by its digest alone, since releases name it differently."""
    named = isinstance(value, str) and re.fullmatch(
        r"(\w+)(?:,.*)? (\([0-9a-f]{12}\))", value, re.S
    )
    return named.groups() if named else value


def agent_settings(spec: AgentSpec) -> Settings:
    values = spec.settings()
    objects = {name: value for name, value in spec.parameters.items() if not is_literal(value)}
    if objects or not is_ours(spec.agent_class.__module__):
        values[CODE] = code_digest(spec.origin, objects)
    for name, value in spec.parameters.items():
        if isinstance(value, str | os.PathLike) and os.path.isfile(value):
            with open(value, "rb") as file:
                values[f"{name} file"] = hashlib.file_digest(file, "sha256").hexdigest()[:12]
    return Settings(values, agent_parameters(spec.agent_class))


def described(value: Any) -> Any:
    """A name for a user's object, such as a wrapper, with a digest that changes if it is edited."""
    return value if is_literal(value) else f"{stable_repr(value)} ({code_digest(value)})"


def _plain(value: Any) -> Any:
    """`value` in JSON's types. Anything else becomes text that is the same in every process."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    is_finite = isinstance(value, float) and math.isfinite(value)
    return value if is_finite or isinstance(value, int | None) else stable_repr(value)
