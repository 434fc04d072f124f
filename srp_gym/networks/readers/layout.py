"""Finding a table's separator, and its header."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from srp_gym.networks.readers.end_columns import EndColumns, is_pair
from srp_gym.parsing.headings import heading_of, meaning_of, named_ends
from srp_gym.parsing.limits import MAX_COLUMNS
from srp_gym.parsing.numbers import OUTCOMES, as_word, is_blank, is_number
from srp_gym.parsing.rows import SEPARATORS, QuoteError, Row, is_dict, rows_of
from srp_gym.parsing.units import UNITS

_SAMPLE_ROWS = 200
_TITLE_ROWS = 50
_MEASURES = *UNITS, "unclear", "id", "row number"
_MISTYPED = re.compile(r"[^\s(\[]?[.,]\d|[-+]?\d|[-+]?inf(inity)?$", re.IGNORECASE)


class Layout(NamedTuple):
    separator: str
    header: Row | None
    is_guess: bool = False  # the header could also be a link


def detect_layout(text: str, ends: EndColumns | None = None) -> Layout:
    scored, first_error = [], None
    for separator in SEPARATORS:
        try:
            sample = list(itertools.islice(_with_leading_comments(text, separator), _SAMPLE_ROWS))
        except QuoteError as error:
            first_error = first_error or error
            continue
        header = _header_with(ends, text, separator) or _named_header(sample)
        scored.append((_score(sample, header), separator, header, sample))
    if first_error and not any(score[0] or score[1] for score, *_ in scored):
        raise first_error
    _, separator, header, sample = max(scored, key=lambda one: one[0])
    return Layout(separator, header) if header else _unnamed_header(separator, sample)


def is_numbering(row: Row) -> bool:
    """Whether the row is 0, 1, 2 and so on, which pandas writes above columns with no names."""
    numbers = [cell for cell in row.cells if cell]
    return len(numbers) > 2 and numbers == list(map(str, range(len(numbers))))


def _header_with(ends: EndColumns | None, text: str, separator: str) -> Row | None:
    """The row that holds the two headings that the user has named, unless they are numbers."""
    if ends is None or all(map(str.isdecimal, ends)):
        return None
    rows = itertools.islice(rows_of(text, separator), _TITLE_ROWS)
    found = [row for row in rows if ends.are_in(row.cells)]
    return min(found, key=lambda row: (_has_value(row), row.is_comment), default=None)


def _with_leading_comments(text: str, separator: str) -> Iterator[Row]:
    """The rows, and before them the comments that could be a header, such as `# src dst loss`."""
    started = False
    for row in rows_of(text, separator):
        if not row.is_comment or (not started and (_names_both_ends(row) or _names_measure(row))):
            yield row
        started = started or not row.is_comment


def _is_text(row: Row) -> bool:
    return not any(is_number(cell) or is_dict(cell) for cell in row.cells)


def _names_measure(row: Row) -> bool:
    return len(row.cells) > 2 and meaning_of(row.cells[-1]) in _MEASURES and _is_text(row)


def _names_both_ends(row: Row) -> bool:
    cells = row.cells[:MAX_COLUMNS]
    if not _is_text(row) or (len(cells) == 3 and cells[2] and is_blank(cells[2])):
        return False
    return {"tail", "head"} <= set(map(meaning_of, cells)) or named_ends(cells) is not None


def _has_value(row: Row) -> bool:
    return any(is_number(cell) or is_dict(cell) for cell in row.cells[2:])


def _named_header(sample: list[Row]) -> Row | None:
    rows = [row for row in sample if not row.is_comment]
    if not rows:
        return None
    usual_width = _usual_width(rows)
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


def _unnamed_header(separator: str, sample: list[Row]) -> Layout:
    """Detect a header with unknown words, from how it differs from the rows below it."""
    rows = [row for row in sample if not row.is_comment]
    width = _usual_width(rows) if rows else 0
    place = next((place for place, row in enumerate(rows) if len(row.cells) >= width), 0)
    if len(rows) < place + 2 or width < 2 or any(map(_has_value, rows[:place])):
        return Layout(separator, None)
    top, below = rows[place], [row for row in rows[place + 1 :] if row.cells != rows[place].cells]
    names = {cell for row in below for cell in row.cells[:2] if cell}
    if not below or names.intersection(top.cells[:2]):
        return Layout(separator, None)
    if is_numbering(top):
        return Layout(separator, top, is_guess=True)
    if not _is_text(top):
        return Layout(separator, None)
    for at, cell in enumerate(top.cells[2:], start=2):
        column = [row.cells[at] for row in below if at < len(row.cells) and row.cells[at]]
        is_word = not (is_blank(cell) or _MISTYPED.match(cell) or as_word(cell) in OUTCOMES)
        is_word |= heading_of(cell).meaning is not None
        if is_word and 2 * sum(map(is_number, column)) >= len(column) > 0:
            return Layout(separator, top)
    stem = top.cells[0][:-1].strip()  # if Station A is a node, others are called Station too
    is_apart = is_pair(*top.cells[:2]) and not any(name.startswith(stem) for name in names)
    if is_apart or all(map(is_number, names)):
        return Layout(separator, top, is_guess=True)
    return Layout(separator, None)


def _usual_width(rows: list[Row]) -> int:
    return Counter(len(row.cells) for row in rows[::-1]).most_common(1)[0][0]


def _can_head(row: Row, above: list[Row], below: list[Row]) -> bool:
    """Whether `row` can be the header: it is not a link, and every row above it is a title.

    Node names recur in the rows below, whereas headings and titles do not.
    """
    names = {cell for other in below if other.cells != row.cells for cell in other.cells if cell}
    if names.intersection(row.cells[:2]) and all(
        cell in names and not (heading_of(cell).meaning and meaning_of(cell) != "outcome")
        for cell in row.cells[2:]
    ):
        return False
    return not any(
        len(other.cells) == len(row.cells)
        and (_has_value(other) or names.intersection(filter(None, other.cells)))
        for other in above
    )


def _score(sample: list[Row], header: Row | None) -> tuple[float, ...]:
    """How much the rows look like a table under one separator. The highest score wins."""
    rows = [
        row for row in sample if not row.is_comment and row.line > (header.line if header else 0)
    ]
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    if not widths:
        return bool(header), 0, 0
    width = len(header.cells) if header else widths.most_common(1)[0][0]
    fits_header = header is not None and (
        sum(widths.values()) > len(rows) / 2 or len(rows[-1].cells) == width > 2
    )
    with_values = 0 if header else sum(map(_has_value, rows[1:] or rows))  # skip a likely header
    return fits_header, with_values / len(rows), widths[width] / len(rows)
