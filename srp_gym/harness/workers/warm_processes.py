"""Keeping sandboxes from one sweep to the next, since one that imports torch starts slowly."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar

from srp_gym.harness.store.provenance import code_digest, is_literal
from srp_gym.harness.task import Task
from srp_gym.harness.workers.sandbox import Sandboxes
from srp_gym.kernel.jit import is_ours

_Kept = dict[frozenset[str], Sandboxes]  # at most one, under the digests of the code it has run
_kept: ContextVar[_Kept | None] = ContextVar("kept", default=None)


@contextmanager
def keeping_processes() -> Iterator[None]:
    """For a suite or a study: the sweeps in this block share their processes."""
    kept: _Kept = {}
    token = _kept.set(kept)
    try:
        yield
    finally:
        _kept.reset(token)
        _close(kept)


@contextmanager
def sandboxes_for(tasks: Iterable[Task]) -> Iterator[Sandboxes]:
    """A process imports a module once, so it must not serve a sweep after an edit."""
    if (kept := _kept.get()) is None:
        with closing(Sandboxes()) as sandboxes:
            yield sandboxes
        return
    if (code := frozenset(map(_digest, tasks))) not in kept:
        _close(kept)
        kept[code] = Sandboxes()
    try:
        yield kept[code]
    except BaseException:  # runs may still be under way
        _close(kept)
        raise


def _digest(task: Task) -> str:
    objects = [value for value in task.agent.parameters.values() if not is_literal(value)]
    parts = [part for part in task.scenario if not is_ours(type(part).__module__)]
    return code_digest(task.agent.origin, objects, parts, task.wrappers)


def _close(kept: _Kept) -> None:
    while kept:
        kept.popitem()[1].close()
