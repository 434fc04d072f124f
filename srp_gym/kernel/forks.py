"""Locks that a forked process can use.

A fork copies only the thread that calls it. If another thread held a lock, the child would wait for
it for ever, and would find the data behind it half changed. So a fork first takes all these locks.
"""

import contextlib
import os
import threading
import weakref

_RETRY_AFTER = 1.0  # seconds

_locks: "weakref.WeakSet[threading.RLock]" = weakref.WeakSet()
_registry = threading.RLock()
_forking = threading.local()


def fork_safe_lock() -> threading.RLock:
    """A lock that is reentrant, so that the thread that holds it may fork too."""
    lock = threading.RLock()
    with _registry:
        _locks.add(lock)
    return lock


def _take_all() -> None:
    """A thread that holds one lock may need another, so after a long wait let go and try again."""
    while True:
        with contextlib.ExitStack() as held:
            held.enter_context(_registry)
            for lock in list(_locks):
                if not lock.acquire(timeout=_RETRY_AFTER):
                    break
                held.callback(lock.release)
            else:
                _forking.held = held.pop_all()
                return


def _release_all() -> None:
    _forking.held.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_take_all, after_in_parent=_release_all, after_in_child=_release_all)
