"""Separate processes for users' code, so that a crash there loses only one run."""

import faulthandler
import functools
import io
import marshal
import multiprocessing
import os
import pickle
import signal
import sys
import tempfile
import threading
import time
import warnings
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import cloudpickle
import filelock
import loky

from srp_gym.harness.progress import Activity, Gauge
from srp_gym.harness.run import failure_of, run_safely
from srp_gym.harness.task import Failure, Outcome, Task
from srp_gym.kernel.compilers import compiling
from srp_gym.kernel.jit import compiled, is_marked_compiled

_REPORT_SECONDS = 0.25  # how often a worker writes its progress and checks on its parent


class Sandboxes:
    """One process for each run in progress. A process is reused for later runs unless it died."""

    def __init__(self) -> None:
        self._idle: list[_Sandbox] = []
        self._all: set[_Sandbox] = set()
        self._lock = threading.Lock()
        self._closed = False

    def run(self, packed: bytes) -> Outcome | Failure:
        with self._lock:
            if self._closed:
                return Failure("the sweep was stopped")
            self._all.add(sandbox := self._idle.pop() if self._idle else _Sandbox())
            try:
                future = sandbox.submit(packed)
            except BrokenExecutor:  # it died while idle, which is no fault of this run
                self._all.add(sandbox := _Sandbox())
                future = sandbox.submit(packed)
        try:
            result: Outcome | Failure = future.result()
        except BrokenExecutor as error:
            self._all.discard(sandbox)
            return Failure("its process died", f"{error}\n{sandbox.close()}")
        self._idle.append(sandbox)
        return result

    def activities(self) -> list[Activity]:
        return [sandbox.activity() for sandbox in self._all.difference(list(self._idle))]

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for sandbox in list(self._all):
            sandbox.close()


def pack(task: Task) -> bytes:
    """Pickle a task, followed by a list of the `@compiled` classes and functions in it.

    Code from a script is pickled by value, so the worker has to mark it `@compiled` again.
    """
    marked = []

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            if isinstance(value, CodeType):  # cloudpickle drops the file's name from tracebacks
                return marshal.loads, (marshal.dumps(value),)
            if isinstance(value, type | FunctionType):
                _send_whole_unless_importable(value.__module__)
            if is_marked_compiled(value):
                marked.append(value)
            return super().reducer_override(value)

    pickler = Pickler(packed := io.BytesIO())
    pickler.dump(task)
    pickler.dump(marked)
    return packed.getvalue()


@functools.cache
def _send_whole_unless_importable(name: str | None) -> None:
    """Pickle a module by value if a worker could not import it, as with one made by `runpy`."""
    package = str(name).partition(".")[0]
    if name in sys.modules and not any(own.find_spec(package, None) for own in sys.meta_path):
        cloudpickle.register_pickle_by_value(sys.modules[name])


class _Sandbox:
    """A Loky pool with a single process, so that a crash can be traced to one run.

    Unlike `multiprocessing`, Loky needs no `__main__` guard in the user's script.
    """

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="srp_gym-")
        self._crash_file = Path(self._folder.name, "crash")
        self._gauge_file = Path(self._folder.name, "gauge")
        # The system releases this lock when we die, which is how the worker learns of it.
        lock_file = Path(self._folder.name, "parent")
        self._lock = filelock.FileLock(lock_file, thread_local=False)
        self._lock.acquire()
        # A Dask worker is a daemon process, which Python forbids to have children in case they
        # outlive it. Ours never do.
        multiprocessing.current_process().daemon = False
        files = lock_file, self._crash_file, self._gauge_file
        self._pool = loky.ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(), *files))
        self._runs = 0

    def submit(self, packed: bytes) -> Any:
        self._runs += 1
        return self._pool.submit(_unpack_and_run, packed)

    def activity(self) -> Activity:
        with suppress(OSError, ValueError):  # not written yet, or being written
            runs, episodes, is_compiling = map(int, self._gauge_file.read_text().split())
            if runs == self._runs:
                return Activity(episodes, bool(is_compiling))
        return Activity()

    def close(self) -> str:
        """End the process. Returns the Python stack of its crash, if it had one."""
        self._pool.shutdown(kill_workers=True)
        self._lock.release()
        with self._folder:
            return self._crash_file.read_text() if self._crash_file.exists() else ""


_latest = 0, Gauge()  # in a sandbox: how many runs it has begun, and the last one's gauge


def _serve(parent: int, lock_file: Path, crash_file: Path, gauge_file: Path) -> None:
    """Set up a worker. It ignores Ctrl-C, which its parent handles."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    faulthandler.enable(crash_file.open("w"))
    threading.Thread(
        target=_watch_parent, args=(parent, lock_file, gauge_file), daemon=True
    ).start()


def _watch_parent(parent: int, lock_file: Path, gauge_file: Path) -> None:
    """Report progress for as long as the parent lives, and then exit."""
    # Each test alone can miss the parent's death. On Windows, getppid() keeps its value, and
    # elsewhere a fork of the parent may have inherited the lock.
    while os.getppid() == parent and _is_locked(lock_file):
        runs, gauge = _latest
        with suppress(OSError):
            gauge_file.write_text(f"{runs} {gauge.episodes()} {compiling.is_set():d}")
        time.sleep(_REPORT_SECONDS)
    os._exit(1)


def _is_locked(file: Path) -> bool:
    try:
        with filelock.FileLock(file, timeout=0):
            return False
    except OSError:  # filelock's Timeout is one
        return True


def _unpack_and_run(packed: bytes) -> Outcome | Failure:
    global _latest
    _latest = _latest[0] + 1, Gauge()
    try:
        unpickler = pickle.Unpickler(io.BytesIO(packed))
        task = unpickler.load()
        for target in unpickler.load():
            if not is_marked_compiled(target):
                compiled(target)
    except BaseException as error:  # such as a module that this machine lacks
        return failure_of(error)
    with warnings.catch_warnings(record=True) as caught:
        result = run_safely(task, _latest[1])
    if isinstance(result, Failure):
        return result
    return result._replace(warnings=tuple(dict.fromkeys(str(one.message) for one in caught)))
