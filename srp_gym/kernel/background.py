"""Compiling in another process, for callers that must not wait.

That process only fills the cache, and the caller goes on interpreting until it has ended. A thread
would hold the GIL, and could be caught half way by a fork or an exit.
"""

import atexit
import contextlib
import functools
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from typing import Any

from srp_gym.kernel.cache import settings_for_another_process
from srp_gym.kernel.forks import fork_safe_lock

_PATIENT_TURNS = 10  # a service may be slow to start
_HELPER = "from srp_gym.kernel.jit import compile_jobs; compile_jobs()"


class Patience(threading.local):
    """What this thread does about a method that has no machine code yet."""

    may_wait = True
    compiles_at_once = False


patience = Patience()


@contextlib.contextmanager
def compiling_at_once() -> Iterator[None]:
    before, patience.compiles_at_once = patience.compiles_at_once, True
    try:
        yield
    finally:
        patience.compiles_at_once = before


class Turns:
    """A lock whose holders, after the first few, never wait for the compiler."""

    def __init__(self) -> None:
        self._lock, self._turns = fork_safe_lock(), 0

    def __enter__(self) -> None:
        self._lock.acquire()
        self._turns += 1
        patience.may_wait = self._turns <= _PATIENT_TURNS

    def __exit__(self, *_: object) -> None:
        patience.may_wait = True
        self._lock.release()


class Helper:
    """One process at a time, which compiles all the jobs that were waiting when it began."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._waiting: dict[object, Any] = {}
        self._running: set[object] = set()
        self._tried: set[object] = set()

    def is_compiling(self, key: object, job: Any) -> bool:
        """Ask for a job. This is False once it has been tried, whether or not that worked."""
        with self._lock:
            if self._process is not None and self._process.poll() is not None:
                self._tried |= self._running
                self._process, self._running = None, set()
            if key not in self._tried and key not in self._running:
                self._waiting[key] = job
            if self._process is None and self._waiting:
                self._start()
            return key not in self._tried

    def _start(self) -> None:
        jobs, self._waiting = self._waiting, {}
        environment = os.environ | settings_for_another_process()
        environment["PYTHONPATH"] = os.pathsep.join(map(str, sys.path))
        try:
            if not sys.executable or getattr(sys, "frozen", False):
                raise OSError("there is no Python to start")
            with tempfile.TemporaryFile() as file:
                pickle.dump(list(jobs.values()), file)
                file.seek(0)
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _HELPER],
                    stdin=file,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    env=environment,
                )
            self._running = set(jobs)
        except OSError:
            self._tried |= set(jobs)

    def _stop(self) -> None:
        """The cache is written atomically, so this can come at any moment."""
        if self._process is not None:
            self._process.kill()
            self._process.wait()


helper = Helper()
atexit.register(helper._stop)
if hasattr(os, "register_at_fork"):  # a forked process must leave its parent's helper alone
    os.register_at_fork(after_in_child=functools.partial(Helper.__init__, helper))
