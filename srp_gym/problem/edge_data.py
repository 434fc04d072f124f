"""Public facts about each edge, such as its length or its fee, which agents may read."""

import hashlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Floats, Ints, read_only

# Lengths are in km and amounts in satoshis. None of these may be negative.
QUANTITIES = "length", "capacity", "base_fee", "fee_ppm", "htlc_min", "htlc_max", "time_lock"
INBOUND_FEES = "inbound_base_fee", "inbound_fee_ppm"  # of an edge's head; a discount is negative
STANDARD_KEYS = *QUANTITIES, *INBOUND_FEES, "channel"
_LARGEST_EXACT = 2**53  # above this, two whole numbers may become the same float


class EdgeData(Mapping[str, Floats]):
    """A read-only mapping from names to read-only float arrays, with one value for each edge.

    The constructor trusts its arrays. Data from a user goes through `checked_edge_data`.
    """

    def __init__(self, arrays: Mapping[str, ArrayLike] | None = None) -> None:
        self._arrays = {
            name: read_only(np.asarray(array, np.float64)) for name, array in (arrays or {}).items()
        }

    def take(self, edges: Ints) -> "EdgeData":
        """The data of these edges, in this order."""
        return EdgeData({name: array[edges] for name, array in self.items()})

    def digest(self) -> str:
        """A short hash of the data. It uses single precision, since machines round differently."""
        digest = hashlib.sha256()
        for name, array in sorted(self.items()):
            digest.update(ascii(name).encode() + array.astype("<f4").tobytes())
        return digest.hexdigest()[:12]

    def __getitem__(self, name: str) -> Floats:
        return self._arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Mapping)
            and self.keys() == other.keys()
            and all(np.array_equal(array, other[name]) for name, array in self.items())
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return EdgeData, (self._arrays,)

    def __repr__(self) -> str:
        return f"<EdgeData: {', '.join(self) or 'empty'}>"


def checked_edge_data(given: Mapping[str, ArrayLike] | None, edges: Ints) -> EdgeData:
    """A copy of `given`, if it has a valid number for each edge under each name."""
    if isinstance(given, EdgeData) and all(len(array) == len(edges) for array in given.values()):
        return given
    if given is None:
        return EdgeData()
    if not isinstance(given, Mapping):
        raise SRPError(f"edge_data must be a dict from names to values, not {repr(given)[:60]}")
    arrays = {name: _checked_values(name, values, len(edges)) for name, values in given.items()}
    if "channel" in arrays:
        _check_channels(arrays["channel"], edges, arrays.get("capacity"))
    return EdgeData(arrays)


def _checked_values(name: str, values: ArrayLike, num_edges: int) -> Floats:
    if not isinstance(name, str):
        raise SRPError(f"the names in edge_data must be text, not {name!r}")
    what = f"edge_data[{name!r}]"
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        raise SRPError(f"{what} must be a flat list of numbers") from None
    if array.shape != (num_edges,):
        raise SRPError(
            f"{what} needs one value for each of the {num_edges:,} edges, "
            f"but its shape is {array.shape}"
        )
    if array.dtype.kind not in "biuf":
        raise SRPError(f"{what} must hold only numbers, with none missing")
    valid, wanted = np.isfinite(array), "a finite number"
    if name in QUANTITIES:
        valid, wanted = valid & (array >= 0), "a finite number of at least 0"
    elif name == "channel":
        valid = (np.abs(array) < _LARGEST_EXACT) & (array == np.floor(array))
        wanted = "a whole number below 2**53; number the channels 0, 1, 2 and so on"
    if not valid.all():
        edge = int(valid.argmin())
        raise SRPError(f"{what} is {array[edge]} at edge {edge}, but must be {wanted}")
    return array.astype(np.float64)


def _check_channels(channel: Floats, edges: Ints, capacity: Floats | None) -> None:
    order = np.argsort(channel, kind="stable")
    shared = channel[order[:-1]] == channel[order[1:]]
    one, other = order[:-1][shared], order[1:][shared]
    faults = {
        "belongs to more than two edges": np.isin(one, other),
        "has two edges that are not opposite": (edges[one] != edges[other, ::-1]).any(axis=1),
    }
    if capacity is not None:
        faults["has two different capacities"] = capacity[one] != capacity[other]
    for fault, found in faults.items():
        if found.any():
            raise SRPError(
                f"in edge_data, channel {channel[one[found.argmax()]]:.0f} {fault}; "
                "only the two directions of one payment channel share a number"
            )
