"""Compile named tuples of arrays, methods included, so that each rule is written once.

A `@compiled` class is a `NamedTuple` whose methods compiled code can call. `native(state)` lets
Python call the same methods. State that changes lives in arrays, so a counter is an array of one.
Compiled code cannot allocate or return arrays: it fills buffers that the tuple owns.
"""

import contextlib
import functools
import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate
from numba.extending import infer_getattr, lower_builtin, register_jitable

from srp_gym.kernel.arrays import Ints
from srp_gym.kernel.cache import CheckedCache

T = TypeVar("T")

# Counting references to every array of a tuple at every call would cost more than the search.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INLINED = {**_OPTIONS, "forceinline": True, "no_cpython_wrapper": True}
_ARGUMENT_TYPES = {
    bool: numba.boolean,
    int: numba.int64,
    float: numba.float64,
    Ints: numba.int64[::1],
}
_machine_code: dict[object, Callable[..., Any]] = {}
_templates: dict[tuple[type, str], type] = {}
_compiled_modules: set[str] = set()
_compiled: dict[int, object] = {}


def compiled(target: T) -> T:
    """Make a function, or every method of a `NamedTuple`, callable from compiled code."""
    _compiled_modules.add(target.__module__)
    _compiled[id(target)] = target
    if not isinstance(target, type):
        return cast(T, register_jitable(**_inlined(target))(target))
    for name, member in vars(target).items():
        if inspect.isfunction(member) and member.__module__ == target.__module__:
            _templates[target, name] = _method_template(member)
    return target


def is_marked_compiled(target: object) -> bool:
    return id(target) in _compiled


def is_ours(module: str | None) -> bool:
    return str(module).partition(".")[0] in ("srp_gym", "srp_agents", "srp_baselines")


def native(state: T) -> T:
    """A stand-in for `state` whose methods run compiled, without the GIL. It can be pickled."""
    return cast(T, _Native(state))


class _Native:
    def __init__(self, state: Any) -> None:
        self._state = state

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._state, name)
        if inspect.ismethod(member):
            entry = _entry_point(member.__func__, tuple(_classes_in(self._state)))
            member = functools.partial(_specialised(entry, self._state), self._state)
        setattr(self, name, member)
        return member

    def __reduce__(self) -> tuple[Any, ...]:
        return _Native, (self._state,)


def _inlined(function: Any) -> dict[str, Any]:
    """A user's index that is a little off would otherwise read another array, without a word."""
    return _INLINED if is_ours(function.__module__) else _INLINED | {"boundscheck": True}


def _specialised(entry: Any, state: Any) -> Callable[..., Any]:
    """The machine code for this state's types, if the method's annotations give the rest.

    Numba would work out the state's type at every call, which costs ten times a step of the env.
    Nothing checks the arguments then: an `Ints` must be a contiguous, flat array of int64.
    """
    key = entry, _layout_of(state)
    if key not in _machine_code:
        _, *parameters = inspect.signature(entry.py_func).parameters.values()
        types = [_ARGUMENT_TYPES.get(parameter.annotation) for parameter in parameters]
        _machine_code[key] = (
            entry if None in types else entry.compile((numba.typeof(state), *types))
        )
    return _machine_code[key]


def _layout_of(state: Any) -> object:
    if isinstance(state, tuple):
        return type(state), *map(_layout_of, state)
    if isinstance(state, np.ndarray):
        return state.dtype, state.ndim, state.flags.num
    return type(state) if isinstance(state, int | float) else numba.typeof(state)


def _method_template(method: FunctionType) -> type:
    """Teach Numba that `state.method(...)` is `method(state, ...)`."""
    function = numba.njit(method, **_inlined(method))

    class Template(AbstractTemplate):
        key = method

        def generic(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
            plain = self.this, *map(numba.types.unliteral, args)
            return self.context.resolve_function_type(
                numba.typeof(function), plain, kwargs
            ).as_method()

    @lower_builtin(method, numba.types.VarArg(numba.types.Any))
    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = function.get_compile_result(signature)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, args)

    return Template


@infer_getattr
class _Methods(AttributeTemplate):
    """`overload_method` would claim each name on every named tuple, other people's too."""

    key = numba.types.BaseNamedTuple

    def generic_resolve(self, tuple_type: Any, name: str) -> Any:
        template = _templates.get((tuple_type.instance_class, name))
        return template and numba.types.BoundFunction(template, tuple_type)


def _classes_in(state: Any) -> Iterator[type]:
    if isinstance(state, tuple):
        yield type(state)
        for field in state:
            yield from _classes_in(field)


@functools.cache
def _entry_point(method: FunctionType, classes: tuple[type, ...]) -> Callable[..., Any]:
    # A user's class may not be importable when the cache is next read.
    if all(cls.__module__.startswith("srp_") for cls in classes):
        # Numba notices edits only in the method's own file, so the rest go into the cache's name.
        named = FunctionType(method.__code__, method.__globals__)
        named.__annotations__ = method.__annotations__
        named.__qualname__ = f"{method.__qualname__}_{_source_digest(classes)}"
        with contextlib.suppress(RuntimeError, OSError):  # nowhere to write a cache
            entry = numba.njit(named, nogil=True, **_OPTIONS)
            entry._cache = CheckedCache(named)
            return entry
    return numba.njit(method, nogil=True, **_OPTIONS)


def _source_digest(classes: tuple[type, ...]) -> str:
    """A digest of the classes' modules, and of all the compiled modules that those draw on."""
    modules = [cls.__module__ for cls in classes]
    for module in modules:
        used = {getattr(value, "__module__", None) for value in vars(sys.modules[module]).values()}
        modules.extend(sorted(_compiled_modules.intersection(used).difference(modules)))
    digest = hashlib.sha256(repr(classes).encode())
    files = {Path(inspect.getfile(sys.modules[module])) for module in modules}
    # The lowest floors are always included, since a constant does not say where it came from.
    package = Path(__file__).parents[1]
    for file in sorted(files.union(package.glob("kernel/*.py"), package.glob("problem/*.py"))):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]
