"""How each episode's source and goal are chosen: the values of an env's `traffic=` argument.

A source and a goal are a *pair*. A pair is drawn only if a path joins it, over edges with p > 0 in
the instance. After a failed attempt, the same pair is tried up to `retries` more times.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.sparse import csgraph, csr_array

from srp_gym.errors import check_integer, check_number
from srp_gym.kernel.arrays import Floats, Ints
from srp_gym.problem.instance import Instance
from srp_gym.routing.distances import hop_matrix
from srp_gym.world.context import MAX_AMOUNT
from srp_gym.world.part import Part, check_flag

__all__ = ["AnyPair", "FromSource", "OnePair", "Payments", "ToGoal"]


class Routes:
    """Which nodes can reach which, in memory that is linear in the size of the graph."""

    def __init__(self, instance: Instance) -> None:
        self.topology, self._probabilities = instance.topology, instance.probabilities

    @cached_property
    def forwards(self) -> csr_array:
        edges = self.topology.edges
        usable = (self._probabilities > 0) & (edges[:, 0] != edges[:, 1])
        return hop_matrix(self.topology.num_nodes, edges[usable])

    @cached_property
    def backwards(self) -> csr_array:
        return self.forwards.T.tocsr()

    @cached_property
    def component(self) -> Ints:
        """Nodes of one strongly connected component reach the same nodes."""
        return csgraph.connected_components(self.forwards, connection="strong")[1]

    def partners(self, links: csr_array, nodes: Ints, draws: Floats) -> Ints:
        """For each node, a uniform choice among the other nodes that it reaches over `links`."""
        partners, components = np.zeros_like(nodes), self.component[nodes]
        for component in np.unique(components):
            own = components == component
            reached = np.sort(csgraph.breadth_first_order(links, nodes[own][0], True, False))
            places = (draws[own] * (len(reached) - 1)).astype(np.int64)
            partners[own] = reached[places + (reached[places] >= nodes[own])]
        return partners


@dataclass(frozen=True)
class Traffic(Part):
    retries: int = 0
    varies_goal: ClassVar[bool] = False

    def __post_init__(self) -> None:
        check_integer("retries", self.retries, 0, 10**12)

    def pairs(self, routes: Routes, draws: Floats) -> tuple[Ints | int, Ints | int]:
        """The sources and the goals, from a row of two uniform draws for each pair."""
        raise NotImplementedError


class OnePair(Traffic):
    """The instance's own source and goal, as in the paper.

    Args:
        retries: It changes nothing, as the pair is always the same.

    Examples:
        >>> env = gymnasium.make("SRP-Grid-Bandit-v0", traffic=srp_gym.traffic.OnePair())
        >>> _, info = env.reset(seed=0)
        >>> info["source"], info["goal"]
        (0, 35)
    """

    def pairs(self, routes: Routes, draws: Floats) -> tuple[int, int]:
        return routes.topology.source, routes.topology.goal


class FromSource(Traffic):
    """From the instance's source to any node, as a Lightning node pays.

    Args:
        retries: How often a pair that was not delivered is tried again.

    Examples:
        >>> env = gymnasium.make("SRP-Grid-Bandit-v0", traffic="FromSource,retries=5")
        >>> _, info = env.reset(seed=0)
        >>> info["source"]
        0
    """

    varies_goal = True

    def pairs(self, routes: Routes, draws: Floats) -> tuple[Ints, Ints]:
        sources = np.full(len(draws), routes.topology.source)
        return sources, routes.partners(routes.forwards, sources, draws[:, 1])


class ToGoal(Traffic):
    """From any node to the instance's goal, as a mesh reports to its gateway.

    Args:
        retries: How often a pair that was not delivered is tried again.

    Examples:
        >>> env = gymnasium.make("SRP-Grid-Bandit-v0", traffic=srp_gym.traffic.ToGoal())
        >>> _, info = env.reset(seed=0)
        >>> info["goal"]
        35
    """

    def pairs(self, routes: Routes, draws: Floats) -> tuple[Ints, Ints]:
        goals = np.full(len(draws), routes.topology.goal)
        return routes.partners(routes.backwards, goals, draws[:, 0]), goals


class AnyPair(Traffic):
    """From any node that has an outgoing edge, to any node that it can reach.

    Args:
        retries: How often a pair that was not delivered is tried again.

    Examples:
        >>> env = gymnasium.make("SRP-Grid-Bandit-v0", traffic=srp_gym.traffic.AnyPair())
        >>> _, info = env.reset(seed=0)
        >>> info["source"] != info["goal"]
        True
    """

    varies_goal = True

    def pairs(self, routes: Routes, draws: Floats) -> tuple[Ints, Ints]:
        senders = np.flatnonzero(np.diff(routes.forwards.indptr))
        sources = senders[(draws[:, 0] * len(senders)).astype(np.int64)]
        return sources, routes.partners(routes.forwards, sources, draws[:, 1])


@dataclass(frozen=True, kw_only=True)
class Payments(Traffic):
    """Payments of random amounts to random nodes. It goes with `Balances`, in the bandit form.

    A payment is drawn only if it fits the capacities of some route. It may still be impossible,
    if every such route lacks the balance.

    Args:
        low, high: Amounts are whole satoshis, log-uniform between these two.
        retries: How often a payment that was not delivered is tried again.
        any_source: Whether any node may pay. By default only the instance's source does.

    Examples:
        >>> env = gymnasium.make("SRP-Lightning-Bandit-v0", traffic="Payments,low=500,high=500")
        >>> _, info = env.reset(seed=0)
        >>> info["amount"], info["retry"], info["probe"]
        (500.0, 0, False)
    """

    retries: int = 9
    low: float = 1000
    high: float = 1_000_000
    any_source: bool = False
    varies_goal = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("high", self.high, check_number("low", self.low, 1, MAX_AMOUNT), MAX_AMOUNT)
        check_flag("any_source", self.any_source)
