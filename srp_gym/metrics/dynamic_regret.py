"""Oracles for dynamic regret, which is measured against the best path of each episode.

An oracle searches again only when the probabilities, the source or the goal have changed.
"""

import math
from typing import NamedTuple

import numpy as np

from srp_gym.kernel.arithmetic import cost_of
from srp_gym.kernel.arrays import Flags, Floats, Indices, Ints, counter
from srp_gym.kernel.graph import NO_EDGE, path_buffer
from srp_gym.kernel.jit import compiled
from srp_gym.metrics.regret import StepRegret, shortfall
from srp_gym.problem.topology import graph_of
from srp_gym.routing.search import Search, new_search, safe_weight
from srp_gym.routing.tree import NO_BUDGET, NO_NODE, Tree, new_tree
from srp_gym.world.outcomes import Conditions
from srp_gym.world.payments import PaymentSchedule, PaymentTimeline
from srp_gym.world.schedule import Schedule

_NOT_YET = -1


@compiled
class _Row(NamedTuple):
    """Presents one row of a table of probabilities to a search, as weights or as costs."""

    table: Floats
    row: int

    def weight(self, edge: int) -> float:
        return safe_weight(self.table[self.row, edge])

    def cost(self, edge: int) -> float:
        return cost_of(self.table[self.row, edge])


@compiled
class _BestFixedPath(NamedTuple):
    """The comparator of static regret: the best path on the instance's own probabilities."""

    now: Conditions
    search: Search
    own: Floats  # (1, edges)
    path: Ints
    length: Ints
    ends: Ints  # (2,) the source and goal that `path` was found for
    links_change: bool

    def gap(self, copy: int, optimum: float) -> float:
        if not self.links_change:
            return 0.0
        source, goal = self.now.source(copy), self.now.goal(copy)
        if source != self.ends[0] or goal != self.ends[1]:
            self.ends[0], self.ends[1] = source, goal
            self.length[0] = self.search.find(_Row(self.own, 0), source, goal, self.path)
        return shortfall(optimum, self.now.reliability(copy, self.path, self.length[0]))


@compiled
class PathOracle(NamedTuple):
    fixed_path: _BestFixedPath
    best: Ints
    solved_for: Ints  # (3,) the serial, source and goal that the optimum belongs to
    optimum: Floats  # (1,)

    def regret_of_path(self, path: Ints, length: int) -> StepRegret:
        now = self.fixed_path.now
        serial, source, goal = now.serial[0], now.source(0), now.goal(0)
        if (serial, source, goal) != (self.solved_for[0], self.solved_for[1], self.solved_for[2]):
            self.solved_for[0], self.solved_for[1], self.solved_for[2] = serial, source, goal
            hops = self.fixed_path.search.find(_Row(now.probabilities, 0), source, goal, self.best)
            self.optimum[0] = now.reliability(0, self.best, hops)
        achieved = now.reliability(0, path, length) if length > 0 else 0.0
        return (
            shortfall(self.optimum[0], achieved),
            0.0,
            self.fixed_path.gap(0, self.optimum[0]),
        )


@compiled
class PaymentOracle(NamedTuple):
    """The regret is 1 if some route could carry the payment, and the chosen one cannot."""

    timeline: PaymentTimeline

    def regret_of_path(self, path: Ints, length: int) -> StepRegret:
        carries = length > 0 and self.timeline.now.reliability(0, path, length) > 0
        return 1.0 if self.timeline.is_possible[0] and not carries else 0.0, 0.0, 0.0


@compiled
class StepOracle(NamedTuple):
    fixed_path: _BestFixedPath
    tree: Tree
    head: Indices
    solved_for: Ints  # (rows, 2) the serial and goal that each row of values belongs to
    values: Floats  # (rows, nodes) V(v)

    def regret_of_step(self, copy: int, node: int, edge: int) -> StepRegret:
        now, row = self.fixed_path.now, min(copy, len(self.values) - 1)
        serial, goal = now.serial[now.row(copy)], now.goal(copy)
        if serial != self.solved_for[row, 0] or goal != self.solved_for[row, 1]:
            self.solved_for[row, 0], self.solved_for[row, 1] = serial, goal
            self.tree.grow(_Row(now.probabilities, now.row(copy)), goal, NO_NODE, NO_BUDGET)
            for other in range(len(self.tree.distance)):
                self.values[row, other] = math.exp(-self.tree.distance[other])
        at_risk = achieved = 0.0
        if edge != NO_EDGE:
            at_risk = self.values[row, self.head[edge]]
            achieved = now.probability(copy, edge) * at_risk
        fixed_gap = self.fixed_path.gap(copy, self.values[row, now.source(copy)])
        return shortfall(self.values[row, node], achieved), at_risk, fixed_gap

    def regret_of_steps(self, taken: Flags, nodes: Ints, edges: Ints, prices: Floats) -> None:
        for copy in range(len(taken)):
            if taken[copy]:
                prices[copy, 0], prices[copy, 1], prices[copy, 2] = self.regret_of_step(
                    copy, nodes[copy], edges[copy]
                )


def new_path_oracle(schedule: Schedule | PaymentSchedule) -> PathOracle | PaymentOracle:
    if isinstance(schedule, PaymentSchedule):
        return PaymentOracle(schedule.timeline)
    best = path_buffer(graph_of(schedule.instance.topology))
    return PathOracle(_new_best_fixed_path(schedule), best, np.full(3, _NOT_YET), np.zeros(1))


def new_step_oracle(schedule: Schedule) -> StepOracle:
    topology, scenario = schedule.instance.topology, schedule.scenario
    rows = len(schedule.now.ends) if scenario.links_change or scenario.traffic.varies_goal else 1
    return StepOracle(
        _new_best_fixed_path(schedule),
        new_tree(graph_of(topology), backwards=True),
        graph_of(topology).head,
        solved_for=np.full((rows, 2), _NOT_YET),
        values=np.zeros((rows, topology.num_nodes)),
    )


def _new_best_fixed_path(schedule: Schedule) -> _BestFixedPath:
    instance, topology = schedule.instance, schedule.instance.topology
    fixed_path = _BestFixedPath(
        schedule.now,
        new_search(graph_of(topology)),
        instance.probabilities[None].copy(),
        path_buffer(graph_of(topology)),
        counter(),
        np.full(2, _NOT_YET),
        schedule.scenario.links_change,
    )
    if not schedule.scenario.has_many_pairs:  # break ties as `instance.optimal_path` does
        fixed_path.length[0] = length = len(instance.optimal_path)
        fixed_path.path[:length] = instance.optimal_path
        fixed_path.ends[:] = topology.source, topology.goal
    return fixed_path
