"""Keeps a user's own folder or file named `coverage` from breaking Numba's import."""

import importlib
import sys
from importlib.util import find_spec
from pathlib import Path


def guard_numba_import() -> None:
    """Call this whenever a user's folder has joined `sys.path`.

    Numba takes whatever `import coverage` finds for the coverage.py package, and fails if it is
    something else. In that case Numba is imported now, with the name hidden from it alone.
    """
    if "numba" in sys.modules or "coverage" in sys.modules:
        return
    found = find_spec("coverage")
    if found is None or (found.origin and Path(found.origin).with_name("sqldata.py").exists()):
        return  # there is none, or it is the real one, which has that module
    sys.modules["coverage"] = None  # type: ignore[assignment]  # makes its import fail
    try:
        importlib.import_module("numba")
    finally:
        del sys.modules["coverage"]
