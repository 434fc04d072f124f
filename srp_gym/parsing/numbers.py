"""Numbers as people write them: `0.95`, `0,95`, `95%`, `9.5e-1`; and yes and no."""

import math
import re
from typing import Any

_NUMBER = re.compile(
    r"([-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+))(?:[eE]([-+]?[0-9]{1,4}))?\s*(%?)"
)
_BLANKS = {"", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "none", "-", "–", "—", "?"}
_YES = "1", "1.0", "true", "t", "yes", "y", "wahr", "vrai", "waar", "ja"
_NO = "0", "0.0", "false", "f", "no", "n", "falsch", "faux", "onwaar", "nein"
TRUTHS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
OUTCOMES = (
    TRUTHS
    | dict.fromkeys(("ok", "success", "succeeded", "delivered", "pass", "passed"), True)
    | dict.fromkeys(("fail", "failed", "failure", "lost", "timeout", "dropped"), False)
)
GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")  # 1,234 could mean 1234 or 1.234


def as_word(value: Any) -> str:
    """`value` as lower-case text, or "" if it marks a missing value, as `N/A` does."""
    word = str(value).strip().lower()
    return "" if word in _BLANKS else word


def is_blank(value: Any) -> bool:
    return not as_word(value)


def as_number(value: Any, shift: int = 0) -> float:
    """`value` as a float, or NaN. Unless it has a percent sign, it is divided by `10**shift`."""
    if isinstance(value, float) and not shift:
        return value
    parts = _NUMBER.fullmatch(str(value).strip())
    if parts is None:
        return math.nan
    # Moving the exponent keeps 99.9% equal to 0.999, which dividing would not.
    exponent = int(parts[2] or 0) - (2 if parts[3] else shift)
    return float(f"{parts[1].replace(',', '.')}e{exponent}")


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None
