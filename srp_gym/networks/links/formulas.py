"""From a link's length, capacity or cost to its chance of working."""

import numpy as np

from srp_gym.errors import SRPError, check_integer, check_number, check_positive
from srp_gym.kernel.arrays import Floats

KAPPA = 0.02  # per km: the paper's low-loss fibre
P_MIN, P_MAX = 0.01, 0.99
_TRY_SECONDS_PER_KM = 4 * 5e-6  # four one-way delays of light in fibre; SeQUeNCe takes four or five
_SHORTEST_KM = 0.001  # or a link of length 0 would try infinitely often
_ROUNDING = 1e-9  # so that a try that ends just as the window does still counts


def fibre(kilometres: Floats, kappa: float | Floats, efficiency: float = 1.0) -> Floats:
    """`efficiency` covers the losses that every hop has whatever its length, as in detectors."""
    return check_positive("efficiency", efficiency, high=1) * np.exp(-kappa * kilometres)


def in_window(one_try: Floats, km: Floats, window: float | None, memories: int | None) -> Floats:
    """The chance that any of a link's `memories` succeeds, if each retries for `window` seconds."""
    if window is None:
        if memories is not None:
            raise SRPError("memories needs a window, the seconds for which a link keeps trying")
        return one_try
    memories = 1 if memories is None else check_integer("memories", memories, high=10**9)
    try_seconds = _TRY_SECONDS_PER_KM * np.maximum(km, _SHORTEST_KM)
    rounds = np.floor(check_positive("window", window, high=1e9) / try_seconds + _ROUNDING)
    if not rounds.any():
        raise SRPError(f"window is too short: the quickest try takes {try_seconds.min():g} seconds")
    with np.errstate(divide="ignore", invalid="ignore"):  # where one try is sure to work
        log_all_fail = memories * rounds * np.log1p(-one_try)
    return np.where(rounds > 0, -np.expm1(log_all_fail), 0.0)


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
