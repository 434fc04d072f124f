"""What LND remembers of its attempts, after `routing/missioncontrol_state.go`."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from srp_baselines.amounts import MSAT, amount_of, tells_of_balance
from srp_gym import compiled
from srp_gym.kernel.arrays import Flags, Floats, Ints
from srp_gym.learning.observations import Observation
from srp_gym.world.context import Context

# What is learnt of each pair, and its value before any result.
BLANKS = {
    "worked": False,
    "success_amount": 0.0,
    "succeeded_at": -math.inf,
    "failure_amount": math.inf,
    "failed_at": -math.inf,
    "failed_first_at": -math.inf,
}


class Weighing(Protocol):
    def weights(self, pair: int, time: float, amount: float) -> tuple[float, float]:
        """How much a pair's results count for its node: as a success, and as a failure."""


@compiled
class PairResults(NamedTuple):
    """One success and one failure for each directed pair of nodes. Parallel channels share them.

    A time is minus infinity if there has been no such result.
    """

    pair_of: Ints  # (edges,)
    tail: Ints  # (edges,)
    capacity: Floats  # (edges,)
    first_pair: Ints  # (nodes + 1,) a node's pairs are numbered from here up to the next node's
    worked: Flags  # (pairs,) whether the last result was a success
    success_amount: Floats  # (pairs,)
    succeeded_at: Floats
    failure_amount: Floats
    failed_at: Floats
    failed_first_at: Floats  # as the sender's own hop, where the cause is no lack of balance
    next_tried: Ints  # (pairs + 1,) the first pair of the same node, from here on, with a result
    node_sums: Floats  # (nodes, 2) a cache of `sums`
    summed_for: Floats  # (nodes, 2) the time and the amount for which it holds
    relax_time: float  # for so long, a failure is not replaced by one at a larger amount

    def observe(self, context: Context, seen: Observation) -> None:
        if seen.successes + seen.failures == 0:
            return
        pair, node = self.pair_of[seen.edge], self.tail[seen.edge]
        if self.next_tried[pair] != pair:
            for earlier in range(self.first_pair[node], pair + 1):
                self.next_tried[earlier] = min(self.next_tried[earlier], pair)
        self.worked[pair], self.summed_for[node, 0] = seen.successes > seen.failures, math.nan
        if tells_of_balance(context, seen):
            amount = amount_of(context, self.capacity[seen.edge])
            if self.worked[pair]:
                self.record_success(pair, amount, context.time)
            else:
                self.record_failure(pair, amount, context)
                if seen.is_own:
                    self.failed_first_at[pair] = context.time
        elif not self.worked[pair]:
            self.failed_at[pair] = context.time

    def record_success(self, pair: int, amount: float, time: float) -> None:
        self.success_amount[pair] = max(self.success_amount[pair], amount)
        self.succeeded_at[pair] = time
        if amount >= self.failure_amount[pair]:
            self.failure_amount[pair] = amount + MSAT

    def record_failure(self, pair: int, amount: float, context: Context) -> None:
        is_recent = context.time - self.failed_at[pair] < self.relax_time
        if not (is_recent and context.amount > self.failure_amount[pair]):
            self.failure_amount[pair], self.failed_at[pair] = amount, context.time
            self.success_amount[pair] = max(min(self.success_amount[pair], amount - MSAT), 0.0)

    def sums(self, rule: Weighing, node: int, time: float, amount: float) -> tuple[float, float]:
        """The weights of a node's successes, and of its failures, over all of its pairs."""
        if self.summed_for[node, 0] != time or self.summed_for[node, 1] != amount:
            successes = failures = 0.0
            pair = self.tried_from(self.first_pair[node])
            while pair < self.first_pair[node + 1]:
                success, failure = rule.weights(pair, time, amount)
                successes, failures = successes + success, failures + failure
                pair = self.tried_from(pair + 1)
            self.node_sums[node, 0], self.node_sums[node, 1] = successes, failures
            self.summed_for[node, 0], self.summed_for[node, 1] = time, amount
        return float(self.node_sums[node, 0]), float(self.node_sums[node, 1])

    def tried_from(self, pair: int) -> int:
        return int(self.next_tried[pair])


def new_results(nodes: int, edges: Ints, capacity: Floats, relax_time: float) -> PairResults:
    pairs, pair_of = np.unique(edges @ [nodes, 1], return_inverse=True)
    count = len(pairs)
    return PairResults(
        pair_of,
        edges[:, 0].copy(),
        capacity,
        first_pair=np.searchsorted(pairs, nodes * np.arange(nodes + 1)),
        **{name: np.full(count, blank) for name, blank in BLANKS.items()},
        next_tried=np.full(count + 1, count),
        node_sums=np.zeros((nodes, 2)),
        summed_for=np.full((nodes, 2), math.nan),
        relax_time=relax_time,
    )


def index_again(results: PairResults) -> None:
    """After its arrays have been written from outside."""
    has_result = [getattr(results, name) != blank for name, blank in BLANKS.items()]
    tried = np.append(np.flatnonzero(np.any(has_result, axis=0)), len(results.worked))
    results.next_tried[:] = tried[np.searchsorted(tried, np.arange(len(results.next_tried)))]
    results.summed_for[:] = math.nan
