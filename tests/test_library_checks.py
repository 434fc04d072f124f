"""SeQUeNCe's check needs Python 3.12, which a machine may lack."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

CHECK_ALL = Path(__file__).parent.parent / "library_checks" / "check_all.py"


def check_sequence(folder, **variables):
    command = [sys.executable, CHECK_ALL, folder, "SeQUeNCe"]
    settings = os.environ | {"PATH": str(folder), "PYTHON312": ""} | variables
    return subprocess.run(command, env=settings, capture_output=True, text=True)


@pytest.mark.skipif(sys.version_info[:2] == (3, 12), reason="this Python would serve")
def test_it_is_skipped_if_python_3_12_is_only_a_stub(tmp_path):
    stub = tmp_path / "python3.12"
    stub.write_text("#!/bin/sh\nexit 127\n")
    stub.chmod(0o755)
    result = check_sequence(tmp_path)
    assert (result.returncode, "SeQUeNCe is skipped" in result.stdout) == (0, True)


def test_a_wrongly_named_python_is_an_error(tmp_path):
    result = check_sequence(tmp_path, PYTHON312=str(tmp_path / "absent"))
    assert (result.returncode, "does not run Python 3.12" in result.stderr) == (1, True)
