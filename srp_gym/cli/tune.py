"""The `tune` command."""

from dataclasses import asdict
from pathlib import Path

from srp_gym.cli.options import Problem, Workers, chosen_env
from srp_gym.cli.output import say, show
from srp_gym.errors import SRPError
from srp_gym.text import for_file_name


def tune(
    agent: str,
    /,
    *ranges: str,
    env: str | None = None,
    network: str | None = None,
    suite: str | None = None,
    trials: int = 30,
    episodes: int | None = None,
    topologies: int | None = None,
    seeds: int | None = None,
    out: Path | None = None,
    redo: bool = False,
    problem: Problem | None = None,
    workers: Workers | None = None,
) -> int:
    """Tune an agent on one set of instances, and report on another. It needs the tune extra.

    Args:
        agent: Such as PathUCB, PPO,n_envs=8 or mine.py:MyAgent.
        ranges: Each is name=low:high, name=low:high:log or name=a/b/c. Two whole numbers give
            whole numbers, unless the parameter's default is a float.
        env: Any id of a domain. By default SRP-SURFnet-v0.
        network: Your own network, as for run.
        suite: Tune for the score on a suite, such as quick-v2, in place of one env's regret.
        trials: How many settings to try. A second call goes on from the finished ones.
        episodes: The length of each run. By default 10,000.
        topologies: How many instances to tune on, and how many others to report on. By default 50.
        seeds: How many runs on each instance. By default 1.
        out: The folder for results. By default, one under results/.
        redo: Replace the stored runs.
    """
    from srp_gym.harness import tuning
    from srp_gym.harness.store.outputs import default_folder
    from srp_gym.harness.suite import SuiteResults
    from srp_gym.harness.suite_file import read_suite
    from srp_gym.report.inspection import read_once
    from srp_gym.report.suite_report import write_suite_report
    from srp_gym.report.summaries import differences_table, summary_table
    from srp_gym.report.sweep_report import write_summary

    env_args = (problem or Problem()).env_args(network)
    if suite is None:
        env = chosen_env(env, network)
        folder = default_folder(env, env_args, episodes or 10_000)
    else:
        folder = read_suite(suite).default_folder()
    out = out or Path(f"{folder}-tune-{for_file_name(agent)}")
    env_args, lines = read_once(env_args)
    say(*lines)
    study = tuning.tune(
        agent,
        _by_name(ranges),
        env=env,
        suite=suite,
        trials=trials,
        episodes=episodes,
        topologies=topologies,
        seeds=seeds,
        env_args=env_args,
        out=out,
        redo=redo,
        on_trial=say,
        **asdict(workers or Workers()),
    )
    results, where = study.held_out, "instances that tuning did not use"
    sweeps = list(results.values()) if isinstance(results, SuiteResults) else [results]
    if study.repeated:
        count = sum(len({run.topology for run in sweep}) for sweep in sweeps)
        where = f"new runs, though tuning used {study.repeated} of these {count} instances too"
    say("", f"The best was {study.best}. On {where}:")
    if isinstance(results, SuiteResults):
        show(results.summary())
        say(f"trials.csv is in {out}, and the report is {write_suite_report(results, out)}")
    else:
        show(summary_table(results, full=False))
        if differences := differences_table(results):
            show(differences)
        write_summary(results, out)
        say(f"trials.csv, runs.csv and regret.png are in {out}")
    return 1 if any(sweep.unfinished for sweep in sweeps) else 0


def _by_name(ranges: tuple[str, ...]) -> dict[str, str]:
    found = {}
    for name, _, given in (text.partition("=") for text in ranges):
        if name in found:
            raise SRPError(f"{name} has two ranges")
        found[name] = given
    return found
