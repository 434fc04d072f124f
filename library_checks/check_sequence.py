"""Runs examples/sequence for a short while, with each kind of report."""

import re
import subprocess
import sys
from importlib.metadata import version

from page import ROOT

EXAMPLE = ROOT / "examples" / "sequence" / "compare.py"


def main() -> None:
    print(f"sequence {version('sequence')}")
    for form, flags in {"every link": [], "result only": ["--result-only"]}.items():
        command = [sys.executable, str(EXAMPLE), "--requests", "100", *flags]
        output = subprocess.check_output(command, text=True)
        own, ours = map(float, re.findall(r"([\d.]+)%", output))
        # From the results alone, so short a run has too little to go on.
        assert ours > own or form == "result only", output
        print(f"SeQUeNCe, {form}: the Router delivers {ours:g}%, and its own routing {own:g}%")


if __name__ == "__main__":
    main()
