"""Tuning an agent's parameters with Optuna.

Each trial is a sweep with a store of its own, and the sampler is seeded. So a second call replays
the finished trials from their stores, and goes on from there.
"""

import hashlib
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from srp_gym.errors import SRPError, check_integer, check_number, import_extra
from srp_gym.harness.request import MAX_RUNS
from srp_gym.harness.results import Results, Run
from srp_gym.harness.sweep import SweepError, evaluate
from srp_gym.harness.workers.warm_processes import keeping_processes
from srp_gym.learning.catalogue import agent_parameters, find_agent
from srp_gym.literals import parse_settings

FIRST_TUNING_INSTANCE = 100_000
_DIGITS = 3  # of a value that is tried, so that its name is short and exact


class ParameterRange(NamedTuple):
    low: float = 0
    high: float = 0
    log: bool = False
    choices: tuple[Any, ...] = ()

    def suggest(self, trial: Any, name: str) -> Any:
        if self.choices:
            return self.choices[trial.suggest_categorical(name, range(len(self.choices)))]
        if isinstance(self.low, int) and isinstance(self.high, int):
            return trial.suggest_int(name, self.low, self.high, log=self.log)
        value = trial.suggest_float(name, self.low, self.high, log=self.log)
        return min(max(float(f"{value:.{_DIGITS}g}"), self.low), self.high)


class Tuned(NamedTuple):
    trials: dict[str, float | None]  # mean regret on the tuning instances, by the agent's name
    best: str
    held_out: Results  # of the best, and of the agent as given
    repeated: int  # how many of its topologies are an instance that was tuned on


def read_ranges(texts: Sequence[str]) -> dict[str, ParameterRange]:
    """From `name=low:high`, `name=low:high:log` or `name=a/b/c`."""
    ranges = {}
    for text in texts:
        name, _, given = text.partition("=")
        if name in ranges:
            raise SRPError(f"{name} has two ranges")
        ends = given.removesuffix(":log").split(":")
        values = [parse_settings([f"{name}={part}"])[name] for part in given.split("/") if part]
        if len(values) > 1:
            ranges[name] = ParameterRange(choices=tuple(values))
            continue
        if len(ends) != 2 or not all(ends):
            raise SRPError(
                f"a range is name=low:high, name=low:high:log or name=a/b/c, not {text!r}"
            )
        low, high = (parse_settings([f"{name}={end}"])[name] for end in ends)
        check_number(f"the top of {name}", high, check_number(f"the start of {name}", low, -np.inf))
        if given.endswith(":log") and low <= 0:
            raise SRPError(f"a log range starts above 0, and that of {name} does not")
        ranges[name] = ParameterRange(low, high, given.endswith(":log"))
    if not ranges:
        raise SRPError("there is nothing to tune: give a range such as rho=0.01:4.0:log")
    return ranges


@keeping_processes()
def tune(
    env: str,
    agent: str,
    ranges: Mapping[str, ParameterRange],
    out: Path,
    *,
    trials: int,
    topologies: int,
    announce: Callable[[str], None],
    **sweep: Any,
) -> Tuned:
    """Tunes on instance seeds from 100,000, and reports on as many from 0."""
    optuna = import_extra("optuna", "tune", "tuning")
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    count = check_integer("topologies", topologies, high=min(FIRST_TUNING_INSTANCE, MAX_RUNS))
    if twice := sorted(ranges.keys() & find_agent(agent).parameters.keys()):
        raise SRPError(f"{twice[0]} has both a value and a range")
    defaults = agent_parameters(find_agent(agent).agent_class)
    ranges = {
        name: own._replace(low=float(own.low)) if isinstance(defaults.get(name), float) else own
        for name, own in ranges.items()
    }
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
    regrets: dict[str, float | None] = {}
    seeds = range(FIRST_TUNING_INSTANCE, FIRST_TUNING_INSTANCE + count)
    tuned_on: set[str] = set()
    for number in range(1, check_integer("trials", trials, high=10_000) + 1):
        trial = study.ask()
        values = {name: one.suggest(trial, name) for name, one in ranges.items()}
        name = find_agent((agent, values)).name
        if name not in regrets:
            folder = out / "trials" / hashlib.sha256(name.encode()).hexdigest()[:12]
            runs = _trial_runs(env, name, topologies=seeds, out=folder, **sweep)
            regrets[name] = float(np.mean([run.regret for run in runs])) if runs else None
            tuned_on.update(run.fingerprint for run in runs)
        failed = regrets[name] is None
        study.tell(trial, regrets[name], optuna.trial.TrialState.FAIL if failed else None)
        announce(
            f"Trial {number} of {trials}: {name} "
            + ("failed" if failed else f"has regret {regrets[name]:.4g}")
        )
    finished = {name: regret for name, regret in regrets.items() if regret is not None}
    if not finished:
        raise SRPError(f"every trial of {agent} failed")
    best = min(finished, key=finished.__getitem__)
    held_out = evaluate(env, [best, agent], topologies=count, out=out, **sweep)
    repeated = {run.topology for run in held_out if run.fingerprint in tuned_on}
    return Tuned(regrets, best, held_out, len(repeated))


def _trial_runs(env: str, agent: str, **sweep: Any) -> list[Run]:
    """There are none if any failed."""
    try:
        return list(evaluate(env, agent, **sweep))
    except SweepError as error:
        warnings.warn(str(error), stacklevel=3)
        return []
