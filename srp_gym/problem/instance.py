"""A whole problem: a topology, and the probabilities that agents must learn."""

import contextlib
import hashlib
import json
import math
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from srp_gym.display import view
from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Floats, Path, read_only
from srp_gym.problem.edge_data import STANDARD_KEYS, checked_edge_data
from srp_gym.problem.names import find_node
from srp_gym.problem.pickling import reduced
from srp_gym.problem.topology import NO_FLOOR, Topology, checked_probabilities, unreachable
from srp_gym.routing.distances import costs_to

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.figure import Figure

TOLERANCE = 1e-9  # two reliabilities count as equal if their relative difference is below this
_REBUILT = {  # the attributes that a pickle need not hold
    *("topology", "probabilities", "positions", "trace", "optimal_path", "optimal_reliability"),
    *("values", "fingerprint", "_costs", "_cost_to_goal", "_slack"),
}
_OWN_KEYS = "srp_gym_edge_data"  # the networkx graph attribute that lists a user's own names


class Instance:
    """A topology with the true probability of each edge. Treat it as immutable.

    Args:
        topology: The graph, with its source and goal.
        probabilities: A number in [0, 1] for each edge.
        positions, trace: Optional. See the attributes of the same names.

    Attributes:
        topology: What an agent may know.
        probabilities: (edges,) array.
        positions: (nodes, 2) array for drawing, or None. Agents do not see it, since
            distances can reveal the probabilities.
        trace: (surveys, edges) array of measured probabilities, which envs replay, or None.
        optimal_path: One most reliable path. There may be others.
        optimal_reliability: Its chance of success, p*.

    Examples:
        >>> topology = srp_gym.Topology("sag", [(0, 1), (1, 2), (0, 2)], source=0, goal=2)
        >>> instance = srp_gym.Instance(topology, [0.5, 0.8, 0.3])
        >>> instance.optimal_path, instance.optimal_reliability
        ((0, 1), 0.4)
    """

    def __init__(
        self,
        topology: Topology,
        probabilities: ArrayLike,
        positions: ArrayLike | None = None,
        trace: ArrayLike | None = None,
    ) -> None:
        self.topology = topology
        self.probabilities = read_only(checked_probabilities(topology, probabilities))
        self.positions = None if positions is None else _checked_positions(topology, positions)
        self.trace = None if trace is None else _checked_trace(topology, trace)
        with np.errstate(divide="ignore"):  # logarithms, since long products underflow
            self._costs = np.abs(np.log(self.probabilities))
        self._cost_to_goal, next_edge = costs_to(
            topology.num_nodes, topology.edges, self._costs, topology.goal
        )
        if np.isinf(self._cost_to_goal[topology.source]):
            ends = topology.nodes[topology.source], topology.nodes[topology.goal]
            raise unreachable(*ends, " over edges with p > 0")
        path, node = [], topology.source
        while node != topology.goal:
            path.append(int(next_edge[node]))
            node = topology.edges[path[-1], 1]
        self.optimal_path: Path = tuple(path)
        self.optimal_reliability = self.reliability(path)

    def reliability(self, path: Iterable[int]) -> float:
        """The chance that every edge of a simple source-to-goal path works."""
        return float(math.prod(self.probabilities[list(self.topology.check_path(path))].tolist()))

    def is_optimal(self, path: Iterable[int]) -> bool:
        """Whether `path` is as reliable as the best, within a relative tolerance of 1e-9."""
        return bool(self._slack[list(self.topology.check_path(path))].sum() <= TOLERANCE)

    @cached_property
    def values(self) -> Floats:
        """(nodes,) array: the best reliability from each node to the goal, V(v)."""
        return read_only(np.exp(-self._cost_to_goal))

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the problem. It ignores names, edge data and the last bits of each p."""
        topology = self.topology
        header = topology.num_nodes, topology.source, topology.goal, topology.p_min
        digest = hashlib.sha256(repr(header).encode())
        digest.update(topology.edges.astype("<i8").tobytes())
        # Machines round exp() differently; a stored sweep should resume on any of them.
        digest.update(self.probabilities.astype("<f4").tobytes())
        if self.trace is not None:
            digest.update(self.trace.astype("<f4").tobytes())
        return digest.hexdigest()[:16]

    @classmethod
    def from_networkx(
        cls,
        graph: "nx.Graph[Any]",
        source: Hashable,
        goal: Hashable,
        *,
        attribute: str = "p",
        p_min: float | None = None,
    ) -> Self:
        """Read any networkx graph. An undirected link becomes two edges with one probability.

        An attribute with a standard name, such as `length` (in km), becomes edge data if every edge
        has a valid value for it. So does whatever edge data `to_networkx` wrote.
        """
        index = {node: place for place, node in enumerate(graph)}
        links = list(graph.edges(data=True))
        # Paths are edge indices, so a graph from `to_networkx` gets its edge order back.
        if {data.get("index") for *_, data in links} == set(range(len(links))):
            links.sort(key=lambda link: link[2]["index"])
        edges: list[tuple[int, int]] = []
        records: list[dict[str, Any]] = []
        for tail, head, data in links:
            if attribute not in data:
                raise SRPError(f"edge {tail!r} -> {head!r} has no attribute {attribute!r}")
            edges.append((index[tail], index[head]))
            if not graph.is_directed() and tail != head:
                edges.append((index[head], index[tail]))
            records += [data] * (len(edges) - len(records))
        nodes = tuple(index)
        floor = graph.graph.get("p_min", NO_FLOOR) if p_min is None else p_min
        facts: dict[str, Any] = {}
        for name in (*STANDARD_KEYS, *json.loads(graph.graph.get(_OWN_KEYS, "[]"))):
            if name != attribute and records and name in records[0]:
                with contextlib.suppress(SRPError):  # a `channel` may be a radio's, for example
                    more: dict[str, Any] = facts | {name: [record.get(name) for record in records]}
                    facts = dict(checked_edge_data(more, np.array(edges)))
        ends = find_node(nodes, source), find_node(nodes, goal)
        topology = Topology(nodes, edges, *ends, floor, facts)
        probabilities = [record[attribute] for record in records]
        positions = [graph.nodes[node].get("pos") for node in nodes]
        drawable = all(np.shape(position) == (2,) for position in positions)
        return cls(topology, probabilities, positions if drawable else None)

    def to_networkx(self) -> "nx.DiGraph[Any]":
        """A `DiGraph`, or a `MultiDiGraph` if need be. Edges have `p`, `index` and their data."""
        import networkx as nx

        topology, nodes = self.topology, self.topology.nodes
        parallel = len(np.unique(topology.edges, axis=0)) < topology.num_edges
        graph: nx.DiGraph[Any] = nx.MultiDiGraph() if parallel else nx.DiGraph()
        graph.graph.update(
            source=nodes[topology.source], goal=nodes[topology.goal], p_min=topology.p_min
        )
        if taken := topology.edge_data.keys() & {"p", "index"}:
            raise SRPError(f"rename edge_data[{min(taken)!r}]: to_networkx needs that name itself")
        if own := [name for name in topology.edge_data if name not in STANDARD_KEYS]:
            graph.graph[_OWN_KEYS] = json.dumps(own)  # as text, since GraphML cannot hold a list
        graph.add_nodes_from(nodes)
        if self.positions is not None:
            for node, position in zip(nodes, self.positions.tolist(), strict=True):
                graph.nodes[node]["pos"] = tuple(position)
        columns = {"p": self.probabilities, "index": np.arange(topology.num_edges)}
        lists = {name: array.tolist() for name, array in {**columns, **topology.edge_data}.items()}
        graph.add_edges_from(
            (nodes[tail], nodes[head], {name: values[edge] for name, values in lists.items()})
            for edge, (tail, head) in enumerate(topology.edges.tolist())
        )
        return graph

    def plot(self, agent: Any = None) -> "Figure":
        """Draw the probabilities and the best path. A large network shows only its best routes.

        If an `agent` is given, its estimates are drawn beside the true probabilities.
        """
        return view("instance_figure")(self, agent)

    def _repr_html_(self) -> str:
        return view("instance_html")(self)

    @cached_property
    def _slack(self) -> Floats:
        tail, head = self._cost_to_goal[self.topology.edges].T
        with np.errstate(invalid="ignore"):
            slack: Floats = np.nan_to_num(self._costs + head - tail, nan=np.inf, posinf=np.inf)
        return np.maximum(slack, 0.0)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Instance)
            and self.topology == other.topology
            and np.array_equal(self.probabilities, other.probabilities)
            and (self.trace is other.trace or np.array_equal(self.trace, other.trace))  # type: ignore[arg-type]
        )

    def __hash__(self) -> int:
        return hash(self.topology)

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self.topology, self.probabilities, self.positions, self.trace
        return reduced(self, Instance, arguments, _REBUILT)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __repr__(self) -> str:
        return f"<Instance: {self.topology!r}, p* = {self.optimal_reliability:.4g}>"


def slack_of(instance: Instance) -> Floats:
    """Per edge (v, w), ln V(v) - ln(p V(w)). Along a path it adds up to ln p* - ln P(path)."""
    return instance._slack


def _checked_positions(topology: Topology, positions: ArrayLike) -> Floats:
    try:
        array = np.array(positions, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise SRPError(f"positions must be numbers: {error}") from None
    if array.shape != (topology.num_nodes, 2) or not np.isfinite(array).all():
        raise SRPError("positions must be one finite (x, y) pair for each node")
    return read_only(array)


def _checked_trace(topology: Topology, trace: ArrayLike) -> Floats:
    """A read-only array is not copied, so that all the instances of a sweep share one trace."""
    try:
        array = np.asarray(trace, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise SRPError(f"a trace must be numbers: {error}") from None
    shaped = array.ndim == 2 and len(array) > 0 and array.shape[1] == topology.num_edges
    if not (shaped and array.min() >= 0 and array.max() <= 1):
        raise SRPError(
            f"a trace needs one or more rows of {topology.num_edges} probabilities in [0, 1]"
        )
    return read_only(array.copy()) if array.flags.writeable else array
