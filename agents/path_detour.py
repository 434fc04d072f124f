"""PathDetour. docs/detour.md gives its formulas, in the same order.

It plays the leader, the path that is best on posterior means, unless one detour from it is worth
testing. It has no regret proof, and its constants were tuned.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from srp_gym import Topology, compiled
from srp_gym.kernel.arrays import Flags, Floats, Ints
from srp_gym.kernel.graph import NO_EDGE
from srp_gym.learning import plans
from srp_gym.learning.counts import CountingAgent, Counts, Fading, new_counts
from srp_gym.learning.evidence import faded
from srp_gym.learning.kept import Kept
from srp_gym.learning.observations import Observation
from srp_gym.learning.plans import Plan, best_detour, chain_credit, fit_prior, optimism_penalty
from srp_gym.learning.testing_value import log_test_length
from srp_gym.problem.topology import graph_of
from srp_gym.routing.detours import Detours, Stretch, new_detours, no_stretch
from srp_gym.routing.search import Search, new_search, safe_weight
from srp_gym.world.context import Context
from srp_gym.world.feedback import PackedFeedback

_MOST_PRIOR_WEIGHT = 3.0


@compiled
class PooledCounts(NamedTuple):
    """Counts under a prior that is fitted to all edges."""

    counts: Counts

    def fitted(self) -> tuple[float, float, float]:
        seen = self.counts.evidence
        return fit_prior(seen.successes, seen.tries, seen.plays, seen.p_min, _MOST_PRIOR_WEIGHT)

    def observe(self, context: Context, seen: Observation) -> None:
        self.counts.observe(context, seen)

    def advance(self, time: float) -> None:
        self.counts.advance(time)
        self.counts.prior[0], self.counts.prior[1], _ = self.fitted()

    def estimate(self, context: Context, edge: int) -> tuple[float, float]:
        return self.counts.estimate(context, edge)


@compiled
class Posteriors(NamedTuple):
    """Each edge's posterior. In the guard against traps, those off the leader are optimistic."""

    planner: "DetourPlanner"
    prior: tuple[float, float]
    is_optimistic: bool
    log_future: float

    def posterior(self, edge: int) -> tuple[float, float]:
        """Its mean, and how many tries it is worth."""
        seen = self.planner.counts.evidence
        is_optimistic = self.is_optimistic and not self.planner.on_leader[edge]
        alpha, beta = plans.OPTIMISTIC_PRIOR if is_optimistic else self.prior
        weight = alpha + beta + seen.tries[edge]
        return max((alpha + seen.successes[edge]) / weight, seen.p_min), weight

    def weight(self, edge: int) -> float:
        return safe_weight(self.posterior(edge)[0])

    def cost(self, edge: int) -> float:
        return -math.log(self.posterior(edge)[0])

    def stretch(self, edge: int) -> Stretch:
        if self.planner.on_leader[edge]:
            return no_stretch()
        seen, (mean, weight) = self.planner.counts.evidence, self.posterior(edge)
        spread = 1 + (1 - mean) / (mean * (weight + 1))
        wins = min(seen.successes[edge], seen.plays[edge])  # not those that a file promises
        credit = 0.0
        if self.is_optimistic and wins > 0:
            typical = self.prior[0] / (self.prior[0] + self.prior[1])
            credit = chain_credit(seen.successes[edge], seen.tries[edge], typical)
        plays = self.planner.optimistic_plays[edge]
        return Stretch(1.0, -math.log(mean), spread, wins, plays, credit, 0.0)

    def score(self, own: Stretch, shared_before: float, needed_cost: float, record: float) -> float:
        score = self.log_future - shared_before
        if self.is_optimistic:
            score -= optimism_penalty(own, self.planner.optimistic_plays[-1])
        return score - log_test_length(own, needed_cost) if score > record else score


