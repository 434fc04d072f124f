"""Knowing the attempts that an earlier log has already given.

A log's tally has a `Mark` for its origin. States keep these, so how one is computed is part of the
state's format.
"""

import hashlib
import warnings
from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from srp_gym.kernel.arrays import Floats, Ints
from srp_gym.live.logs.attempts import Log
from srp_gym.live.tallies import Tally

Keys = NDArray[np.uint64]

_TELLING = 16  # attempts in a row that two different logs will not share by chance
_ODD = np.uint64(0x9E3779B97F4A7C15)


class Mark(NamedTuple):
    digest: str  # of all the attempts
    head: int  # of the earliest few
    tail: int  # and the latest
    start: float  # their times, which are NaN if the log has none
    end: float

    def origin(self) -> str:
        return " ".join(map(str, ("log", *self)))

    @classmethod
    def of(cls, origin: str) -> Self:
        _, digest, head, tail, start, end = origin.split()
        return cls(digest, int(head), int(tail), float(start), float(end))


def new_attempts(log: Log, tallies: Iterable[Tally]) -> tuple[Ints, Tally]:
    """The attempts to count, and an empty tally for them that names those which it replaces."""
    keys, telling = _keys(log), 1 if log.are_payments else _TELLING
    times = np.full(len(keys), np.nan) if log.times is None else log.times
    grown = np.arange(len(keys))[:: -1 if times[0] > times[-1] else 1]  # the newest may be on top
    in_time = grown[np.argsort(times[grown], kind="stable")]
    is_new, replaces = np.ones(len(keys), np.bool_), list[str]()
    earlier, whole = [one for one in tallies if one.origin.startswith("log ")], _digest(keys[grown])
    if any(Mark.of(origin).digest == whole for one in earlier for origin in one.replaces):
        log.notes.append("a later version of this log has been counted, and stands")
        return grown[:0], Tally()
    for tally in earlier:
        mark, width = Mark.of(tally.origin), min(telling, tally.attempts)
        shared: slice | None = None
        if _digest(keys[grown[: tally.attempts]]) != mark.digest:
            shared = _shared(tally, keys[in_time], width, times[in_time], log.origin)
            if shared is None:
                log.notes.append(f"it replaces the {tally.attempts:,} attempts of an earlier log")
        if shared is None:
            replaces += [*tally.replaces, tally.origin]
        else:
            is_new[in_time[shared]] = False
    grown, in_time = grown[is_new[grown]], in_time[is_new[in_time]]
    if not len(grown):
        return grown, Tally()
    head, tail = _runs(keys[in_time], min(telling, len(grown)))[[0, -1]].tolist()
    origin = Mark(_digest(keys[grown]), head, tail, *times[in_time[[0, -1]]].tolist()).origin()
    return grown, Tally(origin, replaces=tuple(one for one in replaces if one != origin))


def _shared(tally: Tally, keys: Keys, width: int, times: Floats, name: str) -> slice | None:
    """The attempts that an earlier log holds too, or None if this one covers all of that."""
    mark, runs = Mark.of(tally.origin), _runs(keys, width)
    heads, tails = (np.flatnonzero(runs == np.uint64(end)) for end in (mark.head, mark.tail))
    between = [end for part in map(Mark.of, tally.replaces) for end in (part.head, part.tail)]
    if np.isnan(mark.start):
        is_doubtful = (0 in heads or tally.attempts - width in tails) and width > 1
    elif len(heads) and len(tails):
        return None
    elif len(heads) or len(tails) or np.isin(np.array(between, np.uint64), runs).any():
        start = heads[0] if len(heads) else np.searchsorted(times, mark.start)
        stop = tails[-1] + width if len(tails) else np.searchsorted(times, mark.end, "right")
        if not times[0] <= mark.start <= mark.end <= times[-1]:
            return slice(start, stop)
        if stop - start >= tally.attempts:  # the same span, corrected near one end
            return None
        warnings.warn(
            f"{name} has fewer attempts than an earlier log of the same times, which stands",
            stacklevel=2,
        )
        return slice(start, stop)
    else:
        is_doubtful = mark.start < times[-1] and times[0] < mark.end
    if is_doubtful:
        warnings.warn(
            f"{name} may overlap a log that was counted before; attempts in both count twice",
            stacklevel=2,
        )
    return slice(0)


def _keys(log: Log) -> Keys:
    """A number for each attempt, from its route, its result and its time."""
    links = ["\n".join((source, target, channel or "")) for source, target, channel in log.links]
    texts = ("\n".join([links[link] for link in route]) for route in log.routes)
    digests = (hashlib.sha256(text.encode(errors="replace")).digest()[:8] for text in texts)
    keys = np.frombuffer(b"".join(digests), "<u8")[np.asarray(log.taken)]
    keys = _mixed(keys + np.asarray(log.hops, np.uint64))
    return keys if log.times is None else _mixed(keys + log.times.view(np.uint64))


def _runs(keys: Keys, width: int) -> Keys:
    """A number for each run of `width` attempts."""
    runs = np.zeros(max(len(keys) - width + 1, 0), np.uint64)
    for place in range(width):
        runs = runs * _ODD + keys[place : place + len(runs)]
    return runs


def _mixed(keys: Keys) -> Keys:
    for _ in range(2):
        keys = (keys ^ keys >> np.uint64(32)) * _ODD
    return keys


def _digest(keys: Keys) -> str:
    return hashlib.sha256(keys.astype("<u8").tobytes()).hexdigest()[:32]
