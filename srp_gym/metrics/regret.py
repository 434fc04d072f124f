"""What a path or a step costs against the optimum: one scale for both forms.

A price is three numbers. The *regret* is the cost itself. The *stake* is what is lost if the
episode is cut off after this step. The *handicap* is the regret, in this episode, of the path that
is best on the instance's own probabilities; static regret is an episode's regret less that.
"""

from typing import NamedTuple

import numpy as np

from srp_gym.kernel.arrays import Floats, Indices, Ints
from srp_gym.kernel.graph import NO_EDGE
from srp_gym.kernel.jit import compiled
from srp_gym.problem.instance import TOLERANCE, Instance, slack_of
from srp_gym.problem.topology import graph_of
from srp_gym.world.outcomes import Conditions, conditions_of

Price = tuple[float, float, float]


@compiled
def shortfall(best: float, achieved: float) -> float:
    gap = best - achieved
    return gap if gap > TOLERANCE * best else 0.0


@compiled
class Judge(NamedTuple):
    """For episodes that are all the same problem, whose answers are known in advance."""

    now: Conditions
    edge_regret: Floats  # (edges,) V(v) - p V(w)
    values: Floats  # (nodes,) V(v)
    head: Indices  # (edges,)
    optimum: float

    def price_path(self, path: Ints, length: int) -> Price:
        return shortfall(self.optimum, self.now.reliability(0, path, length)), 0.0, 0.0

    def price_step(self, copy: int, node: int, edge: int) -> Price:
        if edge == NO_EDGE:
            return float(self.values[node]), 0.0, 0.0
        return float(self.edge_regret[edge]), float(self.values[self.head[edge]]), 0.0


def new_judge(instance: Instance, now: Conditions | None = None) -> Judge:
    graph, slack = graph_of(instance.topology), slack_of(instance)
    edge_regret = np.where(slack > TOLERANCE, -instance.values[graph.tail] * np.expm1(-slack), 0.0)
    return Judge(
        now or conditions_of(instance),
        edge_regret,
        instance.values.copy(),
        graph.head,
        instance.optimal_reliability,
    )
