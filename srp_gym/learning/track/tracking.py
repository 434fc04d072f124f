"""PathTrack's rule for choosing: the leader, unless a test pays before its result goes stale.

With end-to-end results it cannot price a test, since it does not know the leader's links apart. It
then plays the best path for a draw from its beliefs, as in Thompson sampling.
"""

import math
from typing import NamedTuple

import numpy as np

from srp_gym.kernel.arithmetic import halved
from srp_gym.kernel.arrays import Flags, Floats, Ints, counter
from srp_gym.kernel.graph import NO_EDGE, Graph, count_nodes
from srp_gym.kernel.jit import compiled
from srp_gym.kernel.randomness import Purpose, Stream, new_stream
from srp_gym.learning import plans
from srp_gym.learning.observations import unroll
from srp_gym.learning.plans import Plan, best_detour, chain_credit, optimism_penalty
from srp_gym.learning.testing_value import beta_weight, gain_over_cost, log_test_length
from srp_gym.learning.track.change_points import STATIONARY, FilterBank
from srp_gym.routing.detours import Detours, Stretch, new_detours, no_stretch
from srp_gym.routing.search import Search, new_search, safe_weight
from srp_gym.world.context import Context
from srp_gym.world.feedback import PackedFeedback

_LONG_RUN, _LONG_RUN_POWER = 3000.0, 0.2  # past so many attempts, a fixed future outgrows the past
_FIXED_FUTURE = 2.4  # the gain of a test counts so many times more where links are fixed
_USEFUL_LIFE = 0.3  # of a test's result, as a share of the time between two changes
_GUARD_USEFUL_LIFE, _GUARD_FUTURE = 0.025, 0.06  # the guard is far warier where links change
_LEADER_TEACHES = 0.4
_PLAN_LIFE = 0.05  # as a share of the time between two changes of the fastest link
_CHANGING_GROWTH = 0.07  # of a changing link's evidence, that calls for a new plan
_SHARP_FALL = 0.8  # so does a failure that leaves less than this share of its mean
# Where links change, plans are many. After every four searches for a detour that find none, one
# more plan goes by between searches; and the guard joins only some of the searches.
_FRUITLESS_PER_SKIP, _MOST_SKIPS, _GUARD_EVERY = 4, 16, 7
_IN_FLIGHT_HALF_LIFE = 3000.0  # ticks, since some attempts are never reported
# A draw is narrower than its belief at first, and for a fixed link grows wider with the attempts.
_SHARPNESS, _WIDENS_AFTER, _WIDENING = 1.6, 5000.0, 0.3
_MOST_LOSSES_OF_A_DRAW = 16.0
_LEAST_MEAN, _MOST_MEAN = 1e-9, 1 - 1e-12


@compiled
class Priced(NamedTuple):
    """The beliefs about the edges that one search has asked for. Each array is by edge."""

    search: Ints  # (1,) the number of the search under way
    priced_in: Ints
    mean: Floats
    cost: Floats
    spread: Floats
    rate: Floats
    evidence: Floats
    fastest: Floats  # (1,) the highest rate that this plan has met


