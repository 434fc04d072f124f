"""LND's two estimators, after `routing/probability_apriori.go` and `probability_bimodal.go`."""

import math
from typing import NamedTuple, Self

from srp_baselines.amounts import MSAT, amount_of, knows_balance
from srp_baselines.mission_control import BLANKS, PairResults, index_again, new_results
from srp_gym import Topology, compiled
from srp_gym.errors import SRPError, check_names, check_number, check_positive, parameters_of
from srp_gym.kernel.arithmetic import halved
from srp_gym.kernel.arrays import Ints
from srp_gym.learning.kept import Kept, Saved
from srp_gym.learning.most_likely import NodesRule, kept_by_rule, most_likely
from srp_gym.learning.observations import Observation
from srp_gym.world.channels import channels_of
from srp_gym.world.context import MAX_AMOUNT, Context

_AFTER_SUCCESS = 0.95  # also the chance at the sender, which knows its own channels
# The capacity factor falls from 1 along a logistic curve, with this midpoint and this width.
_CUTOFF, _SMEARING = 0.9999, 0.025


@compiled
def capacity_factor(share: float) -> float:
    return 1 - 0.5 / (1 + math.exp((_CUTOFF - share) / _SMEARING))


@compiled
class Apriori(NamedTuple):
    """A pair has worked, failed or is untried at the amount. With none, its last result decides."""

    results: PairResults
    half_life: float
    apriori: float
    apriori_count: float
    has_capacities: bool

    def penalty(self, failed_at: float, time: float) -> float:
        if failed_at == -math.inf:
            return 0.0
        return halved(max(time - failed_at, 0.0) / self.half_life)

    def weights(self, pair: int, time: float, amount: float) -> tuple[float, float]:
        results = self.results
        if amount <= results.success_amount[pair] if amount > 0 else results.worked[pair]:
            return 1.0, 0.0
        if 0 < amount < results.failure_amount[pair]:
            return 0.0, 0.0
        return 0.0, self.penalty(results.failed_at[pair], time)

    def estimate(self, context: Context, edge: int) -> tuple[float, float]:
        results, time, amount, prior = self.results, context.time, context.amount, self.apriori
        pair, node = results.pair_of[edge], results.tail[edge]
        if amount > 0 and self.has_capacities:
            if amount > results.capacity[edge]:
                return 0.0, 0.0
            prior *= capacity_factor(amount / results.capacity[edge])
        if knows_balance(context, node):
            return _AFTER_SUCCESS * (1 - self.penalty(results.failed_first_at[pair], time)), 0.0
        worked, penalty = self.weights(pair, time, amount)
        if worked > 0 or node == context.source:
            return _AFTER_SUCCESS * (1 - penalty), 0.0
        successes, failures = results.sums(self, node, time, amount)
        total = self.apriori_count + successes + failures
        of_node = prior + ((_AFTER_SUCCESS - prior) * successes - prior * failures) / total
        return of_node * (1 - penalty), 0.0

    def observe(self, context: Context, seen: Observation) -> None:
        self.results.observe(context, seen)

    def advance(self, time: float) -> None:
        pass


