"""Reusing worker processes from one sweep to the next, since importing torch in them is slow."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar

from srp_gym.harness.store.provenance import code_digest, is_literal
from srp_gym.harness.task import Task
from srp_gym.harness.workers.sandbox import Sandboxes

_Kept = dict[frozenset[str], Sandboxes]  # at most one entry, keyed by the digests of its code
_kept: ContextVar[_Kept | None] = ContextVar("kept", default=None)


@contextmanager
def keeping_processes() -> Iterator[None]:
    """The sweeps in this block, such as those of a suite, share their processes."""
    if _kept.get() is not None:  # an outer block already keeps them
        yield
        return
    kept: _Kept = {}
    token = _kept.set(kept)
    try:
        yield
    finally:
        _kept.reset(token)
        _close(kept)


@contextmanager
def sandboxes_for(tasks: Iterable[Task]) -> Iterator[Sandboxes]:
    """The kept processes, unless the user's code has changed since they imported it."""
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
    return code_digest(task.agent.origin, objects, task.scenario.users_parts(), task.wrappers)


def _close(kept: _Kept) -> None:
    while kept:
        kept.popitem()[1].close()
