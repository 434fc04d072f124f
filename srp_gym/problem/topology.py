"""What an agent may know about a problem."""

import operator
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from srp_gym.errors import SRPError, check_integer, check_positive
from srp_gym.kernel.arrays import Floats, Ints, Path, read_only
from srp_gym.kernel.graph import Graph, flatten
from srp_gym.problem.edge_data import checked_edge_data
from srp_gym.problem.pickling import reduced
from srp_gym.routing.distances import hop_matrix, hops_from
from srp_gym.routing.search import best_path

# The default `p_min`. It is so small that a dead edge never looks better than a route that works.
NO_FLOOR = 1e-12
_KNOWN_PATHS = 512  # how many checked paths a topology remembers
_REBUILT = {  # the attributes that a pickle need not hold
    *("nodes", "edges", "source", "goal", "p_min", "edge_data"),
    *("hops_to_goal", "_known_paths", "_graph"),
}


class KnownPath(NamedTuple):
    edges: Path
    array: Ints  # the same, for compiled code
    ends: tuple[int, int]


class Topology:
    """A directed graph with a source and a goal, and no probabilities. Treat it as immutable.

    Args:
        nodes: The names of the nodes.
        edges: A (tail, head) pair of node indices for each edge.
        source, goal: Node indices.
        p_min: A lower bound on every probability, if one is promised.
        edge_data: Public facts about the edges: for each name, one finite number per edge. The
            standard names are `length` in km; `capacity`, `base_fee`, `htlc_min` and `htlc_max`
            in satoshis; `fee_ppm`; `time_lock`; and `channel`, a whole number that the two
            directions of a payment channel share. You may add names of your own.

    Attributes:
        nodes: The nodes' names. Everywhere else a node is its index in this tuple.
        edges: (edges, 2) array of tail and head. Parallel edges are distinct edges.
        source: Where every attempt starts.
        goal: Where it should end.
        p_min: The lower bound to which agents clip their estimates.
        edge_data: A read-only mapping from names to read-only (edges,) float arrays. It is empty
            if there is none. `==` on topologies ignores it, so compare it separately.

    Examples:
        >>> topology = srp_gym.Topology("sag", [(0, 1), (1, 2), (0, 2)], source=0, goal=2)
        >>> topology.out_edges(0), topology.path_nodes((0, 1))
        ((0, 2), ('s', 'a', 'g'))
        >>> fibre = srp_gym.Topology("sg", [(0, 1)], 0, 1, edge_data={"length": [40]})
        >>> fibre.edge_data["length"]
        array([40.])
    """

    def __init__(
        self,
        nodes: Iterable[Hashable],
        edges: ArrayLike,
        source: int,
        goal: int,
        p_min: float = NO_FLOOR,
        edge_data: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        self.nodes = tuple(nodes)
        self._known_paths: dict[Path, KnownPath] = {}
        if len(set(self.nodes)) < self.num_nodes:
            raise SRPError("two nodes have the same name")
        self.edges = read_only(_checked_edges(edges, self.num_nodes))
        self.source = check_integer("source", source, 0, self.num_nodes - 1)
        self.goal = check_integer("goal", goal, 0, self.num_nodes - 1)
        self.p_min = check_positive("p_min", p_min, high=1)
        self.edge_data = checked_edge_data(edge_data, self.edges)
        if self.source == self.goal:
            raise SRPError(f"source and goal are the same node, {self.nodes[source]!r}")
        backwards = hop_matrix(self.num_nodes, self.edges[:, ::-1])
        self.hops_to_goal: Floats = read_only(hops_from(backwards, self.goal))
        if np.isinf(self.hops_to_goal[self.source]):
            raise unreachable(self.nodes[source], self.nodes[goal])

    @property
    def num_nodes(self) -> int:
        return len(self.nodes)

    @property
    def num_edges(self) -> int:
        return len(self.edges)

    def out_edges(self, node: int) -> Path:
        """The edges out of `node`. In the step-wise form, action `a` tries `out_edges(node)[a]`."""
        out = self._graph.out
        return tuple(out.edge[out.first[node] : out.first[node + 1]].tolist())

    def path_nodes(self, path: Iterable[int]) -> tuple[Hashable, ...]:
        """The names of the nodes along `path`, from its start on."""
        ends = self.edges[list(path)]
        start = ends[0, 0] if len(ends) else self.source
        return tuple(self.nodes[node] for node in (start, *ends[:, 1]))

    def pair(self, source: int | None = None, goal: int | None = None) -> tuple[int, int]:
        """Two distinct node indices. An end that is left out is the topology's own."""
        if source is None and goal is None:
            return self.source, self.goal
        last = len(self.nodes) - 1
        source = self.source if source is None else check_integer("source", source, 0, last)
        goal = self.goal if goal is None else check_integer("goal", goal, 0, last)
        if source == goal:
            raise SRPError(f"source and goal are the same node, {self.nodes[source]!r}")
        return source, goal

    def check_path(self, path: Any, source: int | None = None, goal: int | None = None) -> Path:
        """`path` as a tuple, if it is a simple path from source to goal. Otherwise say why not."""
        return known_path(self, path, self.pair(source, goal)).edges

    def _checked_path(self, path: Any, source: int | None = None, goal: int | None = None) -> Path:
        try:
            edges = tuple(map(operator.index, path))
        except TypeError:
            raise SRPError(f"a path is a sequence of edge indices, not {path!r}") from None
        if not edges:
            raise SRPError("the path is empty")
        tail, head = self._graph.tail.data, self._graph.head.data
        node = tail[edges[0]] if source is None and 0 <= edges[0] < len(tail) else source or 0
        visited = {node}
        for edge in edges:
            if not 0 <= edge < len(tail):
                raise SRPError(f"the path has edge {edge}, but edges are 0 to {len(tail) - 1}")
            if tail[edge] != node:
                where = "start at the source" if len(visited) == 1 else "continue from"
                raise SRPError(
                    f"the path does not {where} {self.nodes[node]!r}: "
                    f"edge {edge} leaves {self.nodes[tail[edge]]!r}"
                )
            node = head[edge]
            if node in visited:
                raise SRPError(f"the path is not simple: it visits {self.nodes[node]!r} twice")
            visited.add(node)
        if goal is not None and node != goal:
            raise SRPError(
                f"the path ends at {self.nodes[node]!r}, not at the goal {self.nodes[goal]!r}"
            )
        return edges

    @cached_property
    def _graph(self) -> Graph:
        return flatten(self.num_nodes, self.edges)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Topology)
            and (self.source, self.goal, self.p_min) == (other.source, other.goal, other.p_min)
            and self.nodes == other.nodes
            and np.array_equal(self.edges, other.edges)
        )

    def __hash__(self) -> int:
        return hash((self.num_nodes, self.num_edges, self.source, self.goal))

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self.nodes, self.edges, self.source, self.goal, self.p_min
        data = [self.edge_data] if self.edge_data else []
        return reduced(self, Topology, (*arguments, *data), _REBUILT)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __repr__(self) -> str:
        ends = f"{self.nodes[self.source]!r} to {self.nodes[self.goal]!r}"
        return f"<Topology: {self.num_nodes} nodes, {self.num_edges} edges, {ends}>"


