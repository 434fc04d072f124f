"""Pickling a `Topology` or an `Instance`, together with whatever a user has put on it."""

from collections.abc import Collection
from typing import Any


def reduced(
    value: object, base: type, arguments: tuple[Any, ...], rebuilt: Collection[str]
) -> tuple[Any, ...]:
    """What `__reduce__` returns for `value`, which is a `base` or belongs to a subclass of it.

    The attributes named in `rebuilt` are not sent, because `base(*arguments)` gives them back.
    """
    state: Any = value.__getstate__()
    attributes, slots = state if isinstance(state, tuple) else (state, None)
    own = {name: item for name, item in attributes.items() if name not in rebuilt}
    if type(value) is base:
        return (base, arguments, own) if own else (base, arguments)
    return restore, (type(value), base, *arguments), (own, slots) if slots else own


def restore(cls: type, base: Any, *arguments: Any) -> Any:
    """As is usual in unpickling, this skips the subclass's `__init__`, which may take anything."""
    value: Any = object.__new__(cls)
    base.__init__(value, *arguments)
    return value
