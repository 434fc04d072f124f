"""What PathDetour and PathTrack share: plans, the pooled prior, and the guard against traps."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from srp_gym.kernel.arithmetic import square
from srp_gym.kernel.arrays import Flags, Floats, Ints, counter
from srp_gym.kernel.graph import NO_EDGE, Graph, count_nodes, path_buffer
from srp_gym.kernel.jit import compiled
from srp_gym.routing.detours import Detours, Stretch
from srp_gym.world.feedback import PackedFeedback

OPTIMISTIC_PRIOR = 4.0, 0.01  # the guard's Beta: an edge is nearly sure until it fails
SUCCESS_WEIGHT = 0.3  # towards a new plan; a failure weighs 1
GROWTH = 0.1  # of an edge's evidence, that calls for a new plan
FUTURE = 5.0  # the episodes to come, in lengths of the past
FEW_EDGES = 30  # once more than so many have been played, each further one must promise more

_IMAGINED_EDGES = 4  # uniform ones, which steady the prior while few are known
_FIT_STEPS = 3
_LONG = 6  # own edges, from which a detour could be a trap's chain
_SHORTNESS_WEIGHT = 3.0
_REPEAT_WEIGHT = 1.3
_CHAIN_LINK = 0.9  # the probability that is typical of an edge in a trap's chain
_CREDITED_TRIES = 6


@compiled
def fit_prior(
    successes: Floats, tries: Floats, plays: Floats, p_min: float, most_weight: float
) -> tuple[float, float, float]:
    """Empirical Bayes: one Beta for all edges, by matching moments to the played edges' posteriors.

    Returns its two parameters, and how many edges have been played.
    """
    floor = min(p_min, 0.99)
    alpha, beta, played = 1 + floor, 1 - floor, 0.0
    for _ in range(_FIT_STEPS):
        first = _IMAGINED_EDGES * (1 + floor) / 2
        second = _IMAGINED_EDGES * (1 + floor + square(floor)) / 3
        played = 0.0
        for edge in range(len(plays)):
            if plays[edge] > 0:
                share = min(plays[edge], 1.0)
                wins, weight = alpha + successes[edge], alpha + beta + tries[edge]
                first += share * wins / weight
                second += share * wins / weight * (wins + 1) / (weight + 1)
                played += share
        mean, moment = first / (played + _IMAGINED_EDGES), second / (played + _IMAGINED_EDGES)
        weight = min(mean * (1 - mean) / max(moment - square(mean), 1e-300) - 1, most_weight)
        alpha, beta = mean * weight, (1 - mean) * weight
    return alpha, beta, played


@compiled
def chain_credit(successes: float, tries: float, typical: float) -> float:
    """The log-likelihood ratio of an edge's record, for a link of a chain against a typical one.

    The poorer a typical link is, the more that counts.
    """
    if typical >= _CHAIN_LINK:
        return 0.0
    rate = successes / tries
    per_try = rate * math.log(_CHAIN_LINK / typical)
    per_try += (1 - rate) * math.log((1 - _CHAIN_LINK) / (1 - typical))
    return 2 * square(1 - typical) * min(tries, _CREDITED_TRIES) * max(per_try, 0.0)


@compiled
def optimism_penalty(own: Stretch, optimistic_plays: float) -> float:
    """How much to subtract from the log score of a detour under the optimistic prior.

    The penalty grows with each optimistic play, so that a large graph is not searched for ever.
    It grows most on the edges that had those plays, and short detours have a further one.
    """
    penalty = math.log1p(optimistic_plays) + _REPEAT_WEIGHT * math.log1p(own.most_optimistic_plays)
    penalty -= math.log1p(own.fewest_wins)
    shortness = math.log(_LONG / min(own.edges, _LONG))
    return max(penalty - own.credit, 0.0) + _SHORTNESS_WEIGHT * shortness


@compiled
class Plan(NamedTuple):
    """A path that is played until the evidence has grown, and the leader that it was chosen by."""

    ends: Ints  # (2,) or no node, if there is no plan
    path: Ints
    leader: Ints
    lengths: Ints  # (2,) of both
    allowance: Floats  # for each place on the path, the observations that it may still bring
    made_at: Ints

    def serves(self, source: int, goal: int) -> bool:
        return bool(self.ends[0] == source and self.ends[1] == goal)

    def drop(self) -> None:
        self.ends[0] = -1

    def note(self, feedback: PackedFeedback) -> None:
        for place in range(feedback.length):
            successes, failures = feedback.outcome(place)
            if successes + failures > 0:
                self.allowance[place] -= SUCCESS_WEIGHT if successes > 0 else 1.0
                if self.allowance[place] < 0 or feedback.path[place] != self.path[place]:
                    self.drop()
        if feedback.length != self.lengths[0]:
            self.drop()

    def write(self, path: Ints, wants_leader: bool) -> int:
        own, length = (
            (self.leader, self.lengths[1]) if wants_leader else (self.path, self.lengths[0])
        )
        for place in range(length):
            path[place] = own[place]
        return int(length)

    def search_budget(self, episodes: int) -> int:
        """How many edges each tree may look at. A wide search waits for a round episode."""
        return int(
            1000 + 100 * self.lengths[1] * self.lengths[1] + 200 * (episodes ^ self.made_at[0])
        )

    def mark_leader(self, on_leader: Flags, value: bool) -> None:
        for place in range(self.lengths[1]):
            on_leader[self.leader[place]] = value

    def count_optimistic_play(self, plays: Floats, on_leader: Flags) -> None:
        plays[-1] += 1
        for place in range(self.lengths[0]):
            plays[self.path[place]] += not on_leader[self.path[place]]


def new_plan(graph: Graph) -> Plan:
    paths = path_buffer(graph), path_buffer(graph)
    allowance = np.zeros(count_nodes(graph))
    return Plan(np.full(2, -1), *paths, np.zeros(2, np.int64), allowance, counter())


class DetourScorer(Protocol):
    """How an agent sees the edges, and scores a detour."""

    def stretch(self, edge: int) -> Stretch: ...

    def score(self, own: Stretch, shared_before: float, needed_cost: float, record: float) -> float:
        """In logs, and above 0 if a test pays. Any value up to `record` will do for a loser."""


@compiled
def best_detour(
    detours: Detours, scorer: DetourScorer, on_leader: Flags, leader_cost: float
) -> tuple[int, float]:
    """The edge whose detour has the highest score, if that is positive, and its fewest wins."""
    before, after, out = detours.before, detours.after, detours.graph.out
    best, record, wins = NO_EDGE, 0.0, 0.0
    for tail in before.tree.order[: before.tree.settled[0]]:
        shared_before = before.shared_cost(tail)  # a test must first get here
        for slot in out.slots(tail):
            edge, head = out.edge[slot], out.neighbour[slot]
            is_blocked = before.tree.is_blocked(edge)
            if is_blocked:  # it leads nowhere, but the scorer still hears how fast it changes
                head = tail
            if on_leader[edge] or after.tree.distance[head] == math.inf:
                continue
            needed_cost = leader_cost - shared_before - after.shared_cost(head)
            if needed_cost < 1e-12:  # even sure edges could not beat the leader
                continue
            own = before.at(tail).then(scorer.stretch(edge)).then(after.at(head))
            score = scorer.score(own, shared_before, needed_cost, record)
            if score > record and not is_blocked and detours.is_simple(edge):
                best, record, wins = edge, score, own.fewest_wins
    return best, wins
