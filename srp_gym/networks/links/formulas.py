"""From a link's length, capacity or cost to its chance of working."""

import numpy as np

from srp_gym.errors import SRPError, check_positive
from srp_gym.kernel.arrays import Floats

KAPPA = 0.02  # per km: the paper's low-loss fibre
P_MIN, P_MAX = 0.01, 0.99


def fibre(kilometres: Floats, kappa: float | Floats) -> Floats:
    return np.exp(-kappa * kilometres)


def lightning(capacity: Floats, amount: float) -> Floats:
    """The chance that a uniformly distributed balance covers `amount` (Pickhardt and Richter)."""
    return np.maximum((capacity + 1 - amount) / (capacity + 1), 0.0)


def uniform(rng: np.random.Generator, count: int, p_min: float, p_max: float) -> Floats:
    if check_positive("p_min", p_min, high=1) > check_positive("p_max", p_max, high=1):
        raise SRPError(f"p_min, {p_min}, is above p_max, {p_max}")
    return rng.uniform(p_min, p_max, count)
