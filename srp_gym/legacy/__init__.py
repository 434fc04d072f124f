"""Pickles and saved env specs name modules and classes. This keeps the released names working.

A later move or rename is one line in `names.py`. A named tuple is pickled as its fields in order,
so one whose fields change needs a new name, and a function in `conversions.py` for the old one.
"""

import functools
import importlib
import pkgutil
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from srp_gym.legacy.conversions import GraphWithEnds  # noqa: F401  (pickles of 0.2 name it here)
from srp_gym.legacy.names import ATTRIBUTES, CHANGED, MOVED

_MODULES = {*MOVED, *(name.partition(":")[0] for name in CHANGED)}


class Unpickles:
    """A base for a class whose attributes have been renamed since a release."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        names = [ATTRIBUTES.get(base.__name__, {}) for base in type(self).__mro__]
        renamed = {old: new for own in names for old, new in own.items()}
        vars(self).update({renamed.get(name, name): value for name, value in state.items()})


def _old_name(module: str, name: str) -> Any:
    """The `__getattr__` of a module that has lost some of its names, or all of them."""
    if change := CHANGED.get(f"{module}:{name}"):
        return pkgutil.resolve_name(change) if isinstance(change, str) else _stand_in(name, change)
    if not name.startswith("__"):
        for home in map(importlib.import_module, MOVED.get(module, "").split()):
            if hasattr(home, name):
                return getattr(home, name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


def _stand_in(name: str, convert: Callable[..., Any]) -> type:
    """Pickle makes a named tuple by calling its class's `__new__`, which may return anything."""
    return type(name, (), {"__new__": lambda _, *fields: convert(*fields)})


class _Loader(SourceFileLoader):
    """Runs the module's file, if it still has one, and then adds the old names."""

    def exec_module(self, module: ModuleType) -> None:
        if self.path:
            super().exec_module(module)
        vars(module)["__getattr__"] = functools.partial(_old_name, module.__name__)


class _Finder:
    def find_spec(self, name: str, path: Any, target: object = None) -> ModuleSpec | None:
        if name not in _MODULES:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:  # a stale __pycache__ makes a namespace package
            return ModuleSpec(name, _Loader(name, ""), is_package=True)
        if isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.origin)
        return spec


sys.meta_path.insert(0, _Finder())
