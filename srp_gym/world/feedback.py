"""Feedback: what an agent is told after an attempt, passed from the world as one value."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Ints, Path
from srp_gym.kernel.jit import compiled
from srp_gym.world.part import check_flag

Worked = tuple[bool | None, ...]
FAILED, WORKED, UNKNOWN = 0, 1, -1  # False, True and None, for compiled code
_PATTERNS_KEPT = 4096
NO_PLACE_FOR_A_PAYMENT = (
    "a failed payment tells of a balance only with the hop that failed: give that, or no amount"
)


class Feedback(NamedTuple):
    """What the sender learnt from one attempt.

    Attributes:
        path: The edges that it chose.
        worked: For each hop, True, False, or None if that is not known.
        delivered: Whether the attempt arrived.

    Examples:
        >>> agent = srp_gym.make_agent("PathTS", srp_gym.make_instance("SRP-PathTrap-v0").topology)
        >>> agent.receive(srp_gym.Feedback((7, 8), worked=(True, False), delivered=False))
        >>> agent.evidence.mean(7), agent.evidence.mean(8)
        (1.0, 0.0)
    """

    path: Path
    worked: Worked
    delivered: bool


@compiled
class PackedFeedback(NamedTuple):
    """A `Feedback` for compiled code. Its arrays may be longer than the path."""

    path: Ints
    length: int
    worked: Ints
    delivered: bool
    suspects: int  # as `count_suspects` gives it

    def outcome(self, place: int) -> tuple[float, float]:
        """A hop's successes and failures. The suspects of a loss have equal shares of it."""
        if self.delivered:
            return 1.0, 0.0
        seen = self.worked[place]
        if self.suspects == self.length or (self.suspects > 0 and seen == UNKNOWN):
            return 0.0, 1 / self.suspects
        return 1.0 if seen == WORKED else 0.0, 1.0 if seen == FAILED else 0.0


@compiled
def count_suspects(worked: Ints, length: int, delivered: bool) -> int:
    """How many hops may have caused a loss that no failed hop explains.

    If every hop was seen to work, as before a failed swap, then the whole path is suspect.
    """
    if delivered:
        return 0
    unknown = 0
    for place in range(length):
        if worked[place] == FAILED:
            return 0
        unknown += worked[place] == UNKNOWN
    return unknown if unknown > 0 else length


@functools.lru_cache(_PATTERNS_KEPT)
def first_failure(length: int, hops: int) -> tuple[Worked, bool]:
    """`worked` and `delivered`, if the first `hops` worked and the next, if any, failed."""
    worked = (True,) * hops + (False,) + (None,) * length
    return worked[:length], hops == length


@functools.lru_cache(_PATTERNS_KEPT)
def packed_outcomes(worked: Worked, delivered: bool) -> tuple[Any, ...]:
    """The fields of a `PackedFeedback` after its path."""
    codes = np.array([UNKNOWN if seen is None else seen for seen in worked], np.int64)
    return len(codes), codes, delivered, int(count_suspects(codes, len(codes), delivered))


@functools.lru_cache(_PATTERNS_KEPT)
def packed_first_failure(length: int, hops: int) -> tuple[Any, ...]:
    return packed_outcomes(*first_failure(length, hops))


def has_suspects(worked: Worked, delivered: bool) -> bool:
    """Whether this is a loss that may have been on any of several hops."""
    return bool(packed_outcomes(worked, delivered)[-1] > 1)


def checked_flags(length: int, worked: Any) -> Worked:
    if isinstance(worked, str) or not isinstance(worked, Sequence | np.ndarray):
        raise SRPError(f"worked is a list of True, False or None for each hop, not {worked!r}")
    if len(worked) != length:
        raise SRPError(f"worked has {len(worked)} values, but the route has {length} hops")
    return tuple(None if seen is None else check_flag("each of worked", seen) for seen in worked)


def checked_outcomes(length: int, worked: Any, delivered: Any) -> tuple[Worked, bool]:
    """A user's `worked` and `delivered`, if they agree. One may be None if the other implies it."""
    worked = (None,) * length if worked is None else checked_flags(length, worked)
    if delivered is None and False not in worked and None in worked:
        raise SRPError("no hop is known to have failed, so say whether it was delivered=")
    delivered = all(worked) if delivered is None else check_flag("delivered", delivered)
    if delivered and False in worked:
        raise SRPError(f"it cannot have been delivered, since hop {worked.index(False) + 1} failed")
    if delivered:
        return (True,) * length, True
    if False not in worked and (length == 1 or worked.count(None) == 1):  # only one hop is left
        return tuple(seen is True and length > 1 for seen in worked), False
    return worked, False
