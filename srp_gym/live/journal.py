"""All of a router's evidence, counted once. Whatever is added to it returns just what was new.

Evidence is about links, which outlast a network file. It comes from the router's own reports, from
logs (logs/counting.py), and from other routers and earlier runs (contributions.py).
"""

import itertools
import math
import os
import warnings
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from srp_gym.kernel.arrays import Ints
from srp_gym.learning.observations import FORGOTTEN, Observations, Totals, joined
from srp_gym.live.contributions import Contribution, new_origin, with_counts_of
from srp_gym.live.links import Link
from srp_gym.live.logs.counting import LogBook, SavedLog
from srp_gym.live.logs.record import LogRecord
from srp_gym.live.reports import Report, rows_of
from srp_gym.live.retention import Retention, remaining

News = Observations | None  # None if evidence that was known has changed

_LEAST_ROOM = 4096  # rows that may be added before the router's own are summarised
# An origin that is kept apart can be replaced exactly by a later copy. The rest are folded.
_NEWEST_APART, _GROWING_APART, _MOST_APART = 8, 64, 1000
_ORIGINS_REMEMBERED = 1000  # among the folded; an earlier one would count again if it came back


class SavedJournal(NamedTuple):
    links: list[Link]  # the `edge` of a contribution's row is a place in this list
    folded: list[Contribution]
    apart: list[Contribution]
    logs: list[SavedLog]

    def start(self) -> float:
        times = [one.rows["time"].min(initial=math.inf) for one in self.folded + self.apart]
        return min([math.inf, *times, *(log.record.start() for log in self.logs)])

    def tried_links(self) -> list[Link]:
        routes = [route for log in self.logs for route in log.record.routes.values()]
        return list(dict.fromkeys([*self.links, *itertools.chain(*routes)]))


