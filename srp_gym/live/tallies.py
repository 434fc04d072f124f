"""Evidence by where it came from, so that merging the same evidence twice counts it once.

Each router writes to a tally of its own, and a tally only grows. Of two copies of one tally, the
one with more attempts therefore holds all that the other does. A log's tally is known by its
attempts instead, which logs/counting.py compares.
"""

import secrets
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from srp_gym.kernel.arrays import Flags, Floats, Ints
from srp_gym.live.links import Link, Links
from srp_gym.live.logs.record import LogRecord


class Count(NamedTuple):
    tries: float
    successes: float
    plays: float  # attempts whose route held the link, whether or not they got that far
    time: float  # at which the three have these values


@dataclass
class Tally:
    origin: str = field(default_factory=lambda: secrets.token_hex(16))
    attempts: int = 0
    deliveries: int = 0
    counts: dict[Link, Count] = field(default_factory=dict)
    record: LogRecord | None = None  # the attempts themselves, if they are a log's


def remaining(age: Any, half_life: float | None) -> Any:
    """The share of evidence that is left after `age` seconds. Nothing grows backwards in time."""
    return 1.0 if half_life is None else np.exp2(-np.maximum(age, 0) / half_life)


class Memory:
    """All the tallies, and their sum on each edge. Links that are gone keep their counts."""

    def __init__(self, links: Links, half_life: float | None) -> None:
        self.links, self.half_life = links, half_life
        self._own = Tally()
        self._tallies: dict[str, Tally] = {}
        self.merge([], [])

    def tallies(self) -> list[Tally]:
        """Copies that later reports leave alone."""
        own = replace(self._own, counts=dict(self._own.counts))
        return [*self._tallies.values(), *self.logs, *([own] if own.attempts else [])]

    def add(self, route: Sequence[Link], hops: int, time: float) -> None:
        for place, link in enumerate(route):
            count = Count(float(place <= hops), float(place < hops), 1.0, time)
            self._own.counts[link] = self._sum(self._own.counts.get(link), count)
            self._spread(link, count)
        for tally in (self._own, self.total):
            tally.attempts += 1
            tally.deliveries += hops == len(route)

    def merge(self, tallies: Iterable[Tally], logs: list[Tally]) -> None:
        """Take in other routers' own tallies, and put `logs` in place of the logs so far."""
        for tally in tallies:
            known = self._tallies.get(tally.origin, Tally())
            if tally.origin != self._own.origin and tally.attempts >= known.attempts:
                self._tallies[tally.origin] = tally
        self.logs = logs
        self.total = Tally("all")
        self._counts: dict[int, Count] = {}
        self._table = np.zeros((len(self.links.edges), len(Count._fields)))
        self._is_known = np.zeros(len(self._table), np.bool_)
        self._is_changed = ~self._is_known
        for tally in (*self._tallies.values(), *logs, self._own):
            self.total.attempts += tally.attempts
            self.total.deliveries += tally.deliveries
            for link, count in tally.counts.items():
                self._spread(link, count)

    def at(self, time: float) -> tuple[Ints, Floats]:
        """The edges with evidence, and a row each of their tries, successes and plays by then."""
        return self._rows(self._is_known, time)

    def changes(self, time: float) -> tuple[Ints, Floats]:
        """The same, of the edges whose row may differ from that at the last call."""
        is_changed, self._is_changed = self._is_changed, np.zeros_like(self._is_changed)
        return self._rows(is_changed | self._is_known if self.half_life else is_changed, time)

    def _rows(self, is_wanted: Flags, time: float) -> tuple[Ints, Floats]:
        edges = np.flatnonzero(is_wanted)
        columns = self._table.take(edges, axis=0).T.copy()  # NumPy is slow on short rows
        columns[:3] *= remaining(time - columns[3], self.half_life)
        return edges, columns[:3].T

    def _spread(self, link: Link, count: Count) -> None:
        """Where it is not known which of several parallel links was tried, each gets a share."""
        edges = self.links.edges_of(link)
        for edge in edges:
            share = Count._make([*(value / len(edges) for value in count[:3]), count.time])
            self._counts[edge] = self._sum(self._counts.get(edge), share)
            self._table[edge] = self._counts[edge]
            self._is_known[edge] = self._is_changed[edge] = True

    def _sum(self, first: Count | None, second: Count) -> Count:
        if first is None:
            return second
        old, new = (first, second) if first.time <= second.time else (second, first)
        kept = 1.0 if self.half_life is None else 0.5 ** ((new.time - old.time) / self.half_life)
        return Count(
            old.tries * kept + new.tries,
            old.successes * kept + new.successes,
            old.plays * kept + new.plays,
            new.time,
        )
