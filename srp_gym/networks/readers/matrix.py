"""Adjacency matrices, with or without labels. A cell is the link from its row to its column."""

import itertools
import math
import re
import warnings
from typing import NamedTuple

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.networks.contents import UNNAMED, Contents, composed
from srp_gym.parsing.headings import heading_of, meaning_of, named_ends
from srp_gym.parsing.limits import MAX_COLUMNS, check_items, check_size
from srp_gym.parsing.numbers import as_number, is_blank, is_number
from srp_gym.parsing.rows import SEPARATORS, QuoteError, Row, rows_of
from srp_gym.parsing.units import SPELLED, UNITS

_NO_LINK = "", "-", "–", "—", "inf", "infinity", "∞", "x"
_TITLE_ROWS = 10
_MARGIN = re.compile(r"(?i)all|(grand )?total|sum|mean|average")  # as pandas and Excel call them


class Grid(NamedTuple):
    tails: list[str]
    heads: list[str]
    rows: list[Row]  # without their labels
    corner: str = ""
    header_line: int | None = None


def read(text: str) -> Contents | None:
    """The matrix's contents, or None if the table is not a matrix."""
    for separator in SEPARATORS:
        try:
            rows, skipped = _rows(text, separator)
        except QuoteError:  # they may make sense with another separator
            continue
        if len(rows) > 1 and (grid := _labelled(rows) or _unlabelled(rows)):
            contents = _contents(_without_margins(grid))
            contents.dropped["titles and comments"] = skipped
            contents.decimal_mark = None if separator == ";" else "."
            return contents
    return None


def _rows(text: str, separator: str) -> tuple[list[Row], int]:
    """The rows if they could form a matrix, and how many titles and comments were skipped."""
    rows: list[Row] = []
    skipped = width = 0
    for row in rows_of(text, separator):
        if row.is_comment or (not rows and len(row.cells) == 1 and not is_number(row.cells[0])):
            skipped += 1
            if not rows and not row.is_comment and skipped > _TITLE_ROWS:
                return [], 0
            continue
        width = max(width, len(row.cells))
        # A blank corner and matching labels show that it is a matrix, even if a cell is mistyped.
        is_labelled = rows and not rows[0].cells[0] and row.cells[0] in rows[0].cells[1:]
        fits = is_labelled or all(map(_is_value, row.cells[1:]))
        if rows and (len(rows) > 2 * width or not fits):
            return [], 0
        rows.append(row)
        if len(rows) == 2 and width > MAX_COLUMNS:  # too wide for an edge list
            check_items((width - 1) ** 2, "cells of a matrix")
    if len(rows) > 2 and rows[0].cells == [str(len(rows) - 1)]:  # a line with the matrix's size
        return rows[1:], skipped + 1
    return rows, skipped


def _is_value(cell: str) -> bool:
    return cell == "0" or is_number(cell) or is_blank(cell) or cell.lower() in _NO_LINK


def _labelled(rows: list[Row]) -> Grid | None:
    (line, top, _), *body = rows
    tails, cells = [row.cells[0] for row in body], _without_labels(body)
    widest = max(len(row.cells) for row in cells)
    if named_ends(top) and not set(top[1:]) <= set(tails):
        return None
    names = set(map(composed, tails))
    if len(names) == len(tails) > 1:
        if names == set(map(composed, top)) and widest == len(top):  # R writes no corner
            return Grid(tails, top, cells, "", line)
        heads = set(map(composed, top[1:]))
        if names.isdisjoint(heads) and set(map(str.lower, names)) == set(map(str.lower, heads)):
            raise SRPError("the matrix's row and column labels differ in case; spell them alike")
        # A pivot table has only the nodes that send as rows, and those that receive as columns.
        is_pivot = not names.isdisjoint(heads) and not any(map(meaning_of, top[1:]))
        is_pivot &= not top[0] or meaning_of(top[0]) == "tail" or not is_number(top[1 % len(top)])
        is_whole = names == heads and top[0] not in names and not is_number(top[0])
        if top[0] and all(map(is_number, heads)):  # else it may be a link from a named node
            is_whole &= _is_square(cells)
        if (is_whole or is_pivot) and len(heads) == len(top) - 1 >= max(widest, 2):
            return Grid(tails, top[1:], cells, top[0], line)
    if len(body) == len(top) > 2 and _is_square(body) and not any(map(meaning_of, top)):
        return Grid(top, top, body, "", line)
    tails = [row.cells[0] for row in rows]
    if len(rows) > 2 and _is_square(_without_labels(rows)):
        return Grid(tails, tails, _without_labels(rows))
    return None


