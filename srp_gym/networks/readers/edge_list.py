"""Edge lists: CSV, TSV, or separated by spaces."""

import ast
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.networks.contents import Contents, as_columns
from srp_gym.networks.headings import meaning_of
from srp_gym.networks.limits import MAX_COLUMNS, check_size
from srp_gym.networks.numbers import is_number
from srp_gym.networks.readers.rows import Row, detect_layout, rows_of


def read_edge_list(text: str) -> Contents:
    check_size(text.count("\n") // 2)  # at once, if even half the lines would be too many
    separator, header = detect_layout(text)
    table, lines, dropped = _read_table(rows_of(text, separator), header)
    headings = header.cells if header else [""] * len(table)
    tail, head = _end_columns(table, header) if header else _first_columns(table, lines[0])
    index: dict[str, int] = {}
    ends = (name for pair in zip(table[tail], table[head], strict=True) for name in pair)
    links = np.array([index.setdefault(name, len(index)) for name in ends]).reshape(-1, 2)
    for name, node in index.items():
        if not name or "\n" in name:
            line = lines[(links == node).any(axis=1).argmax()]
            raise SRPError(f"line {line}: a node's name is missing, or a quote is left open")
    columns = _other_columns(table, headings, (tail, head), lines)
    return Contents(
        "edge list",
        list(index),
        links,
        np.zeros(len(links), np.bool_),
        columns,
        lines=lines,
        header_line=header.line if header else None,
        dropped=+dropped,
        decimal_mark=None if separator == ";" else ".",
    )


def _read_table(
    rows: Iterable[Row], header: Row | None
) -> tuple[list[list[str]], list[int], Counter[str]]:
    """The cells by column, each link's line, and what was passed over."""
    if header and len(header.cells) > MAX_COLUMNS:
        raise SRPError(f"line {header.line}: the limit is {MAX_COLUMNS} columns")
    table: list[list[str]] = [[] for _ in header.cells] if header else []
    lines: list[int] = []
    dropped = Counter[str]()
    for row in rows:
        if header and (row.line < header.line or row.cells == header.cells):
            dropped["titles and repeated headers"] += row.line != header.line
        elif row.is_comment or (len(row.cells) == 1 and not (lines or header)):
            dropped["comments"] += 1
            if doubt := _doubt_about(row, could_be_header=not (lines or header), width=len(table)):
                warnings.warn(f"line {row.line} was skipped as a comment, {doubt}", stacklevel=2)
        else:
            _append(table, row, len(lines), header)
            lines.append(row.line)
            check_size(len(lines))
    if not lines:
        raise SRPError("no links were found: expected rows such as source,target,p")
    return table, lines, dropped


def _doubt_about(comment: Row, could_be_header: bool, width: int) -> str:
    words = re.findall(r"\w+", " ".join(comment.cells))[:MAX_COLUMNS] if could_be_header else []
    for word in words:
        if meaning_of(word) in ("loss", "kilometres", "etx", "capacity"):
            return f"but mentions {word!r}; if that is the third column, set --links"
    if 2 < len(comment.cells) <= max(width, 3) and any(map(is_number, comment.cells[2:])):
        return "but looks like a link; quote a name that starts with #"
    return ""


def _append(table: list[list[str]], row: Row, rows_so_far: int, header: Row | None) -> None:
    if len(row.cells) > (len(header.cells) if header else MAX_COLUMNS):
        raise SRPError(
            f"line {row.line} has too many cells ({len(row.cells)}); "
            "quote any name or number that holds the separator"
        )
    while len(table) < len(row.cells):
        table.append([""] * rows_so_far)
    row.cells.extend([""] * (len(table) - len(row.cells)))
    for column, cell in zip(table, row.cells, strict=True):
        column.append(cell)


def _first_columns(table: list[list[str]], line: int) -> tuple[int, int]:
    used = [place for place, column in enumerate(table) if any(column)]
    if len(used) < 2:
        raise SRPError("no links were found: each row needs two node names")
    top, *below = table[used[1]]
    if meaning_of(top) not in (None, "tail", "head") and below and all(map(is_number, below)):
        raise SRPError(f"line {line}: {top!r} heads numbers, so a column of nodes is missing")
    if len(used) > 3 and not any(map(is_number, table[used[2]])):
        raise SRPError(
            f"line {line}: it is unclear which columns are the nodes; "
            "add a header such as source,target,p, and quote names that hold the separator"
        )
    return used[0], used[1]


def _end_columns(table: list[list[str]], header: Row) -> tuple[int, int]:
    used = [place for place, column in enumerate(table) if any(column)]
    meanings = [meaning_of(heading) for heading in header.cells]
    if meanings.count("tail") == meanings.count("head") == 1:
        return meanings.index("tail"), meanings.index("head")
    # Other names will do, if only two columns can be the ends.
    ends = [place for place in used if meanings[place] in (None, "tail", "head")]
    if len(ends) != 2:
        raise SRPError(
            f"line {header.line}: it is unclear which of {', '.join(header.cells[:12])} hold the "
            "nodes; in the file, name exactly one column source and one target"
        )
    reverse = meanings[ends[0]] == "head" or meanings[ends[1]] == "tail"
    return (ends[1], ends[0]) if reverse else (ends[0], ends[1])


def _other_columns(
    table: list[list[str]], headings: list[str], ends: tuple[int, int], lines: list[int]
) -> dict[str, Sequence[Any]]:
    """By heading. A column with no heading, or a repeated one, also goes by its number."""
    columns: dict[str, Sequence[Any]] = {}
    for place, (heading, cells) in enumerate(zip(headings, table, strict=True)):
        if place in ends or not (heading or any(cells)):
            continue
        if not heading and cells[0].startswith("{"):
            columns |= as_columns(list(map(_attributes, cells, lines)))
        elif heading in columns and meaning_of(heading):
            raise SRPError(f"two columns are called {heading!r}; rename one")
        else:
            columns[heading if heading and heading not in columns else str(place + 1)] = cells
    return columns


def _attributes(cell: str, line: int) -> dict[Any, Any]:
    try:
        return dict(ast.literal_eval(cell))
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        raise SRPError(f"line {line}: cannot read the attributes {cell[:40]!r}") from None
