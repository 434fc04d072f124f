"""PathDetour, the recommended agent. docs/detour.md explains it, in the same order.

It plays the leader, the path that is best on posterior means, unless one detour from it is worth
testing. It has no regret proof, and its constants were tuned.
"""

import math
from typing import NamedTuple

import numpy as np

from srp_gym import Evidence, Topology, compiled
from srp_gym.kernel.arrays import Flags, Floats, Ints, counter
from srp_gym.kernel.graph import NO_EDGE, path_buffer
from srp_gym.learning.evidence import CountingAgent, faded, new_evidence, share_kept
from srp_gym.problem.topology import graph_of
from srp_gym.routing.detours import Detours, Stretch, new_detours, no_stretch
from srp_gym.routing.search import Search, new_search, safe_weight

_IMAGINED_EDGES = 4  # uniform ones, which steady the prior while few are known
_FIT_STEPS = 3
_MOST_PRIOR_WEIGHT = 3.0
_HOPE = 4.0, 0.01  # the guard's prior: nearly sure, until it fails
_FUTURE = 5.0  # in lengths of the past
_FEW_EDGES = 30  # past so many played, each further one must promise more
_LONG = 6  # own edges, from which a detour could be a trap's chain
_CHAIN_LINK, _CREDITED_TRIES = 0.9, 6
_GROWTH = 0.1  # of an edge's tries, that calls for a new plan
_NEWS_IN_A_SUCCESS = 0.3  # beside that in a failure


# 1. The prior


@compiled
def fit_prior(evidence: Evidence) -> tuple[float, float, float]:
    """One Beta for all edges, matched to the posteriors of those played; and how many those are."""
    floor = min(evidence.p_min, 0.99)
    alpha, beta, played = 1 + floor, 1 - floor, 0.0
    for _ in range(_FIT_STEPS):
        first = _IMAGINED_EDGES * (1 + floor) / 2
        second = _IMAGINED_EDGES * (1 + floor + floor**2) / 3
        played = 0.0
        for edge in range(len(evidence.plays)):
            if evidence.plays[edge] > 0:
                share = min(evidence.plays[edge], 1.0)
                wins, weight = alpha + evidence.successes[edge], alpha + beta + evidence.tries[edge]
                first += share * wins / weight
                second += share * wins / weight * (wins + 1) / (weight + 1)
                played += share
        mean, square = first / (played + _IMAGINED_EDGES), second / (played + _IMAGINED_EDGES)
        weight = min(mean * (1 - mean) / max(square - mean**2, 1e-300) - 1, _MOST_PRIOR_WEIGHT)
        alpha, beta = mean * weight, (1 - mean) * weight
    return alpha, beta, played


@compiled
class Beliefs(NamedTuple):
    """Each edge's posterior. Those off the leader may have a prior of their own."""

    successes: Floats
    tries: Floats
    plays: Floats
    bets: Floats
    on_leader: Flags
    prior: tuple[float, float]
    others: tuple[float, float]
    p_min: float

    def posterior(self, edge: int) -> tuple[float, float]:
        """Its mean, and how many tries it is worth."""
        alpha, beta = self.prior if self.on_leader[edge] else self.others
        weight = alpha + beta + self.tries[edge]
        return max((alpha + self.successes[edge]) / weight, self.p_min), weight

    def weight(self, edge: int) -> float:
        return safe_weight(self.posterior(edge)[0])

    def cost(self, edge: int) -> float:
        return -math.log(self.posterior(edge)[0])

    def stretch(self, edge: int) -> Stretch:
        if self.on_leader[edge]:
            return no_stretch()
        mean, weight = self.posterior(edge)
        spread = 1 + (1 - mean) / (mean * (weight + 1))
        wins = min(self.successes[edge], self.plays[edge])  # not those that a file promises
        return Stretch(1.0, -math.log(mean), spread, wins, self.bets[edge], self.credit(edge, wins))

    def credit(self, edge: int, wins: float) -> float:
        """In logs, how much likelier its record is for a link of a chain than for a typical one.

        That counts the more, the poorer a typical link is.
        """
        typical = self.prior[0] / (self.prior[0] + self.prior[1])
        if wins <= 0 or typical >= _CHAIN_LINK or self.others[0] == self.prior[0]:
            return 0.0
        rate = self.successes[edge] / self.tries[edge]
        per_try = rate * math.log(_CHAIN_LINK / typical)
        per_try += (1 - rate) * math.log((1 - _CHAIN_LINK) / (1 - typical))
        return 2 * (1 - typical) ** 2 * min(self.tries[edge], _CREDITED_TRIES) * max(per_try, 0.0)


