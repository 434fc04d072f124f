"""The paper's Algorithm 1: estimate every edge, try the most reliable path, update its prefix."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Flags, Floats, Ints, counter
from srp_gym.kernel.jit import compiled
from srp_gym.kernel.randomness import Purpose, Stream, new_stream
from srp_gym.learning.compiled_agents import CompiledPathAgent
from srp_gym.problem.topology import Topology, graph_of
from srp_gym.routing.search import Search, new_search

TIE_NOISE = 1e-8  # each edge's cost gains up to this much, so ties lean towards short paths


@compiled
class Evidence(NamedTuple):
    """All that an agent has seen, and its random stream."""

    successes: Floats  # (edges,)
    tries: Floats  # (edges,)
    means: Floats  # (edges,) successes / tries, and 1 for an edge never tried
    widths: Floats  # (edges,) 1 / sqrt(tries), and 0 for an edge never tried
    plays: Floats  # (edges,) episodes whose path held the edge, whether or not they got that far
    episodes: Ints  # finished so far, so the paper's t is one more
    arrivals: Ints  # episodes that reached the goal
    hops: Ints  # edges crossed in all episodes
    stream: Stream
    p_min: float

    def record(self, edge: int, worked: bool) -> None:
        self.tries[edge] += 1
        self.successes[edge] += worked
        self.means[edge] = self.successes[edge] / self.tries[edge]
        self.widths[edge] = 1 / math.sqrt(self.tries[edge])

    def record_episode(self, path: Ints, length: int, hops: int) -> None:
        for place in range(length):
            self.plays[path[place]] += 1
            if place <= hops:
                self.record(path[place], place < hops)
        self.episodes[0] += 1
        self.arrivals[0] += hops == length
        self.hops[0] += hops

    def record_opening_draw(self, worked: Flags) -> None:
        for edge in range(len(worked)):
            self.record(edge, worked[edge])

    def mean(self, edge: int) -> float:
        return float(self.means[edge])

    def upper_bound(self, edge: int, radius: float) -> float:
        """Hoeffding's bound, mean + radius / sqrt(tries), capped at 1."""
        return min(self.mean(edge) + radius * float(self.widths[edge]), 1.0)


def new_evidence(topology: Topology, seed: int | None) -> Evidence:
    return Evidence(
        successes=np.zeros(topology.num_edges),
        tries=np.zeros(topology.num_edges),
        means=np.ones(topology.num_edges),
        widths=np.zeros(topology.num_edges),
        plays=np.zeros(topology.num_edges),
        episodes=counter(),
        arrivals=counter(),
        hops=counter(),
        stream=new_stream(seed, Purpose.AGENT),
        p_min=topology.p_min,
    )


class Estimator(Protocol):
    """A `@compiled` named tuple of hyperparameters, with these methods."""

    def level(self, evidence: Evidence) -> float:
        """Whatever `explore` needs that is the same for all edges in an episode, such as ln t."""

    def explore(self, evidence: Evidence, edge: int, level: float) -> float:
        """The edge's estimate for this episode, in [0, 1]. It may be random."""

    def exploit(self, evidence: Evidence, edge: int) -> float:
        """The edge's estimate for the greedy path, in [0, 1]. It must not be random."""


@compiled
def _checked(estimate: float) -> float:
    """The search has no bounds checks, and a NaN would lead it off its arrays."""
    if not 0 <= estimate <= 1:
        raise SRPError("an edge's estimate is NaN or outside [0, 1]")
    return estimate


@compiled
class _Exploring(NamedTuple):
    estimator: Estimator
    evidence: Evidence
    episode_level: float

    def weight(self, edge: int) -> float:
        estimate = _checked(self.estimator.explore(self.evidence, edge, self.episode_level))
        return estimate * (1 - TIE_NOISE * self.evidence.stream.uniform())


@compiled
class _Exploiting(NamedTuple):
    estimator: Estimator
    evidence: Evidence

    def weight(self, edge: int) -> float:
        # The noise's mean stands in for it: reading the greedy path must not use up the stream.
        return _checked(self.estimator.exploit(self.evidence, edge)) * (1 - TIE_NOISE / 2)


@compiled
class _Learner(NamedTuple):
    estimator: Estimator
    evidence: Evidence
    search: Search

    def select(self, source: int, goal: int, path: Ints) -> int:
        level = self.estimator.level(self.evidence)
        return self.search.find(
            _Exploring(self.estimator, self.evidence, level), source, goal, path
        )

    def update(self, path: Ints, length: int, hops: int) -> None:
        self.evidence.record_episode(path, length, hops)

    def greedy(self, source: int, goal: int, path: Ints) -> int:
        return self.search.find(_Exploiting(self.estimator, self.evidence), source, goal, path)


class LogDijkstra(CompiledPathAgent):
    """An agent made from its estimate of one edge."""

    def __init__(self, topology: Topology, estimator: Estimator, seed: int | None = None) -> None:
        self.evidence = new_evidence(topology, seed)
        super().__init__(
            topology, _Learner(estimator, self.evidence, new_search(graph_of(topology)))
        )
