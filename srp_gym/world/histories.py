"""Generators of edge probabilities over time, one for each kind of dynamics.

A history writes successive rows of probabilities, and how many episodes each row lasts. The
sequence does not depend on how many rows are asked for at once.
"""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Flags, Floats, Ints, counter
from srp_gym.kernel.jit import compiled, native
from srp_gym.kernel.randomness import Purpose, Stream, generator, new_stream
from srp_gym.problem.instance import Instance
from srp_gym.problem.topology import checked_probabilities

FOREVER = 10**18


class History(Protocol):
    def fill(self, rows: Floats, lasts: Ints) -> None: ...


class Replay:
    """The rows of a table in turn, and then again from the first."""

    def __init__(self, table: Floats, every: int) -> None:
        self._table, self._every, self._given = table, every, 0

    def fill(self, rows: Floats, lasts: Ints) -> None:
        rows[:] = self._table[(self._given + np.arange(len(rows))) % len(self._table)]
        lasts[:] = self._every
        self._given += len(rows)


class Deals:
    """For `Switching`: first the instance's probabilities, then random permutations of them."""

    def __init__(self, probabilities: Floats, every: int, seed: int) -> None:
        self._probabilities, self._every = probabilities, every
        self._rng, self._undealt = generator(seed, Purpose.LINKS), 1

    def fill(self, rows: Floats, lasts: Ints) -> None:
        rows[:], lasts[:] = self._probabilities, self._every
        dealt, self._undealt = rows[self._undealt :], 0
        self._rng.permuted(dealt, axis=1, out=dealt)


class EpisodeByEpisode:
    """Adapts a user's own dynamics, which give one episode's probabilities at a time."""

    def __init__(self, kind: Any, instance: Instance, seed: int) -> None:
        self._kind, self._instance = kind, instance
        self._rng, self._episode = generator(seed, Purpose.LINKS), 0

    def fill(self, rows: Floats, lasts: Ints) -> None:
        for row in rows:
            given = self._kind.probabilities(self._instance, self._episode, self._rng)
            try:
                row[:] = checked_probabilities(self._instance.topology, given)
            except SRPError as error:
                name = type(self._kind).__name__
                raise SRPError(f"{name}, in episode {self._episode}: {error}") from None
            self._episode += 1
        lasts[:] = 1

    def hear(self, path: Ints, hops: int) -> None:
        if callable(observe := getattr(self._kind, "observe", None)):
            observe(tuple(path.tolist()), hops)


@compiled
class _Wander(NamedTuple):
    """For `Drift`: an AR(1) process is added to each edge's log-odds."""

    odds_against: Floats  # (edges,) infinite for p = 0
    offsets: Floats  # (edges,)
    kept: float  # the autoregressive coefficient
    shock: float  # the standard deviation of each step's noise
    stream: Stream

    def fill(self, rows: Floats, lasts: Ints) -> None:
        for row in range(len(rows)):
            for edge in range(len(self.offsets)):
                offset = self.offsets[edge]
                rows[row, edge] = 1 / (1 + self.odds_against[edge] * math.exp(-offset))
                self.offsets[edge] = self.kept * offset + self.shock * self.stream.normal()
            lasts[row] = 1


def wandering(probabilities: Floats, sigma: float, memory: float, seed: int) -> History:
    with np.errstate(divide="ignore", over="ignore"):
        odds_against = (1 - probabilities) / probabilities
    offsets = sigma * generator(seed, Purpose.LINKS_AT_START).standard_normal(len(probabilities))
    shock = sigma * math.sqrt(-math.expm1(-2 / memory))
    stream = new_stream(seed, Purpose.LINKS)
    return native(_Wander(odds_against, offsets, math.exp(-1 / memory), shock, stream))


@compiled
class _Flips(NamedTuple):
    """A two-state Markov chain for each edge. A row lasts until some edge changes its state."""

    when_up: Floats  # (edges,) the success probability while the edge is up
    fall: Floats  # (edges,) the chance in each episode of going down
    rise: Floats  # (edges,) the chance in each episode of coming up
    is_up: Flags
    flips_at: Ints  # (edges,)
    time: Ints
    stream: Stream

    def fill(self, rows: Floats, lasts: Ints) -> None:
        for row in range(len(rows)):
            now, soonest = self.time[0], FOREVER
            for edge in range(len(self.is_up)):
                if self.flips_at[edge] == now:
                    self.is_up[edge] ^= now > 0
                    chance = self.fall[edge] if self.is_up[edge] else self.rise[edge]
                    self.flips_at[edge] = min(now + self.wait(chance), FOREVER)
                rows[row, edge] = self.when_up[edge] * self.is_up[edge]
                soonest = min(soonest, self.flips_at[edge])
            lasts[row], self.time[0] = soonest - now, soonest

    def wait(self, chance: float) -> int:
        """The episodes until the next change: a geometric draw, of at least 1."""
        failures = math.log1p(-self.stream.uniform()) / math.log1p(-chance)
        return 1 + int(failures) if 0 <= failures < FOREVER else FOREVER


def flipping(when_up: Floats, fall: Floats, rise: Floats, seed: int) -> History:
    """Two-state Markov chains that start in their stationary distribution."""
    edges = len(when_up)
    is_up = generator(seed, Purpose.LINKS_AT_START).random(edges) < rise / (rise + fall)
    flips_at, stream = np.zeros(edges, np.int64), new_stream(seed, Purpose.LINKS)
    return native(_Flips(when_up.copy(), fall, rise, is_up, flips_at, counter(), stream))
