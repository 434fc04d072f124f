"""Timing helpers for ratios that are measured in one run.

The jobs take turns and each keeps its best time, so that other load on the machine affects all.
"""

import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

Job = Callable[[], object]


class Ratio(NamedTuple):
    what: str
    value: float
    target: str
    detail: str


def best_seconds(*jobs: Job, rounds: int = 5) -> list[float]:
    best = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for place, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[place] = min(best[place], time.perf_counter() - start)
    return best


def in_new_process(code: str) -> str:
    return subprocess.check_output([sys.executable, "-c", code], text=True)


# Only Linux reports this process's peak memory separately from its parent's.
PEAK_MB = "int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]) / 1024"
