"""The pseudo-regret of a path or of a step: its expected loss against the best path.

An oracle knows the true probabilities, and gives three numbers for each step. The first is the
regret itself. The second is the value *at risk*, which is also lost if the episode is truncated
after this step. The third is the *gap of the best fixed path*: the regret, in this episode, of the
path that is best on the instance's own probabilities. Static regret is dynamic regret minus that.
"""

from typing import NamedTuple

import numpy as np

from srp_gym.kernel.arrays import Floats, Indices, Ints
from srp_gym.kernel.graph import NO_EDGE
from srp_gym.kernel.jit import compiled
from srp_gym.problem.instance import TOLERANCE, Instance, slack_of
from srp_gym.problem.topology import graph_of
from srp_gym.world.outcomes import Conditions, conditions_of

StepRegret = tuple[float, float, float]


@compiled
def shortfall(best: float, achieved: float) -> float:
    gap = best - achieved
    return gap if gap > TOLERANCE * best else 0.0


@compiled
class Oracle(NamedTuple):
    """The oracle of a stationary problem with one source and goal. Its values are precomputed."""

    now: Conditions
    edge_regret: Floats  # (edges,) V(v) - p V(w)
    values: Floats  # (nodes,) V(v)
    head: Indices  # (edges,)
    optimum: float

    def regret_of_path(self, path: Ints, length: int) -> StepRegret:
        return shortfall(self.optimum, self.now.reliability(0, path, length)), 0.0, 0.0

    def regret_of_step(self, copy: int, node: int, edge: int) -> StepRegret:
        if edge == NO_EDGE:
            return float(self.values[node]), 0.0, 0.0
        return float(self.edge_regret[edge]), float(self.values[self.head[edge]]), 0.0


def new_oracle(instance: Instance, now: Conditions | None = None) -> Oracle:
    graph, slack = graph_of(instance.topology), slack_of(instance)
    edge_regret = np.where(slack > TOLERANCE, -instance.values[graph.tail] * np.expm1(-slack), 0.0)
    return Oracle(
        now or conditions_of(instance),
        edge_regret,
        instance.values.copy(),
        graph.head,
        instance.optimal_reliability,
    )
