"""Where runs happen: on this machine's cores, or on a Dask cluster. The results are the same."""

import functools
import itertools
import queue
import threading
import time
import uuid
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from typing import Any

import loky

from srp_gym.errors import SRPError, check_integer, import_extra
from srp_gym.harness.compiled_loop import shortest_compiled
from srp_gym.harness.progress import Activity, Gauge
from srp_gym.harness.run import failure_of, run_safely, runs_compiled
from srp_gym.harness.task import Failure, Outcome, Task
from srp_gym.harness.workers.sandbox import Sandboxes, pack
from srp_gym.harness.workers.warm_processes import sandboxes_for
from srp_gym.kernel.compilers import compiling
from srp_gym.kernel.jit import is_ours

Batch = list[tuple[Task, Outcome | Failure]]
Job = Task | bytes  # a task with users' code is pickled, and unpickled only in a sandbox
Submit = Callable[[Job], Any]  # gives a future
Batches = Generator[tuple[Batch, Activity], None, None]
Workers = Callable[[Sequence[Task]], Batches]

_BATCH_SECONDS = 0.1  # results are stored together, since each write waits for the disk
_CONNECT_SECONDS = 10
_UNDER_WAY = 5000  # the most runs that are submitted at a time


@contextmanager
def open_workers(jobs: int | None, cluster: str | None) -> Iterator[Workers]:
    """Gives a function that runs tasks, and yields batches of their results as they finish."""
    count = loky.cpu_count() if jobs is None else check_integer("jobs", jobs)
    if cluster is None:
        yield functools.partial(_run_locally, jobs=count)
        return
    distributed = import_extra("distributed", "cluster", "a cluster")
    try:
        client = distributed.Client(cluster, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise SRPError(f"cannot reach a Dask scheduler at {cluster}: {error}") from None
    with client:
        yield functools.partial(_run_on_cluster, client=client)


class _Runner:
    """Runs built-in compiled agents in this thread, and everything else in a sandbox.

    Compiled code releases the GIL, so threads can use every core, and need only one compilation.
    """

    def __init__(self, sandboxes: Sandboxes) -> None:
        self._stop, self.sandboxes = threading.Event(), sandboxes
        self._gauges: set[Gauge] = set()

    def run(self, job: Job) -> Outcome | Failure:
        if isinstance(job, bytes):
            return self.sandboxes.run(job)
        self._gauges.add(gauge := Gauge(self._stop))
        try:
            return run_safely(job, gauge)
        finally:
            self._gauges.remove(gauge)

    def activity(self) -> Activity:
        own = Activity(sum(gauge.episodes() for gauge in list(self._gauges)), compiling.is_set())
        episodes, are_compiling = zip(own, *self.sandboxes.activities(), strict=True)
        return Activity(sum(episodes), any(are_compiling))

    def close(self) -> None:
        self._stop.set()


def _run_locally(tasks: Sequence[Task], jobs: int) -> Batches:
    pool, helpers = ThreadPoolExecutor(jobs), ThreadPoolExecutor(max(jobs - 1, 1))
    # A process can compile only one function at a time. So if this one has to compile, helper
    # processes fill the cache with the later agents, starting from the last.
    kinds = {task.agent.agent_class: task for task in tasks if jobs > 1}
    later = [task for task in list(kinds.values())[:1:-1] if _is_trusted(task)]
    one_of_each = {task.agent.name: task for task in tasks}.values()
    try:
        with (
            sandboxes_for(task for task in one_of_each if not _is_trusted(task)) as sandboxes,
            closing(_Runner(sandboxes)) as runner,
            closing(Sandboxes()) as compilers,
        ):
            for batch in _collect(tasks, lambda job: pool.submit(runner.run, job)):
                while later and compiling.is_set():
                    helpers.submit(compilers.run, pack(shortest_compiled(later.pop(0))))
                yield batch, runner.activity()
    finally:
        pool.shutdown(cancel_futures=True)
        helpers.shutdown(cancel_futures=True)


def _run_on_cluster(tasks: Sequence[Task], client: Any) -> Batches:
    sweep, pending = uuid.uuid4().hex, set()

    def submit(job: Job) -> Any:
        pending.add(future := client.submit(run_on_worker, sweep, job, pure=False))
        future.add_done_callback(pending.discard)
        return future

    try:
        for batch in _collect(tasks, submit):
            if client.status != "running":
                raise SRPError("lost the Dask scheduler; run the same command again to go on")
            yield batch, Activity()
    finally:
        if client.status == "running":
            with suppress(OSError):
                client.cancel(list(pending))
                client.run(end_on_worker, sweep, on_error="ignore")


_runners: dict[str, _Runner] = {}  # on a Dask worker, one for each sweep


def run_on_worker(sweep: str, job: Job) -> Outcome | Failure:
    return _runners.setdefault(sweep, _Runner(Sandboxes())).run(job)


def end_on_worker(sweep: str) -> None:
    if runner := _runners.pop(sweep, None):
        runner.close()
        runner.sandboxes.close()


def _collect(tasks: Sequence[Task], submit: Submit) -> Iterator[Batch]:
    finished: queue.SimpleQueue[tuple[Task, Any]] = queue.SimpleQueue()
    waiting, remaining, under_way = iter(tasks), len(tasks), 0
    while remaining:
        for task in itertools.islice(waiting, _UNDER_WAY - under_way):
            _start(task, submit).add_done_callback(lambda done, t=task: finished.put((t, done)))
            under_way += 1
        deadline = time.monotonic() + _BATCH_SECONDS
        while finished.qsize() < under_way and time.monotonic() < deadline:
            time.sleep(0.005)
        done = [finished.get() for _ in range(finished.qsize())]
        remaining, under_way = remaining - len(done), under_way - len(done)
        yield [(task, _result_of(future)) for task, future in done]


def _is_trusted(task: Task) -> bool:
    is_built_in = is_ours(task.agent.agent_class.__module__) and not task.scenario.users_parts()
    return runs_compiled(task) and is_built_in


def _start(task: Task, submit: Submit) -> Any:
    try:
        job = task if _is_trusted(task) else pack(task)
    except Exception as error:  # the user's objects may not pickle
        refused: Future[Failure] = Future()
        refused.set_exception(error)
        return refused
    return submit(job)


def _result_of(future: Any) -> Outcome | Failure:
    try:
        result: Outcome | Failure = future.result()
    except Exception as error:  # the run could not be sent, or its worker was lost
        return failure_of(error)
    return result
