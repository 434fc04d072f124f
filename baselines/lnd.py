"""The default estimator of LND's mission control, after `routing/probability_apriori.go`."""

import math
from typing import NamedTuple

import numpy as np

from srp_gym import Topology, compiled
from srp_gym.errors import check_positive
from srp_gym.kernel.arithmetic import halved
from srp_gym.kernel.arrays import Flags, Floats, Indices, Ints
from srp_gym.kernel.graph import Adjacency, adjacency
from srp_gym.learning.estimators import EstimatingAgent, Saved, arrays_of
from srp_gym.learning.most_likely import most_likely, saved_rule
from srp_gym.learning.observations import Observation
from srp_gym.problem.topology import graph_of
from srp_gym.world.context import Context

_AFTER_SUCCESS = 0.95  # also the chance at the sender, which knows its own channels


@compiled
class Apriori(NamedTuple):
    """The last result of each directed pair of nodes. Parallel channels share one."""

    pair_of: Ints  # (edges,)
    tail: Indices  # (edges,)
    pairs: Adjacency  # each node's outgoing pairs
    worked: Flags  # (pairs,)
    failed_at: Floats  # (pairs,) the time, or minus infinity if its last result is no failure
    node_chance: Floats  # (nodes,) kept until the time or the node's results change
    worked_out_at: Floats  # (nodes,)
    half_life: float
    apriori: float
    apriori_count: float

    def penalty(self, pair: int, time: float) -> float:
        if self.failed_at[pair] == -math.inf:
            return 0.0
        return halved(max(time - self.failed_at[pair], 0.0) / self.half_life)

    def of_node(self, node: int, time: float) -> float:
        if self.worked_out_at[node] != time:
            successes = failures = 0.0
            for slot in self.pairs.slots(node):
                pair = self.pairs.edge[slot]
                successes += self.worked[pair]
                failures += self.penalty(pair, time)
            total = self.apriori_count + successes + failures
            self.node_chance[node] = (
                self.apriori
                + ((_AFTER_SUCCESS - self.apriori) * successes - self.apriori * failures) / total
            )
            self.worked_out_at[node] = time
        return float(self.node_chance[node])

    def estimate(self, context: Context, edge: int) -> tuple[float, float]:
        pair, node = self.pair_of[edge], self.tail[edge]
        if self.worked[pair]:
            return _AFTER_SUCCESS, 0.0
        untried = _AFTER_SUCCESS if node == context.source else self.of_node(node, context.time)
        return untried * (1 - self.penalty(pair, context.time)), 0.0

    def observe(self, context: Context, seen: Observation) -> None:
        if seen.successes + seen.failures > 0:
            pair, worked = self.pair_of[seen.edge], seen.successes > seen.failures
            self.worked[pair] = worked
            self.failed_at[pair] = -math.inf if worked else context.time
            self.worked_out_at[self.tail[seen.edge]] = math.nan

    def advance(self, time: float) -> None:
        pass


class LND(EstimatingAgent):
    """LND's apriori estimator: the last result of each hop, with failures that fade.

    It leaves out amounts, the capacity factor, fees, time locks and the floor under a route's
    chance. LND's `half_life` is an hour, so the default takes an episode for a minute.
    """

    in_seconds = {"half_life": 3600}  # noqa: RUF012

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
        estimator = Apriori(
            pair_of,
            graph.tail,
            adjacency(nodes, *np.divmod(pairs, nodes)),
            worked=np.zeros(len(pairs), np.bool_),
            failed_at=np.full(len(pairs), -math.inf),
            node_chance=np.zeros(nodes),
            worked_out_at=np.full(nodes, math.nan),
            half_life=check_positive("half_life", half_life),
            apriori=check_positive("apriori", apriori, high=1),
            apriori_count=weight / (1 - weight) if weight < 1 else math.inf,
        )
        super().__init__(topology, most_likely(estimator, topology, seed))

    def saved(self) -> Saved:
        results = arrays_of(self._estimator, "worked failed_at node_chance worked_out_at")
        return results | saved_rule(self._learner)
