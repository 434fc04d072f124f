"""Parsing of `key=value` settings, on the command line and in names such as `PathUCB,rho=1`."""

import ast
import re
from collections.abc import Iterable
from typing import Any

from srp_gym.errors import SRPError

_WORDS = {"true": True, "false": False, "none": None}


def parse_settings(items: Iterable[str], as_text: Iterable[str] = ()) -> dict[str, Any]:
    """Each value is a Python literal if it reads as one, and otherwise text."""
    settings = {}
    for item in items:
        key, equals, value = (part.strip() for part in item.partition("="))
        if not (key and equals and value):
            raise SRPError(f"expected key=value, not {item!r}")
        if key in settings:
            raise SRPError(f"{key} is set twice")
        settings[key] = value if key in as_text else _literal(value)
    return settings


def split_settings(text: str) -> list[str]:
    """Split at the commas outside brackets and quotes, so that `net_arch=[64,64]` stays whole."""
    items, depth = [""], 0
    for piece in re.split(r"""([,\[\](){}]|(?<==)'[^']*'|(?<==)"[^"]*")""", text):
        depth += (piece in ("[", "(", "{")) - (piece in ("]", ")", "}"))
        if piece == "," and depth == 0:
            items.append("")
        else:
            items[-1] += piece
    return items


def stable_repr(value: Any) -> str:
    """A `repr` without memory addresses, so that it is the same in every process."""
    return value if isinstance(value, str) else re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return _WORDS.get(text.lower(), text)
