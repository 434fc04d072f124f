"""Arithmetic that gives the same bits in the interpreter as in machine code.

Compiled rules use these in place of `x**2` and `2**x`, which the compiler rewrites in forms that
round differently, and of `-log(0)`, which Python refuses.
"""

import math

from srp_gym.kernel.jit import compiled

_LN_2 = math.log(2)


@compiled
def square(value: float) -> float:
    return value * value


@compiled
def halved(times: float) -> float:
    """What is left of 1 after so many half-lives."""
    return math.exp(-_LN_2 * times)


@compiled
def cost_of(probability: float) -> float:
    """The length of an edge, for a search that adds lengths up."""
    return -math.log(probability) if probability > 0 else math.inf
