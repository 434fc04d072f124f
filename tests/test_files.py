"""Writing a file in one step."""

import os
import signal
import stat
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from srp_gym.files import replacing, write_whole

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files and processes")


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@posix_only
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o400])
def test_a_file_keeps_its_permissions_and_its_draft_is_private(tmp_path, mode):
    write_whole(file := tmp_path / "state", "old")
    (plain := tmp_path / "plain").touch()
    assert mode_of(file) == mode_of(plain)
    file.chmod(mode)
    with replacing(file) as draft:
        assert mode_of(draft) == 0o600
        draft.write_text("new")
    assert (file.read_text(), mode_of(file)) == ("new", mode)


@posix_only
def test_a_symbolic_link_is_followed_and_a_pipe_is_left_alone(tmp_path):
    (link := tmp_path / "link").symlink_to("state")
    for text in "first", "second":
        write_whole(link, text)
        assert (link.is_symlink(), (tmp_path / "state").read_text()) == (True, text)
    os.mkfifo(pipe := tmp_path / "pipe")
    with pytest.raises(OSError, match="Not a regular file"):
        write_whole(pipe, "text")
    assert pipe.is_fifo()


@posix_only
@pytest.mark.filterwarnings("ignore:.*fork")
def test_the_draft_of_a_killed_writer_is_removed_by_the_next(tmp_path):
    write_whole(file := tmp_path / "state", "old")
    (backup := tmp_path / ".state.20250301").touch()
    if not (child := os.fork()):
        try:
            with replacing(file) as draft:
                draft.write_text("half")
                signal.raise_signal(signal.SIGKILL)
        finally:
            os._exit(1)
    os.waitpid(child, 0)
    assert (file.read_text(), len(list(tmp_path.glob("*.draft")))) == ("old", 1)
    write_whole(file, "new")
    assert set(tmp_path.iterdir()) == {file, backup}


def test_a_draft_in_use_outlasts_another_write(tmp_path):
    with replacing(file := tmp_path / "state") as draft:
        draft.write_text("slow")
        write_whole(file, "quick")
    assert (file.read_text(), list(tmp_path.iterdir())) == ("slow", [file])


@posix_only
def test_many_writers_at_once_leave_one_whole_file(tmp_path):
    file, texts = tmp_path / "state", [str(number) * 1000 for number in range(40)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write_whole, [file] * len(texts), texts))
    assert file.read_text() in texts
    assert list(tmp_path.iterdir()) == [file]


def test_a_lock_that_a_killed_save_left_is_removed(tmp_path):
    (tmp_path / ".state.0123abcd.lock").touch()
    write_whole(tmp_path / "state", "new")
    assert [path.name for path in tmp_path.iterdir()] == ["state"]


def test_a_save_waits_for_a_reader_as_windows_needs(tmp_path, monkeypatch):
    def replace(draft, path, refusals=iter(range(2)), replace=Path.replace):  # noqa: B008
        if next(refusals, None) is not None:
            raise PermissionError
        replace(draft, path)

    monkeypatch.setattr(Path, "replace", replace)
    write_whole(tmp_path / "state", "new")
    assert (tmp_path / "state").read_text() == "new"
