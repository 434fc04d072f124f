"""A network as a router needs it: its links, each with an identity that outlasts the file."""

import contextlib
import hashlib
import os
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Floats, Ints
from srp_gym.live.node_names import as_saved
from srp_gym.networks.contents import Contents
from srp_gym.networks.links.fibre import warn_of_floor
from srp_gym.networks.links.measures import LinkOptions, choose_model
from srp_gym.networks.links.modelling import Modelled, apply_model
from srp_gym.networks.readers.formats import READ_OPTIONS, read_network, read_options
from srp_gym.networks.reading_report import reading_report
from srp_gym.problem.edge_data import QUANTITIES, STANDARD_KEYS, EdgeData, checked_edge_data
from srp_gym.problem.instance import Instance
from srp_gym.problem.names import Aliases, find_node
from srp_gym.problem.network import Network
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
    edge_data: EdgeData | None = None
    small_channels: int = 0  # the last so many edges serve only requests that give an amount
    file_digest: str = ""  # of a file whose parallel links are told apart only by their order
    reading_report: Sequence[str] = ()  # on the file that was just read; a state does not keep it

    @property
    def has_capacities(self) -> bool:
        return "capacity" in (self.edge_data or {})

    @cached_property
    def without_amounts(self) -> "Links":
        kept = np.arange(len(self.edges) - self.small_channels)
        return self.part(kept) if self.small_channels else self

    def part(self, edges: Ints) -> "Links":
        return replace(
            self,
            edges=self.edges[edges],
            ids=[self.ids[edge] for edge in edges.tolist()],
            probabilities=None if self.probabilities is None else self.probabilities[edges],
            edge_data=self.edge_data and self.edge_data.take(edges),
            small_channels=0,
        )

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
        nodes = self._by_identity
        ends = tuple(nodes[end] if end in nodes else nodes.get(as_saved(end)) for end in link[:2])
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
        return Topology(self.names, edges, source, goal, self.p_min, edge_data=self.edge_data)

    def matches(self, other: "Links") -> bool:
        """Whether an agent for the other network is also one for this."""
        parts = "edges", "probabilities", "p_min"
        return self is other or (
            (list(self.ids), self.identities) == (list(other.ids), other.identities)
            and (self.edge_data or {}) == (other.edge_data or {})
            and all(np.array_equal(getattr(self, part), getattr(other, part)) for part in parts)
        )

    def differences(self, older: "Links", tried: Sequence[Link]) -> Iterator[str]:
        """Warnings about evidence on these links of another network, now that it moves here."""
        if gone := [link for link in tried if not self.edges_of(link) and older.edges_of(link)]:
            yield (
                f"this network lacks {len(gone):,} of the {len(tried):,} links with evidence, such "
                f"as {gone[0].source!r} to {gone[0].target!r}; their counts are kept, but not used"
            )
        by_order = [link for link in tried if not link.is_alone and str(link.id).startswith("#")]
        if by_order and not (self.file_digest == older.file_digest and self.matches(older)):
            yield (
                f"the parallel links from {by_order[0].source!r} to {by_order[0].target!r} have no "
                "ids, so their evidence follows their order, which may have changed; give them ids"
            )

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
        saved = {as_saved(own): node for node, own in enumerate(self.identities)}
        return saved | self._by_name | {own: node for node, own in enumerate(self.identities)}

    @cached_property
    def _between(self) -> dict[tuple[Any, ...], list[int]]:
        between = defaultdict(list)
        for edge, ends in enumerate(self.edges.tolist()):
            between[tuple(ends)].append(edge)
        return dict(between)


def links_of(network: Any, options: Mapping[str, Any]) -> Links:
    """From a file or table, with the options of `load_instance`, or from an object."""
    if not isinstance(network, Links | Topology | Instance | nx.Graph | Contents):
        links = links_of(read_network(network, **read_options(options)), options)
        if (
            isinstance(network, str | os.PathLike)
            and not all(links.ids)
            and Path(network).is_file()
        ):
            return replace(
                links, file_digest=hashlib.sha256(Path(network).read_bytes()).hexdigest()
            )
        return links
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
    links = Links(
        names, names, topology.edges, ids, p_min=topology.p_min, edge_data=topology.edge_data
    )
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
    network, report = modelled.network, reading_report(contents, options, modelled)
    # A router may be asked for any pair, and may avoid any link, so each raised link can matter.
    if is_measured and (modelled.unfloored < network.probabilities).any():
        warn_of_floor(network.p_min, modelled.unfloored, "may change the best route")
    size = len(network.edges)
    if is_measured and choose_model(contents, options)[0] == "lightning" and modelled.dropped:
        every = apply_model(contents, replace(options, amount=0), np.random.default_rng(0))
        network = _with_small_channels(network, every.network)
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
        edge_data=network.edge_data,
        small_channels=len(network.edges) - size,
        reading_report=report,
    )


def _with_small_channels(network: Network, every: Network) -> Network:
    """The edges of `network`, and then those that it has dropped from `every`."""

    def keys(own: Network) -> Iterator[object]:
        ids, data = own.link_ids or [None] * len(own.edges), own.edge_data
        limits = [data[name].tolist() for name in QUANTITIES if name in data]
        return zip(own.edges.tolist(), ids, *limits, strict=True)

    kept, is_small = keys(network), []
    wanted = next(kept)
    for key in keys(every):
        is_small.append(key != wanted)
        wanted = wanted if is_small[-1] else next(kept, None)
    if wanted is not None:  # the file's repeated rows were pooled in another way
        return network
    order = np.argsort(is_small, kind="stable")
    return replace(
        network,
        edges=every.edges[order],
        probabilities=np.pad(network.probabilities, (0, sum(is_small))),
        link_ids=every.link_ids and tuple(every.link_ids[edge] for edge in order.tolist()),
        edge_data=every.edge_data.take(order),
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
        multigraph.edges(keys=True, data=True)
        if multigraph
        else [(tail, head, None, data) for tail, head, data in graph.edges(data=True)]
    )
    rows = [
        (index[start], index[end], None if key is None else str(key), {"channel": number} | data)
        for number, (tail, head, key, data) in enumerate(listed)
        for start, end in [(tail, head), (head, tail)][: 1 if graph.is_directed() else 2]
        if tail != head
    ]
    if not rows:
        raise SRPError("the graph has no link between two nodes")
    *ends, ids, attributes = zip(*rows, strict=True)
    links = Links(tuple(index), tuple(index), np.column_stack(ends), ids)
    given = [own.get("p") for own in attributes]
    shared = [name for name in STANDARD_KEYS if all(name in own for own in attributes)]
    with contextlib.suppress(SRPError):  # the graph's attributes may mean something else
        data = {name: [own[name] for own in attributes] for name in shared}
        links = replace(links, edge_data=checked_edge_data(data, links.edges))
    if (lacking := Counter(p is None for p in given)[True]) == 0:
        return replace(links, probabilities=checked_probabilities(links.topology(), given))
    if lacking < len(given):
        warnings.warn(f"{lacking} edges have no 'p', so no edge's is used", stacklevel=4)
    return links
