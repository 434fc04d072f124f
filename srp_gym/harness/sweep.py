"""A sweep: agents × topologies × seeds, doing only the runs that its store lacks."""

import functools
import os
import warnings
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from srp_gym.envs.registry import domain_name
from srp_gym.errors import SRPError, check_integer, import_extra
from srp_gym.harness.order import compile_cost
from srp_gym.harness.progress import Bar
from srp_gym.harness.request import (
    MAX_EPISODES,
    Agents,
    check_can_play,
    check_runs,
    checked_wrappers,
    find_agents,
    numbers,
    sweep_instance,
    sweep_scenario,
    sweep_settings,
    trial_build,
    warn_of_unplayed_surveys,
)
from srp_gym.harness.results import Results, export, mixed_versions
from srp_gym.harness.settings import agent_settings
from srp_gym.harness.store.outputs import RunFiles
from srp_gym.harness.store.runs import Store, open_store
from srp_gym.harness.task import Outcome, Task, Wrapper
from srp_gym.harness.team_loop import team_env
from srp_gym.harness.workers.pools import Workers, open_workers
from srp_gym.learning.policies import check_instances_fit

_WARNINGS_REPEATED = 20
_SMALL = 1000  # results keep the instances with at most this many edges, for the lower bound


class SweepError(SRPError):
    """Some runs failed. `results` holds the others, and `results.unfinished` the errors.

    Args:
        results: With the runs that finished.

    Examples:
        >>> class Lost:
        ...     def __init__(self, topology): pass
        ...     def select(self): return ()
        ...     def update(self, path, hops): pass
        >>> try:
        ...     srp_gym.evaluate("SRP-Grid-v0", [Lost, "PathTS"], topologies=1, seeds=1)
        ... except srp_gym.SweepError as error:
        ...     print(len(error.results), list(error.results.unfinished))
        1 [('Lost', 0, 0)]
    """

    def __init__(self, results: Results) -> None:
        (agent, topology, seed), error = next(iter(results.unfinished.items()))
        kept = results.tracebacks.get((agent, topology, seed))
        super().__init__(
            f"{len(results.unfinished)} of {len(results) + len(results.unfinished)} runs failed; "
            f"the first was {agent} on topology {topology}, seed {seed}: {error}"
            + (f"; its traceback is in {kept}" if kept else "")
        )
        self.results = results

    def __reduce__(self) -> tuple[Any, ...]:
        return SweepError, (self.results,)


