"""Logs in CSV: of routes with their hops that worked or their results, or of single links."""

import itertools
import re
import warnings
from array import array
from collections.abc import Iterator

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.live.logs.attempts import Log
from srp_gym.live.logs.cells import (
    ARROW,
    FAILURE_WORDS,
    hops_that_worked,
    is_probe,
    links_of,
    satoshis,
)
from srp_gym.live.logs.columns import Columns, find_columns, role_of
from srp_gym.live.logs.times import ENOUGH_ROWS, find_clock, is_last_cut_short, seconds_of
from srp_gym.parsing.headings import words_of
from srp_gym.parsing.numbers import OUTCOMES, is_number
from srp_gym.parsing.rows import Row, check_rows, rows_of

_RULE = re.compile(r"[-=:+ ]*")
# Words in the heading of an unread column that suggest a number of attempts, or an outcome.
_COUNTS = {"count", "n", "tries", "attempts", "trials", "retries", "weight", "sent", "packets"}
_RESULTS = {"status", "state", "result", "outcome", "success", "ok", "arrived", "delivered", "rc"}
_RESULTS |= {"error", "err", "failure", "failed", "reason", "exit", "code", "timeout"}


def read(text: str) -> Log:
    """The attempts of a CSV log. A bad row raises an error that gives its line."""
    check_rows(text)
    columns = find_columns(text)
    log = Log("log of routes" if len(columns.nodes) == 1 else "log of links")
    rows = _attempt_rows(text, columns, log)
    first = list(itertools.islice(rows, 1))
    clock = find_clock(columns.header.cells, columns.times, first[0].cells) if first else []
    reader = _Reader(columns, clock, log)
    # A last line with no line end may be complete, or its writer may be in the middle of it.
    open_line = 0 if text.endswith("\n") else text.count("\n") + 1
    try:
        for line, cells, _ in itertools.chain(first, rows):
            reader.add(line, cells, is_open=line == open_line)
        reader.finish(open_line, text[-100:])
    except SRPError as error:
        if str(error).startswith(f"line {open_line}:"):
            raise SRPError(f"{error} (is this last line still being written?)") from None
        raise
    return log


