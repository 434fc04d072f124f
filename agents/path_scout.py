"""PathScout, a randomised optimistic agent. docs/agents.md explains it and credits its ideas."""

import math
from typing import NamedTuple

from srp_gym import Evidence, LogDijkstra, Topology, compiled
from srp_gym.errors import check_positive

_FEW_EDGES = 60  # on smaller graphs exploration is cheap, so the bonus has a higher floor
_BOLD_SHARE = 0.01  # of draws have a posterior's full width, so an unlucky edge is tried again
_LEAST_SPREAD = 0.2  # weighs a Bernstein-style term, for edges that have never worked


@compiled
class ScoutBound(NamedTuple):
    prior: float
    noise: float
    safety: float

    def level(self, evidence: Evidence) -> float:
        """The success rate over all edges, which is the prior mean of each one."""
        failures = evidence.episodes[0] - evidence.arrivals[0]
        return float((evidence.hops[0] + 1) / (evidence.hops[0] + failures + 2))

    def explore(self, evidence: Evidence, edge: int, level: float) -> float:
        weight = evidence.tries[edge] + 1 + self.prior
        mean = max((evidence.successes[edge] + 1 + self.prior * level) / weight, evidence.p_min)
        # The floor on the bonus, `net`, rises while the goal is reached without this edge.
        neglect = (evidence.arrivals[0] + 1) / (evidence.plays[edge] + 1)
        net = self.safety * math.log(neglect) if neglect > 1 else 0.0
        width = 1.0 if evidence.stream.uniform() < _BOLD_SHARE else self.noise
        luck = max(width * evidence.stream.normal(), 0.0)
        reach = max(net, luck * luck) * (1 - mean) / weight
        return float(min(mean + math.sqrt(reach * mean) + _LEAST_SPREAD * reach, 1.0))

    def exploit(self, evidence: Evidence, edge: int) -> float:
        return float((evidence.successes[edge] + 1) / (evidence.tries[edge] + 2))


class PathScout(LogDijkstra):
    """Log-Dijkstra on each edge's mean, shrunk towards that of all edges, plus a random bonus.

    The bonus has a floor that rises slowly while an edge is not played, as in UCB.
    """

    _reads_plays = True

    def __init__(
        self,
        topology: Topology,
        seed: int | None = None,
        *,
        prior: float = 1.5,
        noise: float = 0.4,
        safety: float = 0.1,
        half_life: float | None = None,
    ) -> None:
        bound = ScoutBound(
            check_positive("prior", prior),
            check_positive("noise", noise),
            check_positive("safety", safety) * max(_FEW_EDGES / topology.num_edges, 1),
        )
        super().__init__(topology, bound, seed, half_life)
