"""PathUCB (Sharon and Zhang, section 4.1)."""

import math
from typing import NamedTuple

from srp_gym import Evidence, LogDijkstra, Topology, compiled
from srp_gym.errors import check_positive


@compiled
class UpperBound(NamedTuple):
    rho: float

    def level(self, evidence: Evidence) -> float:
        return math.sqrt(self.rho * math.log(evidence.episodes[0] + 1))

    def explore(self, evidence: Evidence, edge: int, level: float) -> float:
        return max(evidence.upper_bound(edge, level), evidence.p_min)

    def exploit(self, evidence: Evidence, edge: int) -> float:
        return evidence.mean(edge)


class PathUCB(LogDijkstra):
    """Log-Dijkstra on mean + sqrt(rho ln t / n). Its regret bound needs rho >= 2."""

    def __init__(
        self,
        topology: Topology,
        seed: int | None = None,
        *,
        rho: float = 2.0,
        half_life: float | None = None,
    ) -> None:
        super().__init__(topology, UpperBound(check_positive("rho", rho)), seed, half_life)
