"""A log's attempts as a router keeps them, so that it can tell which of a later log's are new."""

import hashlib
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from srp_gym.kernel.arrays import Flags, Floats, Ints
from srp_gym.learning.observations import OBSERVATION, Observations, Totals
from srp_gym.live.links import Link
from srp_gym.live.logs.attempts import LOST, NOT_A_BALANCE, Log
from srp_gym.live.reports import hops_of
from srp_gym.world.feedback import Worked, first_failure

Rows = NDArray[Any]
Kind = Literal["untimed", "timed", "payments"]

# States hold rows in this layout, and routes by these keys, so both are part of their format.
ROW = np.dtype([("route", "<u8"), ("hops", "<u4"), ("time", "<f8")])
_HOPS_AT_ONCE = 200_000


class LogRecord(NamedTuple):
    kind: Kind
    routes: dict[int, tuple[Link, ...]]  # by a key made from the log's own names
    rows: Rows  # oldest first; with no times, all are at 0
    amounts: Floats | None = None  # for each hop of each attempt in turn, and 0 where unknown
    settled: Flags | None = None  # for each attempt
    leads: Floats | None = None  # for each attempt, the seconds by which it acted before its time

    def lengths(self) -> Ints:
        """Of each attempt's route."""
        keys, own = np.unique(self.rows["route"], return_inverse=True)
        return np.array([len(self.routes[key]) for key in keys.tolist()], np.int64)[own]

    def start(self) -> float:
        """It is infinite if the attempts have no times."""
        return math.inf if self.kind == "untimed" else float(self.rows["time"].min())

    def totals(self) -> Totals:
        hops = self.rows["hops"]
        return Totals(len(hops), int(np.sum(hops == self.lengths())), int(hops[hops != LOST].sum()))

    def take(self, order: Ints) -> "LogRecord":
        """These attempts, put in time order."""
        order = order[np.argsort(self.rows["time"][order], kind="stable")]
        if self.amounts is None:
            return self._replace(rows=self.rows[order])
        lengths, (amounts, settled, leads) = self.lengths(), self._payments()
        amounts = amounts[ranges((lengths.cumsum() - lengths)[order], lengths[order])]
        leads_kept = None if self.leads is None else leads[order]
        return LogRecord(*self[:2], self.rows[order], amounts, settled[order], leads_kept)

    def then(self, other: "LogRecord") -> "LogRecord":
        """The attempts of both, which are not yet in time order."""
        rows = np.concatenate([self.rows, other.rows])
        both = LogRecord(other.kind, self.routes | other.routes, rows)
        if self.amounts is None and other.amounts is None:
            return both
        pairs: Any = zip(self._payments(), other._payments(), strict=True)
        amounts, settled, leads = (np.concatenate(pair) for pair in pairs)
        return both._replace(amounts=amounts, settled=settled, leads=leads if leads.any() else None)

    def as_they_acted(self) -> "LogRecord":
        """With the times at which the attempts took their funds, which no longer identify them."""
        if self.leads is None:
            return self
        rows = self.rows.copy()
        rows["time"] -= self.leads
        return self._replace(rows=rows).take(np.arange(len(rows)))

    def shares_time_with(self, other: "LogRecord") -> bool:
        ours, theirs = self.rows["time"], other.rows["time"]
        return bool(ours[0] <= theirs[-1] and theirs[0] <= ours[-1])

    def is_same_as(self, other: Any) -> bool:
        pairs: Any = zip(self[2:], other[2:], strict=True)
        return self.routes == other.routes and all(np.array_equal(*pair) for pair in pairs)

    def _payments(self) -> tuple[Floats, Flags, Floats]:
        leads = np.zeros(len(self.rows)) if self.leads is None else self.leads
        if self.amounts is None or self.settled is None:
            return np.zeros(self.lengths().sum()), np.zeros(len(self.rows), np.bool_), leads
        return self.amounts, self.settled, leads


