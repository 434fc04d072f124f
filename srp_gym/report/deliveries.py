"""The columns about deliveries and payments, which a sweep's and a suite's tables share."""

from collections.abc import Iterable, Sequence
from typing import Any

from srp_gym.harness.results import PaymentRun, Run
from srp_gym.report.statistics import mean_of
from srp_gym.report.table import AMOUNT, SHARE, TEXT

PAYMENTS_NOTE = (
    "A delivery is a delivered payment. A payment is possible if some route could have carried "
    "it. Fees are the mean total of a run. An agent that does not read amounts chooses its route "
    "without them."
)


def has_payments(runs: Iterable[Run]) -> bool:
    return any(isinstance(run, PaymentRun) for run in runs)


def delivery_columns(with_payments: bool) -> dict[str, str]:
    columns = {"Attempts per delivery": AMOUNT}
    if with_payments:
        columns |= {"Possible payments delivered": SHARE, "Fees paid (sat)": AMOUNT}
        columns |= {"Reads amounts": TEXT}
    return columns


def delivery_cells(runs: Sequence[Run]) -> dict[str, Any]:
    """One agent's cells, by heading. Each ratio is of the means, not a mean of ratios."""
    if any(run.deliveries is None for run in runs):  # from a store of format 1
        return {}
    deliveries = mean_of(runs, lambda run: run.deliveries)
    cells: dict[str, Any] = {}
    if deliveries:
        cells["Attempts per delivery"] = runs[0].episodes / deliveries
    if isinstance(runs[0], PaymentRun):
        if possible := mean_of(runs, lambda run: run.possible_payments):
            cells["Possible payments delivered"] = deliveries / possible
        cells["Fees paid (sat)"] = mean_of(runs, lambda run: run.fees)
        cells["Reads amounts"] = "yes" if runs[0].reads_amounts else "no"
    return cells