@compiled
class Outlook(NamedTuple):
    """The edges as one search sees them. For the guard, those off the leader are optimistic."""

    planner: "TrackPlanner"
    now: float
    is_optimistic: bool
    future: float  # in attempts, if nothing were to change
    leader_gain: float
    is_drawn: bool  # whether each weight is a draw from the belief, and not its mean

    def price(self, edge: int) -> None:
        planner, priced, bank = self.planner, self.planner.priced, self.planner.estimator
        if priced.priced_in[edge] == priced.search[0]:
            return
        is_optimistic = self.is_optimistic and not planner.on_leader[edge]
        prior = plans.OPTIMISTIC_PRIOR if is_optimistic else bank.prior_of(edge)
        belief = bank.belief(edge, self.now, prior)
        mean = min(max(belief.mean, _LEAST_MEAN if belief.rate else bank.p_min), _MOST_MEAN)
        # An attempt in flight will narrow the belief, so it counts as if it already had.
        weight = belief.weight() + planner.in_flight[edge]
        priced.priced_in[edge], priced.mean[edge] = priced.search[0], mean
        priced.cost[edge] = -math.log(mean)
        priced.spread[edge] = 1 + (1 - mean) / (mean * (weight + 1))
        priced.rate[edge], priced.evidence[edge] = belief.rate, belief.evidence
        priced.fastest[0] = max(priced.fastest[0], belief.rate)

    def weight(self, edge: int) -> float:
        self.price(edge)
        mean = self.planner.priced.mean[edge]
        return safe_weight(self.draw(edge) if self.is_drawn else mean)

    def draw(self, edge: int) -> float:
        priced, bank = self.planner.priced, self.planner.estimator
        mean = priced.mean[edge]
        weight = _SHARPNESS * beta_weight(mean, priced.spread[edge])
        if priced.rate[edge] == 0:  # a fixed link that was misjudged would stay so for good
            weight *= math.pow(max(bank.clock.attempts[0] / _WIDENS_AFTER, 1.0), -_WIDENING)
        return max(self.planner.stream.beta(mean * weight, (1 - mean) * weight), bank.p_min)

    def cost(self, edge: int) -> float:
        self.price(edge)
        return float(self.planner.priced.cost[edge])

    def stretch(self, edge: int) -> Stretch:
        planner, priced, bank = self.planner, self.planner.priced, self.planner.estimator
        if planner.on_leader[edge]:
            return no_stretch()
        cost, wins, credit = self.cost(edge), 0.0, 0.0
        if self.is_optimistic:
            wins, tries = bank.record_of(edge)
            if wins > 0:
                credit = chain_credit(wins, tries, bank.prior[0] / (bank.prior[0] + bank.prior[1]))
        plays = planner.optimistic_plays[edge]
        return Stretch(1.0, cost, priced.spread[edge], wins, plays, credit, priced.rate[edge])

    def score(self, own: Stretch, shared_before: float, needed_cost: float, record: float) -> float:
        penalty, future, life = shared_before, self.future, _USEFUL_LIFE
        if self.is_optimistic:
            penalty += optimism_penalty(own, self.planner.optimistic_plays[-1])
        score = -math.inf
        if own.change_rate == 0:
            # Fixed links get PathDetour's score too. Each score finds tests that the other misses.
            score = math.log(future) - penalty
            if score > record:
                score -= log_test_length(own, needed_cost)
            if self.is_optimistic:
                return score
            future *= _FIXED_FUTURE
        elif self.is_optimistic:
            future, life = _GUARD_FUTURE * future, _GUARD_USEFUL_LIFE
        future = 1 / (1 / future + own.change_rate * self.planner.estimator.clock.gap[0] / life)
        least = math.exp(max(record, score) + penalty) / future
        ratio = gain_over_cost(own, needed_cost, self.leader_gain, least)
        return math.log(future * ratio) - penalty if ratio > least else score