class _Reader:
    """Fills a log row by row. `finish` adds what can only be known from all of the rows."""

    def __init__(self, columns: Columns, clock: list[int], log: Log) -> None:
        self._columns, self._clock, self._log = columns, clock, log
        self._headings = columns.header.cells
        self._outcome_heading = "" if columns.outcome is None else self._headings[columns.outcome]
        used = {
            *columns.nodes,
            columns.hops,
            columns.outcome,
            columns.amount,
            columns.probe,
            *clock,
        }
        self._unread = [at for at in range(len(self._headings)) if at not in used]
        self._routes: dict[tuple[str, ...], tuple[int, int]] = {}  # each one's number and length
        self._times, self._lines = list[str](), array("q")
        self._amounts, self._probes = array("d"), array("b")
        self._outcomes: set[str] = set()  # the words that the log uses
        self._contradictions: dict[int, int] = {}  # unread column: a delivery that it calls failed

    def add(self, line: int, cells: list[str], is_open: bool) -> None:
        columns, log = self._columns, self._log
        outcome = "" if columns.outcome is None else cells[columns.outcome]
        if is_open and self._is_unfinished(cells, outcome):
            _skip_unfinished(log, line)
            return
        try:
            if (key := tuple([cells[at] for at in columns.nodes])) not in self._routes:
                links = links_of(key)
                self._routes[key] = log.route_of(links, f"line {line}"), len(links)
            route, length = self._routes[key]
            count = None if columns.hops is None else cells[columns.hops]
            hops = hops_that_worked(count, length, outcome, self._outcome_heading)
            if hops is not None and (at := columns.amount) is not None:
                self._amounts.append(satoshis(cells[at], self._headings[at], columns.separator))
                self._probes.append(columns.probe is not None and is_probe(cells[columns.probe]))
        except SRPError as error:
            raise SRPError(f"line {line}: {error}") from None
        if hops is None:
            _skip(log, "attempts with no result", f"line {line} has no result, so it was skipped")
            return
        log.add(route, hops)
        self._outcomes.add(outcome)
        if self._clock:
            self._times.append(" ".join([cells[at] for at in self._clock]).strip())
            self._lines.append(line)
        for at in self._unread:
            if hops == length and cells[at].lower() in FAILURE_WORDS:
                self._contradictions.setdefault(at, line)

    def finish(self, open_line: int, ending: str) -> None:
        log, times = self._log, self._times
        if any(times):
            heading = " ".join(self._headings[at] for at in self._clock)
            log.times, note = seconds_of(times, heading, lambda at: f"line {self._lines[at]}")
            log.notes.append(note)
            is_open = self._lines[-1] == open_line
            ends_in_time = ending.rstrip(" ,;|\t").endswith(times[-1].rpartition(" ")[2])
            if is_open and ends_in_time and is_last_cut_short(times, log.times):
                del log.taken[-1], log.hops[-1], self._amounts[-1:], self._probes[-1:]
                log.times = log.times[:-1]
                _skip_unfinished(log, open_line)
        lengths = np.array(list(map(len, log.routes)), np.int64)[np.asarray(log.taken)]
        delivered = np.asarray(log.hops) == lengths
        log.amounts = log.capacities = np.broadcast_to(np.nan, lengths.sum())  # takes no memory
        log.settled = np.zeros_like(delivered)
        if (amounts := np.asarray(self._amounts)).size:
            log.settled = delivered & (amounts > 0) & ~np.array(self._probes, np.bool_)
            log.amounts = np.repeat(amounts, lengths)
        log.unread = [self._headings[at] or f"column {at + 1}" for at in self._unread]
        for message in self._warnings(all_delivered=bool(log.taken and delivered.all())):
            warnings.warn(message, stacklevel=2)

    def _is_unfinished(self, cells: list[str], outcome: str) -> bool:
        """Whether a last line with no line break seems to stop within an outcome or a route."""
        # In a log that spells its outcomes out, `t` may be the start of `timeout`, and not `true`.
        if outcome.lower() in ("t", "f") and min(map(len, self._outcomes), default=0) > 1:
            return True
        nodes, last = self._columns.nodes, max(at for at, cell in enumerate(cells) if cell)
        if last not in nodes or len(self._log.taken) < ENOUGH_ROWS:
            return False
        earlier = {key[nodes.index(last)] for key in self._routes}
        return cells[last] not in earlier and any(one.startswith(cells[last]) for one in earlier)

    def _warnings(self, all_delivered: bool) -> Iterator[str]:
        heading, log = self._outcome_heading, self._log
        is_status = role_of(heading) == "status" and self._columns.hops is None
        if is_status and any(map(is_number, self._outcomes)):
            yield (
                f"1 under {heading!r} was read as a success, and 0 as a failure; call the column "
                "success if that is right, or failed if it is an exit status, where 0 is a success"
            )
        for at, name in zip(self._unread, log.unread, strict=True):
            words = words_of(name[:200])
            if line := self._contradictions.get(at):
                yield (
                    f"line {line} counts as delivered, but {name!r}, which was not read, says that "
                    "it failed; if that column holds the outcome, call it success"
                )
            elif all_delivered and not heading and _RESULTS.intersection(words):
                yield (
                    f"every attempt counts as delivered, and {name!r} was not read; "
                    "check that hops is how many links worked, and not the route's length"
                )
            elif _COUNTS.intersection(words):
                yield f"{name!r} was not read: each row counts as one attempt"


def _attempt_rows(text: str, columns: Columns, log: Log) -> Iterator[Row]:
    """The rows that hold attempts, each padded to the width of the header."""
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
        elif len(cells) == 1 and " " in cells[0] and not ARROW.search(cells[0]):
            _skip(log, "notes", f"line {line} was skipped as a note")
        elif len(cells) > width:
            raise SRPError(
                f"line {line} has too many cells ({len(cells)}); "
                "quote any name or number that holds the separator"
            )
        else:
            cells += [""] * (width - len(cells))
            yield row


def _skip(log: Log, kind: str, warning: str) -> None:
    """Counts a skipped line. Only the first of each kind gets a warning."""
    if not log.dropped[kind]:
        warnings.warn(f"{warning}, as are any more like it", stacklevel=2)
    log.dropped[kind] += 1


def _skip_unfinished(log: Log, line: int) -> None:
    log.dropped["unfinished lines"] += 1
    warnings.warn(
        f"line {line} seems to be only half written, so it was skipped; "
        "if it is complete, end the file with a line break",
        stacklevel=2,
    )