def _without_labels(rows: list[Row]) -> list[Row]:
    return [row._replace(cells=row.cells[1:]) for row in rows]


def _without_margins(grid: Grid) -> Grid:
    """Drop a pivot table's totals, which would otherwise become a node linked to all others."""
    tails, heads, rows = grid.tails, grid.heads, grid.rows
    names = [side[-1] for side in (tails, heads) if _MARGIN.fullmatch(side[-1])]
    if names:
        warnings.warn(
            f"{names[0]!r} at the end of the matrix was left out as a total; "
            "if it is a node, move or rename it",
            stacklevel=2,
        )
    if tails[-1] in names:
        tails, rows = tails[:-1], rows[:-1]
    return grid._replace(tails=tails, heads=heads[:-1] if heads[-1] in names else heads, rows=rows)


def _is_square(rows: list[Row]) -> bool:
    """Whether the rows form a square of values whose diagonal is all 0, or all 1."""
    if any(len(row.cells) not in (len(rows), len(rows) - (row is rows[-1])) for row in rows):
        return False
    if not all(_is_value(cell) for row in rows for cell in row.cells):
        return False
    diagonal = {_value([*row.cells, ""][place]) for place, row in enumerate(rows)}
    return diagonal == {0} or (diagonal == {1} and len(rows) > 3)


def _unlabelled(rows: list[Row]) -> Grid | None:
    size, names = len(rows), [str(node) for node in range(len(rows))]
    fits = all(len(row.cells) <= size and all(map(_is_value, row.cells)) for row in rows)
    if not fits or max(len(row.cells) for row in rows) < size:
        return None
    has_fractions = any(0 < _value(cell) < 1 for row in rows for cell in row.cells[:2])
    grid = np.array([[*map(_value, row.cells), *[0] * (size - len(row.cells))] for row in rows])
    if has_fractions:
        is_matrix = size > 3 or not grid.all() or len(set(grid.diagonal())) == 1
    else:
        is_plain = size > 3 or grid.max() <= 1 or (grid == grid.T).all()
        is_matrix = size > 2 and is_plain and _is_square(rows)
    if not is_matrix:
        return None
    if size == 3 and not has_fractions and all(row.cells[0] != row.cells[1] for row in rows):
        warnings.warn(
            "the three rows of three numbers were read as an adjacency matrix; "
            "if they are links, add a header such as source,target,p",
            stacklevel=2,
        )
    return Grid(names, names, rows)


def _value(cell: str) -> float:
    number = as_number(cell)
    return 0.0 if math.isnan(number) else number


def _is_unknown(cell: str) -> bool:
    """Whether the cell is NaN or mistyped. It counts as a link, which the model then reports."""
    return not is_number(cell) and cell.lower() not in _NO_LINK


def _contents(grid: Grid) -> Contents:
    index: dict[str, int] = {}
    names = {composed(name): name for name in itertools.chain(grid.tails, grid.heads)}
    tails, heads = (
        [index.setdefault(composed(name), len(index)) for name in side]
        for side in (grid.tails, grid.heads)
    )
    if "" in index or len(set(tails)) < len(tails):
        raise SRPError("a label of the adjacency matrix is missing, or appears twice")
    cells: dict[tuple[int, int], tuple[str, int]] = {}
    for tail, row in zip(tails, grid.rows, strict=True):
        for head, cell in zip(heads, row.cells, strict=False):
            if cell != "0" and (_value(cell) or (tail != head and _is_unknown(cell))):
                cells[tail, head] = cell, row.line
        check_size(len(cells))
    symmetric = all(cells.get(pair[::-1], [""])[0] == cell for pair, (cell, _) in cells.items())
    pairs = sorted(pair for pair in cells if not (symmetric and pair[0] > pair[1]))
    column = grid.corner if heading_of(grid.corner).meaning in UNITS else UNNAMED
    if column == UNNAMED and (unit := heading_of(grid.corner).unit) in SPELLED:
        raise SRPError(f"the matrix has the unit {unit!r}; say of what, as in length ({unit})")
    return Contents(
        "adjacency matrix",
        list(names.values()),
        np.array(pairs, np.int64).reshape(-1, 2),
        np.full(len(pairs), symmetric),
        {column: [cells[pair][0] for pair in pairs]},
        lines=[cells[pair][1] for pair in pairs],
        header_line=grid.header_line,
        direction="since the matrix is symmetric" if symmetric else "from row to column",
        notes=["a cell that is 0, infinite or empty is no link"],
    )
