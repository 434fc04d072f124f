"""Labelled real-time dynamic programming (Bonet and Geffner, 2003)."""

from typing import NamedTuple

import numpy as np

from srp_gym import Topology, compiled
from srp_gym.errors import check_number
from srp_gym.kernel.arrays import Flags, Ints, counter
from srp_gym.learning.compiled_agents import CompiledStepAgent
from srp_gym.learning.log_dijkstra import TIE_NOISE
from srp_gym.learning.tabular import ValueModel, new_value_model
from srp_gym.problem.topology import graph_of
from srp_gym.routing.walks import Walker, new_walker
from srp_gym.world.context import Context


@compiled
class LabelledTrials(NamedTuple):
    model: ValueModel
    walker: Walker
    solved: Flags  # (nodes,)
    trial: Ints  # the nodes of this attempt, up to its first solved one
    trial_length: Ints
    trial_over: Flags  # (1,)
    envelope: Ints  # the nodes that greedy actions reach, in the check under way
    in_envelope: Flags  # (nodes,)
    epsilon: float

    def act(self, node: int) -> int:
        if self.solved[node] or self.trial_length[0] == len(self.trial):
            self.trial_over[0] = True
        if not self.trial_over[0]:
            self.trial[self.trial_length[0]] = node
            self.trial_length[0] += 1
            self.model.back_up(node)
        return self.model.greedy_action(node)

    def observe(self, edge: int, worked: bool, terminated: bool, truncated: bool) -> None:
        self.model.evidence.record(edge, worked)
        if terminated or truncated:
            place = self.trial_length[0] - 1
            while place >= 0 and self.check_solved(self.trial[place]):
                place -= 1
            self.trial_length[0], self.trial_over[0] = 0, False

    def check_solved(self, start: int) -> bool:
        """The paper's CheckSolved: label the nodes that greedy actions reach from `start`.

        They are solved only if none of their Bellman residuals exceeds epsilon.
        """
        model, out = self.model, self.model.graph.out
        converged, place, size = True, 0, self.add_to_envelope(start, 0)
        while place < size:
            node = self.envelope[place]
            place += 1
            best = model.backed_up(node)
            if abs(best - model.values[node]) > self.epsilon:
                converged = False
                continue
            for slot in out.slots(node):
                if model.score(out.edge[slot]) >= best - TIE_NOISE:  # `act` may take any of these
                    size = self.add_to_envelope(out.neighbour[slot], size)
        for place in range(size - 1, -1, -1):
            node = self.envelope[place]
            self.in_envelope[node], self.solved[node] = False, converged
            if not converged:
                model.back_up(node)
        return converged

    def add_to_envelope(self, node: int, size: int) -> int:
        if self.solved[node] or self.in_envelope[node]:
            return size
        self.envelope[size], self.in_envelope[node] = node, True
        return size + 1

    def greedy(self, context: Context, path: Ints) -> int:
        return self.walker.follow(self.model, context.source, context.goal, path, False)


class LRTDP(CompiledStepAgent):
    """RTDP that labels converged nodes as solved, and makes no more Bellman backups of those."""

    def __init__(
        self,
        topology: Topology,
        seed: int | None = None,
        *,
        gamma: float = 0.99,
        epsilon: float = 1e-3,
    ) -> None:
        nodes = topology.num_nodes
        trials = LabelledTrials(
            model=new_value_model(topology, gamma, seed),
            walker=new_walker(graph_of(topology), topology.hops_to_goal),
            solved=np.arange(nodes) == topology.goal,
            trial=np.zeros(2 * nodes, np.int64),
            trial_length=counter(),
            trial_over=np.zeros(1, np.bool_),
            envelope=np.zeros(nodes, np.int64),
            in_envelope=np.zeros(nodes, np.bool_),
            epsilon=check_number("epsilon", epsilon),
        )
        super().__init__(topology, trials)
