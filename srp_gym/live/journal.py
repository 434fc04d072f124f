"""A router's observations, kept by their origin so that merging the same ones twice is harmless.

Each router writes to a tally of its own, and a tally only grows. Of two copies of one tally, the
one with more attempts therefore holds all that the other does. A log's tally is recognised by its
attempts instead, which logs/counting.py compares.

Observations are keyed by links, which outlast a network file. After a merge, the estimator is
built again from them. It decides how many are kept in full, and the rest are added up.
"""

import math
import os
import secrets
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import numpy as np

from srp_gym.learning.observations import (
    FORGOTTEN,
    OBSERVATION,
    Observations,
    Totals,
    remaining,
    summarised,
)
from srp_gym.live.links import Link
from srp_gym.live.logs.record import LogRecord

_LEAST_PENDING = 4096  # rows that may wait before they are summarised
_RESTARTS_KEPT_APART = 3  # in case one of those routers is in fact still running


def _new_origin() -> str:
    return secrets.token_hex(16)


@dataclass(frozen=True, eq=False)
class Tally:
    links: Sequence[Link]
    rows: Observations  # a row's `edge` is a place in `links`
    totals: Totals
    origin: str = field(default_factory=_new_origin)
    record: LogRecord | None = None  # the attempts themselves, if they are a log's
    home: str = ""  # stands for the file in which its router saved it
    covers: dict[str, int] = field(default_factory=dict)  # the attempts of tallies folded into it
    dated: float | None = None  # the time that was given to a log with none

    def at(self, time: float | None) -> "Tally":
        if time is None:
            return self
        rows = self.rows.copy()
        rows["time"] = time
        return replace(self, rows=rows, dated=time)

    @property
    def latest(self) -> float:
        return float(self.rows["time"].max(initial=-math.inf))


class _OpenTally:
    """A router's own tally. New rows wait in a list, since a NumPy array is slow to grow."""

    def __init__(self) -> None:
        self.origin, self.process, self.home = _new_origin(), os.getpid(), ""
        self.places: dict[Link, int] = {}
        self.rows = np.zeros(0, OBSERVATION)
        self.pending: list[tuple[Any, ...]] = []
        self.totals = Totals()

    def closed(self) -> Tally:
        rows = np.concatenate([self.rows, np.array(self.pending, OBSERVATION)], dtype=OBSERVATION)
        return Tally(list(self.places), rows, self.totals, self.origin, home=self.home)


