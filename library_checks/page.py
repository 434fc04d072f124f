"""The sections of docs/libraries.md that can be run."""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
_TEXT = (ROOT / "docs" / "libraries.md").read_text()


class Section(NamedTuple):
    packages: list[str]
    code: str  # after the page's first block, which every section starts from


def sections() -> dict[str, Section]:
    """By the last word of the heading."""
    found = {}
    for part in _TEXT.split("\n## ")[1:]:
        if snippets := _blocks(part, "py"):
            name = part.partition("\n")[0].split()[-1]
            packages = shlex.split(_blocks(part, "sh")[0].removeprefix("pip install"))
            found[name] = Section(packages, "\n".join([_blocks(_TEXT, "python")[0], *snippets]))
    return found


def _blocks(text: str, language: str) -> list[str]:
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
