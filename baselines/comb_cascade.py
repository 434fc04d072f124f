"""CombCascade (Kveton, Wen, Ashkan and Szepesvári, 2015)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from srp_gym import Evidence, LogDijkstra, SRPError, Topology, compiled
from srp_gym.errors import check_positive
from srp_gym.kernel.jit import native


@compiled
class CascadeBound(NamedTuple):
    rho: float

    def level(self, evidence: Evidence) -> float:
        # ln(t - 1), taken as 0 at t = 1
        return math.sqrt(self.rho * math.log(max(evidence.episodes[0], 1)))

    def explore(self, evidence: Evidence, edge: int, level: float) -> float:
        return evidence.upper_bound(edge, level)

    def exploit(self, evidence: Evidence, edge: int) -> float:
        return evidence.mean(edge)


class CombCascade(LogDijkstra):
    """Log-Dijkstra on mean + sqrt(rho ln(t - 1) / n), after one free observation of every edge."""

    def __init__(
        self,
        topology: Topology,
        seed: int | None = None,
        *,
        rho: float = 1.5,
        half_life: float | None = None,
    ) -> None:
        super().__init__(topology, CascadeBound(check_positive("rho", rho)), seed, half_life)

    def observe_sweep(self, worked: ArrayLike) -> None:
        """Initialise from one outcome of every edge. Otherwise an untried edge has the index 1."""
        outcomes = np.asarray(worked)
        if outcomes.shape != (self.topology.num_edges,) or not np.isin(outcomes, (0, 1)).all():
            raise SRPError(
                f"the opening draw is {self.topology.num_edges} outcomes, each True or False"
            )
        native(self.evidence).record_opening_draw(outcomes.astype(np.bool_))
