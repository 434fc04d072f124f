"""Node names in a state file. JSON has no tuples, addresses or objects, so those are encoded."""

import ipaddress
import numbers
import uuid
import warnings
from collections.abc import Callable, Hashable, Iterable
from typing import Any

from srp_gym.errors import SRPError

_ADDRESSES = [f"IPv{n}{kind}" for n in "46" for kind in ("Address", "Interface", "Network")]
_FROM_TEXT: dict[str, Callable[[str], Hashable]] = {
    **{name: getattr(ipaddress, name) for name in _ADDRESSES},
    "UUID": uuid.UUID,
    "bytes": bytes.fromhex,
}


def name_to_json(name: Hashable) -> Any:
    """A name of any other type is saved as its text, and that object finds the node again."""
    if isinstance(name, str | bool | float):
        return name
    if isinstance(name, numbers.Integral):
        return int(name)
    if isinstance(name, tuple):
        return list(map(name_to_json, name))
    if (kind := type(name).__name__) in _FROM_TEXT:
        return {kind: name.hex() if isinstance(name, bytes) else str(name)}
    if _has_no_text(name):
        raise SRPError(f"cannot save the node {name!r}: give its class a __str__ that names it")
    return str(name)


def name_from_json(value: Any) -> Hashable:
    if isinstance(value, dict):
        ((kind, text),) = value.items()
        return _FROM_TEXT[kind](text)
    return tuple(map(name_from_json, value)) if isinstance(value, list) else value


def as_saved(name: Hashable) -> Hashable:
    """What a name becomes in a router that has been saved and loaded."""
    is_kept = isinstance(name, str | int) or _has_no_text(name)
    return name if is_kept else name_from_json(name_to_json(name))


def warn_of_unsavable_names(names: Iterable[Hashable]) -> None:
    for name in names:
        if not isinstance(name, str | int) and _has_no_text(name):
            warnings.warn(
                f"this router cannot be saved, as the node {name!r} has no lasting name; "
                "give its class a __str__",
                stacklevel=4,
            )
            return


def _has_no_text(name: Hashable) -> bool:
    return " at 0x" in str(name)
