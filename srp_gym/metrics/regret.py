"""What a path or a step costs against the optimum: one scale for both forms."""

from typing import NamedTuple

import numpy as np

from srp_gym.kernel.arrays import Floats, Indices, Ints
from srp_gym.kernel.graph import NO_EDGE
from srp_gym.kernel.jit import compiled
from srp_gym.problem.instance import TOLERANCE, Instance, slack_of
from srp_gym.problem.topology import graph_of


@compiled
class Judge(NamedTuple):
    probabilities: Floats  # (edges,)
    slack: Floats  # (edges,)
    edge_regret: Floats  # (edges,) V(v) - p V(w)
    values: Floats  # (nodes,) V(v)
    head: Indices  # (edges,)
    optimum: float

    def path_regret(self, path: Ints, length: int) -> float:
        reliability = 1.0
        for place in range(length):
            reliability *= self.probabilities[path[place]]
        gap = self.optimum - reliability
        return gap if gap > TOLERANCE * self.optimum else 0.0

    def step_regret(self, node: int, edge: int, cut_off: bool) -> float:
        """The cost of trying `edge` from `node`, and of being `cut_off` at its far end."""
        if edge == NO_EDGE:
            return float(self.values[node])
        return float(self.edge_regret[edge] + (self.values[self.head[edge]] if cut_off else 0.0))

    def is_optimal(self, path: Ints, length: int) -> bool:
        slack = 0.0
        for place in range(length):
            slack += self.slack[path[place]]
        return length > 0 and slack <= TOLERANCE


def new_judge(instance: Instance) -> Judge:
    graph, slack = graph_of(instance.topology), slack_of(instance)
    edge_regret = np.where(slack > TOLERANCE, -instance.values[graph.tail] * np.expm1(-slack), 0.0)
    return Judge(
        instance.probabilities.copy(),
        slack,
        edge_regret,
        instance.values.copy(),
        graph.head,
        instance.optimal_reliability,
    )