# 2. The price of a detour


@compiled
def doubt(own: Stretch, needed_cost: float) -> float:
    """In logs, how long a future it takes to repay a test of a detour.

    The product of its own edges is taken for a Beta of mean m and weight n, and must reach x.
    """
    m, x = math.exp(-own.cost), math.exp(-needed_cost)
    n = max((1 - m) / (m * (own.spread - 1)) - 1, 1e-3)
    if not n < math.inf:
        return math.inf
    surprise = distance = 0.0
    if m < x:
        surprise = n * (m * (needed_cost - own.cost) + (1 - m) * math.log((1 - m) / (1 - x)))
        distance = n * (x - m) ** 2 / (x * (1 - x))
    return math.log(n + 1.5 / (1 - x)) + surprise + 2.2 * math.log(1.7 + distance)


# 3. The guard against traps


@compiled
def restraint(own: Stretch, all_bets: float) -> float:
    """Hope is for long detours. It wears thin with each bet, most on the edges that were bet on,
    and edges that prove far better than most restore it."""
    worn = math.log1p(all_bets) + 1.3 * math.log1p(own.most_bets) - math.log1p(own.fewest_wins)
    return max(worn - own.credit, 0.0) + 3 * math.log(_LONG / min(own.edges, _LONG))


# 4. Planning


@compiled
class Plan(NamedTuple):
    """A path that is played until the evidence has grown, and the leader that it was chosen by."""

    ends: Ints  # (2,) or no node, if there is no plan
    path: Ints
    leader: Ints
    lengths: Ints  # (2,) of both
    allowance: Floats  # for each place on the path, the news that it may still bring
    made_at: Ints

    def serves(self, source: int, goal: int) -> bool:
        return bool(self.ends[0] == source and self.ends[1] == goal)

    def drop(self) -> None:
        self.ends[0] = -1

    def note(self, path: Ints, length: int, hops: int) -> None:
        for place in range(min(hops + 1, length)):
            self.allowance[place] -= _NEWS_IN_A_SUCCESS if place < hops else 1.0
            if self.allowance[place] < 0 or path[place] != self.path[place]:
                self.drop()
        if length != self.lengths[0]:
            self.drop()