class Journal:
    def __init__(self, recent: int, half_life: float | None) -> None:
        self.recent, self.half_life = recent, half_life
        self.logs: list[Tally] = []
        self._may_lack_dates = False
        self.latest = -math.inf  # the time of the latest observation
        self._others: dict[str, Tally] = {}
        self._own = _OpenTally()

    def tallies(self) -> list[Tally]:
        """Later reports leave these as they are."""
        own = [self._own.closed()] if self._own.totals.attempts else []
        return [*self._others.values(), *self.logs, *own]

    def totals(self) -> Totals:
        closed = (tally.totals for tally in (*self._others.values(), *self.logs))
        return reduce(Totals.plus, closed, self._own.totals)

    def size(self) -> int:
        closed = sum(len(tally.rows) for tally in (*self._others.values(), *self.logs))
        return closed + len(self._own.rows) + len(self._own.pending)

    def add(self, route: Sequence[Link], rows: Iterable[tuple[Any, ...]], totals: Totals) -> None:
        """One attempt, with a row for each link. The rows' own `edge` is passed over."""
        if os.getpid() != self._own.process:  # a forked worker must not add to its parent's tally
            if self._own.totals.attempts:
                self._others[self._own.origin] = self._own.closed()
            self._own = _OpenTally()
        own = self._own
        for link, row in zip(route, rows, strict=True):
            own.pending.append((own.places.setdefault(link, len(own.places)), *row[1:]))
        own.totals, self.latest = own.totals.plus(totals), max(self.latest, row[1])
        if len(own.pending) > max(_LEAST_PENDING, len(own.rows)):
            own.rows, own.pending = self.summarised(own.closed().rows), []

    def summarised(self, rows: Observations) -> Observations:
        return summarised(rows, self.recent, self.half_life)

    def merge(self, tallies: Iterable[Tally], logs: list[Tally]) -> bool:
        """Take in other routers' tallies, and replace the logs. Returns whether anything is new."""
        before = [*self._others.values(), *self.logs]
        for tally in tallies:
            if self._is_new(tally):
                self._others = {
                    origin: known
                    for origin, known in self._others.items()
                    if not _holds(tally, known)
                } | {tally.origin: tally}
        self.logs, self._may_lack_dates = logs, self.recent > 0
        after = [*self._others.values(), *logs]
        added = set(after).difference(before)
        self.latest = max([self.latest, *(tally.latest for tally in added)])
        return set(before) != set(after)

    def tidy(self, home: str, now: float) -> None:
        """Before a save: drop what has faded away, and fold earlier runs into one tally."""
        self._own.home = self._own.home or home
        for origin, tally in self._others.items():
            left = remaining(min(self.latest, now) - tally.rows["time"], self.half_life)
            if not (is_kept := tally.rows["plays"] * left > FORGOTTEN).all():
                self._others[origin] = self._joined([replace(tally, rows=tally.rows[is_kept])])
        earlier = [tally for tally in self._others.values() if tally.home == home]
        earlier.sort(key=lambda tally: not tally.covers)
        if len(old := earlier[:-_RESTARTS_KEPT_APART]) > 1:
            covers = {origin: count for one in old for origin, count in _contents(one).items()}
            folded = replace(self._joined(old), origin=_new_origin(), covers=covers)
            rest = {origin: one for origin, one in self._others.items() if one not in old}
            self._others = {folded.origin: folded} | rest

    def date_logs(self, time: float) -> bool:
        """Give this time to the logs that have none, if order matters. Returns whether any had."""
        if not self._may_lack_dates:
            return False
        self._may_lack_dates, before = False, self.logs
        self.logs = [
            log.at(time)
            if log.record and log.record.kind == "untimed" and log.dated is None
            else log
            for log in before
        ]
        if self.logs == before:
            return False
        self.latest = max(tally.latest for tally in self.tallies())
        return True

    def pull_back(self, later_than: float, time: float) -> None:
        """Move the observations after one time back to another."""

        def moved(tally: Tally) -> Tally:
            rows = tally.rows.copy()
            rows["time"][rows["time"] > later_than] = time
            return replace(tally, rows=rows)

        self._own.rows, self._own.pending = moved(self._own.closed()).rows, []
        self._others = {origin: moved(tally) for origin, tally in self._others.items()}
        self.logs = list(map(moved, self.logs))
        self.latest = max(tally.latest for tally in self.tallies())

    def _is_new(self, tally: Tally) -> bool:
        if tally.origin == self._own.origin:
            return False
        for known in self._others.values():
            if _holds(known, tally):
                return False
            is_shared = not _contents(known).keys().isdisjoint(_contents(tally))
            if is_shared and not _holds(tally, known):
                warnings.warn(
                    "two routers have run from one state file, so some of their evidence cannot be "
                    "told apart and is left out; give each router a file of its own",
                    stacklevel=2,
                )
                return False
        return True

    def _joined(self, tallies: list[Tally]) -> Tally:
        places: dict[Link, int] = {}
        parts = [tally.rows.copy() for tally in tallies]
        for tally, rows in zip(tallies, parts, strict=True):
            used, own = np.unique(rows["edge"], return_inverse=True)
            numbers = [places.setdefault(tally.links[at], len(places)) for at in used.tolist()]
            rows["edge"] = np.array(numbers, np.int64)[own]
        totals = reduce(Totals.plus, (tally.totals for tally in tallies))
        rows = self.summarised(np.concatenate(parts, dtype=OBSERVATION))
        return replace(tallies[0], links=list(places), rows=rows, totals=totals)


def _contents(tally: Tally) -> dict[str, int]:
    return tally.covers or {tally.origin: tally.totals.attempts}


def _holds(tally: Tally, other: Tally) -> bool:
    own = _contents(tally)
    return all(own.get(origin, -1) >= count for origin, count in _contents(other).items())


def attempt_rows(length: int, hops: int, time: float, amount: float, probe: bool) -> list[Any]:
    """The rows of one attempt, as tuples. Each one's `edge` is its place on the route."""
    settled = hops == length and amount > 0 and not probe
    return [
        (place, time, amount, place < hops, place == hops, 1, place == 0, settled, False)
        for place in range(length)
    ]
