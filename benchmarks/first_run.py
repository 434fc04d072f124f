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


def cold_and_warm(*arguments: str) -> tuple[float, float]:
    def seconds(cache: str) -> float:
        with tempfile.TemporaryDirectory() as folder:
            start, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.check_output(
                [sys.executable, TRAIN, *arguments], cwd=folder, env=environment
            )
            return time.perf_counter() - start

    rounds = []
    for _ in range(2):
        with tempfile.TemporaryDirectory() as cache:
            rounds.append((seconds(cache), seconds(cache)))
    cold, warm = map(min, zip(*rounds, strict=True))
    return cold, warm


def first_runs() -> Iterator[Ratio]:
    one_run = "--agents", "PathTS", "--topologies", "1", "--seeds", "1"
    for what, arguments, target in (
        ("python train.py", (), "≤ 2, or under 15 s"),
        ("one run of PathTS", one_run, "under 5 s"),
    ):
        cold, warm = cold_and_warm(*arguments)
        detail = f"{cold:.1f} s against {warm:.1f}"
        yield Ratio(f"The first time over later ones, for {what}", cold / warm, target, detail)
