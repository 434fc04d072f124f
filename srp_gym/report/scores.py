"""A suite's scores, and its tables."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from srp_gym.harness.results import PaymentRun, Results
from srp_gym.harness.suite import SuiteResults
from srp_gym.harness.suite_file import Setting
from srp_gym.kernel.arrays import Floats
from srp_gym.report.completeness import failed_agents
from srp_gym.report.deliveries import PAYMENTS_NOTE, delivery_cells, delivery_columns, has_payments
from srp_gym.report.intervals import Estimate, estimate, margins, ratio, ratio_influence
from srp_gym.report.statistics import paired_units, runs_of
from srp_gym.report.summaries import parts_of, title_of
from srp_gym.report.table import AMOUNT, RATIO, SCORE, TEXT, Table

CANNOT_PLAY, FAILED = "cannot play", "failed"
_INTERVAL = "95% low", "95% high"


def status(results: SuiteResults, agent: str, setting: Setting) -> str:
    """Why the agent has no figure in this setting, if it has none."""
    if (agent, setting.name) in results.cannot_play:
        return CANNOT_PLAY
    return (
        FAILED if failed_agents(results[setting.name]) & {agent, first_reference(results)} else ""
    )


def first_reference(results: SuiteResults) -> str:
    return results.suite.references[0]


def regret_ratio(results: SuiteResults, agent: str, setting: Setting) -> Estimate:
    return estimate(paired_units(results[setting.name], agent, first_reference(results)), ratio)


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
    for name in groups:
        while name in ("Agent", *headings):  # headings must differ
            name += " "
        headings.append(name)
    obstacles: dict[str, dict[str, None]] = {}
    for (agent, _), reason in results.cannot_play.items():
        obstacles.setdefault(reason.rpartition(": ")[2], {})[agent] = None
    note = [
        f"In a setting, an agent with regret R scores 100 Y / (Y + R), where Y is "
        f"{first_reference(results)}'s regret. So 50 is level with it, and 100 is no regret. "
        "Capabilities have equal weight.",
    ]
    if results.suite.first_topology is not None:
        note.append("These are not the suite's own instances, so its published scores differ.")
        if same := [name for name in results if _distinct_instances(results[name]) == 1]:
            note.append(f"Only one instance was met in: {'; '.join(same)}.")
    if obstacles:
        note.append("A setting that an agent cannot play counts as 0.")
        note += [f"{', '.join(agents)}: {why}." for why, agents in obstacles.items()]
    if ignoring := _agents_that_ignore_amounts(results):
        note.append(f"These agents route payments without reading their amounts: {ignoring}.")
    if any(math.isnan(row[1]) for row in rows):
        note.append("An agent with a failed run has no score.")
    columns = {"Agent": TEXT} | dict.fromkeys(headings, SCORE)
    best = {heading: max for heading in headings if heading not in _INTERVAL}
    return Table("scores", str(results.suite), columns, rows, " ".join(note), best)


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
    return Table("regret", "Mean regret", columns, rows, best=dict.fromkeys(results, min))


def capability_table(results: SuiteResults) -> Table:
    rows = [
        [name, agent, *_geometric_ratio(results, agent, group)]
        for name, group in _by_capability(results).items()
        for agent in results.scores
        if agent != first_reference(results)
        and not any(status(results, agent, one) for one in group)
    ]
    columns = {"Capability": TEXT, "Agent": TEXT} | dict.fromkeys(["Ratio", *_INTERVAL], RATIO)
    title = f"Regret relative to {first_reference(results)}: the geometric mean over settings"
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
    note = f"Ratios are to {first_reference(results)}'s mean regret, with paired intervals."
    note += f" {PAYMENTS_NOTE}" if with_payments else ""
    return Table("details", "Each setting", columns, rows, note)


def instances_table(results: SuiteResults) -> Table:
    rows = [
        [
            setting.name,
            "; ".join([title_of(results[setting.name]), *parts_of(results[setting.name])]),
            f"{setting.instance_seeds[0]} to {setting.instance_seeds[-1]}",
            _distinct_instances(results[setting.name]),
        ]
        for setting in results.suite.settings
    ]
    columns = {"Setting": TEXT, "Problem": TEXT, "Instance seeds": TEXT, "Distinct instances": ",d"}
    return Table("instances", "The instances that were used", columns, rows)


def _distinct_instances(sweep: Results) -> int:
    return len({run.fingerprint for run in sweep})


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
    """The interval is made on the logit scale. So it stays between 0 and 100, and for one setting
    it says the same as the interval of the ratio.
    """
    statuses = [(one, status(results, agent, one), len(group)) for group in groups for one in group]
    if any(state == FAILED for _, state, _ in statuses):
        return Estimate(math.nan, math.nan, math.nan)
    if not (played := [one for one, state, _ in statuses if not state]):
        return Estimate(0.0, 0.0, 0.0)
    weights = np.array([100 / size / len(groups) for _, state, size in statuses if not state])
    own, reference = _paired_regrets(results, agent, played)
    totals = (own + reference).mean(axis=0)
    shares = np.divide(reference.mean(axis=0), totals, np.full_like(totals, 0.5), where=totals > 0)
    highest, share = weights.sum(), np.average(shares, weights=weights)
    slopes = weights / highest * shares * (1 - shares) / (share * (1 - share) or 1)
    logits = special.logit(share) + margins(ratio_influence(reference, own) @ slopes, paired=True)
    scores = highest * np.array([share, *special.expit(logits)])
    return Estimate(*scores.round(10).tolist())  # so that the first reference has exactly 50


def _geometric_ratio(results: SuiteResults, agent: str, settings: Sequence[Setting]) -> Estimate:
    if len(settings) == 1:
        return regret_ratio(results, agent, settings[0])
    own, reference = _paired_regrets(results, agent, settings)
    with np.errstate(divide="ignore", invalid="ignore"):
        log_ratio = np.log(own.mean(axis=0) / reference.mean(axis=0)).mean()
    ends = log_ratio + margins(ratio_influence(own, reference).mean(axis=1), paired=True)
    return Estimate(*np.exp([log_ratio, *ends]).tolist())


def _paired_regrets(results: SuiteResults, agent: str, settings: Sequence[Setting]) -> Floats:
    """A (2, units, settings) array of the agent's regret, and the first reference's.

    Settings may share instances, so one unit holds the same positions in every setting. There are
    as many units as the smallest setting has instances, and larger settings are dealt among them.
    """
    pairs = [paired_units(results[one.name], agent, first_reference(results)) for one in settings]
    count = min(map(len, pairs))
    sample = [[own[n::count].sum(axis=0) * count / len(own) for own in pairs] for n in range(count)]
    return np.moveaxis(np.array(sample), -1, 0)
