"""What an agent has seen of each edge, and how that fades."""

import math
from typing import NamedTuple

import numpy as np

from srp_gym.kernel.arrays import Flags, Floats, Ints, counter
from srp_gym.kernel.jit import compiled
from srp_gym.kernel.randomness import Purpose, Stream, new_stream
from srp_gym.learning.observations import FORGOTTEN, Observation
from srp_gym.problem.topology import Topology
from srp_gym.world.context import Context


@compiled
def faded(count: float, kept: float) -> float:
    return count * kept if count * kept > FORGOTTEN else 0.0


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
        arrivals: The count of deliveries.
        hops: The count of hops that worked.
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
    plays: Floats  # if it is empty, neither it nor `hops` is counted
    episodes: Ints  # finished so far, so the paper's t is one more
    arrivals: Ints
    hops: Ints
    stream: Stream
    p_min: float

    def record(self, edge: int, worked: bool) -> None:
        successes = 1.0 if worked else 0.0
        self.add(edge, successes, 1 - successes)

    def add(self, edge: int, successes: float, failures: float) -> None:
        self.tries[edge] += successes + failures
        self.successes[edge] += successes
        self.means[edge] = self.successes[edge] / self.tries[edge]
        self.widths[edge] = 1 / math.sqrt(self.tries[edge])

    def set(self, edge: int, tries: float, successes: float) -> None:
        is_tried = tries > 0
        self.tries[edge], self.successes[edge] = tries, successes if is_tried else 0.0
        self.means[edge] = min(successes / tries, 1.0) if is_tried else 1.0
        self.widths[edge] = 1 / math.sqrt(tries) if is_tried else 0.0

    def observe(self, context: Context, seen: Observation) -> None:
        """Count one hop of an attempt that has just been made."""
        if seen.successes + seen.failures > 0:
            self.add(seen.edge, seen.successes, seen.failures)
        if len(self.plays):
            self.plays[seen.edge] += 1
            self.hops[0] += seen.successes > 0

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
