"""CUCB (Chen, Wang and Yuan, 2013), which the paper uses as an ablation of the log transform."""

import math
from typing import NamedTuple

from srp_gym import Evidence, LogDijkstra, Topology, compiled
from srp_gym.errors import check_positive


@compiled
class AdditiveBound(NamedTuple):
    """Its index is exp(p - 1), so the largest product of indices is the least sum of 1 - p."""

    rho: float

    def level(self, evidence: Evidence) -> float:
        return math.sqrt(self.rho * math.log(evidence.episodes[0] + 1))

    def explore(self, evidence: Evidence, edge: int, level: float) -> float:
        return math.exp(max(evidence.upper_bound(edge, level), evidence.p_min) - 1)

    def exploit(self, evidence: Evidence, edge: int) -> float:
        return math.exp(evidence.mean(edge) - 1)


class CUCB(LogDijkstra):
    """PathUCB's upper confidence bounds with an additive objective: the least sum of 1 - p."""

    def __init__(
        self,
        topology: Topology,
        seed: int | None = None,
        *,
        rho: float = 2.0,
        half_life: float | None = None,
    ) -> None:
        super().__init__(topology, AdditiveBound(check_positive("rho", rho)), seed, half_life)
