"""The attempts of a log, in one form for every file format."""

from array import array
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from srp_gym.kernel.arrays import Flags, Floats

SENDER = ""  # the node that wrote the log, where the format does not name it
LOST = 2**32 - 1  # in place of the hops that worked, for a loss at an unknown place
NOT_A_BALANCE = -1.0  # in place of the amount of a hop that failed for another reason


class Hop(NamedTuple):
    source: str
    target: str
    channel: str | None = None


@dataclass(eq=False, repr=False)
class Log:
    """Attempts in the order of the file. Links and routes are numbered as they first appear."""

    format: str
    links: dict[Hop, int] = field(default_factory=dict)
    first_seen: list[str] = field(default_factory=list)  # for each link, such as "line 7"
    routes: dict[tuple[int, ...], int] = field(default_factory=dict)  # tuples of link numbers

    # One value for each attempt: its route's number, how many hops worked, its time in seconds,
    # and whether money moved. A probe may pass every hop, but it does not settle.
    taken: "array[int]" = field(default_factory=lambda: array("q"))
    hops: "array[int]" = field(default_factory=lambda: array("q"))
    times: Floats | None = None
    settled: Flags = field(default_factory=lambda: np.zeros(0, np.bool_))
    leads: Floats = field(default_factory=lambda: np.zeros(0))  # as in a record, if there are any

    # One value for each hop of each attempt's whole route, even after the hop that failed.
    # They are in satoshis, and NaN where the log gives none. The arrays may be read-only views.
    amounts: Floats = field(default_factory=lambda: np.zeros(0))
    capacities: Floats = field(default_factory=lambda: np.zeros(0))

    are_payments: bool = False  # from a Lightning node, so its links are channels
    dropped: Counter[str] = field(default_factory=Counter)
    unread: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    origin: str = ""  # the file's path, for messages

    def route_of(self, hops: Iterable[Hop], where: str) -> int:
        """The number of the route over these links, which is added if it is new."""
        route = tuple(self.links.setdefault(hop, len(self.links)) for hop in hops)
        self.first_seen += [where] * (len(self.links) - len(self.first_seen))
        return self.routes.setdefault(route, len(self.routes))

    def add(self, route: int, hops: int) -> None:
        self.taken.append(route)
        self.hops.append(hops)

    def reading(self, new: int) -> "Reading":
        dropped = dict(+self.dropped)
        return Reading(self.format, len(self.taken), new, dropped, self.unread, self.notes)


class Reading(NamedTuple):
    """A report on how a log was read."""

    format: str
    attempts: int
    new: int  # attempts that the router had not counted before
    dropped: dict[str, int]  # how many lines or records were skipped, for each reason
    unread: list[str]  # columns or keys that were not used
    notes: list[str]  # how the log was interpreted, such as the unit of its times
