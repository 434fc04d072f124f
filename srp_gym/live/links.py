"""A network as a router needs it: its links, each with an identity that outlasts the file."""

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Floats, Ints
from srp_gym.networks.contents import Contents
from srp_gym.networks.links.measures import LinkOptions, choose_model
from srp_gym.networks.links.modelling import Modelled, apply_model
from srp_gym.networks.readers.formats import READ_OPTIONS, read_network, read_options
from srp_gym.networks.reading_report import reading_report
from srp_gym.problem.instance import Instance
from srp_gym.problem.names import Aliases, find_node
from srp_gym.problem.topology import NO_FLOOR, Topology, checked_probabilities

_SHORT_CHANNEL_ID = re.compile(r"(\d+)[x:](\d+)[x:](\d+)")


class Link(NamedTuple):
    """One direction of a link. With no `id` it stands for any link between the two nodes."""

    source: Hashable
    target: Hashable
    id: str | None = None
    is_alone: bool = True  # no other link joined these nodes, so its id was not needed


@dataclass(frozen=True, eq=False, repr=False)
class Links:
    names: tuple[Hashable, ...]
    identities: tuple[Hashable, ...]  # of the nodes: the file's ids, where those are lasting
    edges: Ints  # (edges, 2)
    ids: Sequence[str | None]  # (edges,) the file's own
    probabilities: Floats | None = None
    p_min: float = NO_FLOOR
    aliases: Aliases = field(default_factory=dict)
    positions: Floats | None = None
    are_channels: bool = False  # a new id between the same nodes is then a new link
    from_logs: bool = False  # it has only the links that logs named, so further logs extend it
    account: Sequence[str] = ()  # of the file that was just read; a state does not keep it

    def node(self, name: Hashable) -> int:
        try:
            return self._by_name[name]
        except (KeyError, TypeError):
            if isinstance(name, str) and len(found := self._by_text.get(name, ())) == 1:
                return found[0]
            return find_node(self.names, name, self.aliases)

    def link(self, edge: int) -> Link:
        tail, head = self.edges[edge].tolist()
        parallel = self._between[tail, head]
        own = self._id(edge, parallel)
        return Link(self.identities[tail], self.identities[head], own, len(parallel) == 1)

    def hop(self, source: Hashable, target: Hashable) -> Link:
        """The link from one named node to the next, or any of them if there are several."""
        ends = self.node(source), self.node(target)
        if not (parallel := self._between.get(ends)):
            raise SRPError(f"there is no link from {source!r} to {target!r}")
        link = self.link(parallel[0])
        return link if link.is_alone else Link(link.source, link.target)

    def edges_of(self, link: Link) -> Sequence[int]:
        """The edges that `link` may mean here. There are none if it is gone."""
        ends = self._by_identity.get(link.source), self._by_identity.get(link.target)
        parallel = self._between.get(ends, [])
        own = [edge for edge in parallel if self._id(edge, parallel) == link.id]
        # Many files only number their links, and do it afresh each time.
        is_vague = link.id is None or (link.is_alone and not self.are_channels)
        return own or (parallel if is_vague else [])

    def topology(self, blocked: Sequence[int] = (), pair: Sequence[int] = ()) -> Topology:
        """Blocked edges become loops, which no route takes, so that all keep their indices."""
        edges = self.edges.copy()
        edges[list(blocked), 1] = edges[list(blocked), 0]
        source, goal = pair or edges[(edges[:, 0] != edges[:, 1]).argmax()].tolist()
        return Topology(self.names, edges, source, goal, self.p_min)

    def _id(self, edge: int, parallel: list[int]) -> str:
        return self.ids[edge] or f"#{parallel.index(edge) + 1}"

    @cached_property
    def _by_name(self) -> dict[Hashable, int]:
        return {name: node for node, name in enumerate(self.names)}

    @cached_property
    def _by_text(self) -> Aliases:
        """Spares a log's every name the search through all nodes."""
        nodes = defaultdict(list)
        for node, name in enumerate(self.names):
            nodes[str(name)].append(node)
        return {**self.aliases, **nodes}

    @cached_property
    def _by_identity(self) -> dict[Hashable, int]:
        return self._by_name | {own: node for node, own in enumerate(self.identities)}

    @cached_property
    def _between(self) -> dict[tuple[Any, ...], list[int]]:
        between = defaultdict(list)
        for edge, ends in enumerate(self.edges.tolist()):
            between[tuple(ends)].append(edge)
        return dict(between)