def most_reliable_path(
    topology: Topology, probabilities: ArrayLike, source: int | None = None, goal: int | None = None
) -> Path:
    """The path with the largest product of `probabilities`, which has a value in [0, 1] per edge.

    Args:
        topology: The graph.
        probabilities: Your estimates. Positive values below 1e-100 count as 1e-100.
        source, goal: Node indices. By default, the topology's own.

    Examples:
        >>> trap = srp_gym.make_instance("SRP-PathTrap-v0")
        >>> srp_gym.most_reliable_path(trap.topology, [0.5] * 10)
        (9,)
    """
    weights = checked_probabilities(topology, probabilities)
    source, goal = topology.pair(source, goal)
    if not (path := best_path(topology._graph, weights, source, goal)):
        raise unreachable(topology.nodes[source], topology.nodes[goal])
    return path


def known_path(topology: Topology, path: Any, ends: tuple[int, int] | None = None) -> KnownPath:
    """Check that `path` is a simple path, and that it joins `ends` if those are given.

    The env, the wrappers and the agent all check the same few paths, so recent ones are cached.
    """
    known = topology._known_paths
    try:
        found = known[path]
        # (0.0, 1.0) finds the entry of (0, 1) but must be refused. The type of its sum shows that.
        if (ends is None or ends == found.ends) and (path is found.edges or type(sum(path)) is int):
            return found
    except (KeyError, TypeError):
        pass
    edges = topology._checked_path(path, *(ends or ()))
    if len(known) >= _KNOWN_PATHS:
        known.clear()
    pair = topology.edges.item(edges[0], 0), topology.edges.item(edges[-1], 1)
    found = known[edges] = KnownPath(edges, np.array(edges, np.int64), pair)
    return found


def graph_of(topology: Topology) -> Graph:
    """The topology's flat arrays, which are not part of the public interface."""
    return topology._graph


class UnreachableError(SRPError):
    """No route joins the source to the goal."""


def unreachable(source: Hashable, goal: Hashable, detail: str = "") -> SRPError:
    return UnreachableError(f"the goal {goal!r} is unreachable from the source {source!r}{detail}")


def checked_probabilities(topology: Topology, probabilities: ArrayLike) -> Floats:
    """A copy of `probabilities`, if it has one number in [0, 1] for each edge."""
    try:
        values = np.array(probabilities, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise SRPError(f"probabilities must be numbers: {error}") from None
    if values.shape != (topology.num_edges,):
        raise SRPError(f"{topology.num_edges} edges need as many probabilities, not {values.shape}")
    valid = (values >= 0) & (values <= 1)
    if not valid.all():
        edge = valid.argmin()
        tail, head = (topology.nodes[node] for node in topology.edges[edge])
        raise SRPError(f"edge {tail!r} -> {head!r} has probability {values[edge]}, outside [0, 1]")
    return values


def _checked_edges(edges: ArrayLike, num_nodes: int) -> Ints:
    try:
        array = np.asarray(edges)
    except ValueError:
        raise SRPError("edges must be pairs of node indices") from None
    if array.size == 0:
        raise SRPError("the graph has no edges")
    if array.ndim != 2 or array.shape[1] != 2 or array.dtype.kind not in "iu":
        raise SRPError("edges must be pairs of node indices")
    if array.min() < 0 or array.max() >= num_nodes:
        raise SRPError(f"an edge has a node index outside 0 to {num_nodes - 1}")
    return array.astype(np.int64, order="C")
