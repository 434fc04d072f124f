"""The wait for a first answer, with and without compiled code in the cache."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from timing import Ratio

ROOT = Path(__file__).parent.parent
TRAIN, EXAMPLES = str(ROOT / "train.py"), ROOT / "examples"
ROUTER = f"""
import srp_gym
router = srp_gym.Router({str(EXAMPLES / "links.csv")!r})
router.report(router.route("Delft", "Arnhem"), hops=1)
print(router.best("Delft", "Arnhem"))
"""
LOOP = """
import gymnasium, srp_gym
env = gymnasium.make("SRP-SURFnet-Bandit-v0")
agent = srp_gym.make_agent("PathTrack", env.unwrapped.instance.topology)
for episode in range(100):
    env.reset(seed=None if episode else 0)
    agent.update(path := agent.select(), env.step(path)[0])
"""
FILES = "--network", str(EXAMPLES / "links.csv"), "--log", str(EXAMPLES / "attempts.csv")
PROGRAMS = {
    "The README's Router lines": ["-c", ROUTER],
    "A hundred episodes of PathTrack": ["-c", LOOP],
    "srp-gym route": ["-m", "srp_gym", "route", *FILES, "--source", "Delft", "--goal", "Arnhem"],
    "python train.py": [TRAIN],
}


def seconds(cache: str, arguments: list[str]) -> float:
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    with tempfile.TemporaryDirectory() as folder:
        command, start = [sys.executable, *arguments], time.perf_counter()
        subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
        return time.perf_counter() - start


def first_runs(rounds: int = 1) -> Iterator[Ratio]:
    for what, arguments in PROGRAMS.items():
        times = []
        for _ in range(rounds):
            with tempfile.TemporaryDirectory() as cache:
                times.append((seconds(cache, arguments), seconds(cache, arguments)))
        cold, warm = map(min, zip(*times, strict=True))
        yield Ratio(
            f"{what}: cold over warm", cold / warm, "≤ 2", f"{cold:.1f} s against {warm:.1f}"
        )
