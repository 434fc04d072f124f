"""The commands that run sweeps and report on them."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import srp_gym
from srp_gym.cli.options import Problem, Words, Workers, chosen_env
from srp_gym.cli.output import complain, say, show
from srp_gym.errors import SRPError, check_integer

DEFAULT_AGENTS = "PathTrack PathTS PathUCB CombCascade CUCB QLearning RTDP LRTDP Random"
_FAILURES_SHOWN = 10


def run(
    *,
    env: str | None = None,
    network: str | None = None,
    agents: Words | None = None,
    suite: str | None = None,
    episodes: int | None = None,
    topologies: int | None = None,
    seeds: int | None = None,
    first_topology: int | None = None,
    lower_bound: bool = False,
    out: Path | None = None,
    redo: bool = False,
    save_models: bool = False,
    tensorboard: bool = False,
    problem: Problem | None = None,
    workers: Workers | None = None,
) -> int:
    """Run agents × topologies × seeds, and compare their regret.

    Args:
        env: Any id of a domain. By default SRP-SURFnet-v0.
        network: Your own network: a file, or a name such as zoo:Abilene or sndlib:polska.
        agents: Such as PathTS PathUCB,rho=1 mine.py:MyAgent, or a Stable-Baselines3
            model.zip that you trust, since loading runs its pickle. By default, PathTrack and the
            paper's eight.
        suite: Score the agents on a suite, in place of one env: quick-v2, core-v2 (longer, for
            publishing), another that list shows, or FILE.toml.
        episodes: The length of each run. By default 10,000.
        topologies: How many instances. By default 10.
        seeds: How many runs on each instance. By default 20.
        first_topology: The first instance seed. By default 0. With --suite, it runs the suite's
            settings on other instances than its public ones.
        lower_bound: Show the asymptotic lower bound too. It needs small graphs.
        out: The folder for results. Runs already there are not repeated. By default, a folder
            under results/ that is named after the settings.
        redo: Replace the stored runs of these agents.
        save_models: Keep each trained Stable-Baselines3 model under OUT/models.
        tensorboard: Write Stable-Baselines3's logs under OUT/tensorboard.
    """
    from srp_gym.harness.request import (
        MAX_RUNS,
        check_has_lower_bound,
        sweep_instance,
        sweep_scenario,
    )
    from srp_gym.harness.store.outputs import default_folder
    from srp_gym.harness.sweep import SweepError, evaluate
    from srp_gym.report.inspection import read_once
    from srp_gym.report.summaries import summary_table

    env_args = (problem or Problem()).env_args(network)
    if suite is not None:
        sizes = episodes, topologies, seeds
        if env or env_args or save_models or tensorboard or sizes != (None,) * len(sizes):
            raise SRPError(
                "a suite fixes its envs and sizes: "
                "give it only --agents, --first-topology, --out and --jobs or --cluster"
            )
        return _run_suite(
            suite, agents or [], first_topology, out, redo, lower_bound, workers or Workers()
        )
    env, episodes = chosen_env(env, network), 10_000 if episodes is None else episodes
    topologies, seeds = 10 if topologies is None else topologies, 20 if seeds is None else seeds
    first = check_integer("first-topology", first_topology or 0, low=0)
    chosen = range(first, first + check_integer("topologies", topologies, high=MAX_RUNS))
    out = out or default_folder(env, env_args, episodes)
    env_args, lines = read_once(env_args)
    say(*lines)
    if agents is None:
        agents = _default_agents(env, env_args, first)
    if lower_bound:  # a graph that is too large for it is refused before the sweep
        instance = sweep_instance(env, env_args, first)
        check_has_lower_bound(sweep_scenario(env, env_args, instance)._asdict())
        srp_gym.bounds.lower_bound(instance)
    try:
        results = evaluate(
            env,
            agents,
            episodes=episodes,
            topologies=chosen,
            seeds=seeds,
            env_args=env_args,
            out=out,
            redo=redo,
            save_models=save_models,
            tensorboard=tensorboard,
            on_agent=_show_row if len(agents) > 1 else None,
            **asdict(workers or Workers()),
        )
    except SweepError as error:
        results = error.results
    show(summary_table(results, full=False))
    from srp_gym.report.sweep_report import write_summary  # after the table: Matplotlib is slow

    write_summary(results, out, lower_bound)
    if results.reused:
        say(f"Runs taken from the store: {results.reused:,}. To run them again, add --redo.")
    say(f"runs.csv and regret.png are in {out}. For a full report: srp-gym report {out}")
    failed = list(results.unfinished.items())
    for (agent, topology, seed), message in failed[:_FAILURES_SHOWN]:
        kept = f"its traceback is in {results.tracebacks[agent, topology, seed]}"
        complain("error", f"{agent} failed on topology {topology}, seed {seed}: {message}; {kept}")
    if len(failed) > _FAILURES_SHOWN:
        complain("error", f"{len(failed) - _FAILURES_SHOWN} more runs failed; the report lists all")
    return 1 if failed else 0


def _show_row(results: "srp_gym.Results") -> None:
    """It goes to stderr, as progress does, so that stdout has each agent once, in the table."""
    from srp_gym.report.summaries import summary_line

    complain("finished", summary_line(results))


def _default_agents(env: str, env_args: dict[str, Any], instance_seed: int) -> list[str]:
    from srp_gym.harness.request import USUAL_PARTS, obstacles, sweep_instance, sweep_scenario

    agents = DEFAULT_AGENTS.split()
    if not (parts := [part for part in USUAL_PARTS if part in env_args]):
        return agents
    instance = sweep_instance(env, env_args, instance_seed)
    if unable := obstacles(sweep_scenario(env, env_args, instance), agents):
        say(f"Left out, since they cannot play this {parts[-1]}: {', '.join(unable)}")
    return [agent for agent in agents if agent not in unable]


def _run_suite(
    suite: str,
    agents: Words,
    first_topology: int | None,
    out: Path | None,
    redo: bool,
    lower_bound: bool,
    workers: Workers,
) -> int:
    from srp_gym.harness.suite import run_suite
    from srp_gym.harness.suite_file import read_suite
    from srp_gym.report.suite_report import write_suite_report

    chosen = read_suite(suite).on_instances_from(first_topology)
    out = out or chosen.default_folder()
    results = run_suite(chosen, agents, out, redo=redo, **asdict(workers))
    show(results.summary())
    say(f"The picture and every setting are in {write_suite_report(results, out, lower_bound)}")
    return 1 if any(sweep.unfinished for sweep in results.values()) else 0


def paper(
    *experiments: int,
    quick: bool = False,
    agents: Words | None = None,
    topologies: int | None = None,
    seeds: int | None = None,
    out: Path | None = None,
    redo: bool = False,
    workers: Workers | None = None,
) -> int:
    """Run the paper's experiments, and set each published number and claim beside ours.

    Args:
        experiments: 1, 2 or 3. By default, all.
        quick: A minute's preview, on 3 topologies with 1 seed.
        agents: Your own agents, to add to every table.
        topologies: By default the paper's 10.
        seeds: By default the paper's 20.
        out: By default results/paper, or results/paper-quick.
        redo: Replace the stored runs of the agents in --agents.
    """
    from srp_gym.paper.reproduce import reproduce

    done = reproduce(
        experiments,
        out or Path("results", "paper-quick" if quick else "paper"),
        quick=quick,
        topologies=topologies,
        seeds=seeds,
        extra_agents=agents or (),
        announce=say,
        redo=redo,
        **asdict(workers or Workers()),
    )
    show(done.claims)
    say(f"The whole comparison is in {done.page}")
    for failure in done.failures:
        complain("error", failure)
    return 1 if done.failures else 0


def report(folder: Path, /, *, lower_bound: bool = False) -> None:
    """Write an HTML page, figures and tables for the sweeps in a folder.

    Args:
        folder: The --out of a sweep, or a folder that holds several.
        lower_bound: Draw the asymptotic lower bound too. It needs small graphs.
    """
    from srp_gym.report.sweep_report import write_report

    say(f"The report is in {write_report(folder, lower_bound)}")
