"""CascadeUCB-V (Vial, Sanghavi, Shakkottai and Srikant, 2022; arXiv 2203.12577).

The paper ranks a list, which a user reads up to the first click. In our reading an attempt stops at
its first failure, each index is clipped to [p_min, 1], and the largest product is played.
"""

import math
from typing import NamedTuple

from srp_gym import Evidence, LogDijkstra, Topology, compiled
from srp_gym.errors import check_positive


@compiled
class BernsteinBound(NamedTuple):
    rho: float

    def level(self, evidence: Evidence) -> float:
        return self.rho * math.log(evidence.episodes[0] + 1)

    def explore(self, evidence: Evidence, edge: int, level: float) -> float:
        if evidence.tries[edge] == 0:
            return 1.0
        mean, rate = evidence.mean(edge), level / evidence.tries[edge]
        bound = mean + math.sqrt(4 * mean * (1 - mean) * rate) + 6 * rate
        return min(max(bound, evidence.p_min), 1.0)

    def exploit(self, evidence: Evidence, edge: int) -> float:
        return max(evidence.mean(edge), evidence.p_min)


class CascadeUCBV(LogDijkstra):
    """Log-Dijkstra on mean + sqrt(4 mean (1 - mean) g) + 6 g, where g = rho ln(t) / n."""

    def __init__(
        self,
        topology: Topology,
        seed: int | None = None,
        *,
        rho: float = 1.0,
        half_life: float | None = None,
    ) -> None:
        super().__init__(topology, BernsteinBound(check_positive("rho", rho, 1e6)), seed, half_life)