class Unrolled:
    """A record as observations, one for each hop.

    A row's `edge` is a place in `links`, and its `attempt` is a place in the record.
    """

    def __init__(self, record: LogRecord) -> None:
        keys, taken = np.unique(record.rows["route"], return_inverse=True)
        routes, places = [record.routes[key] for key in keys.tolist()], dict[Link, int]()
        hops = [places.setdefault(link, len(places)) for route in routes for link in route]
        sizes = np.array(list(map(len, routes)), np.int64)
        self.links, self.lengths = list(places), sizes[taken]
        self._record, self._route_hops = record, np.array(hops, np.int64)
        self._route_starts = (sizes.cumsum() - sizes)[taken]

    def parts(self) -> Iterator[Observations]:
        """In time order. They are cut from the end, so the last part is a full one."""
        record, before = self._record, np.append(0, self.lengths.cumsum())
        # Each part is summarised with all the earlier ones, so it must outweigh their summary.
        size = max(_HOPS_AT_ONCE, 4 * len(self.links))
        cuts = np.searchsorted(before, np.arange(before[-1], 0, -size))
        cuts = np.unique([0, *cuts]).tolist()
        for first, last in itertools.pairwise(cuts):
            attempts, lengths = record.rows[first:last], self.lengths[first:last]
            place = ranges(np.zeros_like(lengths), lengths)
            rows = _blank_rows(lengths, attempts["hops"], place)
            rows["edge"] = self._route_hops[self._route_starts[first:last].repeat(lengths) + place]
            rows["time"] = attempts["time"].repeat(lengths)
            rows["loss"] = (attempts["route"] >> 8).repeat(lengths) * rows["is_suspect"]
            rows["attempt"] = np.arange(first, last).repeat(lengths)
            if record.amounts is not None and record.settled is not None:
                rows["amount"] = record.amounts[before[first] : before[last]]
                says_nothing = rows["amount"] == NOT_A_BALANCE
                rows["amount"][says_nothing] = rows["failures"][says_nothing] = 0
                if record.kind != "payments":  # a measurement of one link has no sender
                    rows["is_own"][lengths.repeat(lengths) == 1] = False
                rows["settled"] = record.settled[first:last].repeat(lengths)
            if record.leads is not None:  # the parts of one payment take no time of their own
                rows["starts"][record.leads[first:last].repeat(lengths) > 0] = 0
            yield rows


def _blank_rows(lengths: Ints, hops: Ints, place: Ints) -> Observations:
    """Rows that hold only the attempts' feedback. Each distinct feedback is unrolled once."""
    _, first, kind = np.unique(lengths << 32 | hops, return_index=True, return_inverse=True)
    patterns = [
        (0.0, 0.0, 0, 0, *seen)
        for length, worked in zip(lengths[first].tolist(), hops[first].tolist(), strict=True)
        for seen in hops_of(*_outcomes(length, worked), False)
    ]
    starts = lengths[first].cumsum() - lengths[first]
    return np.array(patterns, OBSERVATION).take(starts[kind].repeat(lengths) + place)


def _outcomes(length: int, hops: int) -> tuple[Worked, bool]:
    return ((None,) * length, False) if hops == LOST else first_failure(length, hops)


def record_of(log: Log, links: Sequence[Link]) -> LogRecord:
    """`links` has the network's link for each of the log's."""
    names = ["\n".join((source, target, channel or "")) for source, target, channel in log.links]
    keys = [_key("\n".join([names[link] for link in route])) for route in log.routes]
    routes = (tuple([links[link] for link in route]) for route in log.routes)
    rows = np.zeros(len(log.taken), ROW)
    rows["route"], rows["hops"] = np.array(keys, np.uint64)[np.asarray(log.taken)], log.hops
    record = LogRecord("untimed", dict(zip(keys, routes, strict=True)), rows)
    if (log.amounts > 0).any() or (log.amounts == NOT_A_BALANCE).any():
        amounts, leads = np.nan_to_num(log.amounts), log.leads if log.leads.any() else None
        record = record._replace(amounts=amounts, settled=log.settled, leads=leads)
    if log.times is None:
        return record
    rows["time"], order = log.times, np.arange(len(rows))
    record = record._replace(kind="payments" if log.are_payments else "timed")
    is_newest_first = log.times[0] > log.times[-1]
    return record.take(order[::-1] if is_newest_first else order)


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """The numbers from each start on, as many as its length, one range after another."""
    return np.arange(lengths.sum()) + (starts - (lengths.cumsum() - lengths)).repeat(lengths)


def _key(text: str) -> int:
    return int.from_bytes(hashlib.sha256(text.encode(errors="replace")).digest()[:8], "little")
