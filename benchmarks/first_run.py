"""The wait for `python train.py`, with and without compiled code in the cache."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from timing import Ratio

TRAIN = Path(__file__).parent.parent / "train.py"


def seconds_to_table(cache: str, *arguments: str) -> tuple[float, float]:
    """Until the table of results is printed, and until the command ends."""
    environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONUNBUFFERED": "1"}
    command = [sys.executable, str(TRAIN), *arguments]
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE) as run:
            assert run.stdout
            tables = [time.perf_counter() - start for line in run.stdout if b"Regret" in line]
        if run.returncode:
            raise subprocess.CalledProcessError(run.returncode, command)
        return tables[0], time.perf_counter() - start


def cold_and_warm(*arguments: str) -> list[float]:
    rounds = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as cache:
            rounds.append(seconds_to_table(cache, *arguments) + seconds_to_table(cache, *arguments))
    return list(map(min, zip(*rounds, strict=True)))


def first_runs() -> Iterator[Ratio]:
    _, cold, _, warm = cold_and_warm()
    what, detail = "The first train.py over a later one", f"{cold:.1f} s against {warm:.1f}"
    yield Ratio(what, cold / warm, "≤ 2, or under 15 s", detail)
    for agent in ("PathTS", "PathDetour"):
        cold, whole, warm, _ = cold_and_warm("--agents", agent, "--topologies", "1", "--seeds", "1")
        what = f"The wait for {agent}'s first result over a later one"
        detail = f"{cold:.1f} s against {warm:.1f}; the plot is drawn by {whole:.1f}"
        yield Ratio(what, cold / warm, "under 5 s", detail)
