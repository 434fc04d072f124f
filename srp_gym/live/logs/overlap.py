"""Joining two versions of one log, which may have grown, lost its start or been corrected."""

import warnings

import numpy as np
from numpy.typing import NDArray

from srp_gym.kernel.arrays import Flags, Ints
from srp_gym.live.logs.record import LogRecord, Rows

_UNIQUE_RUN = 16  # two different logs will not share this many attempts in a row by chance
_SIMILAR_SHARE = 0.9  # logs with no times that agree in more of their rows are probably one log
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio


def laid_over(old: LogRecord, new: LogRecord, name: str) -> LogRecord | None:
    """The two versions joined into one log, or None if they are different logs.

    Where they disagree, the rows of `new` are kept. `name` stands for the log in warnings.
    """
    if old.kind != new.kind or old.routes.keys().isdisjoint(new.routes):
        return None
    shorter = min(len(old.rows), len(new.rows))
    covered: Flags | None = None
    if np.array_equal(old.rows[:shorter], new.rows[:shorter]):
        covered = np.arange(len(old.rows)) < shorter
    elif new.kind == "payments":  # LND never edits an attempt, and its times are precise
        covered = np.isin(_runs(old.rows, 1), _runs(new.rows, 1))
    elif new.kind == "timed":
        covered = _covered(old.rows, new.rows, name)
    elif (
        np.mean(old.rows[:shorter] == new.rows[:shorter]) > _SIMILAR_SHARE
        and shorter >= _UNIQUE_RUN
    ):
        _warn_of_overlap(name)
    if covered is None:
        return None
    start = covered.argmax()
    ours, theirs = np.arange(len(old.rows)), len(old.rows) + np.arange(len(new.rows))
    parts = ours[:start], theirs, ours[start:][~covered[start:]]
    return old.then(new).take(np.concatenate(parts))


def surplus(rows: Rows, known: list[Rows]) -> Ints:
    """The places of the attempts that the known ones do not account for."""
    if not known:
        return np.arange(len(rows))
    keys, taken = _runs(rows, 1), np.sort(_runs(np.concatenate(known), 1))
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    nth_alike = np.arange(len(keys)) - np.searchsorted(keys, keys)
    known_alike = np.searchsorted(taken, keys, "right") - np.searchsorted(taken, keys)
    return np.sort(order[nth_alike >= known_alike])


def _covered(old: Rows, new: Rows, name: str) -> Flags | None:
    """Which old rows the new ones replace, or None if less than half of the overlap agrees."""
    times = np.intersect1d(old["time"], new["time"])
    at_old, at_new = (np.isin(rows["time"], times) for rows in (old, new))
    ours, theirs = np.flatnonzero(at_old), np.flatnonzero(at_new)
    if len(times):
        from_ours, from_theirs = _aligned(old[ours], new[theirs])
        ours, theirs = ours[from_ours], theirs[from_theirs]
    agreeing = _agreeing(old[ours], new[theirs])
    only_old, only_new = _within(old[~at_old], new), _within(new[~at_new], old)
    overlaps = len(ours) + only_old, len(theirs) + only_new
    if agreeing == 0 or 2 * agreeing < min(overlaps):
        shares_a_row = np.isin(_runs(old[at_old], 1), _runs(new[at_new], 1)).any()
        if shares_a_row or (only_old and only_new):
            _warn_of_overlap(name)
        return None
    if agreeing < max(overlaps):
        warnings.warn(
            f"{name} differs from an earlier version of it: at times that both have, only its "
            "own rows count; attempts that it has removed or moved in time still count",
            stacklevel=2,
        )
    covered = np.zeros(len(old), np.bool_)
    covered[ours] = True
    return covered


def _aligned(old: Rows, new: Rows) -> tuple[slice, slice]:
    """The part of each version that the other covers, among the rows at times that both have.

    Many rows may share one time, and a version may start or end in the middle of them.
    """
    first, last = old["time"][[0, -1]]
    if first < last:
        front, back = (
            int(np.sum(old["time"] == end) - np.sum(new["time"] == end)) for end in (first, last)
        )
    else:
        width = 1 if len(old) == len(new) == 1 else _UNIQUE_RUN
        (ours, at_ours), (theirs, at_theirs) = _unique_runs(old, width), _unique_runs(new, width)
        _, here, there = np.intersect1d(ours, theirs, return_indices=True)
        if not len(here):
            return slice(0), slice(0)
        front = int(np.median(at_ours[here] - at_theirs[there]))
        back = len(old) - front - len(new)
    return (
        slice(max(front, 0), len(old) - max(back, 0)),
        slice(max(-front, 0), len(new) - max(-back, 0)),
    )


def _agreeing(old: Rows, new: Rows) -> int:
    """How many rows are equal, at those times for which both versions have equally many rows."""
    ours, theirs = (np.unique(rows["time"], return_counts=True)[1] for rows in (old, new))
    even = ours == theirs
    return int(np.sum(old[np.repeat(even, ours)] == new[np.repeat(even, theirs)]))


def _within(rows: Rows, other: Rows) -> int:
    """How many of `rows` lie strictly between the first and the last time of `other`."""
    return int(np.sum((other["time"][0] < rows["time"]) & (rows["time"] < other["time"][-1])))


def _warn_of_overlap(name: str) -> None:
    warnings.warn(
        f"{name} may overlap a log that was counted before; attempts in both count twice",
        stacklevel=2,
    )


def _unique_runs(rows: Rows, width: int) -> tuple[NDArray[np.uint64], Ints]:
    runs, places, counts = np.unique(_runs(rows, width), return_index=True, return_counts=True)
    return runs[counts == 1], places[counts == 1]


def _runs(rows: Rows, width: int) -> NDArray[np.uint64]:
    """A hash of each run of `width` consecutive attempts."""
    keys = _mixed(_mixed(rows["route"] + rows["hops"]) + rows["time"].view(np.uint64))
    runs = np.zeros(max(len(keys) - width + 1, 0), np.uint64)
    for place in range(width):
        runs = runs * _HASH_MULTIPLIER + keys[place : place + len(runs)]
    return runs


def _mixed(keys: NDArray[np.uint64]) -> NDArray[np.uint64]:
    for _ in range(2):
        keys = (keys ^ keys >> np.uint64(32)) * _HASH_MULTIPLIER
    return keys
