"""95% intervals for skewed samples. docs/intervals.md has their measured coverage."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from srp_gym.kernel.arrays import Floats

LEVEL = 0.95
FEWEST_UNITS = 10
_ROUNDING = 1e-12

Statistic = Callable[[Floats], Any]


class Estimate(NamedTuple):
    mean: float
    low: float  # of the interval; NaN from too few units
    high: float


# An interval allows for one more unit than the sample has, beyond the farthest one seen. These say
# how far: so many times that one's deviation, up to so many standard deviations. They were chosen
# by simulation, as FEWEST_UNITS was: see benchmarks/interval_coverage.py.
_TIMES_FARTHEST, _PAIRED_TIMES_FARTHEST, _MOST_DEVIATIONS = 1.5, 2.0, 9.0


def ratio(pair: Floats) -> Any:
    with np.errstate(divide="ignore", invalid="ignore"):
        return pair[0] / pair[1]


def difference(pair: Floats) -> Any:
    return pair[0] - pair[1]


def estimate(sample: Floats, statistic: Statistic | None = None, level: float = LEVEL) -> Estimate:
    """The mean of a sample with a row for each unit, or a function of its columns' means."""
    mean = sample.mean(axis=0)
    value = float(mean if statistic is None else statistic(mean))
    if len(sample) < FEWEST_UNITS or not math.isfinite(value):
        return Estimate(value, math.nan, math.nan)
    if statistic is None:
        ends = mean_interval(sample, level)
    elif statistic is ratio:
        ends = ratio_interval(sample[:, 0], sample[:, 1], level)
    elif statistic is difference:
        ends = value + margins(difference(sample.T), level, paired=True)
    else:
        ends = value + margins(jackknife(sample, statistic), level)
    if statistic in (ratio, difference):  # agents that differ only by rounding are not ranked
        ends += _ROUNDING * abs(value if statistic is ratio else mean.max()) * np.array([-1, 1])
    return Estimate(value, *ends.tolist())


def margins(sample: Floats, level: float = LEVEL, paired: bool = False) -> Floats:
    """The distance from the mean over the first axis to each end of its interval, as (down, up).

    Student's interval misses when a small sample lacks the rare large value that its mean depends
    on. So each side allows for one unseen unit beyond the farthest seen on that side, which would
    both move the mean and add to its error. In `paired` differences a rare bad run may be either
    agent's, so both sides allow for the farthest unit on either side.
    """
    count = len(sample)
    if count < FEWEST_UNITS:
        return np.full((2, *sample.shape[1:]), np.nan)
    deviations = sample - sample.mean(axis=0)
    spread = deviations.std(axis=0, ddof=1)
    farthest = abs(np.array([deviations.min(axis=0), deviations.max(axis=0)]))
    if paired:
        farthest[:] = farthest.max(axis=0)
    unseen = farthest * (_PAIRED_TIMES_FARTHEST if paired else _TIMES_FARTHEST)
    shift = np.minimum(unseen, _MOST_DEVIATIONS * spread) / count
    error = np.hypot(spread / math.sqrt(count), shift)
    down, up = shift + special.stdtrit(count - 1, (1 + level) / 2) * error
    return np.array([-down, up])


def mean_interval(sample: Floats, level: float = LEVEL) -> Floats:
    """(low, high) for the mean over the first axis. It is negative only if some value is."""
    floor = np.where(sample.min(axis=0) < 0, -np.inf, 0.0)
    return np.maximum(sample.mean(axis=0) + margins(sample, level), floor)


def ratio_interval(top: Floats, bottom: Floats, level: float = LEVEL) -> Floats:
    """(low, high) for a ratio of paired means, made on the log scale so that it inverts exactly."""
    with np.errstate(divide="ignore", invalid="ignore"):
        factors = np.exp(margins(ratio_influence(top, bottom), level, paired=True))
        return np.sort(top.mean(axis=0) / bottom.mean(axis=0) * factors, axis=0)


def ratio_influence(top: Floats, bottom: Floats) -> Floats:
    """Each unit's first-order influence on the logarithm of the ratio of two means."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nan_to_num(top / top.mean(axis=0)) - np.nan_to_num(bottom / bottom.mean(axis=0))


def share(shares: Floats, level: float = LEVEL) -> Estimate:
    """The mean of each unit's share of runs, with Clopper and Pearson's interval.

    Each unit counts as a single trial, which is conservative: its runs are treated as perfectly
    correlated. So the interval has some width even if every run had the same outcome.
    """
    count, hits = len(shares), float(shares.sum())
    if count < FEWEST_UNITS:
        return Estimate(hits / count, math.nan, math.nan)
    tail, misses = (1 - level) / 2, count - hits
    low = special.betaincinv(hits, misses + 1, tail) if hits else 0
    high = special.betaincinv(hits + 1, misses, 1 - tail) if misses else 1
    return Estimate(hits / count, float(low), float(high))


def jackknife(sample: Floats, statistic: Statistic) -> Floats:
    """Each unit's influence on a function of the mean. Their mean has that function's variance."""
    others, total = len(sample) - 1, sample.sum(axis=0)
    without_each = np.array([statistic((total - unit) / others) for unit in sample])
    return others * (without_each.mean() - without_each)
