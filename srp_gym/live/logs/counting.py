"""From logs, and from other routers' tallies of theirs, to tallies in a router's journal."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.learning.observations import OBSERVATION, Totals
from srp_gym.live.journal import Journal, Tally
from srp_gym.live.links import Link
from srp_gym.live.logs.attempts import Log, Reading
from srp_gym.live.logs.overlap import laid_over
from srp_gym.live.logs.record import LogRecord, Unrolled, record_of

MAX_LOGGED = 10_000_000  # attempts: a state with more would be too large to read back


def count_log(log: Log, links: Sequence[Link], journal: Journal) -> tuple[Reading, bool]:
    """`links` has the network's link for each of the log's. The flag says if anything is new."""
    before, is_changed = journal.totals().attempts, False
    if log.taken:
        logs = _with(record_of(log, links), journal.logs, journal, log.origin, wins=True)
        is_changed = journal.merge([], _within_limit(logs))
    new = journal.totals().attempts - before
    reading = Reading(log.format, len(log.taken), new, dict(+log.dropped), log.unread, log.notes)
    return reading, is_changed


def merge_tallies(tallies: Sequence[Tally], journal: Journal) -> bool:
    """Returns whether anything is new. Where two versions of a log differ, ours stands."""
    logs, apart, known = journal.logs, [], {tally.origin for tally in journal.logs}
    for tally in tallies:
        if tally.record is not None and tally.origin not in known:
            logs = _with(tally.record, logs, journal, "this router's log", wins=False)
            if logs[-1].record is tally.record:  # it overlaps none of ours, nor another of theirs
                apart.append(replace(logs.pop(), origin=tally.origin).at(tally.dated))
    others = [tally for tally in tallies if tally.record is None]
    return journal.merge(others, _within_limit(logs + apart))


def _with(
    record: LogRecord, logs: Sequence[Tally], journal: Journal, name: str, wins: bool
) -> list[Tally]:
    """The logs, with this record last, joined to its other versions among them."""
    others: list[Tally] = []
    versions: list[Tally] = []
    for tally in logs:
        assert tally.record is not None
        old, new = (tally.record, record) if wins else (record, tally.record)
        if old.shares_time_with(new) and (whole := laid_over(old, new, name)):
            record, versions = whole, [*versions, tally]
        else:
            others.append(tally)
    if len(versions) == 1 and record.is_same_as(versions[0].record):
        return [*others, *versions]
    return [*others, _tally(record, journal)]


def _within_limit(logs: list[Tally]) -> list[Tally]:
    if sum(tally.totals.attempts for tally in logs) > MAX_LOGGED:
        raise SRPError(f"a router keeps at most {MAX_LOGGED:,} attempts from logs: start a new one")
    return logs


def _tally(record: LogRecord, journal: Journal) -> Tally:
    """An estimator that depends on order gets the log's last part in full, and a summary before."""
    unrolled, rows = Unrolled(record), np.zeros(0, OBSERVATION)
    for part in unrolled.parts():
        rows = np.concatenate([journal.summarised(rows), part], dtype=OBSERVATION)
    hops = record.rows["hops"]
    totals = Totals(len(hops), int(np.sum(hops == unrolled.lengths)), int(hops.sum()))
    rows = rows if journal.recent else journal.summarised(rows)
    return Tally(unrolled.links, rows, totals, record=record)
