"""The envs against Gymnasium's own, and the cost of starting up."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import gymnasium
from timing import Ratio, best_seconds, in_new_process

import srp_gym  # noqa: F401

COPIES = 1024


def single_env() -> Iterator[Ratio]:
    def play(env: gymnasium.Env[Any, Any], actions: list[Any]) -> None:
        env.reset(seed=0)
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    steps, jobs = 30_000, []
    for env in map(gymnasium.make, ["SRP-SURFnet-v0", "FrozenLake-v1"]):
        env.action_space.seed(0)
        jobs.append(partial(play, env, [env.action_space.sample() for _ in range(steps)]))
    ours, theirs = (seconds / steps * 1e6 for seconds in best_seconds(*jobs))
    detail = f"{ours:.1f} µs a step against {theirs:.1f}, resets included"
    yield Ratio("Single env speed over FrozenLake-v1", theirs / ours, "≥ 3", detail)


def vector_env() -> Iterator[Ratio]:
    def play(envs: gymnasium.vector.VectorEnv[Any, Any, Any], actions: list[Any]) -> None:
        envs.reset(seed=0)
        for batch in actions:
            envs.step(batch)

    steps, jobs = 2000, []
    for name in ("SRP-SURFnet-v0", "CartPole-v1"):
        envs = gymnasium.make_vec(name, COPIES, "vector_entry_point")
        envs.action_space.seed(0)
        jobs.append(partial(play, envs, [envs.action_space.sample() for _ in range(steps)]))
    ours, theirs = (seconds / steps * 1e6 for seconds in best_seconds(*jobs))
    detail = f"{ours:.0f} µs for {COPIES:,} copies against {theirs:.0f}"
    yield Ratio("Vector env speed over CartPole-v1", theirs / ours, "≥ 4", detail)


def start_up() -> Iterator[Ratio]:
    help_code = "import runpy, sys; sys.argv[1:] = ['run', '--help']; runpy.run_module('srp_gym')"
    codes = "import gymnasium", "import srp_gym", help_code
    base, package, usage = best_seconds(
        *(partial(in_new_process, code) for code in codes), rounds=7
    )
    for what, seconds, target in (("import srp_gym", package, "≤ 1.5"), ("--help", usage, "")):
        yield Ratio(
            f"Time of {what} over import gymnasium",
            seconds / base,
            target,
            f"{seconds:.2f} s against {base:.2f}",
        )
