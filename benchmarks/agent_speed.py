"""The compiled loop against the reference loops, the Python route, and itself on two cores."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from timeit import timeit
from typing import Any

import numpy as np
import reference_loops as loops
from timing import PEAK_MB, Job, Ratio, best_seconds, in_new_process

import srp_gym
from srp_gym import Instance
from srp_gym.harness.env_loop import play_in_env
from srp_gym.harness.run import run, start_agent
from srp_gym.harness.task import Task
from srp_gym.learning.catalogue import find_agent
from srp_gym.world.scenario import scenario_of

SURFNETS = [srp_gym.make_instance("SRP-SURFnet-v0", seed) for seed in range(10)]
SEARCHES = {
    "networkx": loops.networkx_search,
    "bidirectional networkx": loops.bidirectional_networkx_search,
    "rustworkx": loops.rustworkx_search,
    "SciPy": loops.scipy_search,
}
EPISODES = 10_000  # every loop plays as many, since early episodes search more than late ones
REPEATS = 30  # of the compiled run, so that it is timed for about as long as its rivals


def compiled_run(agent: str, instance: Instance, episodes: int, **parts: Any) -> Job:
    """A whole run as a sweep does it, set-up and convergence tracking included."""
    task = Task(find_agent(agent), instance, 0, 0, 1, scenario=scenario_of(instance, **parts))
    run(task)
    return partial(run, replace(task, episodes=episodes))


def against_reference_loops() -> Iterator[Ratio]:
    for agent, target in (("PathUCB", "≥ 60, aim 100"), ("PathTS", "≥ 25, aim 40")):
        totals = dict.fromkeys(["compiled", *SEARCHES], 0.0)
        for instance in SURFNETS:
            jobs = [
                partial(loops.reference_run, agent, instance, search(instance.topology), EPISODES)
                for search in SEARCHES.values()
            ]
            once = compiled_run(agent, instance, EPISODES)
            seconds = best_seconds(partial(timeit, once, number=REPEATS), *jobs, rounds=2)
            seconds[0] /= REPEATS
            for name, own in zip(totals, seconds, strict=True):
                totals[name] += own / EPISODES / len(SURFNETS) * 1e6
        ours = totals.pop("compiled")
        for name, theirs in totals.items():
            detail = f"{ours:.2f} µs an episode against {theirs:.1f}"
            yield Ratio(
                f"{agent} speed over the {name} loop",
                theirs / ours,
                target if name == "networkx" else "",
                detail,
            )


def detour_against_reference_loops() -> Iterator[Ratio]:
    episodes, instances, names = 200_000, SURFNETS[:3], ["networkx", "rustworkx"]
    seconds, regrets = np.zeros((2, 1 + len(names)))
    for instance in instances:
        task = Task(find_agent("PathDetour"), instance, 0, 0, episodes)
        regrets[0] += run(task).curve.regret[-1]
        seconds[0] += timeit(partial(run, task), number=REPEATS) / REPEATS
        for place, name in enumerate(names, start=1):
            search, start = SEARCHES[name](instance.topology), time.perf_counter()
            regrets[place] += loops.reference_run("PathTS", instance, search, episodes)
            seconds[place] += time.perf_counter() - start
    seconds, regrets = seconds / len(instances), regrets / len(instances)
    for place, name in enumerate(names, start=1):
        detail = f"{seconds[0] * 1e3:.1f} ms a run against {seconds[place]:.1f} s; "
        detail += f"regret {regrets[0]:.1f} against {regrets[place]:.1f}, on three instances"
        what = f"PathDetour speed over the {name} loop of PathTS, {episodes:,} episodes"
        target = "≥ 500" if name == "networkx" else ""
        yield Ratio(what, seconds[place] / seconds[0], target, detail)


def on_surfnets(*contenders: Callable[[Instance], Job], rounds: int = 3) -> list[float]:
    """Each contender's seconds a run, over all the instances."""
    times = [best_seconds(*(job(one) for job in contenders), rounds=rounds) for one in SURFNETS]
    return [sum(own) / len(SURFNETS) for own in zip(*times, strict=True)]


