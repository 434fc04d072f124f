"""Time for ten times the episodes, runs, pairs and surveys."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from timing import Ratio, best_seconds

import srp_gym

SURFNET = srp_gym.make_instance("SRP-SURFnet-v0")


def sweep(
    episodes: int, seeds: int = 1, instance: srp_gym.Instance = SURFNET, **parts: str
) -> None:
    env_args = {"instance": instance, **parts}
    srp_gym.evaluate(
        "SRP-Custom-v0",
        "PathTS",
        episodes=episodes,
        topologies=1,
        seeds=seeds,
        env_args=env_args,
        jobs=1,
    )


def pairs(count: int) -> None:
    """On one graph of 2,000 nodes, so that nearly every pair is new."""
    sweep(count, instance=srp_gym.make_instance("SRP-Lightning-v0", nodes=2000), traffic="AnyPair")


def surveys(count: int) -> None:
    trace = np.random.default_rng(0).random((count, SURFNET.topology.num_edges))
    instance = srp_gym.Instance(SURFNET.topology, SURFNET.probabilities, trace=trace)
    sweep(10 * count, instance=instance, dynamics="Trace,every=10")


def everything_else() -> Iterator[Ratio]:
    jobs: dict[str, tuple[Callable[[int], None], int]] = {
        "episodes": (sweep, 400_000),
        "runs": (partial(sweep, 1000), 200),
        "pairs": (pairs, 2000),
        "surveys of a trace": (surveys, 20_000),
    }
    for what, (job, size) in jobs.items():
        job(1)
        small, large = best_seconds(partial(job, size), partial(job, 10 * size), rounds=2)
        detail = f"{large:.2f} s for {10 * size:,} against {small:.2f} for {size:,}"
        yield Ratio(f"Time for ten times the {what}", large / small, "≤ 12", detail)
