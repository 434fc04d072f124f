"""From logs, and from other routers' tallies of theirs, to tallies in a router's memory."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.live.links import Link
from srp_gym.live.logs.attempts import Log, Reading
from srp_gym.live.logs.overlap import laid_over
from srp_gym.live.logs.record import LogRecord, record_of
from srp_gym.live.tallies import Count, Memory, Tally, remaining

MAX_LOGGED = 10_000_000  # attempts: a state with more would be too large to read back


def count_log(log: Log, links: Sequence[Link], memory: Memory) -> Reading:
    """`links` has the network's own for each of the log's."""
    before = memory.total.attempts
    if log.taken:
        if memory.half_life is not None and log.times is None:
            raise SRPError(f"{log.origin}: a half-life needs a time for each attempt")
        record, others = _joined(record_of(log, links), memory.logs, log.origin, wins=True)
        memory.merge([], _within_limit([*others, _tally(record, memory.half_life)]))
    new = memory.total.attempts - before
    return Reading(log.format, len(log.taken), new, dict(+log.dropped), log.unread, log.notes)


def merge_tallies(tallies: Sequence[Tally], memory: Memory) -> None:
    """Where two versions of a log differ, ours stands."""
    ours, theirs = memory.logs, []
    for tally in tallies:
        if tally.record is not None:
            record, ours = _joined(tally.record, ours, "this router's log", wins=False)
            if record is tally.record:
                theirs.append(tally)
            else:
                ours.append(_tally(record, memory.half_life))
    memory.merge([one for one in tallies if one.record is None], _within_limit(ours + theirs))


def _joined(
    record: LogRecord, logs: Sequence[Tally], name: str, wins: bool
) -> tuple[LogRecord, list[Tally]]:
    """The record with its other versions among `logs`, and the rest of those."""
    others = []
    for tally in logs:
        assert tally.record is not None
        old, new = (tally.record, record) if wins else (record, tally.record)
        if whole := laid_over(old, new, name):
            record = whole
        else:
            others.append(tally)
    return record, others


def _within_limit(logs: list[Tally]) -> list[Tally]:
    if sum(tally.attempts for tally in logs) > MAX_LOGGED:
        raise SRPError(f"a router keeps at most {MAX_LOGGED:,} attempts from logs: start a new one")
    return logs


def _tally(record: LogRecord, half_life: float | None) -> Tally:
    times, hops = record.rows["time"], record.rows["hops"].astype(np.int64)
    keys, taken = np.unique(record.rows["route"], return_inverse=True)
    routes, kinds = [record.routes[key] for key in keys.tolist()], int(hops.max()) + 1
    latest = float(times[-1])
    weights = np.ones(len(times)) * remaining(latest - times, half_life)
    results, own, repeats = np.unique(taken * kinds + hops, return_inverse=True, return_counts=True)

    tally = Tally(attempts=len(times), record=record)
    sums: dict[Link, list[float]] = defaultdict(lambda: [0.0, 0.0, 0.0])
    columns = *np.divmod(results, kinds), np.bincount(own, weights), repeats
    for route, worked, weight, count in zip(*(one.tolist() for one in columns), strict=True):
        for place, link in enumerate(routes[route]):
            row = sums[link]
            row[0] += weight * (place <= worked)
            row[1] += weight * (place < worked)
            row[2] += weight
        tally.deliveries += count * (worked == len(routes[route]))
    tally.counts = {link: Count._make([*row, latest]) for link, row in sums.items() if row[2]}
    return tally
