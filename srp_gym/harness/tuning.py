"""Tuning an agent's parameters on one set of instances, and reporting on another.

Each trial's runs are stored and the search is seeded. So a second call with the same `out` reads
the finished trials back, and goes on from there.
"""

import contextlib
import functools
import hashlib
import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from srp_gym.errors import SRPError, check_integer
from srp_gym.files import write_csv
from srp_gym.harness.ranges import ParameterRange, Search, read_range
from srp_gym.harness.request import RefusedParameters
from srp_gym.harness.results import Results
from srp_gym.harness.suite import SuiteResults, run_suite
from srp_gym.harness.suite_file import read_suite
from srp_gym.harness.sweep import SweepError, evaluate
from srp_gym.harness.workers.warm_processes import keeping_processes
from srp_gym.learning.catalogue import (
    AgentChoice,
    AgentSpec,
    agent_parameters,
    find_agent,
    name_of,
    read_agent,
)

FIRST_TUNING_INSTANCE = 100_000
_MOST_TRIALS = 10_000


@dataclass(frozen=True)
class Study:
    """What `tune` returns. Its docstring describes the fields."""

    best: str
    parameters: dict[str, Any]
    trials: dict[str, float | None]
    held_out: Results | SuiteResults
    repeated: int  # how many of the held-out instances were also tuned on


@keeping_processes()
def tune(
    agent: AgentChoice,
    ranges: Mapping[str, Any],
    *,
    env: str | None = None,
    suite: str | os.PathLike[str] | None = None,
    trials: int = 30,
    episodes: int | None = None,
    topologies: int | None = None,
    seeds: int | None = None,
    env_args: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    redo: bool = False,
    jobs: int | None = None,
    cluster: str | None = None,
    on_trial: Callable[[str], object] | None = None,
    **problem: Any,
) -> Study:
    """Search for an agent's best parameters, as `srp-gym tune` does. It needs the tune extra.

    Trials run on instance seeds from 100,000. The best one is then run on other instances.

    Args:
        agent: A name or a class, as for `evaluate`.
        ranges: For each parameter, `"low:high"`, `"low:high:log"`, `"a/b/c"` or a list of choices.
        env: Any id of a domain, to minimise regret there. By default SRP-SURFnet-v0.
        suite: A suite whose score to maximise, in place of an env and its sizes.
        trials: How many settings to try, at most.
        episodes: The length of each run. By default 10,000.
        topologies: How many instances to tune on, and how many others to report on. By default 50.
        seeds: How many runs on each instance. By default 1.
        out: A folder for the runs and trials.csv. Trials already there are not run again.
        env_args, redo, jobs, cluster: As for `evaluate`.
        on_trial: Called with a line about each trial, as `print` can be.
        problem: More `env_args`, such as `dynamics="Outages"`, `network="links.csv"` or `team=3`.

    Returns:
        A study. `best` is the best agent's name, which `evaluate` takes, and `parameters` are its
        tuned values. `trials` has each trial's mean regret or score, or None if it failed.
        `held_out` has the results of the best and of the untuned agent on the other instances.

    Examples:
        >>> sizes = {"episodes": 200, "topologies": 2}
        >>> srp_gym.tune("PathUCB", {"rho": [0.1, 10]}, env="SRP-Grid-v0", **sizes).best
        'PathUCB,rho=0.1'
    """
    trials = check_integer("trials", trials, high=_MOST_TRIALS)
    folder = None if out is None else Path(out)
    options = {"redo": redo, "jobs": jobs, "cluster": cluster}
    if twice := sorted(problem.keys() & (env_args or {}).keys()):
        raise SRPError(f"{twice[0]} is set twice, as a keyword and in env_args")
    env_args = {**(env_args or {}), **{k: v for k, v in problem.items() if v is not None}}
    objective: _Regret | _Score
    if suite is None:
        objective = _Regret(env, env_args, episodes, topologies, seeds, folder, options)
    elif env or env_args or (episodes, topologies, seeds) != (None, None, None):
        raise SRPError("a suite fixes its envs and sizes, so tuning on one takes neither")
    else:
        objective = _Score(suite, folder, options)

    untuned = read_agent(agent)
    search = Search(_search_space(untuned, ranges))
    measured: dict[str, float | None] = {}
    tried: dict[str, AgentSpec] = {}
    tuned_on: set[str] = set()
    for number, values in zip(range(1, trials + 1), search, strict=False):
        spec = find_agent(untuned.with_parameters(values))
        if spec.name not in tried:
            tried[spec.name], measured[spec.name] = spec, None
            try:
                measured[spec.name], results = objective.measure(spec)
                tuned_on.update(_instances(results).values())
            except (RefusedParameters, SweepError) as error:
                warnings.warn(f"{spec.name} failed: {error}", stacklevel=3)
                last_error = error
        value = measured[spec.name]
        search.tell(None if value is None else objective.sign * value)
        if on_trial:
            outcome = "failed" if value is None else f"has {objective.name} {value:.4g}"
            on_trial(f"Trial {number} of {trials}: {spec.name} {outcome}")

    losses = {name: objective.sign * value for name, value in measured.items() if value is not None}
    if not losses:
        raise SRPError(f"every trial failed, and the last with: {last_error}")
    if folder:
        write_csv(folder / "trials.csv", ["agent", objective.name], measured.items())
    best = tried[min(losses, key=losses.__getitem__)]
    agents = [best]
    with contextlib.suppress(SRPError):  # a parameter with no default leaves no untuned agent
        agents.append(find_agent(untuned))
    held_out = objective.held_out(agents)
    repeated = sum(own in tuned_on for own in _instances(held_out).values())
    parameters = {name: best.parameters[name] for name in ranges}
    return Study(name_of(best), parameters, measured, held_out, repeated)


