"""Real-time dynamic programming (Barto, Bradtke and Singh, 1995)."""

from typing import NamedTuple

from srp_gym import Topology, compiled
from srp_gym.kernel.arrays import Ints
from srp_gym.learning.compiled_agents import CompiledStepAgent
from srp_gym.learning.tabular import ValueModel, new_value_model
from srp_gym.problem.topology import graph_of
from srp_gym.routing.walks import Walker, new_walker
from srp_gym.world.context import Context


@compiled
class Trials(NamedTuple):
    model: ValueModel
    walker: Walker

    def act(self, node: int) -> int:
        self.model.back_up(node)
        return self.model.greedy_action(node)

    def observe(self, edge: int, worked: bool, terminated: bool, truncated: bool) -> None:
        self.model.evidence.record(edge, worked)

    def greedy(self, context: Context, path: Ints) -> int:
        return self.walker.follow(self.model, context.source, context.goal, path, False)


class RTDP(CompiledStepAgent):
    """Acts greedily, after a Bellman backup of each node that it visits, on empirical means."""

    def __init__(self, topology: Topology, seed: int | None = None, *, gamma: float = 0.99) -> None:
        super().__init__(
            topology,
            Trials(
                new_value_model(topology, gamma, seed),
                new_walker(graph_of(topology), topology.hops_to_goal),
            ),
        )
