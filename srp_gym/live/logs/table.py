"""Logs in CSV: of routes with how many hops worked, or of single links with their outcomes."""

import re
import warnings
from array import array
from collections.abc import Iterator
from functools import lru_cache

from srp_gym.errors import SRPError
from srp_gym.live.logs.attempts import Hop, Log
from srp_gym.live.logs.columns import Columns, find_columns, role_of
from srp_gym.live.logs.times import seconds_of
from srp_gym.networks.contents import composed
from srp_gym.parsing.headings import words_of
from srp_gym.parsing.numbers import OUTCOMES, TRUTHS, as_number, as_word, is_blank
from srp_gym.parsing.rows import Row, check_rows, rows_of

_ARROW = re.compile(r"[-=]?>|→")
_RULE = re.compile(r"[-=:+ ]*")
_AMOUNTS = {"count", "n", "tries", "attempts", "trials", "retries", "weight", "sent", "packets"}
_NO_RESULT = "attempts with no result"


def read(text: str) -> Log:
    check_rows(text)
    columns = find_columns(text)
    log = Log("log of links" if columns.hops is None else "log of routes")
    headings, known = columns.header.cells, dict[tuple[str, ...], tuple[int, int]]()
    is_failure = columns.outcome is not None and role_of(headings[columns.outcome]) == "failure"
    times, lines = list[str](), array("q")
    for line, cells, _ in _attempt_rows(text, columns, log):
        try:
            if (key := tuple([cells[at] for at in columns.nodes])) not in known:
                way = _way(key)
                known[key] = log.route_of(way, f"line {line}"), len(way)
            route, length = known[key]
            worked = None if columns.outcome is None else _truth(cells[columns.outcome], is_failure)
            hops = worked if columns.hops is None else _hops(cells[columns.hops], length, worked)
        except SRPError as error:
            raise SRPError(f"line {line}: {error}") from None
        if hops is None:
            _drop(log, _NO_RESULT, f"line {line} has no result, so it was skipped")
            continue
        log.add(route, hops)
        if columns.times:
            times.append(" ".join([cells[at] for at in columns.times]).strip())
            lines.append(line)
    if any(times):
        heading = " ".join(headings[at] for at in columns.times)
        log.times, note = seconds_of(times, heading, lambda place: f"line {lines[place]}")
        log.notes.append(note)
    for at in columns.unread():
        log.unread.append(headings[at] or f"column {at + 1}")
        if _AMOUNTS.intersection(words_of(headings[at][:200])):
            warnings.warn(f"{headings[at]!r} was not read: a row is one attempt", stacklevel=2)
    return log


def _attempt_rows(text: str, columns: Columns, log: Log) -> Iterator[Row]:
    """Each as wide as the header."""
    header, width = columns.header, len(columns.header.cells)
    for row in rows_of(text, columns.separator):
        line, cells, is_comment = row
        if line == header.line:
            continue
        if line < header.line or cells == header.cells or is_comment:
            kind = "comments" if is_comment else "titles and repeated headers"
            log.dropped[kind] += 1
            if len(cells) == width and OUTCOMES.keys() & cells:
                warnings.warn(f"line {line} was skipped, but looks like an attempt", stacklevel=2)
        elif cells[0][:1] in "-=:+" and all(map(_RULE.fullmatch, cells)):
            log.dropped["ruled lines"] += 1
        elif len(cells) == 1 and " " in cells[0] and not _ARROW.search(cells[0]):
            _drop(log, "notes", f"line {line} was skipped as a note")
        elif len(cells) > width:
            raise SRPError(
                f"line {line} has too many cells ({len(cells)}); "
                "quote any name or number that holds the separator"
            )
        else:
            cells += [""] * (width - len(cells))
            yield row


def _drop(log: Log, kind: str, warning: str) -> None:
    if not log.dropped[kind]:
        warnings.warn(f"{warning}, as are any more like it", stacklevel=2)
    log.dropped[kind] += 1


def _way(cells: tuple[str, ...]) -> list[Hop]:
    """From a cell with a route, or the two with a link's ends."""
    given = _ARROW.split(cells[0]) if len(cells) == 1 else cells
    names = [composed(name.strip()) for name in given]
    if len(names) < 2:
        raise SRPError(f"{cells[0][:80]!r} is no route; write its nodes as in a>b>c")
    if not all(names) or any("\n" in name for name in names):
        raise SRPError("a node's name is missing, or a quote is left open")
    way = list(map(Hop, names, names[1:]))
    if loop := next((hop for hop in way if hop.source == hop.target), None):
        raise SRPError(f"a hop leads from {loop.source[:80]!r} to itself")
    return way


@lru_cache(maxsize=1024)
def _truth(cell: str, is_failure: bool) -> bool | None:
    """Whether the attempt worked, if the cell says."""
    word = {0: "0", 1: "1"}.get(as_number(cell), as_word(cell))  # type: ignore[call-overload]
    if word and word not in OUTCOMES:
        raise SRPError(f"{cell[:40]!r} is no outcome; write 1 or 0, with a row for each attempt")
    return OUTCOMES[word] != (is_failure and word in TRUTHS) if word else None


@lru_cache(maxsize=1024)
def _hops(cell: str, length: int, worked: bool | None) -> int | None:
    if is_blank(cell):
        return None
    if not ((hops := as_number(cell)).is_integer() and 0 <= hops <= length) or "%" in cell:
        raise SRPError(f"hops must be a whole number from 0 to {length}, not {cell[:40]!r}")
    if worked is not None and worked != (hops == length):
        raise SRPError(
            f"the outcome disagrees with {hops:.0f} of {length} hops; "
            "hops is how many links worked, and not the route's length"
        )
    return int(hops)
