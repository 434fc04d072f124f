"""The paper's Algorithm 1: estimate every edge, try the most reliable path, update its prefix."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Ints
from srp_gym.kernel.jit import compiled, is_ours
from srp_gym.learning.evidence import CountingAgent, Evidence, new_evidence, share_kept
from srp_gym.problem.topology import Topology, graph_of
from srp_gym.routing.search import Search, new_search

TIE_NOISE = 1e-8  # each edge's cost gains up to this much, so ties lean towards short paths


class Estimator(Protocol):
    """A `@compiled` named tuple of hyperparameters, with these methods."""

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
    estimator: Estimator
    evidence: Evidence
    episode_level: float

    def weight(self, edge: int) -> float:
        estimate = _checked(self.estimator.explore(self.evidence, edge, self.episode_level))
        return estimate * (1 - TIE_NOISE * self.evidence.stream.uniform())


@compiled
class _Exploiting(NamedTuple):
    estimator: Estimator
    evidence: Evidence

    def weight(self, edge: int) -> float:
        # The noise's mean stands in for it: reading the greedy path must not use up the stream.
        return _checked(self.estimator.exploit(self.evidence, edge)) * (1 - TIE_NOISE / 2)


@compiled
class _Learner(NamedTuple):
    estimator: Estimator
    evidence: Evidence
    search: Search
    kept: float = 1.0  # of the evidence, from one episode to the next

    def select(self, source: int, goal: int, path: Ints) -> int:
        level = self.estimator.level(self.evidence)
        return self.search.find(
            _Exploring(self.estimator, self.evidence, level), source, goal, path
        )

    def update(self, path: Ints, length: int, hops: int) -> None:
        self.evidence.fade(self.kept)
        self.evidence.record_episode(path, length, hops)

    def greedy(self, source: int, goal: int, path: Ints) -> int:
        return self.search.find(_Exploiting(self.estimator, self.evidence), source, goal, path)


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
        estimator: Estimator,
        seed: int | None = None,
        half_life: float | None = None,
    ) -> None:
        self.evidence = new_evidence(topology, seed)
        search = new_search(graph_of(topology))
        super().__init__(
            topology, _Learner(estimator, self.evidence, search, share_kept(half_life))
        )

    def _unwatched(self) -> Any:
        """A user's class may read every counter. Of ours, only those that say so pay for them."""
        parts = self, self._learner.estimator
        if self._reads_plays or not all(is_ours(type(part).__module__) for part in parts):
            return self._learner
        return self._learner._replace(evidence=self.evidence._replace(plays=np.zeros(0)))
