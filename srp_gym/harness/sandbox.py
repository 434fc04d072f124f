"""Processes for users' code, so that a crash there costs one run."""

import faulthandler
import io
import marshal
import multiprocessing
import os
import pickle
import signal
import tempfile
import threading
import time
import warnings
from concurrent.futures import BrokenExecutor
from pathlib import Path
from types import CodeType
from typing import Any

import cloudpickle
import loky

from srp_gym.harness.run import failure_of, run_safely
from srp_gym.harness.task import Failure, Outcome, Task
from srp_gym.kernel.jit import compiled, is_marked_compiled


class Sandboxes:
    """A process for each run under way. It is used again, unless it died."""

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
            future = sandbox.pool.submit(_unpack_and_run, packed)
        try:
            result: Outcome | Failure = future.result()
        except BrokenExecutor as error:
            self._all.discard(sandbox)
            return Failure("its process died", f"{error}\n{sandbox.close()}")
        self._idle.append(sandbox)
        return result

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for sandbox in list(self._all):
            sandbox.close()


def pack(task: Task) -> bytes:
    """Classes from a script travel whole, and must be marked `@compiled` again on arrival."""
    marked = []

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            if isinstance(value, CodeType):  # cloudpickle drops the file's name from tracebacks
                return marshal.loads, (marshal.dumps(value),)
            if is_marked_compiled(value):
                marked.append(value)
            return super().reducer_override(value)

    pickler = Pickler(packed := io.BytesIO())
    pickler.dump(task)
    pickler.dump(marked)
    return packed.getvalue()


class _Sandbox:
    """Loky needs no `__main__` guard in the user's script. In a pool of one, blame is certain."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="srp_gym-")
        self._crash_file = Path(self._folder.name, "crash")
        # A Dask worker is a daemon, which may have no children. These never outlive their parent.
        multiprocessing.current_process().daemon = False
        self.pool = loky.ProcessPoolExecutor(
            1, initializer=_serve, initargs=(os.getpid(), self._crash_file)
        )

    def close(self) -> str:
        """Returns where Python stood, if it crashed."""
        self.pool.shutdown(kill_workers=True)
        with self._folder:
            return self._crash_file.read_text() if self._crash_file.exists() else ""


def _serve(parent: int, crash_file: Path) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def exit_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    faulthandler.enable(crash_file.open("w"))
    threading.Thread(target=exit_with_parent, daemon=True).start()


def _unpack_and_run(packed: bytes) -> Outcome | Failure:
    try:
        unpickler = pickle.Unpickler(io.BytesIO(packed))
        task = unpickler.load()
        for target in unpickler.load():
            if not is_marked_compiled(target):
                compiled(target)
    except BaseException as error:  # such as a module that this machine lacks
        return failure_of(error)
    with warnings.catch_warnings(record=True) as caught:
        result = run_safely(task)
    if isinstance(result, Failure):
        return result
    return result._replace(warnings=tuple(dict.fromkeys(str(one.message) for one in caught)))
