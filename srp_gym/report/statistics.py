"""Samples of runs, and their standard errors.

Runs on the same topology are correlated. So the independent *unit* of a sample is a topology,
averaged over its seeds. If there is only one topology, the units are its runs.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from srp_gym.harness.results import Results, Run
from srp_gym.kernel.arrays import Floats
from srp_gym.report.intervals import Statistic, jackknife


class Measured(NamedTuple):
    value: float
    error: float  # one standard error


def runs_of(results: Results, agent: str) -> list[Run]:
    return [run for run in results if run.agent == agent]


def units(values: Mapping[tuple[int, int], Any]) -> Floats:
    """The value of each unit, from a value for each (topology, seed)."""
    groups = defaultdict(list)
    for (topology, _), value in values.items():
        groups[topology].append(value)
    if len(groups) == 1:
        return np.array(list(values.values()), np.float64)
    return np.array([np.mean(group, axis=0) for group in groups.values()])


def units_of(runs: Iterable[Run], measure: Callable[[Run], Any] = lambda run: run.regret) -> Floats:
    return units({(run.topology, run.seed): measure(run) for run in runs})


def mean_of(runs: Iterable[Run], measure: Callable[[Any], Any]) -> float:
    """The mean of a measure of each run, with equal weight for each topology."""
    return float(units_of(runs, measure).mean())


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


def measure(sample: Floats, statistic: Statistic = lambda mean: mean) -> Measured:
    """A function of the mean, with its jackknife standard error."""
    count, value = len(sample), float(statistic(sample.mean(axis=0)))
    if count < 2:
        return Measured(value, math.nan)
    return Measured(value, float(jackknife(sample, statistic).std(ddof=1) / math.sqrt(count)))


def line_fit(x: Floats, y: Floats) -> tuple[float, float]:
    """The least-squares slope, and R²."""
    dx, dy = x - x.mean(), y - y.mean()
    slope = float(dx @ dy / (dx @ dx))
    return slope, slope * float(dx @ dy / (dy @ dy)) if dy.any() else math.nan
