"""Compile named tuples of arrays, methods included, so that each rule is written once.

A `@compiled` class is a `NamedTuple` whose methods compiled code can call. `native(state)` lets
Python call the same methods. State that changes lives in arrays, so a counter is an array of one.
Compiled code cannot allocate or return arrays: it fills buffers that the tuple owns.
"""

import contextlib
import functools
import inspect
import pickle
import sys
from collections.abc import Callable, Iterator
from types import FunctionType
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import infer_getattr, lower_builtin, register_jitable

from srp_gym.kernel.arrays import Ints
from srp_gym.kernel.background import helper, patience
from srp_gym.kernel.cache import CheckedCache, cache_for, source_digest
from srp_gym.kernel.compilers import EntryCompiler, Fragments
from srp_gym.kernel.interpreter import (
    Allowance,
    NeedsMachineCodeError,
    interpret,
    is_interpreter_on,
    is_small,
)
from srp_gym.kernel.records import Record, lay_out, record_type

T = TypeVar("T")

# Counting references to every array of a tuple at every call would cost more than the search.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_ENTRY_OPTIONS = _OPTIONS | {"nogil": True, "pipeline_class": EntryCompiler}
_ARGUMENT_TYPES = {
    bool: numba.boolean,
    int: numba.int64,
    float: numba.float64,
    Ints: numba.int64[::1],
}
_entries: dict[object, Callable[..., Any]] = {}
_compiled_methods: set[object] = set()
_cold: dict[object, "_Cold"] = {}
_templates: dict[tuple[type, str], type] = {}
_compiled_modules: set[str] = set()
_compiled: dict[int, object] = {}


def compiled(target: T) -> T:
    """Make a function, or every method of a `NamedTuple`, callable from compiled code.

    Args:
        target: It keeps to what Numba compiles, and allocates no arrays. Python can still call it.

    Examples:
        >>> @srp_gym.compiled
        ... def laplace(successes, tries):
        ...     return (successes + 1) / (tries + 2)
        >>> laplace(2, 2)
        0.75
    """
    _compiled_modules.add(str(target.__module__))  # that of code from `exec` is None
    _compiled[id(target)] = target
    if not (isinstance(target, type) or is_ours(target.__module__)):
        return cast(T, register_jitable(**_OPTIONS, boundscheck=True)(target))
    if not isinstance(target, type):
        infer_global(target, numba.types.Function(_template(target)))
        return target
    for name, member in vars(target).items():
        if inspect.isfunction(member) and member.__module__ == target.__module__:
            _templates[target, name] = _template(member)
    return target


def is_ours(module: str | None) -> bool:
    return str(module).partition(".")[0] in ("srp_gym", "srp_agents", "srp_baselines")


def is_marked_compiled(target: object) -> bool:
    return id(target) in _compiled


def native(state: T, *, eager: bool = False) -> T:
    """A stand-in for `state` whose methods run compiled, without the GIL. It can be pickled.

    A method that has not been compiled yet starts in the interpreter, unless the caller is `eager`
    because it knows that the work will be long.
    """
    return cast(T, _Native(state, eager))


class _Job(NamedTuple):
    """What there is to compile for one method."""

    method: FunctionType
    classes: tuple[type, ...]
    signature: tuple[Any, ...]

    def is_cached(self) -> bool:
        entry = _entry_point(self.method, self.classes)
        is_kept = isinstance(entry._cache, CheckedCache)
        return is_kept and entry._cache.holds(self.signature, entry.targetctx.codegen())


class _Cold(NamedTuple):
    allowance: Allowance
    job: _Job


def compile_jobs() -> None:
    """The work of a background process, whose parent sends the jobs on standard input."""
    for method, classes, signature in pickle.load(sys.stdin.buffer):
        _entry_point(method, classes).compile(signature)


class _Native:
    def __init__(self, state: Any, eager: bool = False) -> None:
        words: list[int] = []
        self._state = self._argument = state
        self._block = None
        # Users' code may index or unpack any tuple that it is given.
        if all(is_ours(cls.__module__) for cls in _classes_in(state)) and lay_out(state, words):
            self._block = np.array(words, np.int64)
            self._argument = self._block.ctypes.data
        self._layout = _layout_of(state), self._argument is state
        self._is_eager = eager or self._block is None
        self._machine_methods: dict[str, Callable[..., Any]] = {}

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._state, name)
        if inspect.ismethod(member) and numba.config.DISABLE_JIT:
            member = functools.partial(interpret, member)
        elif inspect.ismethod(member):
            if self._is_eager or (member.__func__, self._layout) in _compiled_methods:
                return self._machine_method(name)
            member = functools.partial(self._call_while_cold, name)
        setattr(self, name, member)
        return member

    def _call_while_cold(self, name: str, *arguments: Any) -> Any:
        method = getattr(type(self._state), name)
        if self._interprets(method, arguments):
            with contextlib.suppress(NeedsMachineCodeError):
                return _cold[method, self._layout].allowance.run(method, self._state, arguments)
        return self._machine_method(name)(*arguments)

    def _interprets(self, method: FunctionType, arguments: tuple[Any, ...]) -> bool:
        key = method, self._layout
        if key in _compiled_methods or patience.compiles_at_once or not is_interpreter_on():
            return False
        if key not in _cold:
            types = _declared_types(method)
            types = tuple(map(numba.typeof, arguments)) if types is None else types
            job = _Job(method, tuple(_classes_in(self._state)), (record_type(self._state), *types))
            if job.is_cached():
                return False
            _cold[key] = _Cold(Allowance(), job)
        allowance, job = _cold[key]
        if allowance.is_left() and is_small(self._state):
            return True
        return not patience.may_wait and helper.is_compiling(key, job)

    def _machine_method(self, name: str) -> Callable[..., Any]:
        if name not in self._machine_methods:
            method = getattr(type(self._state), name)
            code = functools.partial(_machine_code, method, self._state, self._layout)
            types = _declared_types(method)
            entry = _by_arguments(code) if types is None else code(types)
            member = self._machine_methods[name] = functools.partial(entry, self._argument)
            vars(member)["memory"] = self._state, self._block  # the address alone holds neither
            setattr(self, name, member)
            _compiled_methods.add((method, self._layout))
        return self._machine_methods[name]

    def __reduce__(self) -> tuple[Any, ...]:
        return _Native, (self._state,)


