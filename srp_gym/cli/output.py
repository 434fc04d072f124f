"""Everything that the commands print goes through here, as plain text."""

import sys
from typing import TYPE_CHECKING

from rich.console import Console

from srp_gym.text import printable

if TYPE_CHECKING:
    from srp_gym.report.table import Table

_PIPE_WIDTH = 160  # with no terminal to fit, rows stay on one line for grep


def say(*lines: str) -> None:
    for line in lines:
        print(_encodable(printable(line)), flush=True)


def complain(kind: str, text: object) -> None:
    print(f"{kind}: {printable(text)}", file=sys.stderr)


def show(table: "Table") -> None:
    console = Console(width=None if sys.stdout.isatty() else _PIPE_WIDTH)
    with console.capture() as capture:
        console.print(table.for_terminal(console.width))
    print(_encodable("\n".join(line.rstrip() for line in capture.get().splitlines())), flush=True)


def _encodable(text: str) -> str:
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "replace").decode(encoding)