class Journal:
    def __init__(self, retention: Retention) -> None:
        self.retention = retention
        self.links: list[Link] = []  # a row's `edge` is a place in this list
        self.latest = -math.inf  # the time of the latest observation
        self.has_suspects = False  # of losses at an unknown place
        self.logs = LogBook(retention, self._numbers_of)
        self._numbers: dict[Link, int] = {}
        self._folded = Contribution(joined(), Totals(), {})
        self._apart: dict[int, Contribution] = {}  # by origin, the latest to arrive last
        self._growing: set[int] = set()  # origins that have come back with more attempts
        self._origin, self._process, self._totals = new_origin(), os.getpid(), Totals()
        self._own, self._size = joined(), 0  # the table has room for more rows than its size

    def parts(self) -> list[Observations]:
        others = [contribution.rows for contribution in self._others()]
        return [*others, *self.logs.parts(), self._own[: self._size]]

    def about(self, links: Ints) -> Observations:
        """The rows about the links with these numbers."""
        is_wanted = np.zeros(len(self.links), np.bool_)
        is_wanted[links] = True
        return joined(*(rows.compress(is_wanted[rows["edge"]]) for rows in self.parts()))

    def suspects_of(self, attempts: Ints) -> Observations:
        """The rows of all the suspects of these losses."""
        suspects = joined(*(rows.compress(rows["is_suspect"]) for rows in self.parts()))
        return suspects[np.isin(suspects["attempt"], attempts) & ~suspects["is_summary"]]

    def totals(self) -> Totals:
        others = [contribution.totals for contribution in self._others()]
        return reduce(Totals.plus, others, self._totals.plus(self.logs.totals()))

    def replays_exactly(self, new_rows: int = 0) -> bool:
        return self.retention.replays_exactly(self.parts(), new_rows)

    def add(self, report: Report) -> Observations:
        """The rows that are returned last only until the next report."""
        if os.getpid() != self._process:  # a forked worker must not add to its parent's origin
            self._close_origin()
        if self._size + len(report.route) > len(self._own):
            kept = self.retention.summarised(self._own[: self._size])
            room = max(_LEAST_ROOM, len(kept), len(report.route))
            self._own, self._size = joined(kept, room=room), len(kept)
        rows = self._own[self._size : self._size + len(report.route)]
        attempt = self._origin + self._totals.attempts
        rows[:] = rows_of(report, self._numbers_of(report.route), attempt)
        self._size += len(rows)
        self._totals = self._totals.plus(report.totals())
        self.latest = max(self.latest, report.time)
        self.has_suspects |= not report.delivered and False not in report.worked
        return rows

    def add_log(self, record: LogRecord, name: str) -> News:
        return self._noted(self.logs.add(record, name))

    def date_logs(self, time: float) -> News:
        """Give this time to logged attempts that have none, and have not been given one."""
        return self._noted(self.logs.date(time))

    def merge(self, other: SavedJournal) -> News:
        """Where two versions of a log differ, ours stands."""
        numbers = np.array(self._numbers_of(other.links), np.int64)
        folded, apart = ([_renumbered(one, numbers) for one in own] for own in other[1:3])
        start = min(rows["time"].min(initial=math.inf) for rows in self.parts())
        # Their log with no times may be of any age, so it must not pass for our latest news.
        logs = other.logs if start == math.inf else [log.dated(start) for log in other.logs]
        news = [self.logs.merge(logs)]  # first, since it may refuse
        news += map(self._merge_folded, folded)
        news += map(self._merge_apart, apart)
        if len(self._apart) > _MOST_APART:
            self._fold()
        return self._noted(*news)

    def tidy(self, now: float) -> None:
        """Before a save: fold earlier runs and short jobs, and drop what has faded away."""

        def unfaded(contribution: Contribution) -> Contribution:
            rows = contribution.rows
            left = remaining(min(self.latest, now) - rows["time"], self.retention.half_life)
            return contribution._replace(rows=rows[rows["plays"] * left > FORGOTTEN])

        self._fold()
        self._folded = unfaded(self._folded)
        self._apart = {origin: unfaded(one) for origin, one in self._apart.items()}

    def saved(self) -> SavedJournal:
        """Later reports leave this as it is. It lists only the links that still have rows."""
        folded = [self._folded] if self._folded.covers else []
        apart = [*self._apart.values(), *self._own_contributions()]
        used = np.unique(joined(*(one.rows for one in folded + apart))["edge"])
        numbers = np.searchsorted(used, np.arange(len(self.links)))
        return SavedJournal(
            [self.links[number] for number in used.tolist()],
            [_renumbered(one, numbers) for one in folded],
            [_renumbered(one, numbers) for one in apart],
            self.logs.saved(),
        )

    def pull_back(self, later_than: float, time: float) -> None:
        """Move the observations after one time back to another."""
        whole = [one.rows for one in (self._folded, *self._apart.values())]
        for rows in *whole, *self.logs.parts(), self._own:
            rows["time"][rows["time"] > later_than] = time
        self._noted(None)

    def _merge_folded(self, theirs: Contribution) -> Observations:
        counted = self._counted()
        if not theirs.attempts_beyond(counted):
            return joined()
        if self._origin in theirs.covers:
            self._close_origin()
        if self._folded.attempts_beyond(theirs.covers):
            _warn_if_inexact(theirs, self._folded)
            self._folded = self._folded.plus(theirs)
        else:
            self._folded = theirs
        for origin, known in list(self._apart.items()):
            if known.attempts_beyond(self._folded.covers):
                _warn_if_inexact(known, self._folded)
            else:
                del self._apart[origin]
        return theirs.beyond(counted).rows

    def _merge_apart(self, theirs: Contribution) -> Observations:
        (origin,) = theirs.covers
        known = self._counted([origin])
        if not theirs.attempts_beyond(known):
            return joined()
        if origin == self._origin:  # this is a forked copy, and its parent has gone on
            self._close_origin()
        older = self._apart.pop(origin, None)
        self._apart[origin] = theirs
        if known:
            self._growing.add(origin)
        _warn_if_inexact(theirs, self._folded)
        return theirs.beyond(known).rows if older is None else theirs.since(older)

    def _fold(self) -> None:
        origins = list(self._apart)
        growing = [origin for origin in origins if origin in self._growing]
        self._growing = set(growing[-_GROWING_APART:])
        old = [origin for origin in origins[:-_NEWEST_APART] if origin not in self._growing]
        if old:
            rows, totals, covers = reduce(
                Contribution.plus, map(self._apart.pop, old), self._folded
            )
            # The count of an origin that is also kept apart must not be forgotten.
            remembered = sorted(covers.items(), key=lambda item: item[0] in self._apart)
            covers = dict(remembered[-_ORIGINS_REMEMBERED:])
            self._folded = Contribution(self.retention.summarised(rows), totals, covers)

    def _others(self) -> list[Contribution]:
        apart = [one.beyond(self._folded.covers) for one in self._apart.values()]
        return [self._folded, *apart]

    def _counted(self, origins: Iterable[int] | None = None) -> dict[int, int]:
        """How many attempts are known of these origins, or of all."""
        own = {self._origin: self._totals.attempts}
        apart = {origin: one.covers[origin] for origin, one in self._apart.items()}
        counted = with_counts_of(self._folded.covers, apart | own)
        return {one: counted[one] for one in origins or counted if counted.get(one)}

    def _own_contributions(self) -> list[Contribution]:
        """One, or none if there has been no report."""
        covers = {self._origin: self._totals.attempts}
        return [Contribution(self._own[: self._size], self._totals, covers)] if self._size else []

    def _close_origin(self) -> None:
        for own in self._own_contributions():
            self._apart[self._origin] = own
        self._origin, self._process, self._totals = new_origin(), os.getpid(), Totals()
        self._own, self._size = joined(), 0

    def _noted(self, *news: News) -> News:
        tables = [rows for rows in news if rows is not None]
        is_edited = len(tables) < len(news)
        for rows in self.parts() if is_edited else tables:
            self.has_suspects |= bool(rows["is_suspect"].any())
        if is_edited:
            self.latest = max(rows["time"].max(initial=-math.inf) for rows in self.parts())
            return None
        rows = joined(*tables)
        self.latest = float(rows["time"].max(initial=self.latest))
        return rows

    def _numbers_of(self, links: Sequence[Link]) -> list[int]:
        for link in links:
            if link not in self._numbers:
                self._numbers[link] = len(self.links)
                self.links.append(link)
        return [self._numbers[link] for link in links]


def _renumbered(contribution: Contribution, numbers: Ints) -> Contribution:
    rows = contribution.rows.copy()
    rows["edge"] = numbers[rows["edge"]]
    return contribution._replace(rows=rows)


def _warn_if_inexact(contribution: Contribution, folded: Contribution) -> None:
    shares_an_origin = any(origin in folded.covers for origin in contribution.covers)
    if shares_an_origin and contribution.beyond(folded.covers).rows["is_summary"].any():
        warnings.warn(
            "some merged attempts were summed together with ones that this router had folded; "
            "each attempt counts once, but their links' counts are estimated",
            stacklevel=2,
        )
