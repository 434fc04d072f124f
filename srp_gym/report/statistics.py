"""Means and their errors. Runs on one topology are not independent, so the topology is the unit."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from srp_gym.harness.results import Results, Run
from srp_gym.kernel.arrays import Floats

RESAMPLES = 10_000
_RESAMPLES_AT_ONCE = 500


class Estimate(NamedTuple):
    mean: float
    low: float  # of the 95% interval; NaN from a single run
    high: float


class Measured(NamedTuple):
    value: float
    error: float  # one standard error


def complete_agents(results: Results) -> list[str]:
    """The agents with every run finished. No other's mean is ever shown."""
    incomplete = {agent for agent, _, _ in results.unfinished}
    return [agent for agent in results.agents if agent not in incomplete]


def runs_of(results: Results, agent: str) -> list[Run]:
    return [run for run in results if run.agent == agent]


def units(values: Mapping[tuple[int, int], Any]) -> Floats:
    """From a value for each (topology, seed): each topology's mean. One topology gives its runs."""
    groups = defaultdict(list)
    for (topology, _), value in values.items():
        groups[topology].append(value)
    if len(groups) == 1:
        return np.array(list(values.values()), np.float64)
    return np.array([np.mean(group, axis=0) for group in groups.values()])


def units_of(runs: Iterable[Run], measure: Callable[[Run], Any] = lambda run: run.regret) -> Floats:
    return units({(run.topology, run.seed): measure(run) for run in runs})


def curve_units(results: Results, agent: str) -> tuple[Floats, Floats]:
    """The checkpoints, and a (units, checkpoints) array of regret."""
    runs = runs_of(results, agent)
    episodes = results.curve(runs[0]).episodes.astype(np.float64)
    return episodes, units_of(runs, lambda run: results.curve(run).regret)


def paired_units(results: Results, first: str, second: str) -> Floats:
    """A (units, 2) array of the two agents' regret, over the runs that they share."""
    others = {(run.topology, run.seed): run.regret for run in runs_of(results, second)}
    shared = (run for run in runs_of(results, first) if (run.topology, run.seed) in others)
    return units_of(shared, lambda run: (run.regret, others[run.topology, run.seed]))


def converged(run: Run) -> bool:
    return run.converged_at is not None


def interval(sample: Floats, statistic: Callable[[Floats], Any] = lambda mean: mean) -> Floats:
    """A seeded bootstrap's 95% interval for a function of the mean, as (low, high).

    Plain percentiles cover too little from ten units, so they are widened by Student's t
    (Hesterberg's expanded percentile interval).
    """
    count = len(sample)
    if count < 2:
        return np.full((2, *np.shape(statistic(sample[0]))), np.nan)
    rng, evenly = np.random.default_rng(0), np.full(count, 1 / count)
    means = [
        rng.multinomial(count, evenly, _RESAMPLES_AT_ONCE) @ sample / count
        for _ in range(RESAMPLES // _RESAMPLES_AT_ONCE)
    ]
    tail = special.ndtr(math.sqrt(count / (count - 1)) * special.stdtrit(count - 1, 0.025))
    return np.asarray(np.quantile(statistic(np.concatenate(means).T), [tail, 1 - tail], axis=-1))


def estimate(sample: Floats, statistic: Callable[[Floats], Any] = lambda mean: mean) -> Estimate:
    return Estimate(float(statistic(sample.mean(axis=0))), *interval(sample, statistic).tolist())


def measure(sample: Floats, statistic: Callable[[Floats], Any] = lambda mean: mean) -> Measured:
    """A function of the mean, with its jackknife standard error."""
    count, value = len(sample), float(statistic(sample.mean(axis=0)))
    if count < 2:
        return Measured(value, math.nan)
    without_each = [statistic((sample.sum(axis=0) - unit) / (count - 1)) for unit in sample]
    return Measured(value, float(np.std(without_each) * math.sqrt(count - 1)))


def ratio(pair: Floats) -> Any:
    with np.errstate(divide="ignore", invalid="ignore"):
        return pair[0] / pair[1]


def difference(pair: Floats) -> Any:
    return pair[0] - pair[1]


def line_fit(x: Floats, y: Floats) -> tuple[float, float]:
    """The least-squares slope, and R²."""
    dx, dy = x - x.mean(), y - y.mean()
    slope = float(dx @ dy / (dx @ dx))
    return slope, slope * float(dx @ dy / (dy @ dy)) if dy.any() else math.nan
