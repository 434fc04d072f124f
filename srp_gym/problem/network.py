"""A network before its source and goal are chosen."""

import copy
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Floats, Ints
from srp_gym.problem.edge_data import EdgeData
from srp_gym.problem.instance import Instance
from srp_gym.problem.names import Aliases, find_node
from srp_gym.problem.topology import NO_FLOOR, Topology
from srp_gym.routing.distances import hop_matrix, hops_from

MIN_HOPS = 3  # drawn endpoints are this far apart, as in the paper's SURFnet
_PAIR_TRIES = 64  # random pairs to try before searching for one that is far enough apart
_SEARCHED_EDGES = 20_000_000  # limits that search, which in a star would start from every leaf


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    nodes: tuple[Hashable, ...]
    edges: Ints  # (edges, 2)
    probabilities: Floats
    p_min: float = NO_FLOOR
    positions: Floats | None = None
    aliases: Aliases = field(default_factory=dict)
    source: Hashable | None = None  # the ends to use when none are given
    goal: Hashable | None = None
    trace: Floats | None = None  # (surveys, edges), of which `probabilities` is the mean
    link_ids: tuple[str | None, ...] | None = None  # for each edge, the file's own id of its link
    edge_data: EdgeData = field(default_factory=EdgeData)
    original: Topology | None = None  # instances keep its subclass and a user's attributes

    @classmethod
    def of(cls, instance: Instance) -> Self:
        topology, nodes = instance.topology, instance.topology.nodes
        return cls(
            nodes,
            topology.edges,
            instance.probabilities,
            topology.p_min,
            instance.positions,
            source=nodes[topology.source],
            goal=nodes[topology.goal],
            trace=instance.trace,
            edge_data=topology.edge_data,
            original=topology,
        )

    def instance(
        self, rng: np.random.Generator, source: Hashable | None = None, goal: Hashable | None = None
    ) -> Instance:
        """The problem between two nodes. An end that is neither given nor fixed is drawn."""
        start = self.find(self.source if source is None else source)
        end = self.find(self.goal if goal is None else goal)
        if start is None and end is None:
            start, end = self._draw_pair(rng)
        elif end is None:
            assert start is not None
            end = self._draw_partner(rng, self._usable, start)
        elif start is None:
            start = self._draw_partner(rng, self._usable.T.tocsr(), end)
        topology = object.__new__(Topology) if self.original is None else copy.copy(self.original)
        Topology.__init__(topology, self.nodes, self.edges, start, end, self.p_min, self.edge_data)
        return Instance(topology, self.probabilities, self.positions, self.trace)

    def find(self, name: Hashable | None) -> int | None:
        return None if name is None else find_node(self.nodes, name, self.aliases)

    @cached_property
    def _usable(self) -> csr_array:
        usable = (self.probabilities > 0) & (self.edges[:, 0] != self.edges[:, 1])
        return hop_matrix(len(self.nodes), self.edges[usable])

    def _draw_pair(self, rng: np.random.Generator) -> tuple[int, int]:
        """A uniform draw from the pairs that are at least `MIN_HOPS` apart.

        If such pairs are rare, it searches from random sources for one that reaches far enough.
        """
        sources = np.flatnonzero(np.diff(self._usable.indptr))
        if not len(sources):
            raise SRPError("the network has no edge with p > 0 between two nodes")
        search = lru_cache(maxsize=8)(partial(hops_from, self._usable))  # few sources, many tries
        for _ in range(_PAIR_TRIES):
            source, goal = int(rng.choice(sources)), int(rng.integers(len(self.nodes)))
            if MIN_HOPS <= search(source)[goal] < np.inf:
                return source, goal
        farthest, best_source = 0.0, 0
        searches = max(_PAIR_TRIES, _SEARCHED_EDGES // len(self.edges))
        for source in rng.permutation(sources)[:searches].tolist():
            hops = search(source)
            if (reach := hops[np.isfinite(hops)].max()) > farthest:
                farthest, best_source = reach, source
            if farthest >= MIN_HOPS:
                break
        return best_source, self._draw_partner(rng, self._usable, best_source)

    def _draw_partner(self, rng: np.random.Generator, matrix: csr_array, node: int) -> int:
        hops = np.nan_to_num(hops_from(matrix, node), posinf=0)
        if not hops.any():
            raise SRPError(f"every other node is unreachable for {self.nodes[node]!r}")
        return int(rng.choice(np.flatnonzero(hops >= min(MIN_HOPS, hops.max()))))

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self


def both_ways(links: Ints) -> Ints:
    """Link `i` as edges `2i` and `2i + 1`."""
    return np.stack([links, links[:, ::-1]], axis=1).reshape(-1, 2)
