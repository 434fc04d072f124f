"""Tabular Q-learning, as the paper sets it up."""

from typing import NamedTuple

import numpy as np

from srp_gym import Topology, compiled
from srp_gym.errors import check_number, check_positive
from srp_gym.kernel.arrays import Floats, Ints
from srp_gym.kernel.randomness import Purpose, Stream, new_stream
from srp_gym.learning.compiled_agents import CompiledStepAgent
from srp_gym.learning.tabular import best_action, best_score, hop_count_values
from srp_gym.problem.topology import graph_of
from srp_gym.routing.walks import Walker, new_walker
from srp_gym.world.context import Context


@compiled
class QTable(NamedTuple):
    q: Floats  # (edges,)
    epsilon: Floats  # (1,)
    walker: Walker
    stream: Stream
    alpha: float
    gamma: float
    epsilon_decay: float
    epsilon_min: float

    def score(self, edge: int) -> float:
        return float(self.q[edge])

    def act(self, node: int) -> int:
        out = self.walker.graph.out
        if self.stream.uniform() < self.epsilon[0]:
            return self.stream.below(out.degree(node))
        return best_action(out, self, node, self.stream)

    def observe(self, edge: int, worked: bool, terminated: bool, truncated: bool) -> None:
        graph = self.walker.graph
        if terminated:
            target = 1.0 if worked and self.walker.is_goal(graph.head[edge]) else -1.0
        else:
            target = self.gamma * best_score(graph.out, self, graph.head[edge])
        self.q[edge] += self.alpha * (target - self.q[edge])
        if terminated or truncated:
            self.epsilon[0] = max(self.epsilon_min, self.epsilon[0] * self.epsilon_decay)

    def greedy(self, context: Context, path: Ints) -> int:
        return self.walker.follow(self, context.source, context.goal, path, True)


class QLearning(CompiledStepAgent):
    """Epsilon-greedy Q-learning with a reward of -1 for a failure, and an optimistic start."""

    def __init__(
        self,
        topology: Topology,
        seed: int | None = None,
        *,
        alpha: float = 0.1,
        gamma: float = 0.99,
        epsilon_decay: float = 0.999,
        epsilon_min: float = 0.05,
    ) -> None:
        gamma = check_positive("gamma", gamma, high=1)
        epsilon_decay = check_number("epsilon_decay", epsilon_decay, high=1)
        epsilon_min = check_number("epsilon_min", epsilon_min, high=1)
        table = QTable(
            q=hop_count_values(topology, gamma)[topology.edges[:, 0]],
            epsilon=np.array([max(epsilon_min, epsilon_decay)]),
            walker=new_walker(graph_of(topology), topology.hops_to_goal),
            stream=new_stream(seed, Purpose.AGENT),
            alpha=check_positive("alpha", alpha, high=1),
            gamma=gamma,
            epsilon_decay=epsilon_decay,
            epsilon_min=epsilon_min,
        )
        super().__init__(topology, table)
