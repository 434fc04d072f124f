"""The expected improvement of a Beta over a threshold. Compiled code cannot call SciPy's."""

import math

from srp_gym.kernel.jit import compiled

_MOST_TERMS, _PRECISION = 200, 1e-5
_LOG_ROOT_2_PI = math.log(2 * math.pi) / 2


@compiled
def expected_excess(mean: float, weight: float, x: float) -> float:
    """E max(X - x, 0), where X is a Beta with this mean and weight."""
    a, b = mean * weight, (1 - mean) * weight
    log_beta = _log_gamma(a) + _log_gamma(b) - _log_gamma(weight)
    density = math.exp(a * math.log(x) + b * math.log1p(-x) - log_beta)  # times x (1 - x)
    if x < (a + 1) / (weight + 2):
        tail = 1 - density / a * _fraction(a, b, x)
    else:
        tail = density / b * _fraction(b, a, 1 - x)
    return max((mean - x) * tail + density / weight, 0.0)


@compiled
def _fraction(a: float, b: float, x: float) -> float:
    """The incomplete beta function's continued fraction (DLMF 8.17.22), by Lentz's method."""
    value, upper, lower = 1.0, 1.0, 0.0
    for term in range(1, _MOST_TERMS):
        half = term // 2
        top = -(a + half) * (a + b + half) if term % 2 else half * (b - half)
        part = top * x / ((a + term - 1) * (a + term))
        upper, lower = 1 + part / upper, 1 / (1 + part * lower)
        value *= upper * lower
        if term % 2 and abs(upper * lower - 1) < _PRECISION:
            break
    return 1 / value


@compiled
def _log_gamma(x: float) -> float:
    """Stirling's series, good to 1e-5. Python's own and the C library's round differently."""
    y = x + 3
    series = (y - 0.5) * math.log(y) - y + _LOG_ROOT_2_PI + (1 - 1 / (30 * y * y)) / (12 * y)
    return series - math.log(x * (x + 1) * (x + 2))
