"""What a test of a detour is worth, beside what it costs.

The product of a detour's own edges is taken for a Beta of mean m and weight n. It must reach x to
tie with the leader.
"""

import math

from srp_gym.kernel.arithmetic import square
from srp_gym.kernel.jit import compiled
from srp_gym.learning.beta_tail import expected_excess
from srp_gym.routing.detours import Stretch

_LEAST_TEST = 1.5  # a test takes at least this many failures of a route that ties with the leader
_DISTANCE_OFFSET, _DISTANCE_POWER = 1.7, 2.2  # the polynomial factor beside the exponential one

_GAIN_FACTOR = 3.0
_DAMPING_POWER = 0.9  # one test seldom settles a detour that lies far below the leader
_SPREAD_COST = 0.1  # of a standard deviation, so that a test of a near tie is not free


@compiled
def beta_weight(mean: float, spread: float) -> float:
    """That of the Beta with this mean, whose second moment is `spread` times its square."""
    return max((1 - mean) / max(mean * (spread - 1), 1e-300) - 1, 1e-3)


@compiled
def log_test_length(own: Stretch, needed_cost: float) -> float:
    """For fixed links: the logarithm of the number of episodes that it takes to repay a test."""
    m, x = math.exp(-own.cost), math.exp(-needed_cost)
    n = max((1 - m) / (m * (own.spread - 1)) - 1, 1e-3)
    if not n < math.inf:
        return math.inf
    divergence = distance = 0.0
    if m < x:
        divergence = n * (m * (needed_cost - own.cost) + (1 - m) * math.log((1 - m) / (1 - x)))
        distance = n * square(x - m) / (x * (1 - x))
    length = math.log(n + _LEAST_TEST / (1 - x)) + divergence
    return length + _DISTANCE_POWER * math.log(_DISTANCE_OFFSET + distance)


@compiled
def gain_over_cost(own: Stretch, needed_cost: float, leader_gain: float, least: float) -> float:
    """For links that change: what one test gains in each later episode, over what it costs now.

    Playing the leader would also teach something: `leader_gain`, as a share of x. The result may
    be 0 in place of any value up to `least`.
    """
    m, x = math.exp(-own.cost), math.exp(-needed_cost)
    n, deviation = beta_weight(m, own.spread), m * math.sqrt(own.spread - 1)
    gap = max(x - m, 0.0)
    cost = (gap + _SPREAD_COST * deviation) / _GAIN_FACTOR
    # The exact excess is slow, and Scarf's bound on it rules out most detours.
    most = (math.sqrt(square(deviation) + square(x - m)) - (x - m)) / 2
    needed = least * cost + leader_gain * x
    if not (most > needed * (n + 1) and 0 < m < 1 and 0 < x < 1):
        return 0.0
    tests = (n + 1) * math.pow(1 + n * square(gap) / (x * (1 - x)), _DAMPING_POWER)
    if not most > needed * tests:
        return 0.0
    return max(expected_excess(m, n, x) / tests - leader_gain * x, 0.0) / cost
