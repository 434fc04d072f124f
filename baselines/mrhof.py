"""RPL's MRHOF as Contiki-NG runs it, after `link-stats.c` and `rpl-mrhof.c`."""

import math
from typing import Any, NamedTuple

import numpy as np

from srp_gym import Topology, compiled
from srp_gym.errors import check_integer, check_number
from srp_gym.kernel.arrays import Floats, Ints, counter
from srp_gym.kernel.graph import NO_EDGE, Graph
from srp_gym.learning.estimators import EstimatingAgent
from srp_gym.learning.kept import Kept, Saved, kept_of
from srp_gym.learning.observations import Observation, unroll
from srp_gym.problem.topology import graph_of
from srp_gym.routing.tree import NO_BUDGET, Tree, new_tree
from srp_gym.world.context import Context
from srp_gym.world.feedback import PackedFeedback

_UNIT = 128  # ETX, the expected number of transmissions, is stored times this
_FIRST_ETX = 2 * _UNIT
_NO_ACK_PENALTY = 12
_ALPHA, _STALE_ALPHA = 10, 25  # the weight of a new sample in the moving average, in percent
_FRESH, _FRESHEST = 4, 16  # counts of recent packets: enough for the slower average, and the cap
_NEVER = 2**62


@compiled
class LinkStats(NamedTuple):
    etx: Ints  # (edges,)
    freshness: Ints  # (edges,)
    halved_in: Ints  # (edges,) the period up to which each freshness has been halved
    period: int

    def cost(self, edge: int) -> float:
        return float(self.etx[edge])

    def observe(self, context: Context, seen: Observation) -> None:
        edge, tries = seen.edge, seen.successes + seen.failures
        if tries == 0:
            return
        period = max(int(context.time) // self.period, self.halved_in[edge])
        halvings = min(period - self.halved_in[edge], _FRESHEST)
        self.halved_in[edge] = period
        self.freshness[edge] = min((self.freshness[edge] >> halvings) + 1, _FRESHEST)
        alpha = _ALPHA if self.freshness[edge] >= _FRESH else _STALE_ALPHA
        if seen.is_summary:  # it counts as `tries` samples, each equal to its mean
            alpha = int(100 - 100 * math.exp(tries * math.log1p(-alpha / 100)))
        sample = int(_UNIT * (1 + _NO_ACK_PENALTY * seen.failures / tries))
        self.etx[edge] = (self.etx[edge] * (100 - alpha) + sample * alpha) // 100

    def advance(self, time: float) -> None:
        pass

    def estimate(self, context: Context, edge: int) -> tuple[float, float]:
        return min(1 - (self.etx[edge] / _UNIT - 1) / _NO_ACK_PENALTY, 1.0), 0.0


@compiled
class Parents(NamedTuple):
    """Each node's preferred edge towards the root, which is the latest goal."""

    graph: Graph
    estimator: LinkStats
    tree: Tree
    root: Ints
    parent: Ints  # (nodes,)
    rank: Floats  # (nodes,) the sum of ETX to the root through its parents, during a choice
    rivalled_since: Ints  # (nodes,) the time since which another parent has been better
    now: Ints  # (1,) the time of the choice under way
    threshold: float
    patience: int

    def select(self, context: Context, path: Ints) -> int:
        source, goal = context.source, context.goal
        self.now[0] = int(context.time)
        if goal != self.root[0]:
            self.root[0] = goal
            for node in range(len(self.parent)):
                self.parent[node] = NO_EDGE
        if not self.reaches(source, goal):
            return 0
        # A parent must come earlier in the tree, as RPL's ranks demand, so no route can loop.
        self.rank[goal] = 0
        for place in range(1, self.tree.settled[0]):
            self.choose_parent(self.tree.order[place])
        for place in range(self.tree.settled[0]):
            self.rank[self.tree.order[place]] = np.inf
        length, node = 0, source
        while node != goal:
            path[length] = self.parent[node]
            length, node = length + 1, self.graph.head[self.parent[node]]
        return length

    def choose_parent(self, node: int) -> None:
        out, best, kept = self.graph.out, NO_EDGE, self.parent[node]
        for slot in out.slots(node):
            if self.rank_by(out.edge[slot]) < self.rank_by(best):
                best = out.edge[slot]
        gain = self.rank_by(kept) - self.rank_by(best)
        since = min(self.rivalled_since[node], self.now[0]) if gain > 0 else _NEVER
        if gain > 0 and (gain >= self.threshold or self.now[0] - since > self.patience):
            self.parent[node], since = best, _NEVER
        self.rank[node], self.rivalled_since[node] = self.rank_by(self.parent[node]), since

    def rank_by(self, edge: int) -> float:
        if edge == NO_EDGE or self.tree.is_blocked(edge):
            return np.inf
        return float(self.estimator.cost(edge) + self.rank[self.graph.head[edge]])

    def reaches(self, source: int, goal: int) -> bool:
        self.tree.grow(self.estimator, goal, source, NO_BUDGET)
        return bool(self.tree.distance[source] < np.inf)

    def update(self, context: Context, feedback: PackedFeedback) -> None:
        unroll(self.estimator, context, feedback)

    def greedy(self, context: Context, path: Ints) -> int:
        source, goal = context.source, context.goal
        if not self.reaches(source, goal):
            return 0
        length, node = 0, source
        while node != goal:
            path[length] = self.tree.via[node]
            length, node = length + 1, self.graph.head[self.tree.via[node]]
        return length


class MRHOF(EstimatingAgent):
    """Contiki-NG's routing: the least sum of a moving average of ETX, with hysteresis.

    A node changes parent for a gain of `threshold`, or for a smaller one that has lasted over
    `patience` episodes. Freshness halves every `freshness_half_life`. The defaults take an episode
    for a minute. It leaves out retransmission, probes, signal strength and the limit of 4 on a
    link's ETX, and every node knows the others' ranks at once.
    """

    in_seconds = {"patience": 600, "freshness_half_life": 900}  # noqa: RUF012

    def __init__(
        self,
        topology: Topology,
        seed: int | None = None,
        *,
        threshold: float = 1.5,
        patience: int = 10,
        freshness_half_life: int = 15,
    ) -> None:
        graph, nodes, edges = graph_of(topology), topology.num_nodes, topology.num_edges
        self.links = LinkStats(
            etx=np.full(edges, _FIRST_ETX),
            freshness=np.zeros(edges, np.int64),
            halved_in=np.zeros(edges, np.int64),
            period=check_integer("freshness_half_life", freshness_half_life, high=_NEVER),
        )
        parents = Parents(
            graph,
            self.links,
            new_tree(graph, backwards=True),
            root=np.array([topology.goal]),
            parent=np.full(nodes, NO_EDGE),
            rank=np.full(nodes, np.inf),
            rivalled_since=np.full(nodes, _NEVER),
            now=counter(),
            threshold=check_number("threshold", threshold) * _UNIT,
            patience=check_integer("patience", patience, 0, _NEVER),
        )
        super().__init__(topology, parents)

    def kept(self) -> dict[str, Kept]:
        return {
            "etx": Kept(self.links.etx, self._edges(), blank=_FIRST_ETX),
            **kept_of(self.links, "freshness halved_in", self._edges(), blank=0),
            **kept_of(self._learner, "root parent rivalled_since", moves=False),
        }

    def restore(self, saved: Saved) -> None:
        super().restore(saved)
        parent, tail = self._learner.parent, self._learner.graph.tail
        nodes = np.flatnonzero(parent != NO_EDGE)
        if not (
            np.isin(parent[nodes], np.arange(len(tail))).all()
            and (tail[parent[nodes]] == nodes).all()
        ):
            raise ValueError("a node's parent is not one of its edges")

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Version 0.2 kept the clock in the learner alone.
        vars(self).update({"_time": float(state["_learner"].now[0])} | state)
