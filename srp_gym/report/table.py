"""A table, and its forms for the terminal, a notebook, Markdown and LaTeX."""

import functools
import io
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import jinja2
import rich.box
import rich.table
from rich.console import Console
from rich.text import Text

from srp_gym.errors import SRPError, check_names
from srp_gym.text import Label, chance, for_latex, for_markdown, percent, printable

# How a column shows its values. Any other string is a format specification, such as ".2e".
TEXT, COUNT, AMOUNT, SHARE, RATIO, SCORE = "", ",.0f", "amount", "share", "ratio", "score"
_DECIMALS_KEPT = 11  # a difference beyond these is rounding error, and is not worth showing


@dataclass(frozen=True, repr=False)
class Table(Sequence[dict[str, Any]]):
    """It prints as a table, and holds a dict for each row, ready for `pandas.DataFrame`."""

    name: str  # the stem of its files in a report
    title: str
    columns: Mapping[str, str]  # each heading, with the format of its numbers
    rows: Sequence[Sequence[Any]]
    note: str = ""
    best: Mapping[str, Callable[..., Any]] = field(default_factory=dict)  # by heading: min or max

    def select(self, *names: str) -> Self:
        """A table with only these columns and agents, in this order.

        Args:
            names: Headings, agents' names, or both. With no heading every column is kept, and with
                no agent every row.
        """
        check_names("heading or agent", names, [*self.columns, *(row[0] for row in self.rows)])
        headings = [name for name in names if name in self.columns] or list(self.columns)
        agents = [name for name in dict.fromkeys(names) if name not in self.columns]
        rows = [row for agent in agents for row in self.rows if row[0] == agent] or self.rows
        own = list(self.columns)  # these, unlike the names given, may be labels
        places = [own.index(heading) for heading in dict.fromkeys(headings)]
        return replace(
            self,
            columns={own[place]: self.columns[own[place]] for place in places},
            rows=[[row[place] for place in places] for row in rows],
        )

    def rename(self, labels: Mapping[str, str]) -> Self:
        """A table with other names for some of its headings and agents.

        Args:
            labels: The new name for each. In it, text between dollar signs is mathematics.
        """
        names = [cell for row in self.rows for cell in row if isinstance(cell, str)]
        new = checked_labels(labels, "heading or agent", [*self.columns, *names])
        columns = {new.get(heading, heading): form for heading, form in self.columns.items()}
        if len(columns) < len(self.columns):
            raise SRPError("after renaming, two columns would have the same heading")
        return replace(
            self,
            columns=columns,
            rows=[[new.get(cell, cell) for cell in row] for row in self.rows],
            best={new.get(key, key): self.best[key] for key in self.columns if key in self.best},
        )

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
        # These classes stop a notebook from reading dollar signs as mathematics, outside labels.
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
        """A `tabular` for the booktabs package, with the best value of each measure in bold."""
        columns = [self._latex_column(place) for place in range(len(self.columns))]
        header, *rows = [" & ".join(row) + r" \\" for row in zip(*columns, strict=True)] or [""]
        alignment = "".join("r" if form else "l" for form in self.columns.values())
        lines = [f"% {printable(text)}" for text in (self.title, self.note) if text]
        lines += [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", header, r"\midrule", *rows]
        return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])

    def _latex_column(self, place: int) -> list[str]:
        """The heading and the cells. All values that read the same as the best one are bold."""
        heading, form = list(self.columns.items())[place]
        values = [row[place] for row in self.rows]
        numbers = [value for value in values if not (isinstance(value, str) or _is_missing(value))]
        best = (
            shown(self.best[heading](numbers), form) if numbers and heading in self.best else None
        )
        cells = [for_latex(heading)]
        for text in (shown(value, form) for value in values):
            cell = for_latex(text)
            if form and cell.startswith("-") and cell != "--":
                cell = f"$-${cell[1:]}"
            cells.append(rf"\textbf{{{cell}}}" if text == best else cell)
        return cells


def checked_labels(labels: Mapping[str, str], kind: str, known: Sequence[str]) -> dict[str, Label]:
    if not (isinstance(labels, Mapping) and all(isinstance(new, str) for new in labels.values())):
        raise SRPError(f"labels are a dict from each old name to its new text, not {labels!r}")
    check_names(kind, labels, known)
    return {old: Label(new) for old, new in labels.items()}


@functools.cache
def template(name: str) -> jinja2.Template:
    loader = jinja2.PackageLoader("srp_gym.report", ".")
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    environment.tests["label"] = lambda text: isinstance(text, Label)
    return environment.get_template(name)


def shown(value: Any, form: str = AMOUNT) -> str:
    """A cell's text. No share, score, probability or ratio is rounded to all, none or a tie."""
    if _is_missing(value):
        return "–"
    if isinstance(value, str) or form == TEXT:
        return Label(printable(value)) if isinstance(value, Label) else printable(value)
    if form == SHARE:
        return percent(value)
    if form == SCORE:
        return percent(value / 100, decimals=1).removesuffix("%")
    if form == RATIO:
        decimals = 2
        while float(text := f"{value:.{decimals}f}") in (0, 1) and decimals < _DECIMALS_KEPT:
            decimals += 1
        return f"{value:.2f}" if float(text) in (0, 1) else text
    if form == AMOUNT:
        is_large = 100 <= abs(value) < 1e7
        is_nearly_one = 0.9995 <= round(value, _DECIMALS_KEPT) < 1
        return chance(value) if is_nearly_one else format(value, ",.0f" if is_large else ".3g")
    return format(value, form)


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))