@compiled
class Planner(NamedTuple):
    evidence: Evidence
    bets: Floats  # (edges + 1,) the guard's choices with an edge that had never worked; last, all
    on_leader: Flags  # all False between plans
    search: Search
    detours: Detours
    plan: Plan
    kept: float

    def select(self, source: int, goal: int, path: Ints) -> int:
        if not self.plan.serves(source, goal):
            self.make_plan(source, goal)
        for place in range(self.plan.lengths[0]):
            path[place] = self.plan.path[place]
        return int(self.plan.lengths[0])

    def make_plan(self, source: int, goal: int) -> None:
        plan, evidence = self.plan, self.evidence
        alpha, beta, played = fit_prior(evidence)
        prior = alpha, beta
        hops = self.search.find(self.beliefs(prior, prior), source, goal, plan.leader)
        cost, past = 0.0, math.inf
        for place in range(hops):
            edge = plan.path[place] = plan.leader[place]
            cost += self.beliefs(prior, prior).cost(edge)
            past = min(past, evidence.plays[edge] + 1)
            self.on_leader[edge] = True
        plan.lengths[0] = plan.lengths[1] = hops

        # Searching costs little per episode: a wide search waits for a round number of them.
        budget = 1000 + 100 * hops**2 + 200 * (evidence.episodes[0] ^ plan.made_at[0])
        for guards in range(2 if hops else 0):
            beliefs = self.beliefs(prior, _HOPE if guards else prior)
            self.detours.grow(beliefs, source, goal, budget)
            future = _FUTURE * past / (1.0 if guards else max(played / _FEW_EDGES, 1.0))
            edge, wins = self.best_detour(beliefs, cost, math.log(future), guards > 0)
            if edge != NO_EDGE:
                plan.lengths[0] = self.detours.write(edge, plan.path)
                if guards and wins < 1:
                    self.count_bet()
                break

        for place in range(hops):
            self.on_leader[plan.leader[place]] = False
        for place in range(plan.lengths[0]):
            plan.allowance[place] = _GROWTH * evidence.tries[plan.path[place]]
        plan.ends[0], plan.ends[1], plan.made_at[0] = source, goal, evidence.episodes[0]

    def best_detour(
        self, beliefs: Beliefs, leader_cost: float, log_future: float, guards: bool
    ) -> tuple[int, float]:
        """The edge whose detour has the highest score, if that is positive, and its fewest wins."""
        before, after, out = self.detours.before, self.detours.after, self.detours.graph.out
        best, record, wins = NO_EDGE, 0.0, 0.0
        for tail in before.tree.order[: before.tree.settled[0]]:
            score_here = log_future - before.shared_cost(tail)  # a test must first get here
            for slot in out.slots(tail):
                edge, head = out.edge[slot], out.neighbour[slot]
                if self.on_leader[edge] or after.tree.distance[head] == math.inf:
                    continue
                needed_cost = leader_cost - before.shared_cost(tail) - after.shared_cost(head)
                if needed_cost < 1e-12:  # even sure edges could not beat the leader
                    continue
                own = before.at(tail).then(beliefs.stretch(edge)).then(after.at(head))
                score = score_here - (restraint(own, self.bets[-1]) if guards else 0.0)
                if score > record:
                    score -= doubt(own, needed_cost)
                if score > record and self.detours.is_simple(edge):
                    best, record, wins = edge, score, own.fewest_wins
        return best, wins

    def count_bet(self) -> None:
        self.bets[-1] += 1
        for place in range(self.plan.lengths[0]):
            self.bets[self.plan.path[place]] += not self.on_leader[self.plan.path[place]]

    def update(self, path: Ints, length: int, hops: int) -> None:
        self.evidence.fade(self.kept)
        if self.kept < 1:
            for edge in range(len(self.evidence.plays)):
                self.evidence.plays[edge] = faded(self.evidence.plays[edge], self.kept)
            for edge in range(len(self.bets)):
                self.bets[edge] = faded(self.bets[edge], self.kept)
        self.evidence.record_episode(path, length, hops)
        self.plan.note(path, length, hops)

    def greedy(self, source: int, goal: int, path: Ints) -> int:
        if self.plan.serves(source, goal):
            for place in range(self.plan.lengths[1]):
                path[place] = self.plan.leader[place]
            return int(self.plan.lengths[1])
        prior = self.prior()
        return self.search.find(self.beliefs(prior, prior), source, goal, path)

    def prior(self) -> tuple[float, float]:
        return fit_prior(self.evidence)[:2]

    def beliefs(self, prior: tuple[float, float], others: tuple[float, float]) -> Beliefs:
        seen = self.evidence
        return Beliefs(
            seen.successes,
            seen.tries,
            seen.plays,
            self.bets,
            self.on_leader,
            prior,
            others,
            seen.p_min,
        )


class PathDetour(CountingAgent):
    """Plays the path that looks best, unless one detour from it is worth testing.

    It draws nothing at random. With a `half_life`, in episodes, all that it has seen fades.
    """

    def __init__(
        self, topology: Topology, seed: int | None = None, *, half_life: float | None = None
    ) -> None:
        graph, edges = graph_of(topology), topology.num_edges
        self.evidence = new_evidence(topology, seed)
        plan = Plan(
            ends=np.full(2, -1),
            path=path_buffer(graph),
            leader=path_buffer(graph),
            lengths=np.zeros(2, np.int64),
            allowance=np.zeros(topology.num_nodes),
            made_at=counter(),
        )
        arrays = np.zeros(edges + 1), np.zeros(edges, np.bool_)
        searches = new_search(graph), new_detours(graph)
        super().__init__(
            topology, Planner(self.evidence, *arrays, *searches, plan, share_kept(half_life))
        )

    def prior(self) -> tuple[float, float]:
        return self._native.prior()

    def habits(self) -> Floats:
        return self._learner.bets

    def reconsider(self) -> None:
        self._learner.plan.drop()
        self._learner.plan.made_at[0] = max(self.evidence.episodes[0] - 1, 0)
