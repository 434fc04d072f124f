"""Judges for episodes that differ. Each searches again when its copy's conditions have changed."""

import math
from typing import NamedTuple

import numpy as np

from srp_gym.kernel.arrays import Flags, Floats, Indices, Ints, counter
from srp_gym.kernel.graph import NO_EDGE, path_buffer
from srp_gym.kernel.jit import compiled
from srp_gym.metrics.regret import Price, shortfall
from srp_gym.problem.topology import graph_of
from srp_gym.routing.search import Search, new_search, safe_weight
from srp_gym.routing.tree import NO_BUDGET, NO_NODE, Tree, new_tree
from srp_gym.world.outcomes import Conditions
from srp_gym.world.schedule import Course

_NOT_YET = -1


@compiled
class _Row(NamedTuple):
    """One row of a table of probabilities, as the searches ask for it."""

    table: Floats
    row: int

    def weight(self, edge: int) -> float:
        return safe_weight(self.table[self.row, edge])

    def cost(self, edge: int) -> float:
        return -math.log(self.table[self.row, edge])


@compiled
class _Yardstick(NamedTuple):
    """The path that is best on the instance's own probabilities, for the pair last asked about."""

    now: Conditions
    search: Search
    own: Floats  # (1, edges)
    path: Ints
    length: Ints
    ends: Ints  # (2,)
    links_change: bool

    def handicap(self, copy: int, optimum: float) -> float:
        if not self.links_change:
            return 0.0
        source, goal = self.now.source(copy), self.now.goal(copy)
        if source != self.ends[0] or goal != self.ends[1]:
            self.ends[0], self.ends[1] = source, goal
            self.length[0] = self.search.find(_Row(self.own, 0), source, goal, self.path)
        return shortfall(optimum, self.now.reliability(copy, self.path, self.length[0]))


@compiled
class PathJudge(NamedTuple):
    yardstick: _Yardstick
    best: Ints
    judged: Ints  # (3,) the serial, source and goal that the optimum belongs to
    optimum: Floats  # (1,)

    def price_path(self, path: Ints, length: int) -> Price:
        now = self.yardstick.now
        serial, source, goal = now.serial[0], now.source(0), now.goal(0)
        if (serial, source, goal) != (self.judged[0], self.judged[1], self.judged[2]):
            self.judged[0], self.judged[1], self.judged[2] = serial, source, goal
            hops = self.yardstick.search.find(_Row(now.probabilities, 0), source, goal, self.best)
            self.optimum[0] = now.reliability(0, self.best, hops)
        achieved = now.reliability(0, path, length) if length > 0 else 0.0
        return (
            shortfall(self.optimum[0], achieved),
            0.0,
            self.yardstick.handicap(0, self.optimum[0]),
        )


@compiled
class StepJudge(NamedTuple):
    yardstick: _Yardstick
    tree: Tree
    head: Indices
    judged: Ints  # (rows, 2) the serial and goal that each row of values belongs to
    values: Floats  # (rows, nodes) V(v)

    def price_step(self, copy: int, node: int, edge: int) -> Price:
        now, row = self.yardstick.now, min(copy, len(self.values) - 1)
        serial, goal = now.serial[now.row(copy)], now.goal(copy)
        if serial != self.judged[row, 0] or goal != self.judged[row, 1]:
            self.judged[row, 0], self.judged[row, 1] = serial, goal
            self.tree.grow(_Row(now.probabilities, now.row(copy)), goal, NO_NODE, NO_BUDGET)
            for other in range(len(self.tree.distance)):
                self.values[row, other] = math.exp(-self.tree.distance[other])
        stake = achieved = 0.0
        if edge != NO_EDGE:
            stake = self.values[row, self.head[edge]]
            achieved = now.probability(copy, edge) * stake
        handicap = self.yardstick.handicap(copy, self.values[row, now.source(copy)])
        return shortfall(self.values[row, node], achieved), stake, handicap

    def price_steps(self, taken: Flags, nodes: Ints, edges: Ints, prices: Floats) -> None:
        for copy in range(len(taken)):
            if taken[copy]:
                prices[copy, 0], prices[copy, 1], prices[copy, 2] = self.price_step(
                    copy, nodes[copy], edges[copy]
                )


def new_path_judge(course: Course) -> PathJudge:
    best = path_buffer(graph_of(course.instance.topology))
    return PathJudge(_new_yardstick(course), best, np.full(3, _NOT_YET), np.zeros(1))


def new_step_judge(course: Course) -> StepJudge:
    topology, scenario = course.instance.topology, course.scenario
    rows = len(course.now.ends) if scenario.links_change or scenario.traffic.varies_goal else 1
    return StepJudge(
        _new_yardstick(course),
        new_tree(graph_of(topology), backwards=True),
        graph_of(topology).head,
        judged=np.full((rows, 2), _NOT_YET),
        values=np.zeros((rows, topology.num_nodes)),
    )


def _new_yardstick(course: Course) -> _Yardstick:
    instance, topology = course.instance, course.instance.topology
    yardstick = _Yardstick(
        course.now,
        new_search(graph_of(topology)),
        instance.probabilities[None].copy(),
        path_buffer(graph_of(topology)),
        counter(),
        np.full(2, _NOT_YET),
        course.scenario.links_change,
    )
    if not course.scenario.has_many_pairs:  # among equals, it is the one that the instance names
        yardstick.length[0] = length = len(instance.optimal_path)
        yardstick.path[:length] = instance.optimal_path
        yardstick.ends[:] = topology.source, topology.goal
    return yardstick
