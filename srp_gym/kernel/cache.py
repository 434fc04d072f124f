"""Machine code on disk. Numba trusts its files; these are checked, and rebuilt if damaged."""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from srp_gym.files import write_whole

_DIGEST_BYTES = hashlib.sha256().digest_size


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
