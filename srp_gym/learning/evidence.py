"""What an agent has seen of each edge, and how that fades."""

import math
from typing import NamedTuple

import numpy as np

from srp_gym.errors import check_positive
from srp_gym.kernel.arrays import Flags, Floats, Ints, counter
from srp_gym.kernel.jit import compiled
from srp_gym.kernel.randomness import Purpose, Stream, new_stream
from srp_gym.learning.compiled_agents import CompiledPathAgent
from srp_gym.problem.topology import Topology

_FORGOTTEN = 1e-9  # an edge with fewer tries than this is as if never tried


@compiled
def faded(count: float, kept: float) -> float:
    return count * kept if count * kept > _FORGOTTEN else 0.0


@compiled
class Evidence(NamedTuple):
    """All that an agent has seen, and its random stream.

    Attributes:
        successes: How often each edge worked, after fading.
        tries: How often it was tried.
        means: Successes over tries, and 1 for an edge never tried.
        widths: 1 / sqrt(tries), and 0 for an edge never tried.
        plays: For each edge, the episodes whose path held it, whether or not they got that far.
        episodes: The count of episodes, in an array of one.
        arrivals: That of deliveries.
        hops: That of edges crossed.
        stream: It has `uniform()`, `normal()` and `beta(a, b)`.
        p_min: The floor for estimates.

    Examples:
        >>> trap = srp_gym.make_instance("SRP-PathTrap-v0")
        >>> agent = srp_gym.make_agent("PathTS", trap.topology)
        >>> agent.update((7, 8), hops=1)
        >>> agent.evidence.mean(7), agent.evidence.mean(8)
        (1.0, 0.0)
    """

    successes: Floats
    tries: Floats
    means: Floats
    widths: Floats
    plays: Floats  # if it is empty, neither it, `arrivals` nor `hops` is counted
    episodes: Ints  # finished so far, so the paper's t is one more
    arrivals: Ints
    hops: Ints
    stream: Stream
    p_min: float

    def record(self, edge: int, worked: bool) -> None:
        self.tries[edge] += 1
        self.successes[edge] += worked
        self.means[edge] = self.successes[edge] / self.tries[edge]
        self.widths[edge] = 1 / math.sqrt(self.tries[edge])

    def record_episode(self, path: Ints, length: int, hops: int) -> None:
        for place in range(min(hops + 1, length)):
            self.record(path[place], place < hops)
        self.episodes[0] += 1
        if len(self.plays):
            for place in range(length):
                self.plays[path[place]] += 1
            self.arrivals[0] += hops == length
            self.hops[0] += hops

    def fade(self, kept: float) -> None:
        """Scale down every edge's tries and successes, which leaves its mean as it is."""
        if kept < 1:
            widening = 1 / math.sqrt(kept)
            for edge in range(len(self.tries)):
                self.tries[edge] = faded(self.tries[edge], kept)
                remembered = self.tries[edge] > 0
                self.successes[edge] = self.successes[edge] * kept if remembered else 0.0
                self.widths[edge] = self.widths[edge] * widening if remembered else 0.0
                self.means[edge] = self.means[edge] if remembered else 1.0

    def record_opening_draw(self, worked: Flags) -> None:
        for edge in range(len(worked)):
            self.record(edge, worked[edge])

    def mean(self, edge: int) -> float:
        """Successes over tries, and 1 for an edge never tried."""
        if not -len(self.means) <= edge < len(self.means):  # users' estimators call this
            raise IndexError("there is no such edge")
        return float(self.means[edge])

    def upper_bound(self, edge: int, radius: float) -> float:
        """Hoeffding's bound, mean + radius / sqrt(tries), capped at 1."""
        return min(float(self.means[edge]) + radius * float(self.widths[edge]), 1.0)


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


def set_counts(evidence: Evidence, edges: Ints | slice, counts: Floats) -> None:
    """From a row of tries, successes and plays for each of `edges`."""
    is_tried = counts[:, 0] > _FORGOTTEN
    tries = np.where(is_tried, counts[:, 0], 1)
    evidence.tries[edges], evidence.successes[edges] = counts[:, :2].T * is_tried
    evidence.means[edges] = np.where(is_tried, counts[:, 1] / tries, 1)
    evidence.widths[edges] = is_tried / np.sqrt(tries)
    evidence.plays[edges] = counts[:, 2]


class CountingAgent(CompiledPathAgent):
    """An agent that chooses from its `evidence`, so that a router can supply that."""

    evidence: Evidence

    def prior(self) -> tuple[float, float]:
        """The Beta that it expects of an untried edge."""
        return 1.0, 1.0

    def habits(self) -> Floats:
        """What else it goes by, if anything: a number for each edge, and last, one for all."""
        return np.zeros(0)

    def reconsider(self) -> None:
        """Drop any plan, since the evidence has been changed from outside."""


def share_kept(half_life: float | None) -> float:
    """Of the evidence, from one episode to the next."""
    if half_life is None or half_life == math.inf:
        return 1.0
    return float(0.5 ** (1 / check_positive("half_life", half_life)))
