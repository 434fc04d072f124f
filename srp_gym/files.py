"""Writing files atomically, so that a crash leaves the old file or the new one."""

import csv
import errno
import io
import os
import re
import secrets
import stat
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from srp_gym.text import for_spreadsheet

if sys.platform != "win32":
    import fcntl

_PAUSES = 0.01, 0.03, 0.1, 0.3, 1.0, 2.0  # seconds


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(for_spreadsheet, header))
    writer.writerows(map(for_spreadsheet, row) for row in rows)
    write_whole(path, text.getvalue())


def write_whole(path: Path, content: str | bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(
            content.encode(errors="backslashreplace") if isinstance(content, str) else content
        )


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives an empty draft to write, which then takes the place of `path` in one step.

    A file that exists keeps its permissions, and a symbolic link keeps pointing to it. Drafts of
    this file that killed processes left behind are removed.
    """
    path = Path(os.path.realpath(path))
    old = path.stat() if path.exists() else None
    if old and not (path.is_file() or path.is_dir()):  # a device or a pipe must not be replaced
        raise OSError(errno.EINVAL, "Not a regular file", str(path))
    prefix = f".{path.name[:200]}."
    _remove_abandoned_drafts(path.parent, prefix)
    with _locked_draft(path.with_name(f"{prefix}{secrets.token_hex(4)}.draft")) as draft:
        # The old file may be private, so others must not read its draft in the meantime.
        draft.touch(0o600 if old else 0o666, exist_ok=False)
        yield draft
        _flush(draft, os.O_RDWR)
        if old:
            _copy_permissions(old, draft)
        _replace_patiently(draft, path)
    with suppress(OSError):  # not every system can flush a folder
        _flush(path.parent, os.O_RDONLY)


def _replace_patiently(draft: Path, path: Path) -> None:
    """Windows refuses to replace a file while another process is reading it."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(pause)
    draft.replace(path)


@contextmanager
def _locked_draft(draft: Path) -> Iterator[Path]:
    """Holds a lock while the draft exists. The system releases it if the process is killed.

    The lock is on a second file, because SQLite may take locks of its own on the draft.
    """
    lock = draft.with_suffix(".lock")
    try:
        with _holding(lock):
            yield draft
    finally:
        draft.unlink(missing_ok=True)
        with suppress(OSError):
            lock.unlink()


def _holding(lock: Path) -> IO[bytes]:
    """Another writer may take a new lock for an abandoned one, and remove it before it is held."""
    while True:
        file = lock.open("ab")
        try:
            _lock(file)
        except BlockingIOError:
            file.close()
            continue
        except OSError:  # where there are no locks, no draft counts as abandoned
            return file
        if lock.exists():
            return file
        file.close()


def _remove_abandoned_drafts(folder: Path, prefix: str) -> None:
    """A process may be killed before it has a draft, or after, and so leave only its lock."""
    is_ours = re.compile(rf"{re.escape(prefix)}[0-9a-f]{{8}}\.(draft|lock)").fullmatch
    with suppress(OSError):  # the folder may be writable, and yet not readable
        for name in filter(is_ours, os.listdir(folder)):
            lock = (folder / name).with_suffix(".lock")
            with suppress(OSError):  # its writer is still at work
                with lock.open("ab") as file:
                    _lock(file)
                    if sys.platform == "win32":
                        file.close()
                    lock.unlink()
                lock.with_suffix(".draft").unlink(missing_ok=True)


def _lock(file: IO[bytes]) -> None:
    # Windows needs no lock, since it refuses to delete a file that is open.
    if sys.platform != "win32":
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _copy_permissions(old: os.stat_result, draft: Path) -> None:
    if sys.platform != "win32":
        with suppress(OSError):  # only root may give a file to another user
            os.chown(draft, -1, old.st_gid)
            os.chown(draft, old.st_uid, -1)
    with suppress(OSError):  # some file systems, such as FAT, have no permissions
        draft.chmod(stat.S_IMODE(old.st_mode))


def _flush(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
