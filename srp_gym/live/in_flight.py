"""The routes that a router has handed out and not heard of since. Some will never be reported."""

import itertools
from collections import OrderedDict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srp_gym.kernel.arrays import Path
from srp_gym.learning.kept import Saved
from srp_gym.live.links import Link, Links
from srp_gym.live.reports import Report

_MOST_ROUTES, _MOST_COMPARED = 100_000, 100
_LEAST_WAIT = 5  # reports
_WAIT_KEPT = 0.999  # of the longest wait, at each report


class _Sent(NamedTuple):
    links: Sequence[Link]
    path: Path
    at: int  # the number of reports before it


class InFlight:
    """Time is counted in reports. A route is given up when it waits far longer than any has."""

    def __init__(self) -> None:
        self._sent: OrderedDict[int, _Sent] = OrderedDict()  # by ticket
        self._tickets, self._reports, self._longest_wait = 0, 0, 0.0

    def add(self, links: Sequence[Link], path: Path) -> int:
        """Return the route's ticket, which tells it from an equal route."""
        self._tickets += 1
        self._sent[self._tickets] = _Sent(links, path, self._reports)
        if len(self._sent) > _MOST_ROUTES:
            self._sent.popitem(last=False)
        return self._tickets

    def given_up_after(self, report: Report) -> list[Path]:
        """Take note of a report, and return the paths that are no longer waited for."""
        ticket = report.ticket
        if ticket not in self._sent or self._sent[ticket].links != report.route:  # as by names
            oldest = itertools.islice(self._sent.items(), _MOST_COMPARED)
            ticket = next((other for other, sent in oldest if sent.links == report.route), 0)
        wait = self._reports - self._sent.pop(ticket).at if ticket else 0
        self._longest_wait = max(wait, _WAIT_KEPT * self._longest_wait)
        self._reports += 1
        lost, since = [], self._reports - 2 * self._longest_wait - _LEAST_WAIT
        while self._sent and next(iter(self._sent.values())).at < since:
            lost.append(self._sent.popitem(last=False)[1].path)
        return lost

    def saved(self) -> Saved:
        """A row for each hop of each route, and the counters."""
        hops = [
            (ticket, sent.at, edge) for ticket, sent in self._sent.items() for edge in sent.path
        ]
        counters = self._tickets, self._reports, self._longest_wait
        return {"sent_hops": np.array(hops, np.int64), "sent_counters": np.array(counters)}

    def restore(self, saved: Saved, older: Links, links: Links) -> None:
        """Take over the routes that were saved on the `older` network, if there are any."""
        tickets, reports, self._longest_wait = map(float, saved.get("sent_counters", (0, 0, 0)))
        self._tickets, self._reports = int(tickets), int(reports)
        hops = saved["sent_hops"].tolist() if "sent_hops" in saved else []
        for (ticket, at), rows in itertools.groupby(hops, lambda hop: hop[:2]):
            route = tuple(older.link(edge) for *_, edge in rows)
            path = tuple(edge for link in route for edge in links.edges_of(link))
            self._sent[ticket] = _Sent(route, path, at)
