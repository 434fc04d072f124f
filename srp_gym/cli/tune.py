"""The `tune` command."""

from dataclasses import asdict
from pathlib import Path

from srp_gym.cli.options import Problem, Workers, chosen_env
from srp_gym.cli.output import say, show
from srp_gym.files import write_csv
from srp_gym.text import for_file_name


def tune(
    agent: str,
    /,
    *ranges: str,
    env: str | None = None,
    network: str | None = None,
    trials: int = 30,
    episodes: int = 10_000,
    topologies: int = 50,
    seeds: int = 1,
    out: Path | None = None,
    redo: bool = False,
    problem: Problem | None = None,
    workers: Workers | None = None,
) -> None:
    """Tune an agent on one set of instances, and report on another. It needs the tune extra.

    Args:
        agent: Such as PathUCB, PPO,n_envs=8 or mine.py:MyAgent.
        ranges: Each is name=low:high, name=low:high:log or name=a/b/c. Two whole numbers give
            whole numbers, unless the parameter's default is a float.
        env: Any id of a domain. By default SRP-SURFnet-v0.
        network: Your own network, as for run.
        trials: How many settings to try. A second call goes on from the finished ones.
        episodes: The length of each run.
        topologies: How many instances to tune on, and how many others to report on.
        seeds: How many runs on each instance.
        out: The folder for results. By default, one under results/.
        redo: Replace the stored runs.
    """
    from srp_gym.harness import tuning
    from srp_gym.harness.store.outputs import default_folder
    from srp_gym.report.inspection import read_once
    from srp_gym.report.summaries import differences_table, summary_table
    from srp_gym.report.sweep_report import write_summary

    env, env_args = chosen_env(env, network), (problem or Problem()).env_args(network)
    out = out or Path(f"{default_folder(env, env_args, episodes)}-tune-{for_file_name(agent)}")
    space = tuning.read_ranges(ranges)
    env_args, lines = read_once(env_args)
    say(*lines)
    sweep = {"episodes": episodes, "seeds": seeds, "env_args": env_args, "redo": redo}
    sweep |= asdict(workers or Workers())
    tuned = tuning.tune(
        env, agent, space, out, trials=trials, topologies=topologies, announce=say, **sweep
    )
    write_csv(out / "trials.csv", ["agent", "regret"], tuned.trials.items())
    where = "instances that tuning did not use"
    if tuned.repeated:
        where = f"new runs, though tuning used {tuned.repeated} of these {topologies} instances too"
    say("", f"The best was {tuned.best}. On {where}:")
    show(summary_table(tuned.held_out, full=False))
    show(differences_table(tuned.held_out))
    write_summary(tuned.held_out, out)
    say(f"trials.csv, runs.csv and regret.png are in {out}")
