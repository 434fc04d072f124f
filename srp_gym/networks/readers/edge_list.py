"""Edge lists: CSV, TSV, or separated by spaces."""

import re
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from srp_gym.errors import SRPError
from srp_gym.networks.contents import Contents
from srp_gym.networks.readers.assembly import as_columns, table_contents
from srp_gym.networks.readers.end_columns import (
    NAME_THEM,
    EndColumns,
    ends_under_header,
    ends_without_header,
    may_be_reversed,
)
from srp_gym.networks.readers.layout import detect_layout, is_numbering
from srp_gym.networks.readers.reprs import read_dict
from srp_gym.parsing.headings import heading_of, meaning_of, named_ends, words_of
from srp_gym.parsing.limits import MAX_COLUMNS, check_values
from srp_gym.parsing.numbers import as_number, is_blank, is_number
from srp_gym.parsing.rows import Row, rows_of
from srp_gym.parsing.units import UNITS, is_unit

_RULE = re.compile(r"[-=:+ ]*")
_TYPES = {"string", "str", "text", "float", "double", "int", "integer", "number", "unit", "units"}
_MOST_REMARKS = 100


@dataclass
class EdgeTable:
    header: Row | None
    columns: list[list[str]]
    lines: list[int] = field(default_factory=list)
    dropped: Counter[str] = field(default_factory=Counter)
    units: Row | None = None
    remarks: list[str] = field(default_factory=list)

    def headings(self) -> list[str]:
        names = self.header.cells if self.header else [""] * len(self.columns)
        if self.header and is_numbering(self.header):
            return ["" if name else "index" for name in names]
        units = (self.units.cells if self.units else []) + [""] * len(names)
        return [_with_unit(name, unit) for name, unit in zip(names, units, strict=False)]


def read(text: str, chosen: EndColumns | None = None) -> Contents:
    separator, header, is_guess = detect_layout(text, chosen)
    if header and len(header.cells) > MAX_COLUMNS:
        raise SRPError(f"line {header.line}: the limit is {MAX_COLUMNS} columns")
    ends = chosen.places(header.cells) if chosen and header else None
    table = _read_table(rows_of(text, separator), header, ends, text.count("\n"))
    if header:
        ends = ends or ends_under_header(header.cells, table.columns, header.line)
    else:
        ends = chosen.places([""] * len(table.columns)) if chosen else None
        _skip_count_line(table, ends or (0, 1))
        ends = ends or ends_without_header(table.columns, table.lines[0])
    tails, heads = (table.columns[place] for place in ends)
    _check_names(tails, heads, table.lines)
    if header and is_guess:
        warnings.warn(f"line {header.line} looks like a header, so it was skipped", stacklevel=2)
    elif not header:
        _warn_if_header(table, ends)
    named = [repr(header.cells[at]) if header else f"column {at + 1}" for at in ends]
    if header and not chosen and may_be_reversed(*(header.cells[at] for at in ends)):
        warnings.warn(
            f"links were read from {named[0]} to {named[1]}, but the headings suggest the opposite "
            f"direction; {NAME_THEM}",
            stacklevel=2,
        )
    return table_contents(
        "edge list",
        tails,
        heads,
        _other_columns(table, ends),
        lines=table.lines,
        header_line=header.line if header and not is_numbering(header) else None,
        dropped=+table.dropped,
        decimal_mark=None if separator == ";" else ".",
        remarks="\n".join(table.remarks),
        direction=f"from {named[0]} to {named[1]}",
        notes=[f"line {table.units.line} gives the units"] if table.units else [],
    )


