"""k7 traces: a line of JSON, then a CSV of delivery ratios by time, link and radio channel."""

import csv
import json
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby, islice
from statistics import fmean
from typing import NamedTuple

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.networks.contents import Contents, counted
from srp_gym.parsing.numbers import as_number
from srp_gym.parsing.rows import check_rows, rows_of
from srp_gym.parsing.times import ranks_of

# A spreadsheet quotes and pads the first line, and a user may have made it a comment.
_START = re.compile(r'(?i)[\s#]*+("?\{.{0,9999}\}"?)[,;\s]*\n(?=([^{\n]{0,999}\bdatetime\b.*))')
_HEALTH_REPORTS = re.compile(r'(?i)"type"+\s*:\s*"+[^"]*(hr_?neighbou?rs|_hr|health)')
_FIELDS = "datetime", "src", "dst", "channel", "pdr"


class Measurement(NamedTuple):
    time: int
    link: tuple[str, str]
    channel: int | None  # None stands for all of them
    pdr: float


def recognises(text: str) -> bool:
    start = _START.match(text)
    return start is not None and (start[0].lstrip()[0] != "#" or "channels" in start[1])


def read(text: str) -> Contents:
    start = _START.match(text)
    assert start is not None
    check_rows(text)
    separator = max(",;\t", key=start[2].count)
    channels = _channels(start[1], separator)
    rows, unread = _measurements(text, separator, start[0].count("\n"), channels)
    channels = channels or {row.channel for row in rows if row.channel is not None} or {0}
    blocks = list(_rounds(sorted(rows, key=lambda row: row.time)))
    in_use_only = bool(_HEALTH_REPORTS.search(start[1])) or _look_like_reports(rows, len(blocks))
    rounds = [_reported(block) if in_use_only else _means(block, channels) for block in blocks]
    note = (
        "these are health reports, which list only the links that are in use"
        if in_use_only
        else f"a survey is one round of the {len(channels)} radio channels, and a link has its "
        "mean over them; an absent row counts as 0"
    )
    links = dict.fromkeys(link for one in rounds for link in one)
    names = sorted({name for link in links for name in link}, key=lambda name: (len(name), name))
    index = {name: place for place, name in enumerate(names)}
    ends = np.array([(index[tail], index[head]) for one in rounds for tail, head in one], np.int64)
    return Contents(
        "k7 trace",
        names,
        ends.reshape(-1, 2),
        np.zeros(len(ends), np.bool_),
        {"pdr": [pdr for one in rounds for pdr in one.values()]},
        surveys=np.repeat(np.arange(len(rounds)), [len(one) for one in rounds]),
        per_direction=True,
        in_file=counted(len(names), len(rows), "measurements"),
        lists_only_links_in_use=in_use_only,
        notes=[note],
        unread=unread,
    )


def _channels(line: str, separator: str) -> set[int]:
    if line.startswith('"'):
        line = ",".join(next(csv.reader([line], delimiter=separator)))
    try:
        listed = json.loads(line).get("channels") or []
        if not isinstance(listed, list):
            raise ValueError("channels must be a list, such as [11, 12]")
        return set(map(int, listed))
    except ValueError as error:
        raise SRPError(f"the first line of this k7 file is malformed: {error}") from None


def _measurements(
    text: str, separator: str, skip: int, channels: set[int]
) -> tuple[list[Measurement], list[str]]:
    """The rows, and the columns that were not read."""
    rows = (row for row in rows_of(text, separator) if row.line > skip and not row.is_comment)
    headings = [cell.lower() for header in islice(rows, 1) for cell in header.cells]
    if not set(_FIELDS) <= set(headings):
        raise SRPError(f"a k7 file needs the columns {', '.join(_FIELDS)}")
    places = [headings.index(field) for field in _FIELDS]
    found, times, lines, unaddressed = [], [], [], 0
    for line, cells, _ in rows:
        if len(cells) > len(headings):
            raise SRPError(f"line {line} has too many cells ({len(cells)})")
        time, tail, head, channel, pdr = (cells[at] if at < len(cells) else "" for at in places)
        if not 0 <= (share := as_number(pdr)) <= 1:
            raise SRPError(f"line {line}: the pdr is {pdr[:40]!r}, not a number in [0, 1]")
        number = as_number(channel)
        if channel and not (number in channels if channels else number.is_integer()):
            raise SRPError(f"line {line}: {channel[:40]!r} is not one of the file's channels")
        if tail and head:
            found.append(((tail, head), int(number) if channel else None, share))
            times.append(time)
            lines.append(line)
        else:
            unaddressed += 1
    if unaddressed:
        warnings.warn(f"{unaddressed:,} rows with no src or dst were left out", stacklevel=2)
    ranks = ranks_of(times, lambda row: f"line {lines[row]}").tolist()
    measurements = [Measurement(rank, *rest) for rank, rest in zip(ranks, found, strict=True)]
    return measurements, [heading for heading in headings if heading not in _FIELDS]


def _rounds(rows: list[Measurement]) -> Iterator[list[Measurement]]:
    """Split the rows into rounds, each of which is one sweep over the radio channels.

    A round ends when the channels start over and some link is measured on a channel again.
    """
    steps = np.sign(np.diff([row.channel or 0 for row in rows[:1] + rows]))
    turns = steps == (-1 if steps.sum() >= 0 else 1)  # the channels may be swept downwards
    several = len({row.channel for row in rows} - {None}) > 1
    marks = turns.cumsum().tolist() if several else [row.time for row in rows]
    current: list[Measurement] = []
    seen: set[object] = set()
    for _, group in groupby(zip(marks, rows, strict=True), key=lambda pair: pair[0]):
        block = [row for _, row in group]
        measured = {(row.link, row.channel) for row in block}
        if not seen.isdisjoint(measured):
            yield current
            current, seen = [], set()
        current += block
        seen |= measured
    if current:
        yield current


def _look_like_reports(rows: list[Measurement], rounds: int) -> bool:
    """Whether no row has a channel, and most links are absent from most rounds."""
    slots = rounds * len({row.link for row in rows})
    if any(row.channel is not None for row in rows) or len(rows) >= slots / 2:
        return False
    warnings.warn(
        "most links have no row at most times, so the rows were read as health reports, in which "
        "an absent link is unmeasured; if it is dead, set --missing 0",
        stacklevel=2,
    )
    return True


def _reported(rows: list[Measurement]) -> dict[tuple[str, str], float]:
    shares = defaultdict(list)
    for row in rows:
        shares[row.link].append(row.pdr)
    return {link: fmean(values) for link, values in shares.items()}


def _means(rows: list[Measurement], channels: set[int]) -> dict[tuple[str, str], float]:
    shares: dict[tuple[str, str], dict[int | None, list[float]]] = defaultdict(dict)
    for row in rows:
        shares[row.link].setdefault(row.channel, []).append(row.pdr)
    heard = {row.channel for row in rows}
    if None not in heard and heard != channels:
        warnings.warn(
            "a round has no row at all for some channels, which count as 0; is the file cut short?",
            stacklevel=2,
        )
    if any(len(values) > 1 for own in shares.values() for values in own.values()):
        warnings.warn(
            "a link measured twice on a channel in one round takes the mean", stacklevel=2
        )
    means = {}
    for link, own in shares.items():
        others = fmean(own.pop(None, [0.0])) * (len(channels) - len(own))
        means[link] = min((sum(map(fmean, own.values())) + others) / len(channels), 1.0)
    return means