class _Regret:
    """The objective on one env: the mean regret, which is to be low."""

    name, sign = "regret", 1

    def __init__(
        self,
        env: str | None,
        env_args: dict[str, Any],
        episodes: int | None,
        topologies: int | None,
        seeds: int | None,
        folder: Path | None,
        options: dict[str, Any],
    ) -> None:
        count = 50 if topologies is None else topologies
        self._count = check_integer("topologies", count, high=FIRST_TUNING_INSTANCE)
        self._folder = folder
        self._evaluate: Callable[..., Results] = functools.partial(
            evaluate,
            env or ("SRP-Custom-v0" if "network" in env_args else "SRP-SURFnet-v0"),
            episodes=10_000 if episodes is None else episodes,
            seeds=1 if seeds is None else seeds,
            env_args=env_args,
            **options,
        )

    def measure(self, spec: AgentSpec) -> tuple[float, Results]:
        digest = hashlib.sha256(spec.name.encode()).hexdigest()[:12]
        seeds = range(FIRST_TUNING_INSTANCE, FIRST_TUNING_INSTANCE + self._count)
        out = self._folder and self._folder / "trials" / digest
        results = self._evaluate(spec, topologies=seeds, out=out)
        return float(np.mean([run.regret for run in results])), results

    def held_out(self, agents: list[AgentSpec]) -> Results:
        try:
            return self._evaluate(agents, topologies=self._count, out=self._folder)
        except SweepError as error:
            warnings.warn(str(error), stacklevel=4)
            return error.results


class _Score:
    """The objective on a suite: its score, which is to be high."""

    name, sign = "score", -1

    def __init__(
        self, suite: str | os.PathLike[str], folder: Path | None, options: dict[str, Any]
    ) -> None:
        self._suite, self._folder, self._options = read_suite(suite), folder, options

    def measure(self, spec: AgentSpec) -> tuple[float, SuiteResults]:
        # A score needs only the first reference. The trials share a store, and so its runs.
        moved = self._suite.on_instances_from(FIRST_TUNING_INSTANCE)
        suite = moved._replace(references=moved.references[:1])
        out = self._folder and self._folder / "trials"
        results = run_suite(suite, [spec], out, stop_at_failure=True, **self._options)
        return results.scores[spec.name], results

    def held_out(self, agents: list[AgentSpec]) -> SuiteResults:
        return run_suite(self._suite, agents, self._folder, **self._options)


def _search_space(spec: AgentSpec, ranges: Mapping[str, Any]) -> dict[str, ParameterRange]:
    if not (isinstance(ranges, Mapping) and ranges):
        raise SRPError(
            'there is nothing to tune: give a range such as rho=0.01:4:log (in Python, {"rho": '
            '"0.01:4:log"})'
        )
    space = {name: read_range(name, given) for name, given in ranges.items()}
    if twice := sorted(space.keys() & spec.parameters.keys()):
        raise SRPError(f"{twice[0]} has both a value and a range")
    defaults = agent_parameters(spec.agent_class)
    return {
        name: own._replace(low=float(own.low)) if isinstance(defaults.get(name), float) else own
        for name, own in space.items()
    }


def _instances(results: Results | SuiteResults) -> dict[tuple[str, int], str]:
    """The fingerprint of each instance, by its setting and its seed."""
    sweeps = results if isinstance(results, SuiteResults) else {"": results}
    return {(name, run.topology): run.fingerprint for name in sweeps for run in sweeps[name]}
