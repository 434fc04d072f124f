"""PathNet: an exploration rule that was learnt. docs/meta.md says how."""

import math
import os
from pathlib import Path
from typing import NamedTuple

from srp_gym import Evidence, Topology, compiled
from srp_gym.edge_net.features import Describer, new_describer
from srp_gym.edge_net.weights import Weights, read_weights
from srp_gym.kernel.arrays import Ints
from srp_gym.learning.counts import CountingAgent, Counts, new_counts
from srp_gym.problem.topology import graph_of
from srp_gym.routing.search import Search, new_search, safe_weight
from srp_gym.world.context import Context
from srp_gym.world.feedback import PackedFeedback

SHIPPED = Path(__file__).with_name("path_net.json")


@compiled
class Posterior(NamedTuple):
    evidence: Evidence

    def weight(self, edge: int) -> float:
        return float((1 + self.evidence.successes[edge]) / (2 + self.evidence.tries[edge]))


@compiled
class NetLearner(NamedTuple):
    counts: Counts
    edges: Describer
    network: Weights
    search: Search

    def weight(self, edge: int) -> float:
        """The posterior mean, moved by as many standard deviations as the network says."""
        shift = self.edges.spreads[edge] * self.network.optimism(self.edges.features, edge)
        return safe_weight(1 / (1 + math.exp(min(-self.edges.log_odds[edge] - shift, 200.0))))

    def select(self, context: Context, path: Ints) -> int:
        self.edges.describe(context.source, context.goal, 0, len(self.edges.tries))
        return self.search.find(self, context.source, context.goal, path)

    def update(self, context: Context, feedback: PackedFeedback) -> None:
        self.counts.update(context, feedback)

    def greedy(self, context: Context, path: Ints) -> int:
        means = Posterior(self.counts.evidence)
        return self.search.find(means, context.source, context.goal, path)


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
        counts = new_counts(topology, seed, half_life)
        edges = new_describer(graph, counts.evidence.tries, counts.evidence.successes)
        super().__init__(topology, NetLearner(counts, edges, network, new_search(graph)))
