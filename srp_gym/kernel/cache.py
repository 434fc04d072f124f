"""Machine code on disk. Numba trusts its files; these are checked, and rebuilt if damaged."""

import atexit
import contextlib
import hashlib
import inspect
import os
import pickle
import shutil
import sys
import tempfile
from collections.abc import Callable, Set
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from srp_gym.files import write_whole

_DIGEST_BYTES = hashlib.sha256().digest_size
_scratch: list[str] = []  # the folder, once there is one


class CheckedCache(FunctionCache):
    """The function's name must change whenever its source does."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _Files(Path(self.cache_path, self._impl.filename_base))

    def holds(self, signature: Any, codegen: Any) -> bool:
        return self._cache_file.path(self._index_key(signature, codegen)).exists()

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(OSError):  # it is then compiled again next time
            super().save_overload(signature, result)


def cache_for(function: Callable[..., Any]) -> CheckedCache:
    """In one of Numba's places, or if none can be written, in a folder that lasts for this run."""
    with contextlib.suppress(RuntimeError, OSError):
        return CheckedCache(function)
    if not _scratch:
        _scratch.append(tempfile.mkdtemp(prefix="srp_gym-"))
        atexit.register(_remove_scratch, os.getpid())
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _scratch[0]
    try:
        return CheckedCache(function)
    finally:
        numba.config.CACHE_DIR = usual


def _remove_scratch(owner: int) -> None:
    if os.getpid() == owner:  # and not a process that was forked from it
        shutil.rmtree(_scratch[0], ignore_errors=True)


def settings_for_another_process() -> dict[str, str]:
    """The environment variables with which it would use the same cache."""
    folder = _scratch[0] if _scratch else numba.config.CACHE_DIR
    return {"NUMBA_CACHE_DIR": str(folder)} if folder else {}


class _Files:
    """One file for each signature, and no index for two processes to race on."""

    def __init__(self, stem: Path) -> None:
        self._stem = stem

    def save(self, key: object, data: object) -> None:
        content = dumps(data)
        write_whole(self.path(key), hashlib.sha256(content).digest() + content)

    def load(self, key: object) -> Any:
        try:
            stored = self.path(key).read_bytes()
        except OSError:
            return None
        digest, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
        return pickle.loads(content) if hashlib.sha256(content).digest() == digest else None

    def path(self, key: object) -> Path:
        name = hashlib.sha256(f"{numba.__version__} {key}".encode()).hexdigest()[:16]
        return Path(f"{self._stem}.{name}.nbc")


def source_digest(classes: tuple[type, ...], compiled_modules: Set[str]) -> str:
    """A digest of all that the classes' machine code is made from.

    That is the kernel, their modules, and the modules that those draw on. A constant does not say
    where it came from, so its value goes into the digest too.
    """
    digest = hashlib.sha256(repr(classes).encode())
    for file in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(file.read_bytes())
    modules = list(dict.fromkeys(cls.__module__ for cls in classes))
    for module in modules:  # the list grows on the way
        digest.update(Path(inspect.getfile(sys.modules[module])).read_bytes())
        for name, value in vars(sys.modules[module]).items():
            if name.startswith("__"):
                continue
            digest.update(_frozen(value))
            home = _home_of(value, compiled_modules)
            if home is not None and home not in modules:
                modules.append(home)
    return digest.hexdigest()[:16]


def _frozen(value: Any) -> bytes:
    """The bytes of a constant that the compiler would copy into machine code, or none."""
    if isinstance(value, tuple):
        return b"(" + b",".join(map(_frozen, value)) + b")"
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}".encode() + value.tobytes()
    return repr(value).encode() if isinstance(value, int | float | np.generic) else b""


def _home_of(value: Any, compiled_modules: Set[str]) -> str | None:
    """The module behind a name, if compiled code can use what it holds."""
    if isinstance(value, ModuleType):
        # A package's names depend on what has been imported so far.
        is_ours = value.__name__.startswith("srp_") and not hasattr(value, "__path__")
        return value.__name__ if is_ours else None
    module = str(getattr(value, "__module__", None))
    is_our_tuple = hasattr(value, "_fields") and module.startswith("srp_")
    return module if is_our_tuple or module in compiled_modules else None