@functools.cache
def _declared_types(method: FunctionType) -> tuple[Any, ...] | None:
    """Nothing checks such arguments: an `Ints` must be a contiguous, flat array of int64."""
    _, *parameters = inspect.signature(method).parameters.values()
    types = tuple(_declared_type(parameter.annotation) for parameter in parameters)
    return None if None in types else types


def _declared_type(annotation: Any) -> Any:
    if hasattr(annotation, "_fields"):
        fields = [_ARGUMENT_TYPES.get(field) for field in annotation.__annotations__.values()]
        return None if None in fields else numba.types.BaseTuple.from_types(fields, annotation)
    return _ARGUMENT_TYPES.get(annotation)


def _machine_code(
    method: FunctionType, state: Any, layout: tuple[object, bool], arguments: Any
) -> Callable[..., Any]:
    """Numba would work out the types at every call, which costs ten times a step of the env."""
    key = method, layout, arguments
    if key not in _entries:
        kind = numba.typeof(state) if layout[1] else record_type(state)
        _entries[key] = _entry_point(method, tuple(_classes_in(state))).compile((kind, *arguments))
    return _entries[key]


def _by_arguments(code: Callable[[Any], Callable[..., Any]]) -> Callable[..., Any]:
    """For a method whose annotations do not give its arguments' types."""
    known: dict[object, Callable[..., Any]] = {}

    def call(own: Any, *arguments: Any) -> Any:
        if (key := _layout_of(arguments)) not in known:
            known[key] = code(tuple(map(numba.typeof, arguments)))
        return known[key](own, *arguments)

    return call


def _layout_of(state: Any) -> object:
    if isinstance(state, tuple):
        return type(state), *map(_layout_of, state)
    if isinstance(state, np.ndarray):
        flags = state.flags  # an array of one row is in both orders, and Numba takes it as C
        order = "C" if flags.c_contiguous else flags.f_contiguous
        return state.dtype, state.ndim, order, flags.writeable, flags.aligned
    return type(state) if isinstance(state, int | float | np.number) else numba.typeof(state)


def _template(method: Any) -> type:
    """Teach Numba to call a function, or that `state.method(...)` is `method(state, ...)`."""
    # A user's index that is a little off would otherwise read another array, without a word.
    function = Fragments(method, _OPTIONS | {"boundscheck": not is_ours(method.__module__)})

    class Template(AbstractTemplate):
        key = method

        def generic(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
            own = [self.this] if hasattr(self, "this") else []
            plain = *own, *map(numba.types.unliteral, args)
            found = self.context.resolve_function_type(numba.typeof(function), plain, kwargs)
            return found.as_method() if own else found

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


@infer_getattr
class _Members(_Methods):
    key = Record

    def generic_resolve(self, record: Record, name: str) -> Any:
        return (
            record.fields[name] if name in record.fields else super().generic_resolve(record, name)
        )


def _classes_in(state: Any) -> Iterator[type]:
    if isinstance(state, tuple):
        if type(state) is not tuple:
            yield type(state)
        for field in state:
            yield from _classes_in(field)


@functools.cache
def _entry_point(method: FunctionType, classes: tuple[type, ...]) -> Any:
    # A user's class may not be importable when the cache is next read.
    if all(cls.__module__.startswith("srp_") for cls in classes):
        # Numba notices edits only in the method's own file, so the rest go into the cache's name.
        named = FunctionType(method.__code__, method.__globals__)
        named.__annotations__ = method.__annotations__
        named.__qualname__ = f"{method.__qualname__}_{source_digest(classes, _compiled_modules)}"
        with contextlib.suppress(RuntimeError, OSError):  # nowhere to write a cache
            entry = numba.njit(named, **_ENTRY_OPTIONS)
            entry._cache = cache_for(named)
            return entry
    return numba.njit(method, **_ENTRY_OPTIONS)
