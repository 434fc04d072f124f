"""The one error for bad input, and the checks that raise it."""

import difflib
import importlib
import inspect
import math
import numbers
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any


class SRPError(ValueError):
    """Bad input. The message is one line that names the cause.

    Examples:
        >>> try:
        ...     srp_gym.make_instance("SRP-Grid-v0", size=1)
        ... except srp_gym.SRPError as error:
        ...     print(error)
        size must be a whole number of at least 2, not 1
    """


class KeywordError(SRPError, TypeError):
    """An unknown keyword argument.

    Libraries such as SB3 try an optional keyword, and call again without it if they catch a
    `TypeError`. So this is one too, and its message has Python's own wording.
    """


def unknown(kind: str, name: object, known: Iterable[object]) -> SRPError:
    """The error for an unknown name. It suggests the closest known name."""
    by_lowercase = {str(option).lower(): str(option) for option in known}
    typed = str(name).lower()
    nearest = [option for option in by_lowercase if option.endswith(f"_{typed}")]
    nearest += difflib.get_close_matches(typed, by_lowercase, n=1, cutoff=0.5)
    if nearest:
        hint = f"did you mean {by_lowercase[nearest[0]]!r}?"
    elif by_lowercase:
        options = list(by_lowercase.values())
        hint = f"choose from {', '.join(options[:16])}{', ...' if len(options) > 16 else ''}"
    else:
        hint = "there are none to choose from"
    return SRPError(f"unknown {kind} {name!r}; {hint}")


def check_integer(name: str, value: Any, low: int = 1, high: float = math.inf) -> int:
    """`value` as an int, if it is a whole number in [low, high]."""
    if type(value) is int and low <= value <= high:
        return value
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not (whole and low <= int(value) <= high):
        limits = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
        raise SRPError(f"{name} must be a whole number {limits}, not {value!r}")
    return int(value)


def check_number(name: str, value: Any, low: float = 0.0, high: float = math.inf) -> float:
    """`value` as a float, if it is a finite number in [low, high]."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (real and math.isfinite(value) and low <= float(value) <= high):
        limits = f"of at least {low:g}" if high == math.inf else f"in [{low:g}, {high:g}]"
        raise SRPError(f"{name} must be a number {limits}, not {value!r}")
    return float(value)


def check_positive(name: str, value: Any, high: float = math.inf) -> float:
    """`value` as a float, if it is a finite number in (0, high]."""
    if check_number(name, value, 0.0, high) == 0:
        raise SRPError(f"{name} must be above 0")
    return float(value)


def parameters_of(function: Callable[..., Any], *, skip: Iterable[str] = ()) -> dict[str, Any]:
    """The arguments that `function` takes by name, with their defaults."""
    return {
        name: parameter.default
        for name, parameter in inspect.signature(function).parameters.items()
        if name not in skip
        and parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
    }


def takes_any_keyword(function: Callable[..., Any]) -> bool:
    parameters = inspect.signature(function).parameters.values()
    return any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)


def check_names(kind: str, given: Iterable[str], known: Iterable[str]) -> None:
    known = list(known)
    for name in given:
        if name not in known:
            raise unknown(kind, name, known)


def check_keywords(kind: str, given: Iterable[str], known: Iterable[str]) -> None:
    known = list(known)
    for name in given:
        if name not in known:
            raise KeywordError(
                f"got an unexpected keyword argument {name!r}: {unknown(kind, name, known)}"
            )


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise SRPError(
            f'{purpose} needs the {extra} extra: run pip install ".[{extra}]" in the srp_gym folder'
        ) from error
