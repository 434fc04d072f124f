"""The default estimator of LND's mission control, after `routing/probability_apriori.go`."""

import math
from typing import NamedTuple

import numpy as np

from srp_gym import Topology, compiled
from srp_gym.errors import check_positive
from srp_gym.kernel.arrays import Flags, Floats, Indices, Ints, counter
from srp_gym.kernel.graph import Adjacency, adjacency
from srp_gym.kernel.randomness import Purpose, Stream, new_stream
from srp_gym.learning.compiled_agents import CompiledPathAgent
from srp_gym.learning.log_dijkstra import TIE_NOISE
from srp_gym.problem.topology import graph_of
from srp_gym.routing.search import Search, new_search, safe_weight

_AFTER_SUCCESS = 0.95  # also the chance at the sender, which knows its own channels


@compiled
class PairResults(NamedTuple):
    """The last result of each directed pair of nodes. Parallel channels share one."""

    pair_of: Ints  # (edges,)
    tail: Indices  # (edges,)
    pairs: Adjacency  # each node's outgoing pairs
    worked: Flags  # (pairs,)
    failed_at: Floats  # (pairs,) the episode, or minus infinity if its last result is no failure
    now: Ints
    node_chance: Floats  # (nodes,) worked out at most once an episode
    worked_out_at: Ints  # (nodes,)
    half_life: float
    apriori: float
    apriori_count: float

    def penalty(self, pair: int) -> float:
        return float(2.0 ** ((self.failed_at[pair] - self.now[0]) / self.half_life))

    def of_node(self, node: int) -> float:
        if self.worked_out_at[node] != self.now[0]:
            successes = failures = 0.0
            for slot in self.pairs.slots(node):
                pair = self.pairs.edge[slot]
                successes += self.worked[pair]
                failures += self.penalty(pair) if self.failed_at[pair] >= 0 else 0.0
            total = self.apriori_count + successes + failures
            self.node_chance[node] = (
                self.apriori
                + ((_AFTER_SUCCESS - self.apriori) * successes - self.apriori * failures) / total
            )
            self.worked_out_at[node] = self.now[0]
        return float(self.node_chance[node])

    def chance(self, edge: int, sender: int) -> float:
        pair, node = self.pair_of[edge], self.tail[edge]
        if self.worked[pair]:
            return _AFTER_SUCCESS
        untried = _AFTER_SUCCESS if node == sender else self.of_node(node)
        return untried * (1 - self.penalty(pair)) if self.failed_at[pair] >= 0 else untried


@compiled
class _Weights(NamedTuple):
    results: PairResults
    sender: int
    stream: Stream
    is_greedy: bool  # reading the greedy path must not use up the stream

    def weight(self, edge: int) -> float:
        noise = 0.5 if self.is_greedy else self.stream.uniform()
        return safe_weight(self.results.chance(edge, self.sender)) * (1 - TIE_NOISE * noise)


@compiled
class MissionControl(NamedTuple):
    results: PairResults
    search: Search
    stream: Stream

    def select(self, source: int, goal: int, path: Ints) -> int:
        return self.find(source, goal, path, False)

    def greedy(self, source: int, goal: int, path: Ints) -> int:
        return self.find(source, goal, path, True)

    def find(self, source: int, goal: int, path: Ints, is_greedy: bool) -> int:
        weights = _Weights(self.results, source, self.stream, is_greedy)
        return self.search.find(weights, source, goal, path)

    def update(self, path: Ints, length: int, hops: int) -> None:
        results = self.results
        for place in range(min(hops + 1, length)):
            pair = results.pair_of[path[place]]
            results.worked[pair] = place < hops
            results.failed_at[pair] = -math.inf if place < hops else results.now[0]
        results.now[0] += 1


class LND(CompiledPathAgent):
    """LND's apriori estimator: the last result of each hop, with failures that fade.

    It leaves out amounts, the capacity factor, fees, time locks and the floor under a route's
    chance. LND's `half_life` is an hour, so the default takes an episode for a minute.
    """

    def __init__(
        self,
        topology: Topology,
        seed: int | None = None,
        *,
        half_life: float = 60,
        apriori: float = 0.6,
        weight: float = 0.5,
    ) -> None:
        graph, nodes = graph_of(topology), topology.num_nodes
        pairs, pair_of = np.unique(topology.edges @ [nodes, 1], return_inverse=True)
        weight = check_positive("weight", weight, high=1)
        self.results = PairResults(
            pair_of,
            graph.tail,
            adjacency(nodes, *np.divmod(pairs, nodes)),
            worked=np.zeros(len(pairs), np.bool_),
            failed_at=np.full(len(pairs), -math.inf),
            now=counter(),
            node_chance=np.zeros(nodes),
            worked_out_at=np.full(nodes, -1),
            half_life=check_positive("half_life", half_life),
            apriori=check_positive("apriori", apriori, high=1),
            apriori_count=weight / (1 - weight) if weight < 1 else math.inf,
        )
        stream = new_stream(seed, Purpose.AGENT)
        super().__init__(topology, MissionControl(self.results, new_search(graph), stream))
