"""An agent's lasting arrays. Saving it, and moving it to another network, follow from these."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from srp_gym.kernel.arrays import Ints

Saved = dict[str, NDArray[Any]]


class Kept(NamedTuple):
    """An array that decides an agent's later estimates or choices. It is not a copy."""

    array: NDArray[Any]
    by_edge: Ints | None = None  # each edge's place in it, unless it is about the whole network
    blank: float | None = None  # an untried edge's value, if late evidence must start from that
    is_habit: bool = False  # it belongs to the rule for choosing, and so outlasts the evidence
    moves: bool = True  # to another network, where nodes and edges have other numbers
    is_optional: bool = False  # an older release did not save it

    @property
    def is_stream(self) -> bool:
        """Whether it is the state of a random stream. No other array has that type."""
        return self.array.dtype == np.uint64


def kept_of(state: Any, names: str, by_edge: Ints | None = None, **how: Any) -> dict[str, Kept]:
    """The fields of a named tuple that have these space-separated names."""
    return {name: Kept(getattr(state, name), by_edge, **how) for name in names.split()}


def check_indices(indices: NDArray[Any], count: int) -> None:
    """Compiled code trusts the indices in saved arrays."""
    if not ((indices >= 0) & (indices < count)).all():
        raise ValueError("an index is out of range")