def _read_table(
    rows: Iterable[Row], header: Row | None, ends: tuple[int, int] | None, most_rows: int
) -> EdgeTable:
    table = EdgeTable(header, [[] for _ in header.cells] if header else [])
    for row in rows:
        is_first = not table.lines
        if header and (row.line < header.line or row.cells == header.cells):
            table.dropped["titles and repeated headers"] += row.line != header.line
        elif row.is_comment or (len(row.cells) == 1 and is_first and not header):
            table.dropped["comments"] += 1
            if caveat := _comment_caveat(row, is_first and not header, len(table.columns)):
                warnings.warn(f"line {row.line} was skipped as a comment, {caveat}", stacklevel=2)
        elif row.cells[0][:1] in "-=:+" and all(map(_RULE.fullmatch, row.cells)):
            table.dropped["ruled lines"] += 1
        elif header and is_first and not table.units and _gives_units(row, header, ends):
            table.units = row
        elif header and _is_note(row, is_first):
            if is_unit("".join(words_of(row.cells[0]))):
                raise SRPError(f"line {row.line}: put the unit in its column, or in the heading")
            table.dropped["notes"] += 1
            warnings.warn(f"line {row.line} was skipped as a note", stacklevel=2)
        else:
            _append(table, row, most_rows)
            continue
        if is_first and row not in (header, table.units) and len(table.remarks) < _MOST_REMARKS:
            table.remarks.append(" ".join(row.cells)[:500])
    if not table.lines:
        raise SRPError("no links were found: expected rows such as source,target,p")
    return table


def _comment_caveat(comment: Row, could_be_header: bool, width: int) -> str:
    """Why skipping this comment may be a mistake, or "" if there is no reason to think so."""
    words = re.findall(r"\w+", " ".join(comment.cells))[:MAX_COLUMNS] if could_be_header else []
    for word in words:
        if meaning_of(word) in ("loss", "length", "etx", "capacity"):
            return f"but mentions {word!r}; if that is the third column, set --links"
    if 2 < len(comment.cells) <= max(width, 3) and any(map(is_number, comment.cells[2:])):
        return "but looks like a link; quote a name that starts with #"
    return ""


def _gives_units(row: Row, header: Row, ends: tuple[int, int] | None) -> bool:
    """Whether this row under the header gives the columns' units, and is not the first link."""
    if len(row.cells) > len(header.cells) or any(map(is_number, row.cells[:2])):
        return False
    ends = ends or named_ends(header.cells) or (0, 1)
    nameless = all(at >= len(row.cells) or is_blank(row.cells[at].strip("()[]")) for at in ends)
    others = {at: cell for at, cell in enumerate(row.cells) if at not in ends and cell}
    if any(map(is_number, others.values())):
        return False
    measures = [
        cell
        for at, cell in others.items()
        if heading_of(header.cells[at]).meaning in (*UNITS, "unclear", None)
    ]
    words = ["".join(words_of(cell)) for cell in measures]
    bracketed = any(cell[0] in "([" and cell[-1] in ")]" for cell in measures)
    return bool(others) and (nameless or bracketed or any(is_unit(w) or w in _TYPES for w in words))


def _with_unit(heading: str, unit: str) -> str:
    unit = unit.strip("()[] ")
    plain = is_blank(unit) or unit.lower() in _TYPES or meaning_of(heading) in ("tail", "head")
    if plain or heading_of(heading).meaning not in (*UNITS, "unclear", None):
        return heading
    if (own := heading_of(heading).unit) and own != heading_of(f"length ({unit})").unit:
        raise SRPError(f"the heading {heading!r} and the unit {unit!r} below it disagree")
    return heading if own else f"{heading} ({unit})"


def _is_note(row: Row, is_first: bool) -> bool:
    """Whether the row is a remark. A single word after the first link is a truncated link."""
    if len(row.cells) == 1:
        return " " in row.cells[0] or (is_first and not is_number(row.cells[0]))
    first, last = row.cells[0], row.cells[-1]
    opens = first.startswith("(") and ")" not in first and last.endswith(")")
    return opens or (is_first and bool(re.match(r"(?i)(note|remark|comment)s?:", first)))


