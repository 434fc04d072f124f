"""A log's attempts as a router keeps them, so that it can tell which of a later log's are new."""

import hashlib
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from srp_gym.live.links import Link
from srp_gym.live.logs.attempts import Log

Rows = NDArray[Any]
Kind = Literal["untimed", "timed", "payments"]

# States hold rows in this layout, and routes by these keys, so both are part of their format.
ROW = np.dtype([("route", "<u8"), ("hops", "<u4"), ("time", "<f8")])


class LogRecord(NamedTuple):
    kind: Kind
    routes: dict[int, tuple[Link, ...]]  # by a key made from the log's own names
    rows: Rows  # oldest first; with no times, all are at 0


def record_of(log: Log, links: Sequence[Link]) -> LogRecord:
    """`links` has the network's own for each of the log's."""
    names = ["\n".join((source, target, channel or "")) for source, target, channel in log.links]
    keys = [_key("\n".join([names[link] for link in route])) for route in log.routes]
    routes = (tuple([links[link] for link in route]) for route in log.routes)
    rows = np.zeros(len(log.taken), ROW)
    rows["route"], rows["hops"] = np.array(keys, np.uint64)[np.asarray(log.taken)], log.hops
    kind: Kind = "untimed"
    if log.times is not None:
        kind, rows["time"] = "payments" if log.are_payments else "timed", log.times
        rows = in_time(rows[:: -1 if log.times[0] > log.times[-1] else 1])  # newest may be on top
    return LogRecord(kind, dict(zip(keys, routes, strict=True)), rows)


def in_time(rows: Rows) -> Rows:
    return rows[np.argsort(rows["time"], kind="stable")]


def _key(text: str) -> int:
    return int.from_bytes(hashlib.sha256(text.encode(errors="replace")).digest()[:8], "little")
