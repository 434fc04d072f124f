"""RPL's MRHOF as Contiki-NG runs it, after `link-stats.c` and `rpl-mrhof.c`."""

from typing import NamedTuple

import numpy as np

from srp_gym import Topology, compiled
from srp_gym.errors import check_integer, check_number
from srp_gym.kernel.arrays import Floats, Ints, counter
from srp_gym.kernel.graph import NO_EDGE, Graph
from srp_gym.learning.compiled_agents import CompiledPathAgent
from srp_gym.problem.topology import graph_of
from srp_gym.routing.tree import NO_BUDGET, Tree, new_tree

_UNIT = 128  # ETX, the expected number of transmissions, is stored times this
_NO_ACK_PENALTY = 12
_ALPHA, _STALE_ALPHA = 10, 25  # percent
_FRESH, _FRESHEST = 4, 16
_NEVER = 2**62


@compiled
class LinkStats(NamedTuple):
    etx: Ints  # (edges,)
    freshness: Ints  # (edges,)
    halved_in: Ints  # (edges,) the period up to which each freshness has been halved
    period: int

    def cost(self, edge: int) -> float:
        return float(self.etx[edge])

    def record(self, edge: int, worked: bool, now: int) -> None:
        halvings = min(now // self.period - self.halved_in[edge], _FRESHEST)
        self.halved_in[edge] = now // self.period
        self.freshness[edge] = min((self.freshness[edge] >> halvings) + 1, _FRESHEST)
        alpha = _ALPHA if self.freshness[edge] >= _FRESH else _STALE_ALPHA
        sample = _UNIT * (1 if worked else 1 + _NO_ACK_PENALTY)
        self.etx[edge] = (self.etx[edge] * (100 - alpha) + sample * alpha) // 100


@compiled
class Parents(NamedTuple):
    """Each node's preferred edge towards the root, which is the latest goal."""

    graph: Graph
    links: LinkStats
    tree: Tree
    root: Ints
    parent: Ints  # (nodes,)
    rank: Floats  # (nodes,) the ETX by way of its parents; infinite between choices
    rivalled_since: Ints  # (nodes,)
    now: Ints
    threshold: float
    patience: int

    def select(self, source: int, goal: int, path: Ints) -> int:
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
        if edge == NO_EDGE:
            return np.inf
        return float(self.links.cost(edge) + self.rank[self.graph.head[edge]])

    def reaches(self, source: int, goal: int) -> bool:
        self.tree.grow(self.links, goal, source, NO_BUDGET)
        return bool(self.tree.distance[source] < np.inf)

    def update(self, path: Ints, length: int, hops: int) -> None:
        for place in range(min(hops + 1, length)):
            self.links.record(path[place], place < hops, self.now[0])
        self.now[0] += 1

    def greedy(self, source: int, goal: int, path: Ints) -> int:
        if not self.reaches(source, goal):
            return 0
        length, node = 0, source
        while node != goal:
            path[length] = self.tree.via[node]
            length, node = length + 1, self.graph.head[self.tree.via[node]]
        return length


class MRHOF(CompiledPathAgent):
    """Contiki-NG's routing: the least sum of a moving average of ETX, with hysteresis.

    A node changes parent for a gain of `threshold`, or for a smaller one that has lasted over
    `patience` episodes. Freshness halves every `freshness_half_life`. The defaults take an episode
    for a minute. It leaves out retransmission, probes, signal strength and the limit of 4 on a
    link's ETX, and every node knows the others' ranks at once.
    """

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
            etx=np.full(edges, 2 * _UNIT),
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
