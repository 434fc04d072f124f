"""Running a compiled method as plain Python, so that a short program never waits for the compiler.

The interpreter gives the same results, bit for bit, but is about a hundred times slower. So each
method has an allowance of time, about as long as compiling it would take, and is compiled once
that has been spent.
"""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from srp_gym.kernel.compilers import has_compiled

_ALLOWANCE = 1.5  # seconds for each method
_ALLOWANCE_OF_A_LONG_JOB = 0.05  # a process that has compiled something is not in a hurry to start
_LEAST_CHARGE = 5e-4  # so that a method in a long loop is compiled, however quick it is
_MOST_BYTES = 2**22  # of a state, which is copied before each call

# NumPy 1 has other rules for mixing its integers with Python's.
_IS_ENABLED = np.lib.NumpyVersion(np.__version__) >= "2.0.0"


class NeedsMachineCodeError(Exception):
    """Python raised where machine code would give an infinity or a NaN. Nothing has changed."""


class Allowance:
    """The time that one method has spent in the interpreter."""

    def __init__(self) -> None:
        self.spent = 0.0

    def is_left(self) -> bool:
        default = _ALLOWANCE_OF_A_LONG_JOB if has_compiled.is_set() else _ALLOWANCE
        return self.spent < _seconds(default)

    def run(self, method: Callable[..., Any], state: Any, arguments: Sequence[Any]) -> Any:
        start = time.thread_time()
        arrays = [array for array in arrays_in((state, *arguments)) if array.flags.writeable]
        before = [array.copy() for array in arrays]
        try:
            return interpret(method, state, *arguments)
        except (ArithmeticError, ValueError):
            for array, values in zip(arrays, before, strict=True):
                array[...] = values
            raise NeedsMachineCodeError from None
        finally:
            self.spent += max(time.thread_time() - start, _LEAST_CHARGE)


def interpret(method: Callable[..., Any], *arguments: Any) -> Any:
    with np.errstate(all="ignore"):
        return _plain(method(*arguments))


def is_interpreter_on() -> bool:
    return _IS_ENABLED and _seconds(default=1) > 0


def is_small(state: Any) -> bool:
    return sum(array.nbytes for array in arrays_in(state)) <= _MOST_BYTES


def _seconds(default: float) -> float:
    return float(os.environ.get("SRP_GYM_INTERPRET_SECONDS") or default)


def arrays_in(state: Any) -> Iterator[Any]:
    for field in state:
        if isinstance(field, np.ndarray):
            yield field
        elif isinstance(field, tuple):
            yield from arrays_in(field)


def _plain(result: Any) -> Any:
    """Machine code returns Python's own numbers, where the interpreter has NumPy's."""
    if isinstance(result, tuple):
        return tuple(map(_plain, result))
    return result.item() if isinstance(result, np.generic) else result