@compiled
class DetourPlanner(NamedTuple):
    counts: Counts
    optimistic_plays: Floats  # (edges + 1,) the guard's tests of each edge, and last, all its tests
    fading: Fading  # of the optimistic plays
    on_leader: Flags  # all False between plans
    search: Search
    detours: Detours
    plan: Plan

    def select(self, context: Context, path: Ints) -> int:
        if not self.plan.serves(context.source, context.goal):
            self.make_plan(context.source, context.goal)
        return self.plan.write(path, False)

    def make_plan(self, source: int, goal: int) -> None:
        plan, evidence = self.plan, self.counts.evidence
        alpha, beta, played = PooledCounts(self.counts).fitted()
        plain = Posteriors(self, (alpha, beta), False, 0.0)
        hops = plan.lengths[0] = plan.lengths[1] = self.search.find(
            plain, source, goal, plan.leader
        )
        cost, past = 0.0, math.inf
        for place in range(hops):
            edge = plan.path[place] = plan.leader[place]
            cost += plain.cost(edge)
            past = min(past, evidence.plays[edge] + 1)

        plan.mark_leader(self.on_leader, True)
        for guards in range(2 if hops else 0):
            future = plans.FUTURE * past / (1.0 if guards else max(played / plans.FEW_EDGES, 1.0))
            posteriors = Posteriors(self, (alpha, beta), guards > 0, math.log(future))
            self.detours.grow(posteriors, source, goal, plan.search_budget(evidence.episodes[0]))
            edge, wins = best_detour(self.detours, posteriors, self.on_leader, cost)
            if edge != NO_EDGE:
                plan.lengths[0] = self.detours.write(edge, plan.path)
                if guards and wins < 1:
                    plan.count_optimistic_play(self.optimistic_plays, self.on_leader)
                break
        plan.mark_leader(self.on_leader, False)

        for place in range(plan.lengths[0]):
            plan.allowance[place] = plans.GROWTH * evidence.tries[plan.path[place]]
        plan.ends[0], plan.ends[1], plan.made_at[0] = source, goal, evidence.episodes[0]

    def update(self, context: Context, feedback: PackedFeedback) -> None:
        self.fade(context.time)
        self.counts.update(context, feedback)
        self.plan.note(feedback)

    def fade(self, time: float) -> None:
        kept = self.fading.kept_until(time)
        if kept < 1:
            for edge in range(len(self.optimistic_plays)):
                self.optimistic_plays[edge] = faded(self.optimistic_plays[edge], kept)

    def greedy(self, context: Context, path: Ints) -> int:
        if self.plan.serves(context.source, context.goal):
            return self.plan.write(path, True)
        plain = Posteriors(self, self.prior(), False, 0.0)
        return self.search.find(plain, context.source, context.goal, path)

    def prior(self) -> tuple[float, float]:
        return PooledCounts(self.counts).fitted()[:2]


class PathDetour(CountingAgent):
    """Plays the path that looks best, unless one detour from it is worth testing.

    It draws nothing at random. With a `half_life`, in episodes, all that it has seen fades.
    """

    def __init__(
        self, topology: Topology, seed: int | None = None, *, half_life: float | None = None
    ) -> None:
        graph, edges = graph_of(topology), topology.num_edges
        counts = new_counts(topology, seed, half_life, fades_plays=True)
        planner = DetourPlanner(
            counts,
            optimistic_plays=np.zeros(edges + 1),
            fading=Fading(counts.fading.rate, counts.fading.time.copy()),
            on_leader=np.zeros(edges, np.bool_),
            search=new_search(graph),
            detours=new_detours(graph),
            plan=plans.new_plan(graph),
        )
        super().__init__(topology, planner)

    @property
    def _estimator(self) -> Any:
        return PooledCounts(self._counts)

    def prior(self) -> tuple[float, float]:
        return self._native.prior()

    def reconsider(self) -> None:
        self._native.fade(self._time)
        self._learner.plan.drop()
        self._learner.plan.made_at[0] = max(self.evidence.episodes[0] - 1, 0)

    def kept(self) -> dict[str, Kept]:
        return super().kept() | {
            "optimistic_plays": Kept(self._learner.optimistic_plays, self._edges(), is_habit=True),
            "optimism_faded_until": Kept(self._learner.fading.time, is_habit=True),
        }
