"""One table, in each of the forms that people read or paste."""

import functools
import io
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import jinja2
import rich.box
import rich.table
from rich.console import Console
from rich.text import Text

from srp_gym.text import for_latex, for_markdown, printable

TEXT, COUNT, AMOUNT, SHARE, RATIO = "", ",.0f", "amount", ".0%", ".2f"


@dataclass(frozen=True, repr=False)
class Table(Sequence[dict[str, Any]]):
    """It prints as a table, and holds a dict for each row, ready for `pandas.DataFrame`."""

    name: str  # of its files
    title: str
    columns: Mapping[str, str]  # each heading, with the format of its numbers
    rows: Sequence[Sequence[Any]]
    note: str = ""

    def __getitem__(self, index: Any) -> Any:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows][index]

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return iter(self[:])

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        console = Console(file=(text := io.StringIO()), width=160, force_jupyter=False)
        console.print(self.for_terminal(console.width))
        return "\n".join(line.rstrip() for line in text.getvalue().splitlines())

    def _repr_html_(self) -> str:
        # These classes keep a notebook from reading users' dollar signs as mathematics.
        inside = template("table.html").render(part=self)
        return f'<div class="tex2jax_ignore mathjax_ignore">{inside}</div>'

    def cells(self) -> list[list[str]]:
        formats = self.columns.values()
        return [[shown(*cell) for cell in zip(row, formats, strict=True)] for row in self.rows]

    def raw_rows(self) -> list[list[Any]]:
        return [[None if _is_missing(value) else value for value in row] for row in self.rows]

    def for_terminal(self, width: int) -> rich.table.Table:
        table = rich.table.Table(
            title=Text(printable(self.title)),
            caption=Text(printable(self.note)) if self.note else None,
            box=rich.box.SIMPLE_HEAD,
            title_justify="left",
            caption_justify="left",
            pad_edge=False,
            collapse_padding=True,
        )
        columns = list(zip(map(printable, self.columns), *self.cells(), strict=True))
        is_tight = sum(2 + max(map(len, column)) for column in columns) > width
        for (heading, *cells), form in zip(columns, self.columns.values(), strict=True):
            table.add_column(Text(heading), justify="right" if form else "left", overflow="fold")
            if form and is_tight:  # headings wrap before names do
                table.columns[-1].width = max(map(len, [*heading.split(" "), *cells]))
        for row in self.cells():
            table.add_row(*map(Text, row))
        return table

    def markdown(self) -> str:
        header, *rows = [map(for_markdown, row) for row in [list(self.columns), *self.cells()]]
        rule = ["---:" if form else "---" for form in self.columns.values()]
        lines = ["| " + " | ".join(row) + " |" for row in [header, rule, *rows]]
        parts = f"**{for_markdown(self.title)}**", "\n".join(lines), for_markdown(self.note)
        return "\n\n".join(filter(None, parts)) + "\n"

    def latex(self) -> str:
        """A `tabular` for the booktabs package."""
        header, *rows = [
            " & ".join(map(for_latex, row)) + r" \\" for row in [list(self.columns), *self.cells()]
        ]
        alignment = "".join("r" if form else "l" for form in self.columns.values())
        lines = [f"% {printable(text)}" for text in (self.title, self.note) if text]
        lines += [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", header, r"\midrule", *rows]
        return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


@functools.cache
def template(name: str) -> jinja2.Template:
    loader = jinja2.PackageLoader("srp_gym.report", ".")
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True).get_template(name)


def shown(value: Any, form: str = AMOUNT) -> str:
    if _is_missing(value):
        return "–"
    if isinstance(value, str) or form == TEXT:
        return printable(value)
    if form == AMOUNT:
        form = ",.0f" if 100 <= abs(value) < 1e7 else ".3g"
    text = format(value, form)
    # A rounded share must not claim all or none.
    return format(value, ".2%") if text in ("0%", "100%") and 0 < value < 1 else text


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))
