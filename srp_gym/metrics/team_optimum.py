"""The most that a team can deliver in a round, against which its regret is measured."""

import functools
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from srp_gym.errors import SRPError, check_integer, unknown
from srp_gym.kernel.arrays import Path
from srp_gym.problem.instance import Instance
from srp_gym.problem.topology import graph_of
from srp_gym.routing.packing import best_packing
from srp_gym.routing.search import best_path
from srp_gym.world.team import team_of

MAX_STEPS = 2 * 10**7
# A few Mesh instances need far more. These sizes cover all the built-in domains.
_SMALL_TEAM, _SMALL_EDGES, _STEPS_IF_SMALL = 3, 600, 10**9


class TeamOptimum(NamedTuple):
    deliveries: float
    paths: tuple[Path, ...]


def team_optimum(
    instance: Instance,
    members: int | None = None,
    capacity: int | None = 1,
    endpoints: Sequence[tuple[Hashable, Hashable]] | None = None,
    max_steps: int | None = None,
) -> TeamOptimum:
    """The largest sum of reliabilities over paths that fit together. It is exact.

    Args:
        instance: The problem.
        members: The size of the team, unless `endpoints` gives it.
        capacity: How many members one directed edge carries, or None for no limit.
        endpoints: A (source, goal) pair of names for each member. By default, the instance's own.
        max_steps: Past this much work it raises `SRPError`. The default, 20 million, takes about
            ten seconds. Up to three members on up to 600 edges get 50 times as much.

    Returns:
        `deliveries` is the sum. `paths` has a path for each member, which is empty if it stays out.

    Examples:
        >>> links = srp_gym.Topology("sg", [(0, 1)] * 2, 0, 1)
        >>> srp_gym.bounds.team_optimum(srp_gym.Instance(links, [0.25, 0.5]), 3)
        TeamOptimum(deliveries=0.75, paths=((1,), (0,), ()))
    """
    if not isinstance(instance, Instance):
        raise SRPError(f"give an Instance, such as srp_gym.make_instance gives, not {instance!r}")
    team, topology = team_of(members, capacity, endpoints), instance.topology
    places = {name: place for place, name in enumerate(topology.nodes)}
    pairs = [topology.pair()] * team.size
    for member, (source, goal) in enumerate(team.endpoints or ()):
        for name in {source, goal} - places.keys():
            raise unknown("node", name, list(map(str, places)))
        pairs[member] = topology.pair(places[source], places[goal])
        if not best_path(graph_of(topology), instance.probabilities, *pairs[member]):
            raise SRPError(f"no path leads from {source!r} to {goal!r}")
    if max_steps is None:
        is_small = team.size <= _SMALL_TEAM and topology.num_edges <= _SMALL_EDGES
        max_steps = _STEPS_IF_SMALL if is_small else MAX_STEPS
    return _optimum(instance, tuple(pairs), team.room, check_integer("max_steps", max_steps))


@functools.lru_cache(64)  # every run on an instance asks for the same one
def _optimum(
    instance: Instance, pairs: tuple[tuple[int, int], ...], room: int, max_steps: int
) -> TeamOptimum:
    graph = graph_of(instance.topology)
    found = best_packing(graph, instance.probabilities, pairs, room, max_steps)
    if not found.is_best:
        raise SRPError(
            f"the exact optimum for a team of {len(pairs)} takes more than {max_steps:,} steps "
            "on this network: use fewer members or a smaller network"
        )
    return TeamOptimum(found.total, found.paths)
