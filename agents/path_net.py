"""PathNet: an exploration rule that was learnt. docs/meta.md says how."""

import math
import os
from pathlib import Path
from typing import NamedTuple

from srp_gym import Evidence, Topology, compiled
from srp_gym.edge_net.features import Describer, new_describer
from srp_gym.edge_net.weights import Weights, read_weights
from srp_gym.kernel.arrays import Ints
from srp_gym.learning.evidence import CountingAgent, new_evidence, share_kept
from srp_gym.problem.topology import graph_of
from srp_gym.routing.search import Search, new_search, safe_weight

SHIPPED = Path(__file__).with_name("path_net.json")


@compiled
class Posterior(NamedTuple):
    evidence: Evidence

    def weight(self, edge: int) -> float:
        return float((1 + self.evidence.successes[edge]) / (2 + self.evidence.tries[edge]))


@compiled
class Scorer(NamedTuple):
    evidence: Evidence
    edges: Describer
    network: Weights
    search: Search
    kept: float

    def weight(self, edge: int) -> float:
        """The posterior mean, moved by as many standard deviations as the network says."""
        shift = self.edges.spreads[edge] * self.network.optimism(self.edges.features, edge)
        return safe_weight(1 / (1 + math.exp(min(-self.edges.log_odds[edge] - shift, 200.0))))

    def select(self, source: int, goal: int, path: Ints) -> int:
        self.edges.describe(source, goal, 0, len(self.evidence.tries))
        return self.search.find(self, source, goal, path)

    def update(self, path: Ints, length: int, hops: int) -> None:
        self.evidence.fade(self.kept)
        self.evidence.record_episode(path, length, hops)

    def greedy(self, source: int, goal: int, path: Ints) -> int:
        return self.search.find(Posterior(self.evidence), source, goal, path)


class PathNet(CountingAgent):
    """A trained `EdgePolicy`, run without torch. It was trained for 300 attempts.

    `weights` is a file from `EdgePolicy.save_weights`. By default they are the shipped ones.
    """

    def __init__(
        self,
        topology: Topology,
        seed: int | None = None,
        *,
        weights: str | os.PathLike[str] | None = None,
        half_life: float | None = None,
    ) -> None:
        graph, network = graph_of(topology), read_weights(SHIPPED if weights is None else weights)
        self.evidence = seen = new_evidence(topology, seed)
        edges = new_describer(graph, seen.tries, seen.successes)
        super().__init__(
            topology, Scorer(seen, edges, network, new_search(graph), share_kept(half_life))
        )
