"""The libraries in the table of docs/libraries.md."""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
_ROW = re.compile(r"^\| (\S+) \| `pip install (.+?)` \| \[(\w+\.py)\]", re.MULTILINE)
_SCRIPTS = ROOT / "examples" / "libraries"


class Section(NamedTuple):
    packages: list[str]
    code: str  # its script, after the one that defines `make_env`


def sections() -> dict[str, Section]:
    page, forms = ROOT / "docs" / "libraries.md", (_SCRIPTS / "forms.py").read_text()
    return {
        name: Section(shlex.split(packages), forms + (_SCRIPTS / script).read_text())
        for name, packages, script in _ROW.findall(page.read_text())
    }
