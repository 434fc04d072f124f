"""PathTS (Sharon and Zhang, section 4.2)."""

from typing import NamedTuple

from srp_gym import Evidence, LogDijkstra, Topology, compiled
from srp_gym.errors import check_positive


@compiled
class PosteriorDraw(NamedTuple):
    alpha: float
    beta: float

    def level(self, evidence: Evidence) -> float:
        return 0.0

    def explore(self, evidence: Evidence, edge: int, level: float) -> float:
        successes = evidence.successes[edge]
        failures = evidence.tries[edge] - successes
        draw = evidence.stream.beta(self.alpha + successes, self.beta + failures)
        return max(draw, evidence.p_min)

    def exploit(self, evidence: Evidence, edge: int) -> float:
        weight = self.alpha + self.beta + evidence.tries[edge]
        return float((self.alpha + evidence.successes[edge]) / weight)


class PathTS(LogDijkstra):
    """Log-Dijkstra on a draw from each edge's Beta posterior (Thompson sampling)."""

    def __init__(
        self,
        topology: Topology,
        seed: int | None = None,
        *,
        alpha: float = 1.0,
        beta: float = 1.0,
        half_life: float | None = None,
    ) -> None:
        prior = PosteriorDraw(check_positive("alpha", alpha), check_positive("beta", beta))
        super().__init__(topology, prior, seed, half_life)
        self._counts.prior[:] = prior
