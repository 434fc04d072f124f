"""The logs in a router's journal. Each is compared with the others, so an attempt counts once."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Floats
from srp_gym.learning.observations import Observations, Totals, joined
from srp_gym.live.contributions import new_origin
from srp_gym.live.links import Link
from srp_gym.live.logs.overlap import laid_over, surplus
from srp_gym.live.logs.record import LogRecord, Unrolled
from srp_gym.live.logs.strays import without_strays
from srp_gym.live.retention import Retention

MAX_LOGGED = 10_000_000  # attempts: a state with more would be too large to read back


class SavedLog(NamedTuple):
    record: LogRecord
    dates: Floats  # if it has no times, those that were given to its first attempts
    origin: int  # each version of a log has its own

    def dated(self, time: float) -> "SavedLog":
        """With this time for the attempts that lack one."""
        lacking = len(self.record.rows) - len(self.dates) if self.record.kind == "untimed" else 0
        return self._replace(dates=np.append(self.dates, np.full(lacking, time)))


class _Counted(NamedTuple):
    log: SavedLog
    in_use: LogRecord  # the attempts that have a time, with the times that count
    rows: Observations
    totals: Totals


class LogBook:
    """Its methods return the new rows, or None if attempts that were counted have changed."""

    def __init__(
        self, retention: Retention, numbers_of: Callable[[Sequence[Link]], list[int]]
    ) -> None:
        self._retention, self._numbers_of = retention, numbers_of
        self._logs: list[_Counted] = []
        self.lacks_dates = False

    def parts(self) -> list[Observations]:
        return [counted.rows for counted in self._logs]

    def totals(self) -> Totals:
        return reduce(Totals.plus, (counted.totals for counted in self._logs), Totals())

    def saved(self) -> list[SavedLog]:
        return [counted.log for counted in self._logs]

    def add(self, record: LogRecord, name: str) -> Observations | None:
        log = SavedLog(record, np.zeros(0), new_origin())
        return self._put([_with_versions(log, self._logs, name, wins=True)])

    def merge(self, theirs: list[SavedLog]) -> Observations | None:
        """Another router has found its logs to be different ones, so only ours are compared."""
        ours, known, changes = self._logs, {log.origin for log in self.saved()}, []
        for log in theirs:
            if log.origin not in known:
                changes.append(_with_versions(log, ours, "this router's log", wins=False))
                ours = _without(ours, changes[-1][1])
        return self._put(changes)

    def date(self, time: float) -> Observations | None:
        undated = filter(self._lacks_dates, self._logs)
        return self._put([(counted.log.dated(time), [counted]) for counted in undated])

    def _put(self, changes: list[tuple[SavedLog, list[_Counted]]]) -> Observations | None:
        """Put each log in the place of its earlier versions."""
        added = sum(len(log.record.rows) for log, _ in changes)
        replaced = sum(one.totals.attempts for _, versions in changes for one in versions)
        if self.totals().attempts + added - replaced > MAX_LOGGED:
            raise SRPError(
                f"a router keeps at most {MAX_LOGGED:,} attempts from logs: start a new one"
            )
        news, is_edited = [], False
        for log, versions in changes:
            if len(versions) == 1 and _is_same(log, versions[0].log):
                continue
            counted = self._counted(log)
            self._logs = [*_without(self._logs, versions), counted]
            known = [one.in_use.rows for one in versions]
            new = surplus(counted.in_use.rows, known)
            has_grown = len(counted.in_use.rows) == len(new) + sum(map(len, known))
            has_other_amounts = log.record.amounts is not None and not len(new)
            is_edited |= bool(versions) and (has_other_amounts or not has_grown)
            news.append(self._rows(counted.in_use, log.origin, new) if versions else counted.rows)
        self.lacks_dates = any(map(self._lacks_dates, self._logs))
        return None if is_edited else joined(*news)

    def _lacks_dates(self, counted: _Counted) -> bool:
        return len(counted.in_use.rows) < counted.totals.attempts

    def _counted(self, log: SavedLog) -> _Counted:
        in_use = record = log.record
        if record.kind == "untimed" and self._retention.keeps_order:
            in_use = record.take(np.arange(len(log.dates)))
            in_use.rows["time"] = log.dates
        elif self._retention.keeps_order or self._retention.half_life:
            in_use = without_strays(record.as_they_acted(), self._retention.half_life)
        return _Counted(log, in_use, self._rows(in_use, log.origin), record.totals())

    def _rows(
        self, record: LogRecord, origin: int, chosen: np.ndarray | None = None
    ) -> Observations:
        """An estimator that depends on order gets the last part in full, and a summary before."""
        unrolled = Unrolled(record if chosen is None else record.take(chosen))
        numbers, rows = np.array(self._numbers_of(unrolled.links), np.int64), joined()
        for part in unrolled.parts():
            part["edge"] = numbers[part["edge"]]
            part["attempt"] = origin + (
                part["attempt"] if chosen is None else chosen[part["attempt"]]
            )
            rows = joined(self._retention.summarised(rows), part)
        return rows if self._retention.keeps_order else self._retention.summarised(rows)


def _with_versions(
    log: SavedLog, others: list[_Counted], name: str, wins: bool
) -> tuple[SavedLog, list[_Counted]]:
    """The log joined to its versions among the others, and those versions."""
    versions = []
    for counted in others:
        known = counted.log
        old, new = (known.record, log.record) if wins else (log.record, known.record)
        if old.shares_time_with(new) and (whole := laid_over(old, new, name)):
            dates = np.append(known.dates, log.dates[len(known.dates) :])
            log = SavedLog(whole, dates, new_origin())
            versions.append(counted)
    return log, versions


def _without(logs: list[_Counted], others: list[_Counted]) -> list[_Counted]:
    return [log for log in logs if not any(log is other for other in others)]


def _is_same(log: SavedLog, other: SavedLog) -> bool:
    return len(log.dates) == len(other.dates) and log.record.is_same_as(other.record)