def detour_against_thompson() -> Iterator[Ratio]:
    for episodes, target in ((EPISODES, "≥ 2"), (200_000, "≥ 10")):
        jobs = (partial(compiled_run, name, episodes=episodes) for name in ("PathDetour", "PathTS"))
        ours, theirs = on_surfnets(*jobs)
        what = f"PathDetour speed over PathTS, {episodes:,} episodes"
        yield Ratio(
            what, theirs / ours, target, f"{ours * 1e3:.1f} ms a run against {theirs * 1e3:.1f}"
        )


def track_against_thompson() -> Iterator[Ratio]:
    ours, theirs = on_surfnets(
        *(partial(compiled_run, name, episodes=200_000) for name in ("PathTrack", "PathTS")),
        rounds=1,
    )
    detail = f"{ours * 1e3:.0f} ms a run against {theirs * 1e3:.0f}"
    yield Ratio("PathTrack's time over PathTS's, with fixed links", ours / theirs, "≤ 1", detail)
    run_of = partial(compiled_run, episodes=200_000, feedback="EndToEnd")
    ours, theirs = on_surfnets(partial(run_of, "PathTrack"), partial(run_of, "PathTS"), rounds=1)
    detail = f"{ours * 1e3:.0f} ms a run against {theirs * 1e3:.0f}"
    yield Ratio("PathTrack's time over PathTS's, under EndToEnd", ours / theirs, "≤ 2", detail)
    for kind in "Switching", "Drift", "Outages", "Sticky":
        run_of = partial(compiled_run, episodes=20_000, dynamics=kind)
        jobs = (partial(run_of, name) for name in ("PathTrack", "PathTS,half_life=1000"))
        ours, theirs = on_surfnets(*jobs, rounds=1)
        detail = f"{ours * 1e3:.0f} ms a run against {theirs * 1e3:.0f}"
        yield Ratio(f"PathTrack's time over fading PathTS's, {kind}", ours / theirs, "≤ 3", detail)


def changes_and_traffic() -> Iterator[Ratio]:
    settings: dict[str, dict[str, str]] = {
        kind: {"dynamics": kind} for kind in ("Switching", "Drift", "Outages", "Sticky")
    }
    settings |= {kind: {"traffic": kind} for kind in ("FromSource", "ToGoal", "AnyPair")}
    settings["Drift with AnyPair"] = {"dynamics": "Drift", "traffic": "AnyPair"}
    kinds: list[dict[str, Any]] = [{}, *settings.values()]
    jobs = (partial(compiled_run, "PathTS", episodes=EPISODES, **parts) for parts in kinds)
    fixed, *others = on_surfnets(*jobs)
    ratios = {name: own / fixed for name, own in zip(settings, others, strict=True)}
    detail = ", ".join(f"{name} {value:.1f}" for name, value in ratios.items())
    yield Ratio(
        "PathTS's time with changes or traffic over without", max(ratios.values()), "≤ 4", detail
    )


def python_route() -> Iterator[Ratio]:
    task = Task(find_agent("PathTS"), SURFNETS[0], 0, 0, EPISODES)
    slow, fast = best_seconds(lambda: play_in_env(task, start_agent(task)), lambda: run(task))
    detail = f"{slow / EPISODES * 1e6:.1f} µs an episode through the env and both wrappers"
    yield Ratio("PathTS's time in Python over compiled", slow / fast, "≤ 5", detail)


def two_cores() -> Iterator[Ratio]:
    sweep = partial(
        srp_gym.evaluate, "SRP-SURFnet-v0", "PathTS", episodes=50_000, seeds=4, progress=False
    )
    one, two = best_seconds(partial(sweep, jobs=1), partial(sweep, jobs=2))
    yield Ratio(
        "Sweep speed on two cores over one", one / two, "aim 1.8", f"{two:.2f} s against {one:.2f}"
    )


def memory_by_horizon() -> Iterator[Ratio]:
    code = (
        "import srp_gym;"
        "srp_gym.evaluate('SRP-SURFnet-v0', 'PathUCB', episodes={}, topologies=1, seeds=1,"
        " env_args=dict(dynamics='Outages', traffic='AnyPair'))"
    )
    in_new_process(code.format(1))  # compiling takes memory too
    short, long = (
        float(in_new_process(f"{code.format(10**power)}; print({PEAK_MB})")) for power in (3, 7)
    )
    yield Ratio(
        "Peak memory at 10⁷ episodes over 10³, with Outages and AnyPair",
        long / short,
        "1",
        f"{long:.0f} MB against {short:.0f}",
    )
