"""A team, and the rule by which its members get the edges that they ask for."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from srp_gym.errors import SRPError, check_integer
from srp_gym.kernel.arrays import Path

MAX_MEMBERS = 500


class Team(NamedTuple):
    size: int
    capacity: int | None  # of each directed edge
    endpoints: tuple[tuple[Any, Any], ...] | None  # the names of each member's source and goal

    @property
    def room(self) -> int:
        return min(self.capacity or self.size, self.size)

    def __str__(self) -> str:
        capacity = "" if self.capacity == 1 else f" with capacity {self.capacity or 'unlimited'}"
        ends = ", ".join(f"{source} to {goal}" for source, goal in self.endpoints or ())
        return f"a team of {self.size}{capacity}" + (f" ({ends})" if ends else "")


def team_of(size: int | None, capacity: int | None = 1, endpoints: Any = None) -> Team:
    if endpoints is not None:
        listed = endpoints if isinstance(endpoints, tuple | list) else ()
        check_endpoints(listed)
        if size not in (None, len(listed)):
            raise SRPError(f"the team has {size!r} members, but endpoints has {len(listed)} pairs")
        size, endpoints = len(listed), tuple(map(tuple, listed))
    size = check_integer("the size of a team", size, high=MAX_MEMBERS)
    return Team(size, None if capacity is None else check_integer("capacity", capacity), endpoints)


def check_endpoints(endpoints: Iterable[Any]) -> None:
    if {len(ends) if isinstance(ends, tuple | list) else 0 for ends in endpoints} != {2}:
        raise SRPError("endpoints must be a (source, goal) pair for each agent")


def full_edges(paths: Sequence[Path], order: Iterable[int], room: int) -> dict[int, int]:
    """Serve the members in this order. For each that is blocked, the first edge that was full."""
    load, blocked = Counter[int](), {}
    for member in order:
        if full := [edge for edge in paths[member] if load.get(edge) == room]:
            blocked[member] = full[0]
        else:
            load.update(paths[member])
    return blocked
