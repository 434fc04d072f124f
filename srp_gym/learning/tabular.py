"""What the tabular step-wise baselines share."""

from typing import NamedTuple

import numpy as np

from srp_gym.errors import check_positive
from srp_gym.kernel.arrays import Floats
from srp_gym.kernel.graph import Adjacency, Graph
from srp_gym.kernel.jit import compiled
from srp_gym.kernel.randomness import Stream
from srp_gym.learning.evidence import Evidence, new_evidence
from srp_gym.learning.log_dijkstra import TIE_NOISE
from srp_gym.problem.topology import Topology, graph_of
from srp_gym.routing.walks import Scores


def hop_count_values(topology: Topology, gamma: float) -> Floats:
    """Optimistic initial values: gamma ** (hops to the goal), or 0 if it cannot be reached."""
    hops = topology.hops_to_goal
    return np.where(np.isfinite(hops), gamma**hops, 0.0)


@compiled
def best_score(out: Adjacency, scores: Scores, node: int) -> float:
    best = -np.inf if out.degree(node) > 0 else 0.0
    for slot in out.slots(node):
        best = max(best, scores.score(out.edge[slot]))
    return best


@compiled
def best_action(out: Adjacency, scores: Scores, node: int, stream: Stream) -> int:
    """The action with the highest score, after the paper's tie-breaking noise."""
    action, best = 0, -np.inf
    for candidate in range(out.degree(node)):
        score = scores.score(out.edge[out.first[node] + candidate]) + TIE_NOISE * stream.uniform()
        if score > best:
            action, best = candidate, score
    return action


@compiled
class ValueModel(NamedTuple):
    """State values for a model with the empirical edge means. The goal is worth 1, a failure 0."""

    graph: Graph
    evidence: Evidence
    values: Floats  # (nodes,)
    gamma: float

    def score(self, edge: int) -> float:
        return self.evidence.mean(edge) * self.gamma * float(self.values[self.graph.head[edge]])

    def backed_up(self, node: int) -> float:
        return best_score(self.graph.out, self, node)

    def back_up(self, node: int) -> None:
        self.values[node] = self.backed_up(node)

    def greedy_action(self, node: int) -> int:
        return best_action(self.graph.out, self, node, self.evidence.stream)


def new_value_model(topology: Topology, gamma: float, seed: int | None) -> ValueModel:
    gamma = check_positive("gamma", gamma, high=1)
    values = hop_count_values(topology, gamma)
    return ValueModel(graph_of(topology), new_evidence(topology, seed), values, gamma)