@compiled
class Bimodal(NamedTuple):
    """A balance lies between a pair's success and its failure, and most likely near either end."""

    results: PairResults
    scale: float
    decay_time: float
    node_weight: float

    def kept(self, since: float, time: float) -> float:
        return math.exp(-max(time - since, 0.0) / self.decay_time) if since > -math.inf else 0.0

    def weights(self, pair: int, time: float, amount: float) -> tuple[float, float]:
        results, success, failure = self.results, 0.0, 0.0
        if results.success_amount[pair] > 0:
            success = self.kept(results.succeeded_at[pair], time)
        if 0 < results.failure_amount[pair] < math.inf:
            failure = self.kept(results.failed_at[pair], time)
        return success, failure

    def primitive(self, balance: float, capacity: float) -> float:
        """The integral of the density. LND computes in millisatoshis, which sets its flat part."""
        peaks = math.exp((balance - capacity) / self.scale) - math.exp(-balance / self.scale)
        return peaks + MSAT * balance / (capacity * self.scale)

    def direct_chance(self, pair: int, time: float, amount: float, capacity: float) -> float:
        results = self.results
        lower = results.success_amount[pair] * self.kept(results.succeeded_at[pair], time)
        # At the instant of a failure this is exactly its amount, with no rounding.
        failure = min(results.failure_amount[pair], capacity)
        upper = failure + (capacity - failure) * (1 - self.kept(results.failed_at[pair], time))
        if upper <= lower:
            lower, upper = 0.0, capacity
        if not lower < amount < upper:
            return 0.0 if amount >= upper else 1.0
        top = self.primitive(upper, capacity)
        above, whole = top - self.primitive(amount, capacity), top - self.primitive(lower, capacity)
        return min(above / whole, 1.0) if above > 0 and whole > 0 else 0.0

    def estimate(self, context: Context, edge: int) -> tuple[float, float]:
        results, time = self.results, context.time
        pair, node, capacity = results.pair_of[edge], results.tail[edge], results.capacity[edge]
        if context.amount > capacity:
            return 0.0, 0.0
        if knows_balance(context, node):
            return 1 - self.kept(results.failed_first_at[pair], time), 0.0
        direct = self.direct_chance(pair, time, amount_of(context, capacity), capacity)
        if time - max(results.succeeded_at[pair], results.failed_at[pair]) < self.decay_time:
            return direct, 0.0
        successes, failures = results.sums(self, node, time, 0.0)
        own_success, own_failure = self.weights(pair, time, 0.0)
        in_favour = self.node_weight * (successes - own_success)
        against = self.node_weight * (failures - own_failure)
        return (direct + in_favour) / (1 + in_favour + against), 0.0

    def observe(self, context: Context, seen: Observation) -> None:
        self.results.observe(context, seen)

    def advance(self, time: float) -> None:
        pass


class LND(NodesRule):
    """LND's mission control: the last success and failure of each pair of nodes, with amounts.

    The `apriori` estimator reads `half_life`, `apriori` and `weight`. The `bimodal` one reads
    `scale`, `decay_time` and `node_weight`. The defaults take a payment, or an episode, for a
    minute. It leaves out fees, time locks, split payments and the floor under a route's chance.
    """

    in_seconds = {"half_life": 3600, "decay_time": 7 * 86_400, "relax_time": 60}  # noqa: RUF012

    def __init__(
        self,
        topology: Topology,
        seed: int | None = None,
        *,
        estimator: str = "apriori",
        half_life: float = 60,
        apriori: float = 0.6,
        weight: float = 0.5,
        scale: float = 300_000,
        decay_time: float = 7 * 1440,
        node_weight: float = 0.2,
        relax_time: float = 1,
    ) -> None:
        capacity, relax_time = (
            channels_of(topology).capacity,
            check_number("relax_time", relax_time),
        )
        results = new_results(topology.num_nodes, topology.edges, capacity, relax_time)
        weight = check_positive("weight", weight, high=1)
        estimators = {
            "apriori": Apriori(
                results,
                half_life=check_positive("half_life", half_life),
                apriori=check_positive("apriori", apriori, high=1),
                apriori_count=weight / (1 - weight) if weight < 1 else math.inf,
                has_capacities="capacity" in topology.edge_data,
            ),
            "bimodal": Bimodal(
                results,
                scale=check_number("scale", scale, MSAT, MAX_AMOUNT),
                decay_time=check_positive("decay_time", decay_time),
                node_weight=check_number("node_weight", node_weight, high=1),
            ),
        }
        check_names("estimator", [estimator], estimators)
        if estimator == "apriori":
            _check_unset(estimator, scale=scale, decay_time=decay_time, node_weight=node_weight)
        else:
            _check_unset(estimator, half_life=half_life, apriori=apriori, weight=weight)
        super().__init__(topology, most_likely(estimators[estimator], topology, seed))

    def kept(self) -> dict[str, Kept]:
        results = self._learner.estimator.results
        return kept_by_rule(self._learner) | {
            name: Kept(getattr(results, name), results.pair_of, blank)
            for name, blank in BLANKS.items()
        }

    def restore(self, saved: Saved) -> None:
        super().restore(saved)
        index_again(self._learner.estimator.results)

    def carry_evidence(self, other: Self, theirs: Ints, ours: Ints) -> None:
        super().carry_evidence(other, theirs, ours)
        index_again(self._learner.estimator.results)


def _check_unset(estimator: str, **unread: float) -> None:
    defaults = parameters_of(LND)
    for name, value in unread.items():
        if value not in (defaults[name], LND.in_seconds.get(name)):
            raise SRPError(f"LND's {estimator} estimator has no {name}: drop it, or use the other")
