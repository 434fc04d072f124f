"""What a log holds, whatever its format. A link or a route is kept once, however often it comes."""

from array import array
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from srp_gym.kernel.arrays import Floats

SENDER = ""  # the node that wrote the log, where the format does not name it


class Hop(NamedTuple):
    source: str
    target: str
    channel: str | None = None


@dataclass(eq=False, repr=False)
class Log:
    format: str
    links: dict[Hop, int] = field(default_factory=dict)  # each with its number
    first_seen: list[str] = field(default_factory=list)  # (links,) where in the file
    routes: dict[tuple[int, ...], int] = field(default_factory=dict)  # of links, likewise

    taken: "array[int]" = field(default_factory=lambda: array("q"))  # (attempts,) their routes
    hops: "array[int]" = field(default_factory=lambda: array("q"))  # (attempts,) that worked
    times: Floats | None = None  # (attempts,) in seconds

    are_payments: bool = False  # over channels that may be closed or private, timed to the ns
    dropped: Counter[str] = field(default_factory=Counter)
    unread: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    origin: str = ""

    def route_of(self, hops: Iterable[Hop], where: str) -> int:
        route = tuple(self.links.setdefault(hop, len(self.links)) for hop in hops)
        self.first_seen += [where] * (len(self.links) - len(self.first_seen))
        return self.routes.setdefault(route, len(self.routes))

    def add(self, route: int, hops: int) -> None:
        self.taken.append(route)
        self.hops.append(hops)


class Reading(NamedTuple):
    """What became of a log."""

    format: str
    attempts: int
    new: int  # by which the router's count of attempts grew
    dropped: dict[str, int]  # lines or records, by the reason
    unread: list[str]  # columns or keys
    notes: list[str]  # how it was understood
