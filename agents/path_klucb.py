"""PathKLUCB: the variance-aware bound of KL-UCB (Garivier and Cappé, 2011) on each edge."""

import math
from typing import NamedTuple

from srp_gym import Evidence, LogDijkstra, Topology, compiled
from srp_gym.errors import check_positive

_PRECISION = 1e-10
_ALMOST_ONE = 1 - 1e-15


@compiled
def kl_upper_bound(mean: float, divergence: float) -> float:
    """The largest q with KL(Bernoulli(mean) || Bernoulli(q)) <= divergence."""
    if mean >= 1 or divergence <= 0:
        return mean
    if mean <= 0:
        return -math.expm1(-divergence)
    # KL is convex in q, so Newton's method falls straight to the root from any q above it. These
    # two are, since KL >= (q - m)² / 2q and KL >= m ln(m) + (1 - m) ln((1 - m) / (1 - q)).
    q = min(
        mean + divergence + math.sqrt(divergence * (2 * mean + divergence)),
        1 - (1 - mean) * math.exp((mean * math.log(mean) - divergence) / (1 - mean)),
    )
    while mean + _PRECISION < q < _ALMOST_ONE:
        kl = mean * math.log(mean / q) + (1 - mean) * math.log((1 - mean) / (1 - q))
        step = (kl - divergence) * q * (1 - q) / (q - mean)
        q -= step
        if not step > _PRECISION:
            break
    return q


@compiled
class KLBound(NamedTuple):
    rho: float

    def level(self, evidence: Evidence) -> float:
        return self.rho * math.log(evidence.episodes[0] + 1)

    def explore(self, evidence: Evidence, edge: int, level: float) -> float:
        bound = kl_upper_bound(evidence.mean(edge), level / max(evidence.tries[edge], 1))
        return max(bound, evidence.p_min)

    def exploit(self, evidence: Evidence, edge: int) -> float:
        return evidence.mean(edge)


class PathKLUCB(LogDijkstra):
    """Log-Dijkstra on the largest q with n KL(mean, q) <= rho ln t."""

    def __init__(
        self,
        topology: Topology,
        seed: int | None = None,
        *,
        rho: float = 1.0,
        half_life: float | None = None,
    ) -> None:
        super().__init__(topology, KLBound(check_positive("rho", rho)), seed, half_life)
