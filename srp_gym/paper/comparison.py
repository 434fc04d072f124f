"""Comparing our results with the paper's."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from srp_gym.harness.results import Results
from srp_gym.paper import published
from srp_gym.paper.claims import Claim
from srp_gym.report.document import Section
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
    published_error: float | None
    ours: Measured
    slack: float = 0.5  # half the paper's last digit, and the effect of what it leaves unstated

    def agrees(self, topologies: int) -> bool:
        stand_in = self.ours.error * math.sqrt(topologies / published.TOPOLOGIES)
        error = stand_in if self.published_error is None else self.published_error
        allowed = 2 * math.hypot(error, self.ours.error) + self.slack
        return abs(self.ours.value - self.published) <= allowed


class Findings(NamedTuple):
    section: Section
    claims: list[Claim]
    numbers: list[Number]


def regret(results: Results, agent: str) -> Measured:
    return measure(units_of(runs_of(results, agent)))


def convergence(results: Results, agent: str) -> Measured:
    return measure(units_of(runs_of(results, agent), converged))


def numbers_table(experiment: int, numbers: Iterable[Number], topologies: int) -> Table:
    rows = [
        [*number[:5], *number.ours, "yes" if number.agrees(topologies) else "no"]
        for number in numbers
    ]
    columns = {"Domain": TEXT, "Agent": TEXT, "Quantity": TEXT, "Published": AMOUNT}
    columns |= {"Its error": AMOUNT, "Ours": AMOUNT, "Our error": AMOUNT, "Agrees": TEXT}
    note = (
        "Errors are standard errors over topologies; the paper's is its deviation over √10. "
        "A published slope has the relative error of its regret. "
        "Numbers agree when they differ by at most twice their combined error, plus the paper's "
        "rounding. R² gets 0.001 more, since the paper's grid of episodes is unknown. "
        "Where the paper gives no error, we use ours, scaled to 10 topologies."
    )
    return Table(f"{experiment}-numbers", "Published numbers beside ours", columns, rows, note)
