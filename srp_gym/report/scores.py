"""A suite's scores, and its tables."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from srp_gym.harness.results import PaymentRun
from srp_gym.harness.suite import SuiteResults
from srp_gym.harness.suite_file import Setting
from srp_gym.kernel.arrays import Floats
from srp_gym.report.completeness import failed_agents
from srp_gym.report.deliveries import PAYMENTS_NOTE, delivery_cells, delivery_columns, has_payments
from srp_gym.report.intervals import Estimate, estimate, ratio
from srp_gym.report.statistics import paired_units, runs_of
from srp_gym.report.table import AMOUNT, RATIO, TEXT, Table

CANNOT_PLAY, FAILED = "cannot play", "failed"
_SCORE = ".1f"
_INTERVAL = "95% low", "95% high"


def status(results: SuiteResults, agent: str, setting: Setting) -> str:
    """Why the agent has no figure in this setting, if it has none."""
    if (agent, setting.name) in results.cannot_play:
        return CANNOT_PLAY
    return FAILED if failed_agents(results[setting.name]) & {agent, yardstick(results)} else ""


def yardstick(results: SuiteResults) -> str:
    return results.suite.references[0]


def regret_ratio(results: SuiteResults, agent: str, setting: Setting) -> Estimate:
    return estimate(paired_units(results[setting.name], agent, yardstick(results)), ratio)


def score_table(results: SuiteResults) -> Table:
    groups = _by_capability(results)
    rows: list[list[Any]] = []
    for agent in results.agents:
        parts = [
            CANNOT_PLAY
            if all(status(results, agent, one) == CANNOT_PLAY for one in group)
            else _score(results, agent, [group]).mean
            for group in groups.values()
        ]
        rows.append([agent, *_score(results, agent, list(groups.values())), *parts])
    rows.sort(key=lambda row: math.inf if math.isnan(row[1]) else -row[1])
    headings = ["Score", *_INTERVAL]
    headings += [f"{name} " if name in ("Agent", *headings) else name for name in groups]
    obstacles: dict[str, dict[str, None]] = {}
    for (agent, _), reason in results.cannot_play.items():
        obstacles.setdefault(reason.rpartition(": ")[2], {})[agent] = None
    note = [
        f"In a setting, an agent with regret R scores 100 Y / (Y + R), where Y is "
        f"{yardstick(results)}'s regret. So 50 is level with it, and 100 is no regret. "
        "Capabilities count alike.",
    ]
    if obstacles:
        note.append("A setting that an agent cannot play counts as 0.")
        note += [f"{', '.join(agents)}: {why}." for why, agents in obstacles.items()]
    if ignoring := _agents_that_ignore_amounts(results):
        note.append(f"These agents route payments without reading their amounts: {ignoring}.")
    if any(math.isnan(row[1]) for row in rows):
        note.append("An agent with a failed run has no score.")
    columns = {"Agent": TEXT} | dict.fromkeys(headings, _SCORE)
    return Table("scores", str(results.suite), columns, rows, " ".join(note))


def regret_table(results: SuiteResults) -> Table:
    settings = results.suite.settings
    rows = [
        [
            agent,
            *(status(results, agent, s) or _regrets(results, agent, s).mean() for s in settings),
        ]
        for agent in results.scores
    ]
    columns = {"": TEXT} | {setting.name: AMOUNT for setting in settings}
    return Table("regret", "Mean regret", columns, rows)


def capability_table(results: SuiteResults) -> Table:
    rows = [
        [name, agent, *_estimate(results, agent, group, _geometric_ratio)]
        for name, group in _by_capability(results).items()
        for agent in results.scores
        if agent != yardstick(results) and not any(status(results, agent, one) for one in group)
    ]
    columns = {"Capability": TEXT, "Agent": TEXT} | dict.fromkeys(["Ratio", *_INTERVAL], ".3f")
    title = f"Regret over {yardstick(results)}'s, in geometric mean over the settings"
    return Table("capabilities", title, columns, rows)


def details_table(results: SuiteResults) -> Table:
    rows, with_payments = [], any(map(has_payments, results.values()))
    of_deliveries = delivery_columns(with_payments)
    for setting in results.suite.settings:
        for agent in (a for a in results.scores if not status(results, a, setting)):
            regrets, runs = _regrets(results, agent, setting), runs_of(results[setting.name], agent)
            rows.append(
                [
                    *(setting.name, setting.episodes, len(runs), agent, regrets.mean()),
                    *regret_ratio(results, agent, setting),
                    np.quantile(regrets, 0.99, method="inverted_cdf"),
                    *map(delivery_cells(runs).get, of_deliveries),
                ]
            )
    columns = {"Setting": TEXT, "Episodes": ",d", "Runs": ",d", "Agent": TEXT, "Regret": AMOUNT}
    columns |= dict.fromkeys(["Ratio", *_INTERVAL], RATIO)
    columns |= {"99th percentile": AMOUNT} | of_deliveries
    note = f"Ratios are to {yardstick(results)}'s mean regret, with paired intervals."
    note += f" {PAYMENTS_NOTE}" if with_payments else ""
    return Table("details", "Each setting", columns, rows, note)


def _agents_that_ignore_amounts(results: SuiteResults) -> str:
    payments = (run for sweep in results.values() for run in sweep if isinstance(run, PaymentRun))
    return "; ".join(dict.fromkeys(run.agent for run in payments if not run.reads_amounts))


def _by_capability(results: SuiteResults) -> dict[str, list[Setting]]:
    groups: dict[str, list[Setting]] = {}
    for setting in results.suite.settings:
        groups.setdefault(setting.capability, []).append(setting)
    return groups


def _regrets(results: SuiteResults, agent: str, setting: Setting) -> Floats:
    return np.array([run.regret for run in runs_of(results[setting.name], agent)])


def _score(results: SuiteResults, agent: str, groups: Sequence[Sequence[Setting]]) -> Estimate:
    statuses = [(one, status(results, agent, one), len(group)) for group in groups for one in group]
    if any(state == FAILED for _, state, _ in statuses):
        return Estimate(math.nan, math.nan, math.nan)
    played = [one for one, state, _ in statuses if not state]
    weights = np.array([100 / size / len(groups) for _, state, size in statuses if not state])

    def score(means: Floats) -> float:
        totals = means.sum(axis=1)
        shares = np.divide(means[:, 1], totals, out=np.full(len(means), 0.5), where=totals > 0)
        return round(float(weights @ shares), 10)  # so that the yardstick has exactly 50

    return _estimate(results, agent, played, score) if played else Estimate(0.0, 0.0, 0.0)


def _geometric_ratio(means: Floats) -> float:
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.exp(np.log(ratio(means.T)).mean()))


def _estimate(
    results: SuiteResults,
    agent: str,
    settings: Sequence[Setting],
    statistic: Callable[[Floats], float],
) -> Estimate:
    """Of a function of a (settings, 2) array: the agent's mean regret, and the yardstick's.

    Settings may share instances, so a unit holds those at the same places in each setting.
    """
    pairs = [paired_units(results[one.name], agent, yardstick(results)) for one in settings]
    count = min(map(len, pairs))
    sample = [[own[n::count].sum(axis=0) * count / len(own) for own in pairs] for n in range(count)]
    return estimate(np.array(sample), statistic)
