"""Splitting text into lines, and lines into cells."""

import csv
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from srp_gym.errors import SRPError
from srp_gym.parsing import limits

SEPARATORS = "\t;|, "  # the earlier wins a tie: in `a;b;0,9` the comma is a decimal point
_COMMENTS = "#", "//", "% "
_LINE = re.compile(r"(\s*)(.*)")
_DICT = re.compile(r"""\{(\s*['"\d(]|\}|np\.)""")
_TUPLE = r"(\((?:[^()]|\([^()]*\))*,(?:[^()]|\([^()]*\))*\))"
_TUPLES = re.compile(rf"(?>{_TUPLE})\s*[\t;|, ]\s*(?>{_TUPLE})")
_MOST_DICT_LINES = 1000


class QuoteError(SRPError):
    """A quote is left open."""


class Row(NamedTuple):
    line: int
    cells: list[str]  # stripped, with no empty ones at the end
    is_comment: bool


def check_rows(text: str) -> None:
    """Refuse a text with too many rows before parsing it, which could take a minute."""
    lines = text.count("\n")
    if lines > limits.MAX_EDGES:  # a blank line after each row does not count
        limits.check_items(lines - text.count("\n\n") - 1, "rows")


def lines_of(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, each with its number."""
    number = 1
    for found in _LINE.finditer(text):
        (gap, start), end = found.span(1), found.end()
        number += text.count("\n", gap, start)
        if end - start > limits.MAX_LINE:
            raise SRPError(
                f"line {number} is too long: the limit is {limits.MAX_LINE:,} characters"
            )
        if end > start:  # keep leading tabs, since they mark empty cells
            yield number, text[max(text.rfind("\n", gap, start) + 1, gap, start - 999) : end]


def rows_of(text: str, separator: str) -> Iterator[Row]:
    lines = lines_of(text)
    for number, line in lines:
        is_comment = line.lstrip().startswith(_COMMENTS) and not _starts_with_percent(line)
        if is_comment:
            line = line.lstrip().lstrip("#/%").replace('"', "")
        line, attributes = (line, []) if is_comment else _split_dict(line, lines, separator)
        if line[:1] == "(" and (ends := _TUPLES.match(line[:999])):  # nodes such as (0, 1)
            line = separator.join(f'"{end}"' for end in ends.groups()) + line[ends.end() :]
        if '"' in line:
            cells = _quoted_cells(number, line, lines, separator)
        else:
            cells = line.split(None if separator == " " else separator)
        if separator == " " and "#" in line:
            cells = cells[:2] + list(itertools.takewhile(lambda word: word[:1] != "#", cells[2:]))
        cells = [cell.strip() for cell in cells]
        if "'" in line:
            cells = [cell[1:-1] if cell[:1] == "'" == cell[1:][-1:] else cell for cell in cells]
        cells += attributes
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(number, cells, is_comment)


def is_dict(cell: str) -> bool:
    return _DICT.match(cell) is not None


def _starts_with_percent(line: str) -> bool:
    """Whether the line is a header that starts with a heading such as `% loss`, not a comment."""
    return re.match(r"\s*% \w+( \w+)?[,;\t]\w[^,;\t]*[,;\t]\w", line) is not None


def _split_dict(
    line: str, later: Iterator[tuple[int, str]], separator: str
) -> tuple[str, list[str]]:
    """Keep networkx's `{'p': 0.9, 'hops': 2}` in one piece. An array's repr may run over lines."""
    start = _DICT.search(line) if "{" in line else None
    if start is None:
        return line, []
    before, attributes = line[: start.start()], line[start.start() :].rstrip()
    gap = " \t" if separator == " " else " " + separator
    trimmed = before if separator == " " else before.rstrip(" ")
    if not trimmed.endswith((separator, gap[1])):
        return line, []
    if "array(" in attributes:
        for _, more in itertools.islice(later, 0 if "}" in attributes else _MOST_DICT_LINES):
            attributes += more
            if "}" in more:
                break
    end = attributes.rfind("}") + 1
    if not end or attributes[end:].strip(gap)[:1] not in ("", "#") or before.count('"') % 2:
        return line, []
    return before.rstrip(gap), [attributes[:end]]


def _quoted_cells(
    number: int, line: str, later: Iterator[tuple[int, str]], separator: str
) -> list[str]:
    def lines() -> Iterator[str]:
        yield line.replace("\t", " ").strip() if separator == " " else line
        yield from (f"\n{text}" for _, text in later)
        raise QuoteError(f"line {number}: a quote is never closed; is the file truncated?")

    try:
        return next(csv.reader(lines(), delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise QuoteError(f"line {number}: {error}; is a quote left open?") from None
