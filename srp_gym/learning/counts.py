"""The estimator of most agents: counts of successes and tries, which may fade by a half-life."""

import math
from typing import Any, NamedTuple

import numpy as np

from srp_gym.errors import check_positive
from srp_gym.kernel.arithmetic import halved
from srp_gym.kernel.arrays import Flags, Floats
from srp_gym.kernel.jit import compiled
from srp_gym.learning.estimators import EstimatingAgent
from srp_gym.learning.evidence import Evidence, faded, new_evidence
from srp_gym.learning.kept import Kept, kept_of
from srp_gym.learning.observations import FORGOTTEN, Observation, Observations, Totals, unroll
from srp_gym.problem.topology import Topology
from srp_gym.world.context import Context
from srp_gym.world.feedback import PackedFeedback


@compiled
class Fading(NamedTuple):
    """A half-life, and the time up to which something has faded by it."""

    rate: Floats  # (2,) the half-life, and the share that is kept in one unit of time
    time: Floats  # (1,)

    def kept_until(self, time: float) -> float:
        """Move on to `time`, if that is later, and return the share that is kept on the way."""
        if self.rate[0] == math.inf or time <= self.time[0]:
            return 1.0
        elapsed = time - self.time[0] if self.time[0] > -math.inf else 1.0
        self.time[0] = time
        return float(self.rate[1] if elapsed == 1 else halved(elapsed / self.rate[0]))

    def left_of(self, time: float) -> float:
        """The share that is left of evidence from an earlier time."""
        return halved((self.time[0] - time) / self.rate[0]) if time < self.time[0] else 1.0


def new_fading(half_life: float | None) -> Fading:
    if half_life is None or half_life == math.inf:
        return Fading(np.array([math.inf, 1.0]), np.full(1, -math.inf))
    half_life = check_positive("half_life", half_life)
    return Fading(np.array([half_life, 0.5 ** (1 / half_life)]), np.full(1, -math.inf))


@compiled
class Counts(NamedTuple):
    evidence: Evidence
    fading: Fading
    prior: Floats  # (2,) the Beta that is expected of an untried edge
    assumed: Floats  # (2, edges) tries and successes that stand for measurements, and never fade
    has_assumed: Flags  # (1,)
    fades_plays: bool

    def update(self, context: Context, feedback: PackedFeedback) -> None:
        self.advance(context.time)
        unroll(self.evidence, context, feedback)
        self.evidence.episodes[0] += 1
        self.evidence.arrivals[0] += feedback.delivered

    def observe(self, context: Context, seen: Observation) -> None:
        self.advance(context.time)
        evidence, edge, left = self.evidence, seen.edge, self.fading.left_of(context.time)
        tries = evidence.tries[edge] + faded(seen.successes + seen.failures, left)
        evidence.set(edge, tries, evidence.successes[edge] + seen.successes * left)
        evidence.plays[edge] += faded(seen.plays, left) if self.fades_plays else seen.plays

    def advance(self, time: float) -> None:
        evidence, kept = self.evidence, self.fading.kept_until(time)
        if kept == 1:
            return
        if self.has_assumed[0]:
            for edge in range(len(evidence.tries)):
                self.fade_to_assumed(edge, kept)
        else:
            evidence.fade(kept)
        if self.fades_plays:
            for edge in range(len(evidence.plays)):
                evidence.plays[edge] = faded(evidence.plays[edge], kept)

    def fade_to_assumed(self, edge: int, kept: float) -> None:
        evidence, tries, successes = self.evidence, self.assumed[0, edge], self.assumed[1, edge]
        if evidence.tries[edge] != tries:
            seen = faded(evidence.tries[edge] - tries, kept)
            successes += (evidence.successes[edge] - successes) * kept if seen > 0 else 0.0
            evidence.set(edge, tries + seen, successes)

    def estimate(self, context: Context, edge: int) -> tuple[float, float]:
        weight = self.prior[0] + self.prior[1] + self.evidence.tries[edge]
        return min((self.prior[0] + self.evidence.successes[edge]) / weight, 1.0), weight


def counts_of(evidence: Evidence, fading: Fading, fades_plays: bool = False) -> Counts:
    assumed = np.zeros((2, len(evidence.tries)))
    return Counts(evidence, fading, np.ones(2), assumed, np.zeros(1, np.bool_), fades_plays)


def new_counts(
    topology: Topology, seed: int | None, half_life: float | None, fades_plays: bool = False
) -> Counts:
    return counts_of(new_evidence(topology, seed), new_fading(half_life), fades_plays)


class CountingAgent(EstimatingAgent):
    """An agent that chooses from counts. Those merge by adding, in any order."""

    order_matters = False

    def __init__(self, topology: Topology, learner: Any) -> None:
        self.evidence: Evidence = learner.counts.evidence
        super().__init__(topology, learner)

    @property
    def _counts(self) -> Counts:
        return self._learner.counts

    @property
    def _estimator(self) -> Any:
        return self._counts

    def prior(self) -> tuple[float, float]:
        """The Beta that it expects of an untried edge."""
        return self._counts.prior.item(0), self._counts.prior.item(1)

    def set_half_life(self, half_life: float | None) -> None:
        self._counts.fading.rate[:] = new_fading(half_life).rate

    def assume(self, probabilities: Floats, weight: float) -> None:
        if weight > FORGOTTEN:
            counts, evidence = self._counts, self.evidence
            counts.assumed[0], counts.assumed[1] = weight, weight * probabilities
            counts.has_assumed[0] = True
            evidence.tries[:], evidence.successes[:] = counts.assumed
            evidence.means[:], evidence.widths[:] = counts.assumed[1] / weight, weight**-0.5

    def take_in(self, rows: Observations, totals: Totals) -> None:
        if len(rows):  # every edge then fades once, and not once for each row
            self._bulk().advance(float(rows["time"].max()))
        super().take_in(rows, totals)
        self.evidence.episodes[0] += totals.attempts
        self.evidence.arrivals[0] += totals.deliveries
        self.evidence.hops[0] += totals.hops

    def can_answer_at(self, time: float) -> bool:
        return bool(time >= self._counts.fading.time[0])

    def kept(self) -> dict[str, Kept]:
        evidence = self.evidence
        return {
            **kept_of(evidence, "successes tries means widths plays", self._edges()),
            **kept_of(evidence, "episodes arrivals hops"),
            "faded_until": Kept(self._counts.fading.time),
            "stream": Kept(evidence.stream.words, is_habit=True),
        }
