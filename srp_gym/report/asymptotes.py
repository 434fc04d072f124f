"""Comparing a sweep's regret with the asymptotic lower bound."""

import functools
from typing import Any

import numpy as np

from srp_gym.envs.registry import DOMAINS, domain_parameters, make_instance
from srp_gym.errors import SRPError
from srp_gym.harness.request import check_has_lower_bound
from srp_gym.harness.results import Results, Run
from srp_gym.harness.suite import SuiteResults
from srp_gym.metrics.lower_bound import lower_bound
from srp_gym.report.scores import status
from srp_gym.report.statistics import runs_of
from srp_gym.report.table import AMOUNT, TEXT, Table

_LATE = 10  # the late slope is measured from episode T / 10 to episode T


def lower_bounds(results: Results) -> dict[int, float]:
    """The constant c of the lower bound c ln T, for each topology."""
    settings = results.settings
    check_has_lower_bound(settings)
    instances = dict(results._instances)
    for run in results:
        if run.topology not in instances:
            instances[run.topology] = _rebuilt(settings, run)
    bound = functools.cache(lower_bound)
    return {run.topology: bound(instances[run.topology]) for run in results}


def mean_lower_bound(results: Results) -> float:
    return float(np.mean(list(lower_bounds(results).values())))


def slope_table(results: SuiteResults, is_wanted: bool) -> Table:
    settings = [setting for setting in results.suite.settings if is_wanted and setting.lower_bound]
    bounds = {setting.name: lower_bounds(results[setting.name]) for setting in settings}

    def ratio(agent: str, name: str) -> float | None:
        sweep, own = results[name], bounds[name]
        runs = [run for run in runs_of(sweep, agent) if own[run.topology] > 0]
        ratios = [_late_slope(sweep, run) / own[run.topology] for run in runs]
        return float(np.median(ratios)) if ratios else None

    rows = [
        [agent, *(status(results, agent, one) or ratio(agent, one.name) for one in settings)]
        for agent in results.scores
        if settings
    ]
    note = (
        "The slope is that of regret against ln T, over the last nine tenths of a run. A cell is "
        "the median over the instances, which hides the runs that stay on a worse path. The bound "
        "is asymptotic, so a finite run can lie below 1."
    )
    columns = {"": TEXT} | dict.fromkeys(bounds, AMOUNT)
    return Table("slopes", "Late slope, relative to the lower bound", columns, rows, note)


def _late_slope(results: Results, run: Run) -> float:
    episodes, regret = results.curve(run)
    start = np.interp(run.episodes / _LATE, episodes, regret)
    return float((run.regret - start) / np.log(_LATE))


def _rebuilt(settings: dict[str, Any], run: Run) -> Any:
    if settings["domain"] == "Custom":
        raise SRPError(
            "the lower bound needs a small network, and stored runs do not hold yours: "
            "give --lower-bound to the command that ran them"
        )
    known = domain_parameters(DOMAINS[settings["domain"]]) if settings["domain"] in DOMAINS else {}
    parameters = {name: settings[name] for name in known if name in settings}
    instance = make_instance(run.env, run.topology, **parameters)
    if instance.fingerprint != run.fingerprint:
        raise SRPError(f"the lower bound needs topology {run.topology}, which has changed since")
    return instance