def _append(table: EdgeTable, row: Row, most_rows: int) -> None:
    columns = table.columns
    if len(row.cells) > (len(columns) if table.header else MAX_COLUMNS):
        raise SRPError(
            f"line {row.line} has too many cells ({len(row.cells)}); "
            "quote any name or number that holds the separator"
        )
    if len(columns) < len(row.cells) or not table.lines:
        check_values(most_rows * max(len(columns), len(row.cells)))
        columns += ([""] * len(table.lines) for _ in row.cells[len(columns) :])
    if len(row.cells) < len(columns):
        row.cells.extend([""] * (len(columns) - len(row.cells)))
    for column, cell in zip(columns, row.cells, strict=True):
        column.append(cell)
    table.lines.append(row.line)


def _check_names(tails: list[str], heads: list[str], lines: list[int]) -> None:
    for line, tail, head in zip(lines, tails, heads, strict=True):
        if not (tail and head) or "\n" in tail or "\n" in head:
            raise SRPError(
                f"line {line}: a node's name is missing, or a quote is left open; "
                "if the line is a note or a total, start it with #"
            )


def _skip_count_line(table: EdgeTable, ends: tuple[int, int]) -> None:
    """Many programs start a list with a line such as `4 5`, for its 4 nodes and 5 links."""
    first = [column[0] for column in table.columns if column[0]]
    if len(table.lines) < 2 or len(first) < 2 or not "".join(first).isdecimal():
        return
    counts, rest = list(map(as_number, first)), [column[1:] for column in table.columns]
    names = {name for place in ends for name in rest[place]}
    fits = len(table.lines) - 1 in counts[:3] and max(counts[:2]) >= len(names)
    line = table.lines[0]
    # It differs from the links if it lacks a value that they all have, or has one that they lack.
    is_unlike_a_link = any(
        all(cells) if not column[0] else not any(cells) or _exceeds_shares(column[0], cells)
        for column, cells in zip(table.columns, rest, strict=True)
        if column[0] or any(cells)
    )
    if is_unlike_a_link and fits:
        table.columns, table.lines = rest, table.lines[1:]
        table.dropped["lines of counts"] += 1
        warnings.warn(f"line {line} was skipped as a count of the nodes and links", stacklevel=2)
    elif is_unlike_a_link or (fits and len(names) in counts[:2] and len(names) > 3):
        warnings.warn(
            f"line {line} was read as a link; if it counts the nodes and links, start it with #",
            stacklevel=2,
        )


def _exceeds_shares(top: str, below: list[str]) -> bool:
    """Whether a number above 1 is at the top of a column of fractions."""
    values = map(as_number, below)
    return as_number(top) > 1 and not "".join(below).isdecimal() and all(v <= 1 for v in values)


def _warn_if_header(table: EdgeTable, ends: tuple[int, int]) -> None:
    first = [column[0] for column in table.columns]
    if len(table.lines) < 2 or any(is_number(cell) or cell[:1] == "{" for cell in first):
        return
    names = {name for place in ends for name in table.columns[place][1:]}
    if names.isdisjoint(first) or named_ends(first):
        warnings.warn(
            f"line {table.lines[0]} was read as a link; if it is a header, start it with #",
            stacklevel=2,
        )


def _other_columns(table: EdgeTable, ends: tuple[int, int]) -> dict[str, Sequence[Any]]:
    """The other columns by heading, or by number where the heading is missing or repeated."""
    columns: dict[str, Sequence[Any]] = {}
    for place, (heading, cells) in enumerate(zip(table.headings(), table.columns, strict=True)):
        if place in ends or not (heading or any(cells)):
            continue
        if not heading and cells[0].startswith("{"):
            columns |= as_columns(list(map(read_dict, cells, table.lines)))
        elif heading in columns and meaning_of(heading) in (*UNITS, "unclear"):
            raise SRPError(f"two columns are called {heading!r}; rename one")
        else:
            columns[heading if heading and heading not in columns else str(place + 1)] = cells
    return columns
