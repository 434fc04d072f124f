"""Usage: run.py FOLDER [LIBRARY ...]. Checks each library in its own environment under FOLDER."""

import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from page import ROOT, sections

SETTINGS = {
    "OMP_NUM_THREADS": "1",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_AUTO_CONNECT": "0",  # RLlib runs in one process, and needs no server
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # Ray then takes loopback as its address
}


def passes(name: str, packages: list[str], folder: Path) -> bool:
    python = folder / "bin" / "python"
    if not python.exists():
        venv.create(folder, with_pip=True)
    install = [str(python), "-m", "pip", "install", "--quiet", "--no-compile"]
    if subprocess.run(
        [*install, "-c", "constraints.txt", "-e", ".", *packages], cwd=ROOT
    ).returncode:
        return False
    with tempfile.TemporaryDirectory() as scratch:
        outputs = {"HOME": scratch, "MINARI_DATASETS_PATH": scratch}
        check = [str(python), str(ROOT / "library_checks" / "check_section.py"), name]
        return not subprocess.run(
            check, cwd=scratch, env=os.environ | SETTINGS | outputs
        ).returncode


def main(folder: str, *names: str) -> None:
    known = sections()
    if not set(names) <= known.keys():
        sys.exit(f"choose libraries from {', '.join(known)}")
    failed = [
        name
        for name in names or known
        if not passes(name, known[name].packages, Path(folder).resolve() / name)
    ]
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