def evaluate(
    env: str,
    agents: Agents,
    *,
    episodes: int = 10_000,
    topologies: int | Iterable[int] = 10,
    seeds: int | Iterable[int] = 20,
    env_args: Mapping[str, Any] | None = None,
    team: int | None = None,
    wrappers: Wrapper | Iterable[Wrapper] = (),
    checkpoints: Iterable[int] | None = None,
    out: str | os.PathLike[str] | None = None,
    redo: bool = False,
    jobs: int | None = None,
    cluster: str | None = None,
    save_models: bool = False,
    tensorboard: bool = False,
    progress: bool = True,
    on_agent: Callable[[Results], object] | None = None,
) -> Results:
    """Run every agent on every topology with every seed, and return those runs.

    Args:
        env: Any id of a domain. Each agent gets the form that it needs.
        agents: Names such as `"PathUCB,rho=1"` or `"mine.py:MyAgent"`, or classes. A class takes
            parameters as `(MyAgent, {"epsilon": 0.1})` or by `functools.partial`. A mapping gives
            each agent a name of your choice. In `"mine.py:MyAgent,horizon={episodes}"`, the
            parameter gets the length of the run.
        episodes: The length of each run.
        topologies: The instance seeds, or how many, counting from 0.
        seeds: The seeds of the runs on each topology, or how many.
        env_args: The domain's parameters, and `dynamics`, `traffic` and `feedback`.
        team: Play each agent as a team of this size, whose members compete for edges. An episode
            is then a round, and `env_args` may give a `capacity` and `endpoints`.
        wrappers: Classes or functions that each wrap an env, innermost first. Regret is measured
            on the bare env. Compiled agents then play through the env too, which is slower.
        checkpoints: Where to record the regret curve, in place of 20 points a decade.
        out: A folder for the store, runs.csv and curves.csv. Runs already there are not repeated.
        redo: Replace these agents' stored runs.
        jobs: How many local cores to use. By default, all.
        cluster: A Dask scheduler's address, to use in place of local cores.
        save_models: Keep each trained SB3 model under `out`.
        tensorboard: Write SB3's TensorBoard logs under `out`.
        progress: Show a progress bar on a terminal.
        on_agent: Called with one agent's results as soon as its last run ends. The agents that
            are quickest to compile run first.

    Raises:
        SRPError: Bad input, before any work starts.
        SweepError: An agent raised in some runs. The others are finished and stored first.

    Examples:
        >>> results = srp_gym.evaluate("SRP-PathTrap-v0", ["PathTS", "PathUCB"], seeds=1)
        >>> [row["Agent"] for row in results.summary()]
        ['PathUCB', 'PathTS']
    """
    folder = None if out is None else Path(out)
    if folder is None and (save_models or tensorboard):
        raise SRPError("saving models or TensorBoard logs needs a folder: set out")
    if tensorboard:
        import_extra("tensorboard", "sb3", "TensorBoard logging")
    episodes = check_integer("episodes", episodes, high=MAX_EPISODES)
    points = None if checkpoints is None else numbers("checkpoints", iter(checkpoints), low=1)
    instance_seeds, seeds = numbers("topologies", topologies), numbers("seeds", seeds)
    wrappers = checked_wrappers(wrappers)
    specs = [spec.for_episodes(episodes) for spec in find_agents(agents)]
    check_runs(len(specs), len(instance_seeds), len(seeds))
    if "instance_seed" in (env_args := env_args or {}):
        raise SRPError("a sweep sets instance_seed itself: choose topologies (--first-topology)")
    if team is not None:
        env_args = {**env_args, "team": team}
    instance_for = functools.cache(functools.partial(sweep_instance, env, env_args))
    scenario = sweep_scenario(env, env_args, instance_for(instance_seeds[0]))
    if env.endswith("-Meta-v0"):
        env = env.removesuffix("-Meta-v0") + "-v0"
        warnings.warn(f"this runs {env}: a sweep has no jitter or shuffling", stacklevel=2)
    settings = sweep_settings(env, env_args, episodes, points, wrappers, scenario)
    data = instance_for(instance_seeds[0]).topology.edge_data
    if data and domain_name(env) == "Custom":
        # A fingerprint ignores fees and lengths, but payments and some agents depend on them.
        settings = settings._replace(values={**settings.values, "edge data": data.digest()})
    title = settings.title or domain_name(env)
    for spec in specs:
        check_can_play(spec, scenario, wrappers)
        check_instances_fit(spec, (instance_for(number).topology for number in instance_seeds))
    costs = {
        spec.name: compile_cost(trial_build(spec, instance_for(instance_seeds[0])))
        for spec in specs
    }
    warn_of_unplayed_surveys(instance_for(instance_seeds[0]), scenario, episodes)
    options: dict[str, Any] = {
        "save_model": save_models,
        "wrappers": wrappers,
        "scenario": scenario,
    }
    tasks = [
        Task(spec, instance_for(number), number, seed, episodes, points, **options)
        for spec in sorted(specs, key=lambda spec: costs[spec.name])
        for number in instance_seeds
        for seed in seeds
    ]
    if scenario.team:  # an optimum that is out of reach is refused before the sweep
        team_env(tasks[0], scenario.team)
    files, keys = RunFiles(folder), {task.key for task in tasks}
    if tensorboard:
        tasks = [replace(task, log_dir=files.log_dir(task)) for task in tasks]

    with open_workers(jobs, cluster) as workers, open_store(folder) as store:
        of_agents = {spec.name: agent_settings(spec) for spec in specs}
        done = store.plan(env, settings, of_agents, instance_for, keys, redo)
        done -= {task.key for task in tasks if files.lacks_model(task)}
        with Bar(title, len(keys), len(keys & done), episodes, progress) as bar:
            missing = [task for task in tasks if task.key not in done]
            with closing(_work(missing, workers, store, files, bar)) as finished_agents:
                for agent in finished_agents:
                    if on_agent:
                        on_agent(store.read(only={key for key in keys if key[0] == agent}))
        everything = store.read()
        if folder:
            export(everything, folder)
        is_all = len(everything) + len(everything.unfinished) == len(keys)
        results = everything if is_all else store.read(only=keys)
    if mixed := mixed_versions(everything):
        warnings.warn(
            f"{mixed} To run them again, add --redo (in Python, redo=True).", stacklevel=2
        )
    results.reused, results.tracebacks = len(keys & done), files.tracebacks
    if instance_for(instance_seeds[0]).topology.num_edges <= _SMALL:
        results._instances = {number: instance_for(number) for number in instance_seeds}
    if results.unfinished:
        raise SweepError(results)
    return results


def _work(
    tasks: Sequence[Task], workers: Workers, store: Store, files: RunFiles, bar: Bar
) -> Generator[str, None, None]:
    """Run and store the tasks. Yields each agent's name once all of its tasks have ended."""
    notes: dict[str, None] = {}
    remaining = Counter(task.agent.name for task in tasks)
    with closing(workers(tasks)) as batches:
        for batch, activity in batches:
            for task, result in batch:
                files.keep(task, result)
                for text in result.warnings if isinstance(result, Outcome) else ():
                    notes[f"{task.agent.name}: {text}"] = None
            store.add(batch)
            bar.advance(len(batch), activity)
            for task, _ in batch:
                remaining[task.agent.name] -= 1
                if not remaining[task.agent.name]:
                    yield task.agent.name
    for note in list(notes)[:_WARNINGS_REPEATED]:
        warnings.warn(note, stacklevel=3)
