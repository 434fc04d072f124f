"""The rule of deployed routers: play the path that is most likely to work, and never explore."""

from typing import Any, NamedTuple

import numpy as np

from srp_gym.kernel.arrays import Ints, counter
from srp_gym.kernel.jit import compiled
from srp_gym.kernel.randomness import Purpose, Stream, new_stream
from srp_gym.learning.estimators import EstimatingAgent, Estimator
from srp_gym.learning.kept import Kept
from srp_gym.learning.log_dijkstra import TIE_NOISE
from srp_gym.learning.observations import Observation, unroll
from srp_gym.problem.topology import Topology, graph_of
from srp_gym.routing.search import Search, new_search, safe_weight
from srp_gym.world.channels import Channels, channels_of
from srp_gym.world.context import Context
from srp_gym.world.feedback import PackedFeedback

LEAST_CHANCE = 1e-9  # an estimate may be stale, so it never rules out a hop of a payment
_AFTER_FAILING = 1e-80  # the weight of a hop that has failed this payment: it is a last resort


@compiled
class _Weights(NamedTuple):
    rule: "MostLikely"
    context: Context
    is_greedy: bool  # reading the greedy path must not use up the stream

    def weight(self, edge: int) -> float:
        rule, context = self.rule, self.context
        noise = 1 - TIE_NOISE * (0.5 if self.is_greedy else rule.stream.uniform())
        if context.amount > 0 and not rule.channels.allows(edge, context.amount):
            return 0.0
        if context.retry > 0 and rule.failed_in[edge] == rule.payment[0]:
            return _AFTER_FAILING * noise
        chance = rule.estimator.estimate(context, edge)[0]
        floor = LEAST_CHANCE if context.amount > 0 else 0.0
        return safe_weight(max(chance, floor) * rule.hop_factor) * noise


@compiled
class MostLikely(NamedTuple):
    estimator: Estimator
    search: Search
    stream: Stream
    channels: Channels
    payment: Ints  # (1,) the number of the latest payment
    failed_in: Ints  # (edges,) the payment in which each last failed
    hop_factor: float  # each hop's chance is multiplied by this, which favours short paths

    def select(self, context: Context, path: Ints) -> int:
        return self.find(context, path, False)

    def greedy(self, context: Context, path: Ints) -> int:
        return self.find(context, path, True)

    def find(self, context: Context, path: Ints, is_greedy: bool) -> int:
        weights = _Weights(self, context, is_greedy)
        return self.search.find(weights, context.source, context.goal, path)

    def update(self, context: Context, feedback: PackedFeedback) -> None:
        self.payment[0] += context.retry == 0
        unroll(self, context, feedback)

    def observe(self, context: Context, seen: Observation) -> None:
        """A node fails a payment only if none of its channels to the next node could carry it."""
        speaks_for_twins = seen.failures > 0 and context.amount > 0 and not seen.is_own
        twin = int(seen.edge)
        while True:
            if twin == seen.edge or self.channels.allows(twin, context.amount):
                self.estimator.observe(context, seen.on(twin))
                if seen.failures > 0:
                    self.failed_in[twin] = self.payment[0]
            twin = self.channels.next_twin(twin)
            if twin == seen.edge or not speaks_for_twins:
                return

    def advance(self, time: float) -> None:
        pass

    def estimate(self, context: Context, edge: int) -> tuple[float, float]:
        return self.estimator.estimate(context, edge)


class NodesRule(EstimatingAgent):
    """An agent whose learner is a `MostLikely`."""

    reads_amounts = True

    @property
    def _estimator(self) -> Any:
        return self._learner

    def state_of_edges(self, has_amounts: bool) -> Ints:
        return pairs_of_nodes(self.topology)


def pairs_of_nodes(topology: Topology) -> Ints:
    """A number for each edge, which is the same for all edges between two nodes, in either way."""
    keys = np.sort(topology.edges, axis=1) @ [topology.num_nodes, 1]
    return np.unique(keys, return_inverse=True)[1]


def most_likely(
    estimator: Any, topology: Topology, seed: int | None, hop_factor: float = 1.0
) -> MostLikely:
    search, stream = new_search(graph_of(topology)), new_stream(seed, Purpose.AGENT)
    failed_in = np.full(topology.num_edges, -1)
    return MostLikely(
        estimator, search, stream, channels_of(topology), counter(), failed_in, hop_factor
    )


def kept_by_rule(rule: MostLikely) -> dict[str, Kept]:
    return {"stream": Kept(rule.stream.words, is_habit=True)}
