"""CascadeLinTS (Zong, Ni, Sung, Ke, Wen and Kveton, 2016; arXiv 1603.05359).

The paper ranks a list, which a user reads up to the first click. In our reading an attempt stops at
its first failure, each index is clipped to [p_min, 1], and the largest product is played.

An edge with features x works with probability x·θ. With n tries and s successes on each edge, the
posterior of θ has the precision V = I + Σ n x xᵀ / σ², and the mean V⁻¹ Σ s x / σ².
"""

import math
from typing import NamedTuple

import numpy as np

from srp_gym import Evidence, LogDijkstra, Topology, compiled
from srp_gym.errors import check_number
from srp_gym.kernel.arrays import Floats, Ints
from srp_gym.problem.edge_data import INBOUND_FEES

# These span many orders of magnitude, so a few edges would otherwise set their scale.
_HEAVY_TAILED = "capacity", "base_fee", "fee_ppm", "htlc_min", "htlc_max"


@compiled
class LinearDraw(NamedTuple):
    features: Floats  # (edges, d)
    factor: Floats  # (d, d) the lower triangular L with L Lᵀ = V
    mean: Floats  # (d,)
    draw: Floats  # (d,)
    fitted_after: Ints  # (1,) episodes
    variance: float

    def fit(self, evidence: Evidence) -> None:
        """Work out the posterior from the counts, so that it fades and merges as they do."""
        factor, mean, size = self.factor, self.mean, len(self.mean)
        for row in range(size):
            mean[row] = 0.0
            for column in range(row + 1):
                factor[row, column] = 1.0 if row == column else 0.0
        for edge in range(len(self.features)):
            for row in range(size if evidence.tries[edge] > 0 else 0):
                scaled = self.features[edge, row] / self.variance
                mean[row] += evidence.successes[edge] * scaled
                for column in range(row + 1):
                    factor[row, column] += (
                        evidence.tries[edge] * scaled * self.features[edge, column]
                    )
        # Compiled rules cannot call LAPACK. This is Cholesky's method, with forward substitution.
        for row in range(size):
            for column in range(row + 1):
                rest = factor[row, column]
                for inner in range(column):
                    rest -= factor[row, inner] * factor[column, inner]
                if column < row:
                    factor[row, column] = rest / factor[column, column]
                    mean[row] -= factor[row, column] * mean[column]
                else:
                    factor[row, row] = math.sqrt(max(rest, 1.0))  # only rounding gives less
            mean[row] /= factor[row, row]
        self.substitute_back(mean)
        self.fitted_after[0] = evidence.episodes[0]

    def substitute_back(self, vector: Floats) -> None:
        """Multiply a vector by the inverse of Lᵀ, in place."""
        for row in range(len(vector) - 1, -1, -1):
            for later in range(row + 1, len(vector)):
                vector[row] -= self.factor[later, row] * vector[later]
            vector[row] /= self.factor[row, row]

    def level(self, evidence: Evidence) -> float:
        self.fit(evidence)
        for row in range(len(self.draw)):
            self.draw[row] = evidence.stream.normal()
        self.substitute_back(self.draw)
        for row in range(len(self.draw)):
            self.draw[row] += self.mean[row]
        return 0.0

    def explore(self, evidence: Evidence, edge: int, level: float) -> float:
        return self.predicted(self.draw, edge, evidence.p_min)

    def exploit(self, evidence: Evidence, edge: int) -> float:
        if self.fitted_after[0] != evidence.episodes[0]:
            self.fit(evidence)
        return self.predicted(self.mean, edge, evidence.p_min)

    def predicted(self, theta: Floats, edge: int, p_min: float) -> float:
        total = 0.0
        for row in range(len(theta)):
            total += self.features[edge, row] * theta[row]
        return min(max(total, p_min), 1.0)


@compiled
class IndicatorDraw(NamedTuple):
    """With an indicator for each edge V is diagonal, so each edge is drawn on its own."""

    variance: float

    def level(self, evidence: Evidence) -> float:
        return 0.0

    def explore(self, evidence: Evidence, edge: int, level: float) -> float:
        weight = self.variance + evidence.tries[edge]
        noise = math.sqrt(self.variance / weight) * evidence.stream.normal()
        return min(max(evidence.successes[edge] / weight + noise, evidence.p_min), 1.0)

    def exploit(self, evidence: Evidence, edge: int) -> float:
        mean = evidence.successes[edge] / (self.variance + evidence.tries[edge])
        return min(max(mean, evidence.p_min), 1.0)


def features_of(topology: Topology) -> Floats:
    """A column of ones, and one for each measure that differs between edges, standardised."""
    columns = [np.ones(topology.num_edges)]
    for name, given in sorted(topology.edge_data.items()):
        values = np.log1p(given) if name in _HEAVY_TAILED else given
        if name not in ("channel", *INBOUND_FEES) and values.min() < values.max():
            values = values / np.abs(values).max()  # the squares of huge values would overflow
            columns.append((values - values.mean()) / values.std())
    return np.column_stack(columns)


def linear_draw(features: Floats, variance: float) -> LinearDraw:
    size = features.shape[1]
    buffers = np.zeros((size, size)), np.zeros(size), np.zeros(size)
    return LinearDraw(features, *buffers, fitted_after=np.full(1, -1), variance=variance)


class CascadeLinTS(LogDijkstra):
    """Log-Dijkstra on x·θ, for one draw of θ in each episode. The noise has deviation `sigma`.

    The features x are a constant and the measures in `topology.edge_data`. If there are none, they
    are an indicator for each edge.
    """

    def __init__(
        self,
        topology: Topology,
        seed: int | None = None,
        *,
        sigma: float = 1.0,
        half_life: float | None = None,
    ) -> None:
        features, variance = features_of(topology), check_number("sigma", sigma, 1e-3, 1e3) ** 2
        has_measures = features.shape[1] > 1
        index = linear_draw(features, variance) if has_measures else IndicatorDraw(variance)
        super().__init__(topology, index, seed, half_life)
