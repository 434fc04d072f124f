"""Which code a result came from: the packages' versions, and a digest of the user's own code."""

import ast
import contextlib
import dis
import functools
import hashlib
import json
import platform
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from importlib import metadata, util
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from srp_gym.kernel.jit import is_ours
from srp_gym.specs import ClassFile

_PACKAGES = "srp_gym gymnasium numpy numba scipy networkx stable_baselines3 sb3_contrib torch"
_LITERALS = type(None), bool, int, float, complex, str, bytes
# Python and pickle write these into a class. They do not affect what it does.
_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__module__", "__firstlineno__", "__slotnames__"),
    *("__annotations__", "__dataclass_fields__", "_abc_impl"),
}


@functools.cache
def package_versions() -> str:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES.split():
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return json.dumps(versions)


def is_users_own(file: str | None) -> bool:
    path = Path(file or "")
    return path.is_absolute() and not any(map(path.is_relative_to, _libraries()))


def is_literal(value: Any) -> bool:
    if isinstance(value, dict | list | tuple):
        return all(map(is_literal, value.values() if isinstance(value, dict) else value))
    return isinstance(value, (*_LITERALS, np.generic))


def code_digest(*values: Any) -> str:
    """A hash of all the user's code and data that these values refer to, directly or not.

    It covers what a worker would run. Code from a script or notebook is pickled object by object,
    so only the objects that are used count, and the rest of the script may change. A module is
    imported by the worker, so its whole file counts, as do the user's modules that it imports.
    """
    # An agent that came from an installed package changes when that package does.
    packages = {value.__module__.partition(".")[0] for value in values if isinstance(value, type)}
    digest = _Digest(packages)
    digest.add(values)
    return digest.hash.hexdigest()[:12]


@functools.cache
def _libraries() -> list[str]:
    folders = [sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")]
    return [
        *folders,
        *site.getsitepackages(),
        site.getusersitepackages(),
        str(Path(__file__).parents[2]),
    ]


class _Digest:
    def __init__(self, packages: set[str]) -> None:
        self.hash = hashlib.sha256()
        self._packages = packages
        self._modules: set[str] = set()
        self._seen: dict[int, Any] = {}  # holding each value keeps its id from being used again

    def add(self, root: Any) -> None:
        waiting = [root]
        while waiting:
            value = waiting.pop()
            if isinstance(value, _LITERALS):
                self.hash.update(value if isinstance(value, bytes) else ascii(value).encode())
            elif id(value) not in self._seen:
                if not isinstance(value, tuple | frozenset):  # Python may or may not share these
                    self._seen[id(value)] = value
                waiting += [type(value).__name__, *self._parts(value)]
            self.hash.update(b"\0")

    def _parts(self, value: Any) -> Iterable[Any]:
        match value:
            case ClassFile():
                loaded = map(_home_of, vars(sys.modules[value.load().__module__]).values())
                names = {*_imported_by(value.source, ""), *filter(None, loaded)}
                return [value.source, *self._files(sorted(names))]
            case ModuleType():
                return [value.__name__, *self._files([value.__name__])]
            case type() | FunctionType() if _is_importable(value):
                return [value.__qualname__, *self._files([value.__module__])]
            case type():
                members = sorted(
                    item for item in vars(value).items() if item[0] not in _BOOKKEEPING
                )
                return [value.__bases__, *members]
            case FunctionType():
                return self._function_parts(value)
            case CodeType():
                return [value.co_code, value.co_consts, value.co_names]
            case property():
                return [value.fget, value.fset]
            case set() | frozenset():
                return sorted(map(code_digest, value))
            case dict():
                return [type(value), *value.items()]
            case list() | tuple():
                return [type(value), *value]
        return _state_of(value)

    def _function_parts(self, function: FunctionType) -> Iterator[Any]:
        yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # not yet assigned
                yield cell.cell_contents
        for step in _instructions(function.__code__):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                yield function.__globals__.get(step.argval)
            elif step.opname == "IMPORT_NAME":
                yield from self._files([module := step.argval])
            elif step.opname == "IMPORT_FROM":
                yield from self._files([f"{module}.{step.argval}"])

    def _files(self, names: Iterable[str]) -> Iterator[bytes]:
        """The content of those modules that are the user's, and of all that those import."""
        for spec in (spec for name in names for spec in self._specs_down_to(name)):
            if spec.name not in self._modules and spec.has_location:
                self._modules.add(spec.name)
                with contextlib.suppress(OSError):
                    yield (source := Path(str(spec.origin)).read_bytes())
                    yield from self._files(_imported_by(source, spec.parent or ""))

    def _specs_down_to(self, name: str) -> Iterator[ModuleSpec]:
        """A module and the packages above it, found without running any of them."""
        top, *inner = name.split(".")
        try:
            spec = None if is_ours(top) or top == "__main__" else util.find_spec(top)
        except (ImportError, ValueError):
            return
        if spec is None:
            return
        place = next(iter(spec.submodule_search_locations or ()), spec.origin)
        if not (top in self._packages or is_users_own(place)):
            return
        yield spec
        for part in inner:
            folders = list(spec.submodule_search_locations or ())
            if (spec := PathFinder.find_spec(f"{spec.name}.{part}", folders)) is None:
                return
            yield spec


def _home_of(value: Any) -> str | None:
    return value.__name__ if isinstance(value, ModuleType) else None


def _is_importable(value: Any) -> bool:
    found = module = sys.modules.get(value.__module__)
    for name in value.__qualname__.split("."):
        found = getattr(found, name, None)
    if value.__module__ == "builtins":
        return True
    is_loaded = getattr(module, "__spec__", None) is not None and value.__module__ != "__main__"
    return is_loaded and (found is value or not is_users_own(getattr(module, "__file__", None)))


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _imported_by(source: bytes, package: str) -> Iterator[str]:
    """Every name that could be a module, also from imports inside functions."""
    with contextlib.suppress(SyntaxError, ValueError, ImportError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{module}.{alias.name}" for alias in node.names)


def _state_of(value: Any) -> list[Any]:
    """An object's state, as pickle sees it. If it cannot be pickled, only its class counts."""
    with contextlib.suppress(Exception):
        if hasattr(value, "__wrapped__"):  # static methods, and functions under Numba or a cache
            return [value.__wrapped__]
        if hasattr(value, "__array__"):
            array = np.asarray(value.detach() if hasattr(value, "detach") else value)
            return [array.shape, array.tolist() if array.dtype.hasobject else array.tobytes()]
        if isinstance(reduced := value.__reduce_ex__(4), str):
            return [reduced]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]
    return [type(value)]
