"""What end-to-end results leave open.

An agent takes links to be independent, so it can be sure of one that was only ever used together
with another. The intervals that a router prints therefore also cover those of a joint fit.
"""

import numpy as np

from srp_gym.kernel.arrays import Floats, Path
from srp_gym.learning.joint_fit import joint_fit, suspects_in
from srp_gym.learning.observations import Observations
from srp_gym.live.routes import NO_INTERVAL, estimates_of, product_of_betas


class Doubt:
    def __init__(self, rows: Observations) -> None:
        self._suspects, self._fit = suspects_in(rows), joint_fit(rows)

    def of_route(
        self, path: Path, estimates: Floats, interval: tuple[float, float]
    ) -> tuple[float, float]:
        """The agent's `interval`, widened. Its `estimates` serve for hops that are no suspects."""
        is_suspect = np.isin(path, self._suspects)
        if not is_suspect.any():
            return interval
        if self._fit is None:
            return NO_INTERVAL
        together = self._fit.beta_of_product(np.array(path)[is_suspect])
        _, (low, high) = product_of_betas(*np.column_stack([estimates[:, ~is_suspect], together]))
        return min(low, interval[0]), max(high, interval[1])

    def widen(self, low: Floats, high: Floats) -> None:
        """The intervals of all edges."""
        edges = self._suspects
        if self._fit is None:
            low[edges], high[edges] = NO_INTERVAL
            return
        _, own_low, own_high = estimates_of(*self._fit.betas(), 0.0)
        low[edges], high[edges] = np.minimum(low[edges], own_low), np.maximum(high[edges], own_high)
