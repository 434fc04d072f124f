"""The base class of the built-in dynamics, traffic and kinds of feedback."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from srp_gym.errors import SRPError


@dataclass(frozen=True)
class Part:
    def __str__(self) -> str:
        """The text, such as "Drift,sigma=1,memory=2000", from which this object can be built."""
        settings = (f"{key}={_text(value)}" for key, value in asdict(self).items())
        return ",".join([type(self).__name__, *settings])


def _text(value: Any) -> str:
    is_whole = not isinstance(value, bool) and float(value).is_integer()
    return f"{value:.17g}" if is_whole else str(value)


def check_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise SRPError(f"{name} must be True or False, not {value!r}")
    return bool(value)