def links_of(network: Any, options: Mapping[str, Any]) -> Links:
    """From a file or table, with the options of `load_instance`, or from an object."""
    if not isinstance(network, Links | Topology | Instance | nx.Graph | Contents):
        network = read_network(network, **read_options(options))
    if isinstance(network, Contents):
        given = {name: value for name, value in options.items() if name not in READ_OPTIONS}
        return _from_contents(network, LinkOptions(**given))
    if options.keys() - {"encoding"}:
        raise SRPError("this network has its edges already: drop the link options")
    if isinstance(network, Links):
        return network
    if isinstance(network, nx.Graph):
        return _from_graph(network)
    topology = network if isinstance(network, Topology) else network.topology
    names, ids = topology.nodes, [None] * topology.num_edges
    links = Links(names, names, topology.edges, ids, p_min=topology.p_min)
    if isinstance(network, Topology):
        return links
    return replace(links, probabilities=network.probabilities, positions=network.positions)


def channel_id(given: str) -> str:
    """Core Lightning's block, transaction and output, as the one number that LND writes."""
    if parts := _SHORT_CHANNEL_ID.fullmatch(given):
        block, transaction, output = map(int, parts.groups())
        return str(block << 40 | transaction << 16 | output)
    return given


def _from_contents(contents: Contents, options: LinkOptions) -> Links:
    modelled, is_measured = _modelled(contents, options)
    if not is_measured:
        modelled = modelled._replace(model="none: only the links are used")
    network = modelled.network
    ids = network.link_ids or [None] * len(network.edges)
    are_channels = contents.named_by_id and all(ids)
    return Links(
        network.nodes,
        # Formats that give each direction come from running systems, whose ids are addresses.
        tuple(contents.ids) if contents.per_direction else network.nodes,
        network.edges,
        [channel_id(str(own)) for own in ids] if are_channels else ids,
        network.probabilities if is_measured else None,
        aliases=network.aliases,
        positions=network.positions,
        are_channels=are_channels,
        account=reading_report(contents, options, modelled),
    )


def _modelled(contents: Contents, options: LinkOptions) -> tuple[Modelled, bool]:
    """The network, and whether its probabilities come from the file."""
    rng, bare = np.random.default_rng(0), LinkOptions(options.undirected, "uniform")
    try:
        if choose_model(contents, options)[0] != "uniform":
            return apply_model(contents, options, rng), True
    except SRPError as error:
        if options != LinkOptions(options.undirected):
            raise
        modelled = apply_model(contents, bare, rng)
        warnings.warn(f"only the links were read, and no probabilities: {error}", stacklevel=5)
        return modelled, False
    return apply_model(contents, bare, rng), False


def _from_graph(graph: "nx.Graph[Any]") -> Links:
    index = {node: place for place, node in enumerate(graph)}
    multigraph: Any = graph if graph.is_multigraph() else None
    listed = (
        multigraph.edges(keys=True, data="p")
        if multigraph
        else [(tail, head, None, p) for tail, head, p in graph.edges(data="p")]
    )
    rows = [
        (index[start], index[end], None if key is None else str(key), p)
        for tail, head, key, p in listed
        for start, end in [(tail, head), (head, tail)][: 1 if graph.is_directed() else 2]
        if tail != head
    ]
    if not rows:
        raise SRPError("the graph has no link between two nodes")
    *ends, ids, given = zip(*rows, strict=True)
    links = Links(tuple(index), tuple(index), np.column_stack(ends), ids)
    if (lacking := Counter(p is None for p in given)[True]) == 0:
        return replace(links, probabilities=checked_probabilities(links.topology(), given))
    if lacking < len(given):
        warnings.warn(f"{lacking} edges have no 'p', so no edge's is used", stacklevel=4)
    return links