@compiled
class TrackPlanner(NamedTuple):
    estimator: FilterBank
    optimistic_plays: Floats  # (edges + 1,) the guard's tests of each edge, and last, all its tests
    in_flight: Floats  # (edges,) attempts that have begun and have not been reported
    in_flight_at: Floats  # (1,) the tick up to which those have faded
    on_leader: Flags  # all False between plans
    search: Search
    detours: Detours
    plan: Plan
    plan_means: Floats  # (nodes,) of each hop of the plan, when it was made
    priced: Priced
    expires_at: Floats  # (1,) the tick at which the plan is too old
    surprises: Ints  # (1,) the estimator's count of them, when the plan was made
    searches: Ints  # (1,) for a detour
    fruitless: Ints  # (1,) such searches in a row
    skipped: Ints  # (1,) plans in a row without one
    stream: Stream

    def select(self, context: Context, path: Ints) -> int:
        if not self.has_plan_for(context):
            self.make_plan(context)
        return self.plan.write(path, False)

    def greedy(self, context: Context, path: Ints) -> int:
        if self.has_plan_for(context) and self.plan.lengths[1] > 0:
            return self.plan.write(path, True)
        return self.find_path(context, path, False)

    def update(self, context: Context, feedback: PackedFeedback) -> None:
        bank = self.estimator
        unroll(bank, context, feedback)
        self.plan.note(feedback)
        for place in range(feedback.length):
            edge = feedback.path[place]
            self.in_flight[edge] = max(self.in_flight[edge] - 1, 0.0)
            if feedback.outcome(place)[1] > 0 and bank.model_of(edge) != STATIONARY:
                belief = bank.belief(edge, bank.clock.ticks[0] + 1, bank.prior_of(edge))
                if belief.mean < _SHARP_FALL * self.plan_means[place]:
                    self.plan.drop()

    def has_plan_for(self, context: Context) -> bool:
        bank = self.estimator
        is_fresh = bank.clock.at(context) < self.expires_at[0]
        is_expected = bank.surprises[0] == self.surprises[0]
        return bool(is_fresh and is_expected and self.plan.serves(context.source, context.goal))

    def find_path(self, context: Context, path: Ints, is_drawn: bool) -> int:
        """The leader, or the best path for one draw from the beliefs."""
        self.priced.search[0] += 1
        outlook = Outlook(self, self.estimator.clock.at(context), False, 0.0, 0.0, is_drawn)
        return self.search.find(outlook, context.source, context.goal, path)

    def make_plan(self, context: Context) -> None:
        plan, priced, bank = self.plan, self.priced, self.estimator
        priced.fastest[0] = 0.0
        is_drawn = bool(bank.suspects.are_usual[0])
        plan.lengths[0] = self.find_path(context, plan.path, is_drawn)
        plan.lengths[1] = 0 if is_drawn else plan.lengths[0]
        for place in range(plan.lengths[1]):
            plan.leader[place] = plan.path[place]
        skips = min(self.fruitless[0] // _FRUITLESS_PER_SKIP, _MOST_SKIPS)
        if priced.fastest[0] > 0 and self.skipped[0] < skips:
            self.skipped[0] += 1
        elif plan.lengths[1] > 0:
            plan.mark_leader(self.on_leader, True)
            self.fruitless[0] = 0 if self.find_test(context) else self.fruitless[0] + 1
            plan.mark_leader(self.on_leader, False)
            self.skipped[0] = 0

        longest = _MOST_LOSSES_OF_A_DRAW if is_drawn else math.inf
        for place in range(plan.lengths[0]):
            edge = plan.path[place]
            growth = _CHANGING_GROWTH if priced.rate[edge] else plans.GROWTH
            plan.allowance[place] = min(growth * priced.evidence[edge], longest)
            self.plan_means[place] = priced.mean[edge]
        plan.ends[0], plan.ends[1] = context.source, context.goal
        plan.made_at[0], self.surprises[0] = bank.clock.attempts[0], bank.surprises[0]
        life = _PLAN_LIFE / priced.fastest[0] if priced.fastest[0] else math.inf
        self.expires_at[0] = bank.clock.at(context) + life

    def find_test(self, context: Context) -> bool:
        """Put a detour in the plan, if one is worth testing."""
        plan, priced, bank = self.plan, self.priced, self.estimator
        cost, spread, past = 0.0, 1.0, math.inf
        for place in range(plan.lengths[1]):
            edge = plan.leader[place]
            cost, spread = cost + priced.cost[edge], spread * priced.spread[edge]
            past = min(past, bank.plays(edge) + self.in_flight[edge] + 1)
        leader_tests = beta_weight(math.exp(-cost), spread) + 1
        leader_gain = _LEADER_TEACHES * math.sqrt(spread - 1) / leader_tests
        attempts, now = bank.clock.attempts[0], bank.clock.at(context)
        future = plans.FUTURE * past / max((bank.used[0] - 1) / plans.FEW_EDGES, 1.0)
        if priced.fastest[0] == 0:
            future *= math.pow(max(attempts / _LONG_RUN, 1.0), _LONG_RUN_POWER)

        self.searches[0] += 1
        for guards in range(2):
            if guards:
                if priced.fastest[0] > 0 and self.searches[0] % _GUARD_EVERY:
                    break
                priced.search[0] += 1
                future, leader_gain = plans.FUTURE * past, 0.0
            outlook = Outlook(self, now, guards > 0, future, leader_gain, False)
            self.detours.grow(outlook, context.source, context.goal, plan.search_budget(attempts))
            edge, wins = best_detour(self.detours, outlook, self.on_leader, cost)
            if edge != NO_EDGE:
                plan.lengths[0] = self.detours.write(edge, plan.path)
                if guards and wins < 1:
                    plan.count_optimistic_play(self.optimistic_plays, self.on_leader)
                return True
        return False


def new_track_planner(bank: FilterBank, graph: Graph, seed: int | None) -> TrackPlanner:
    edges = len(graph.tail)
    mean, cost, spread, rate, evidence = np.zeros((5, edges))
    priced_in = np.zeros(edges, np.int64)
    return TrackPlanner(
        bank,
        optimistic_plays=np.zeros(edges + 1),
        in_flight=np.zeros(edges),
        in_flight_at=np.ones(1),
        on_leader=np.zeros(edges, np.bool_),
        search=new_search(graph),
        detours=new_detours(graph),
        plan=plans.new_plan(graph),
        plan_means=np.zeros(count_nodes(graph)),
        priced=Priced(counter(), priced_in, mean, cost, spread, rate, evidence, np.zeros(1)),
        expires_at=np.zeros(1),
        surprises=counter(),
        searches=counter(),
        fruitless=counter(),
        skipped=counter(),
        stream=new_stream(seed, Purpose.AGENT),
    )


def start_afresh(planner: TrackPlanner, context: Context) -> None:
    """For a Router: drop the plan, and let go of attempts that were sent long ago."""
    clock = planner.estimator.clock
    planner.plan.drop()
    planner.plan.made_at[0] = max(clock.attempts[0] - 1, 0)
    half_lives = (clock.at(context) - planner.in_flight_at[0]) / _IN_FLIGHT_HALF_LIFE
    if half_lives > 0.1:
        planner.in_flight[:] *= halved(half_lives)
        planner.in_flight_at[0] = clock.at(context)
