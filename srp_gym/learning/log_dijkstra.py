"""The paper's Algorithm 1: estimate every edge, try the most reliable path, update its prefix."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Ints
from srp_gym.kernel.jit import compiled, is_ours
from srp_gym.learning.counts import CountingAgent, Counts, new_counts
from srp_gym.learning.evidence import Evidence
from srp_gym.problem.topology import Topology, graph_of
from srp_gym.routing.search import Search, new_search
from srp_gym.world.context import Context
from srp_gym.world.feedback import PackedFeedback

TIE_NOISE = 1e-8  # each edge's cost gains up to this much, so ties lean towards short paths


class Index(Protocol):
    """A bandit's index for one edge: a `@compiled` named tuple of hyperparameters."""

    def level(self, evidence: Evidence) -> float:
        """Whatever `explore` needs that is the same for all edges in an episode, such as ln t."""

    def explore(self, evidence: Evidence, edge: int, level: float) -> float:
        """The edge's estimate for this episode, in [0, 1]. It may be random."""

    def exploit(self, evidence: Evidence, edge: int) -> float:
        """The edge's estimate for the greedy path, in [0, 1]. It must not be random."""


@compiled
def _checked(estimate: float) -> float:
    """The search has no bounds checks, and a NaN would lead it off its arrays."""
    if not 0 <= estimate <= 1:
        raise SRPError("an edge's estimate is NaN or outside [0, 1]")
    return estimate


@compiled
class _Exploring(NamedTuple):
    rule: Index
    evidence: Evidence
    episode_level: float

    def weight(self, edge: int) -> float:
        estimate = _checked(self.rule.explore(self.evidence, edge, self.episode_level))
        return estimate * (1 - TIE_NOISE * self.evidence.stream.uniform())


@compiled
class _Exploiting(NamedTuple):
    rule: Index
    evidence: Evidence

    def weight(self, edge: int) -> float:
        # The noise's mean stands in for it: reading the greedy path must not use up the stream.
        return _checked(self.rule.exploit(self.evidence, edge)) * (1 - TIE_NOISE / 2)


@compiled
class IndexLearner(NamedTuple):
    rule: Index
    counts: Counts
    search: Search

    def select(self, context: Context, path: Ints) -> int:
        evidence = self.counts.evidence
        weights = _Exploring(self.rule, evidence, self.rule.level(evidence))
        return self.search.find(weights, context.source, context.goal, path)

    def update(self, context: Context, feedback: PackedFeedback) -> None:
        self.counts.update(context, feedback)

    def greedy(self, context: Context, path: Ints) -> int:
        weights = _Exploiting(self.rule, self.counts.evidence)
        return self.search.find(weights, context.source, context.goal, path)


class LogDijkstra(CountingAgent):
    """An agent made from its estimate of one edge.

    With a `half_life`, in episodes, every edge's tries and successes fade.

    Args:
        topology: What the agent may know.
        estimator: A `@compiled` named tuple with the methods `level`, `explore` and `exploit`.
        seed: Of the evidence's random stream.
        half_life: By default nothing fades.

    Examples:
        >>> from srp_agents.path_ts import PosteriorDraw
        >>> trap = srp_gym.make_instance("SRP-PathTrap-v0")
        >>> agent = srp_gym.LogDijkstra(trap.topology, PosteriorDraw(alpha=2.0, beta=1.0), seed=0)
        >>> agent.greedy_path()
        (9,)
    """

    _reads_plays = False

    def __init__(
        self,
        topology: Topology,
        estimator: Index,
        seed: int | None = None,
        half_life: float | None = None,
    ) -> None:
        counts, search = new_counts(topology, seed, half_life), new_search(graph_of(topology))
        super().__init__(topology, IndexLearner(estimator, counts, search))

    def _unwatched(self) -> Any:
        """Counting plays takes time, so it is skipped for those of our agents that ignore them."""
        parts = self, self._learner.rule
        if self._reads_plays or not all(is_ours(type(part).__module__) for part in parts):
            return self._learner
        evidence = self.evidence._replace(plays=np.zeros(0))
        return self._learner._replace(counts=self._counts._replace(evidence=evidence))
