"""Splitting an edge list into rows, and finding its separator and its header."""

import csv
import io
import itertools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from srp_gym.errors import SRPError
from srp_gym.networks.headings import meaning_of
from srp_gym.networks.limits import MAX_COLUMNS
from srp_gym.networks.numbers import is_number

_SEPARATORS = "\t;|, "  # the earlier wins a tie: in `a;b;0,9` the comma is a decimal point
_COMMENTS = "#", "//", "% "
_SAMPLE_ROWS = 200
_TITLE_ROWS = 50


class Row(NamedTuple):
    line: int
    cells: list[str]  # stripped, with no empty ones at the end
    is_comment: bool


class Layout(NamedTuple):
    separator: str
    header: Row | None


def rows_of(text: str, separator: str) -> Iterator[Row]:
    lines = enumerate(io.StringIO(text), start=1)
    for number, line in lines:
        is_comment = line.lstrip().startswith(_COMMENTS)
        if is_comment:
            line = line.lstrip().lstrip("#/%").replace('"', "")
        if '"' in line:
            cells = _quoted_cells(number, line, lines, separator)
        else:
            cells = line.split(None if separator == " " else separator)
        if separator == " ":
            cells = _without_trailer(cells)
        cells = [cell.strip() for cell in cells]
        if "'" in line:
            cells = [cell[1:-1] if cell[:1] == "'" == cell[1:][-1:] else cell for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(number, cells, is_comment)


def detect_layout(text: str) -> Layout:
    scored, first_error = [], None
    for separator in _SEPARATORS:
        try:
            sample = list(itertools.islice(_with_leading_comments(text, separator), _SAMPLE_ROWS))
        except SRPError as error:
            first_error = first_error or error
            continue
        header = _find_header(sample)
        scored.append((_score(sample, header), Layout(separator, header)))
    if first_error and not any(score[0] or score[1] for score, _ in scored):
        raise first_error
    return max(scored, key=lambda pair: pair[0])[1]


def _quoted_cells(
    number: int, line: str, later: Iterator[tuple[int, str]], separator: str
) -> list[str]:
    def lines() -> Iterator[str]:
        yield line.replace("\t", " ").strip() if separator == " " else line
        yield from (text for _, text in later)
        raise SRPError(f"line {number}: a quote is never closed; is the file truncated?")

    try:
        return next(csv.reader(lines(), delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise SRPError(f"line {number}: {error}; is a quote left open?") from None


def _without_trailer(words: list[str]) -> list[str]:
    """Drop a comment after the link, and keep networkx's `{'p': 0.9}` in one piece."""
    for place, word in enumerate(words[2:], start=2):
        if word.startswith(("#", "{")):
            return words[:place] + ([" ".join(words[place:])] if word[0] == "{" else [])
    return words


def _with_leading_comments(text: str, separator: str) -> Iterator[Row]:
    """The rows, and before them the comments that could be a header, such as `# src dst loss`."""
    started = False
    for row in rows_of(text, separator):
        if not row.is_comment or (not started and (_names_both_ends(row) or _names_measure(row))):
            yield row
        started = started or not row.is_comment


def _names_measure(row: Row) -> bool:
    named = len(row.cells) > 2 and meaning_of(row.cells[-1]) not in (None, "tail", "head")
    return named and not any(map(is_number, row.cells))


def _names_both_ends(row: Row) -> bool:
    meanings = set(map(meaning_of, row.cells[:MAX_COLUMNS]))
    return {"tail", "head"} <= meanings and not any(map(is_number, row.cells))


def _has_number(row: Row) -> bool:
    return any(map(is_number, row.cells[2:]))


def _find_header(sample: list[Row]) -> Row | None:
    rows = [row for row in sample if not row.is_comment]
    if not rows:
        return None
    usual_width = Counter(len(row.cells) for row in rows[::-1]).most_common(1)[0][0]
    for is_named in (_names_both_ends, _names_measure):
        found = [
            row
            for place, row in enumerate(rows[:_TITLE_ROWS])
            if is_named(row) and _can_head(row, rows[:place], rows[place + 1 :])
        ]
        if found:  # a title such as `Links from A to B` has the words, but seldom the width
            return min(found, key=lambda row: len(row.cells) != usual_width)
    widest = max(len(row.cells) for row in rows)
    for row in reversed([row for row in sample if row.is_comment]):
        starts_with_ends = {meaning_of(cell) for cell in row.cells[:2]} == {"tail", "head"}
        if len(row.cells) == widest or (len(row.cells) > widest and starts_with_ends):
            return row
    return None


def _can_head(row: Row, above: list[Row], below: list[Row]) -> bool:
    """Whether `row` is no link, and all above it are titles. Nodes come up again; titles do not."""
    names = {cell for other in below if other.cells != row.cells for cell in other.cells if cell}
    if len(row.cells) == 2 and names.intersection(row.cells):
        return False
    return not any(
        len(other.cells) == len(row.cells)
        and (_has_number(other) or names.intersection(other.cells))
        for other in above
    )


def _score(sample: list[Row], header: Row | None) -> tuple[float, ...]:
    rows = [
        row for row in sample if not row.is_comment and row.line > (header.line if header else 0)
    ]
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    if not widths:
        return bool(header), 0, 0
    width = len(header.cells) if header else widths.most_common(1)[0][0]
    fits_header = header is not None and sum(widths.values()) > len(rows) / 2
    return (
        fits_header,
        sum(map(_has_number, rows)) / len(rows) * (not header),
        widths[width] / len(rows),
    )
