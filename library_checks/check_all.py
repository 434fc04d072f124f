"""Usage: check_all.py FOLDER [LIBRARY ...]. Checks each in its own environment under FOLDER."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from page import ROOT, sections

SETTINGS = {
    "OMP_NUM_THREADS": "1",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_AUTO_CONNECT": "0",  # RLlib runs in one process, and needs no server
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # Ray then takes loopback as its address
}
RL_ZOO = "RLZoo"
SEQUENCE = "SeQUeNCe"  # it has an example in place of a section, and needs Python 3.12
EXIT_UNLESS_3_12 = "import sys; sys.exit(sys.version_info[:2] != (3, 12))"


def python_3_12() -> str | None:
    named = os.environ.get("PYTHON312")
    for command in [named] if named else [sys.executable, "python3.12"]:
        # Run it, since a version manager may put a stub that does not work on the PATH.
        if python := shutil.which(command):
            probe = subprocess.run([python, "-c", EXIT_UNLESS_3_12], capture_output=True)
            if probe.returncode == 0:
                return python
    if named:
        sys.exit(f"PYTHON312 is {named}, which does not run Python 3.12")
    return None


def check(name: str, folder: Path) -> bool:
    """Whether the library passes, or is skipped."""
    if name == RL_ZOO:
        return passes(sys.executable, ["rl_zoo3"], folder, "check_rl_zoo.py")
    if name != SEQUENCE:
        return passes(sys.executable, sections()[name].packages, folder, "check_section.py", name)
    if python := python_3_12():
        return passes(python, ["sequence==1.3.1"], folder, "check_sequence.py")
    print(f"{name} is skipped: it needs python3.12 on the PATH, or its path in PYTHON312")
    return True


def passes(base: str, packages: list[str], folder: Path, script: str, *arguments: str) -> bool:
    """Run the script in an environment with the packages, which is made by the Python `base`."""
    python = folder / "bin" / "python"
    if not python.exists():
        subprocess.run([base, "-m", "venv", folder], check=True)
    install = [str(python), "-m", "pip", "install", "--quiet", "--no-compile"]
    if subprocess.run(
        [*install, "-c", "constraints.txt", "-e", ".", *packages], cwd=ROOT
    ).returncode:
        return False
    with tempfile.TemporaryDirectory() as scratch:
        outputs = {"HOME": scratch, "MINARI_DATASETS_PATH": scratch}
        command = [str(python), str(ROOT / "library_checks" / script), *arguments]
        return not subprocess.run(
            command, cwd=scratch, env=os.environ | SETTINGS | outputs
        ).returncode


def main(folder: str, *names: str) -> None:
    known = [*sections(), RL_ZOO, SEQUENCE]
    if not set(names) <= set(known):
        sys.exit(f"choose libraries from {', '.join(known)}")
    failed = [name for name in names or known if not check(name, Path(folder).resolve() / name)]
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
