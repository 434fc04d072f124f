"""TS-Cascade (Cheung, Tan and Zhong, 2019; arXiv 1810.01187).

The paper ranks a list, which a user reads up to the first click. In our reading an attempt stops at
its first failure, each index is clipped to [p_min, 1], and the largest product is played.
"""

import math
from typing import NamedTuple

from srp_gym import Evidence, LogDijkstra, Topology, compiled


@compiled
class SharedDraw(NamedTuple):
    unseen: float = 0.0  # the mean of an edge that has never been tried

    def level(self, evidence: Evidence) -> float:
        return evidence.stream.normal()

    def explore(self, evidence: Evidence, edge: int, level: float) -> float:
        mean = self.mean(evidence, edge)
        rate = math.log(evidence.episodes[0] + 2) / (evidence.tries[edge] + 1)
        deviation = max(math.sqrt(mean * (1 - mean) * rate), rate)
        return min(max(mean + level * deviation, evidence.p_min), 1.0)

    def exploit(self, evidence: Evidence, edge: int) -> float:
        return max(self.mean(evidence, edge), evidence.p_min)

    def mean(self, evidence: Evidence, edge: int) -> float:
        return evidence.mean(edge) if evidence.tries[edge] > 0 else self.unseen


class TSCascade(LogDijkstra):
    """Log-Dijkstra on mean + Z max(sqrt(mean (1 - mean) g), g), where g = ln(t + 1) / (n + 1).

    Z is one standard normal draw for each episode, which all edges share.
    """

    def __init__(
        self, topology: Topology, seed: int | None = None, *, half_life: float | None = None
    ) -> None:
        super().__init__(topology, SharedDraw(), seed, half_life)
