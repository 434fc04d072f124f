"""Thompson sampling over whole routes: the baseline that ignores what routes have in common."""

import itertools
from collections.abc import Sequence

import networkx as nx
import numpy as np

from srp_gym import Feedback, Topology
from srp_gym.errors import check_integer
from srp_gym.kernel.arrays import Floats, Path
from srp_gym.kernel.randomness import Purpose, generator
from srp_gym.problem.topology import UnreachableError, known_path, unreachable


class PathArms:
    """Each of a pair's `k` routes with fewest hops is an arm, with a Beta posterior of its own.

    It learns only whether an attempt was delivered, so every kind of feedback is the same to it.
    """

    def __init__(self, topology: Topology, seed: int | None = None, *, k: int = 16) -> None:
        self.topology, self._k = topology, check_integer("k", k, high=10_000)
        self._rng = generator(seed, Purpose.AGENT)
        self._arms: dict[tuple[int, int], tuple[list[Path], Floats]] = {}
        # Each edge is a node of its own, numbered from -1 down, so that parallel ones stay apart.
        self._graph = nx.DiGraph()
        self._graph.add_nodes_from(range(topology.num_nodes))
        for edge, (tail, head) in enumerate(topology.edges.tolist()):
            nx.add_path(self._graph, [tail, ~edge, head])

    def select(self, source: int | None = None, goal: int | None = None) -> Path:
        paths, (wins, losses) = self._arms_of(self.topology.pair(source, goal))
        return paths[self._rng.beta(wins, losses).argmax()]

    def update(self, path: Sequence[int], hops: int) -> None:
        self._count(path, check_integer("hops", hops, 0, len(path)) == len(path))

    def receive(self, feedback: Feedback) -> None:
        self._count(feedback.path, feedback.delivered)

    def greedy_path(self, source: int | None = None, goal: int | None = None) -> Path | None:
        try:
            paths, (wins, losses) = self._arms_of(self.topology.pair(source, goal))
        except UnreachableError:
            return None
        return paths[(wins / (wins + losses)).argmax()]

    def _count(self, path: Sequence[int], delivered: bool) -> None:
        known = known_path(self.topology, path)
        paths, counts = self._arms_of(known.ends)
        if known.edges in paths:
            counts[0 if delivered else 1, paths.index(known.edges)] += 1

    def _arms_of(self, pair: tuple[int, int]) -> tuple[list[Path], Floats]:
        """The routes, and a row for each of their Betas' two parameters."""
        if pair not in self._arms:
            try:
                walks = list(
                    itertools.islice(nx.shortest_simple_paths(self._graph, *pair), self._k)
                )
            except nx.NetworkXNoPath:
                source, goal = (self.topology.nodes[end] for end in pair)
                raise unreachable(source, goal) from None
            paths = [tuple(~node for node in walk[1::2]) for walk in walks]
            self._arms[pair] = paths, np.ones((2, len(paths)))
        return self._arms[pair]
