"""Comparing our results with the paper's."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from srp_gym.harness.results import Results, Run
from srp_gym.paper import published
from srp_gym.paper.claims import Claim
from srp_gym.report.document import Section
from srp_gym.report.intervals import Statistic, jackknife
from srp_gym.report.statistics import Measured, converged, measure, runs_of, units_of
from srp_gym.report.table import AMOUNT, TEXT, Table

Sweeps = Mapping[str, Results]


class PaperSetting(NamedTuple):
    """One sweep of an experiment."""

    env: str
    env_args: dict[str, Any]
    agents: tuple[str, ...]
    episodes: int
    checkpoints: tuple[int, ...] | None = None


class Number(NamedTuple):
    """A published number, with our measurement of it."""

    domain: str
    agent: str
    quantity: str
    published: float
    published_error: float
    ours: Measured
    slack: float = 0.5  # half the paper's last digit, and the effect of what it leaves unstated

    def agrees(self) -> bool:
        allowed = 2 * math.hypot(self.published_error, self.ours.error) + self.slack
        return abs(self.ours.value - self.published) <= allowed


class Findings(NamedTuple):
    section: Section
    claims: list[Claim]
    numbers: list[Number]


def regret(results: Results, agent: str) -> Measured:
    return measure(units_of(runs_of(results, agent)))


def convergence(results: Results, agent: str) -> Measured:
    return measure(units_of(runs_of(results, agent), converged))


def error_at_paper_size(
    runs: list[Run],
    value: Callable[[Run], Any] = lambda run: run.regret,
    statistic: Statistic = lambda mean: mean,
) -> float:
    """The standard error that our runs would have with the paper's 10 topologies × 20 seeds."""
    topologies = len({run.topology for run in runs})
    if topologies < 2:
        return math.nan
    sample = np.array([value(run) for run in sorted(runs, key=lambda run: run.topology)], float)
    influence = jackknife(sample, statistic).reshape(topologies, -1)
    seeds = influence.shape[1]
    # More seeds shrink only the variance within a topology, so the two parts scale apart.
    within = influence.var(axis=1, ddof=1).mean() if seeds > 1 else 0.0
    between = max(influence.mean(axis=1).var(ddof=1) - within / seeds, 0.0)
    return math.sqrt((between + within / published.SEEDS) / published.TOPOLOGIES)


def convergence_number(domain: str, agent: str, rate: float, results: Results) -> Number:
    error = error_at_paper_size(runs_of(results, agent), converged)
    return Number(domain, agent, "converged", rate, error, convergence(results, agent), 0.005)


def numbers_table(experiment: int, numbers: Iterable[Number]) -> Table:
    rows = [[*number[:5], *number.ours, "yes" if number.agrees() else "no"] for number in numbers]
    columns = {"Domain": TEXT, "Agent": TEXT, "Quantity": TEXT, "Published": AMOUNT}
    columns |= {"Its error": AMOUNT, "Ours": AMOUNT, "Our error": AMOUNT, "Agrees": TEXT}
    note = (
        "Errors are standard errors over topologies; the paper's is its deviation over √10. "
        "A published slope has the relative error of its regret. "
        "Numbers agree when they differ by at most twice their combined error, plus the paper's "
        "rounding. R² gets 0.001 more, since the paper's grid of episodes is unknown. "
        "A number without a deviation gets our error, scaled to 10 topologies × 20 seeds."
    )
    return Table(f"{experiment}-numbers", "Published numbers beside ours", columns, rows, note)
