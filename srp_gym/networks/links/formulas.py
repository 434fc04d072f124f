"""From a link's length, capacity or cost to its chance of working."""

import numpy as np

from srp_gym.errors import SRPError, check_number, check_positive
from srp_gym.kernel.arrays import Floats

KAPPA = 0.02  # per km: the paper's low-loss fibre
P_MIN, P_MAX = 0.01, 0.99


def fibre(kilometres: Floats, kappa: float | Floats, efficiency: float = 1.0) -> Floats:
    """`efficiency` covers the losses that every hop has whatever its length, as in detectors."""
    return check_positive("efficiency", efficiency, high=1) * np.exp(-kappa * kilometres)


def lightning(capacity: Floats, amount: float) -> Floats:
    """The chance that a uniformly distributed balance covers `amount` (Pickhardt and Richter).

    An amount of 0 means that none is fixed, and gives the chance for a single satoshi.
    """
    if 0 < check_number("amount", amount) < 1:
        raise SRPError(f"amount must be at least 1 satoshi, or 0 for no fixed amount, not {amount}")
    return np.maximum((capacity + 1 - max(amount, 1)) / (capacity + 1), 0.0)


def uniform(rng: np.random.Generator, count: int, p_min: float, p_max: float) -> Floats:
    if check_positive("p_min", p_min, high=1) > check_positive("p_max", p_max, high=1):
        raise SRPError(f"p_min, {p_min}, is above p_max, {p_max}")
    return rng.uniform(p_min, p_max, count)
