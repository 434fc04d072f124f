"""Names for the array types that the package passes around."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.uint32]  # unsigned, so compiled code skips the check for a negative index
Path = tuple[int, ...]

Array = TypeVar("Array", bound=NDArray[Any])


def counter() -> Ints:
    """An integer that compiled code can change."""
    return np.zeros(1, np.int64)


def read_only(array: Array) -> Array:
    array.flags.writeable = False
    return array
