"""Loading and learning on a Lightning dump, and growth up to four million edges."""

import gzip
import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import reference_loops as loops
from agent_speed import compiled_run
from timing import PEAK_MB, Ratio, best_seconds, in_new_process

import srp_gym

SIZES = {  # about 400,000 and 4,000,000 edges
    "Grid": ("size", 317, 1001),
    "Lightning": ("nodes", 81_200, 812_000),
    "Mesh": ("nodes", 50_200, 501_000),
}
MAKE_AND_STEP = f"""
import gymnasium, srp_gym, time

def play(size):
    for form in ("", "-Bandit"):
        env = gymnasium.make("SRP-{{domain}}" + form + "-v0", {{parameter}}=size)
        env.reset(seed=0)
        agent = srp_gym.make_agent("PathTS", env.unwrapped.instance.topology, seed=0)
        env.step(agent.select() if form else 0)
    return agent.topology.num_edges

play(10)
before, start = {PEAK_MB}, time.perf_counter()
edges = play({{size}})
print(edges, time.perf_counter() - start, {PEAK_MB} - before)
"""


def lightning_dump(path: Path) -> Iterator[Ratio]:
    content = path.read_bytes()
    text = gzip.decompress(content) if path.suffix == ".gz" else content
    load, parse = best_seconds(partial(srp_gym.load_instance, path), partial(json.loads, text))
    detail = f"{load:.2f} s, unzipping included, against {parse:.2f} for JSON already in memory"
    yield Ratio("Time to load the dump over parsing it", load / parse, "≤ 3", detail)

    instances, episodes = (
        [srp_gym.load_instance(path, instance_seed=seed) for seed in range(3)],
        100,
    )
    searches = loops.networkx_search, loops.bidirectional_networkx_search
    totals = [0.0, 0.0, 0.0]
    for one in instances:
        jobs = (
            partial(loops.reference_run, "PathTS", one, search(one.topology), episodes)
            for search in searches
        )
        seconds = best_seconds(compiled_run("PathTS", one, episodes), *jobs, rounds=2)
        totals = [
            total + own / episodes / len(instances) * 1e3
            for total, own in zip(totals, seconds, strict=True)
        ]
    ours, *others = totals
    for name, theirs, target in zip(
        ("networkx", "bidirectional networkx"), others, ("≥ 20", ""), strict=True
    ):
        detail = f"{ours:.3f} ms an episode against {theirs:.1f}"
        yield Ratio(f"PathTS speed on the dump over the {name} loop", theirs / ours, target, detail)

    runs = [
        [compiled_run(name, one, 10_000) for name in ("PathDetour", "PathTS")] for one in instances
    ]
    ours, theirs = map(sum, zip(*(best_seconds(*jobs, rounds=1) for jobs in runs), strict=True))
    detail = f"{ours / len(runs):.2f} s for 10,000 episodes against {theirs / len(runs):.2f}"
    yield Ratio("PathDetour speed on the dump over PathTS", theirs / ours, "≥ 1", detail)

    env_args = {"network": str(path), "dynamics": "Sticky", "traffic": "FromSource"}
    sweep = (
        f"srp_gym.evaluate('SRP-Custom-v0', 'PathTS', env_args={env_args}, episodes=2000, seeds=1)"
    )
    peak = float(in_new_process(f"import srp_gym; {sweep}; print({PEAK_MB})"))
    what = "Peak memory of a sweep on the dump, with Sticky and FromSource, over 1 GB"
    yield Ratio(what, peak / 1024, "< 1", f"{peak:.0f} MB")


def payments(path: Path) -> Iterator[Ratio]:
    domains = {
        "the Lightning domain": srp_gym.make_instance("SRP-Lightning-v0", amount=0),
        "the dump": srp_gym.load_instance(path, amount=0),
    }
    for where, instance in domains.items():
        job = compiled_run("PathTrack", instance, 3000, dynamics="Balances")
        yield Ratio(
            f"PathTrack's payment attempts a second on {where}",
            3000 / best_seconds(job, rounds=2)[0],
            "",
            "",
        )
    env_args = {"network": str(path), "dynamics": "Balances"}
    sizes = "episodes=3000, topologies=4, seeds=1"
    sweep = f"srp_gym.evaluate('SRP-Custom-v0', 'PathTrack', env_args={env_args}, {sizes})"
    peak = float(in_new_process(f"import srp_gym; {sweep}; print({PEAK_MB})"))
    yield Ratio(
        "Peak memory of payments on the dump, over 1 GB", peak / 1024, "< 1", f"{peak:.0f} MB"
    )


def growth() -> Iterator[Ratio]:
    for domain, (parameter, *sizes) in SIZES.items():
        best = []
        for size in sizes:
            code = MAKE_AND_STEP.format(domain=domain, parameter=parameter, size=size)
            rounds = [map(float, in_new_process(code).split()) for _ in range(3)]
            best.append([min(column) for column in zip(*rounds, strict=True)])
        (few, *small), (many, *large) = best
        for what, unit, digits, low, high in zip(
            ("time", "memory"), ("s", "MB"), (2, 0), small, large, strict=True
        ):
            detail = f"{high:,.{digits}f} {unit} for {many:,.0f} edges"
            detail += f" against {low:,.{digits}f} for {few:,.0f}"
            yield Ratio(f"{domain}: {what} for ten times the edges", high / low, "≤ 12", detail)
