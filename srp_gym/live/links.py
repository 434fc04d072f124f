"""A network as a router needs it: its links, each with an identity that outlasts the file."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from srp_gym.errors import SRPError, check_integer
from srp_gym.kernel.arrays import Floats, Ints
from srp_gym.live.node_names import as_saved
from srp_gym.problem.edge_data import EdgeData
from srp_gym.problem.names import Aliases, find_node
from srp_gym.problem.topology import NO_FLOOR, Topology

_SHORT_CHANNEL_ID = re.compile(r"(\d+)[x:](\d+)[x:](\d+)")


class Link(NamedTuple):
    """One direction of a link. With no `id` it stands for any link between the two nodes."""

    source: Hashable
    target: Hashable
    id: str | None = None
    is_alone: bool = True  # no other link joined these nodes, so its id was not needed


LinkName = int | str | Link | tuple[Hashable, Hashable]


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
    id_separator: str = ""  # if the file writes a channel's id in three parts

    @property
    def has_capacities(self) -> bool:
        return "capacity" in (self.edge_data or {})

    @property
    def advice_on_private_channels(self) -> str:
        if self.id_separator == "x":  # as Core Lightning writes them
            return "listchannels has no private channels, so add yours from listpeerchannels"
        return "lncli describegraph lists your private channels only with --include_unannounced"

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

    def sender(self, name: Hashable) -> int:
        try:
            return self.node(name)
        except SRPError as error:
            if self.are_channels and not self.from_logs and "unknown node" in str(error):
                raise SRPError(f"{error} ({self.advice_on_private_channels})") from None
            raise

    def id_as_written(self, edge: int) -> str | None:
        own = self.ids[edge]
        if not (self.id_separator and own and own.isdecimal()):
            return own
        number = int(own)
        parts = number >> 40, number >> 16 & 0xFFFFFF, number & 0xFFFF
        return self.id_separator.join(map(str, parts))

    def link(self, edge: int) -> Link:
        tail, head = self.edges[edge].tolist()
        parallel = self._between[tail, head]
        own = self._id(edge, parallel)
        return Link(self.identities[tail], self.identities[head], own, len(parallel) == 1)

    def hop(self, source: Hashable, target: Hashable, is_forwarded: bool = False) -> Link:
        """The link from one named node to the next, or any of them if there are several.

        A payment that `is_forwarded` crosses just one, which is taken to be the largest.
        """
        ends = self.node(source), self.node(target)
        if not (parallel := self._between.get(ends)):
            raise SRPError(f"there is no link from {source!r} to {target!r}")
        if is_forwarded and self.edge_data and self.has_capacities:
            # Ids break a tie, so that the order of the file's rows does not.
            by_id = sorted(parallel, key=lambda edge: (self.ids[edge] or "").rjust(20))
            return self.link(max(by_id, key=self.edge_data["capacity"].__getitem__))
        link = self.link(parallel[0])
        return link if link.is_alone else Link(link.source, link.target)

    def along(self, names: Any, is_payment: bool) -> tuple[Link, ...]:
        """The links of a route that is given by its nodes' names."""
        is_list = isinstance(names, Iterable) and not isinstance(names, str | Set)
        if not is_list or len(names := list(names)) < 2:
            raise SRPError(f"a route is a Route, or a list of two or more names, not {names!r}")
        is_forwarded = [False] + [is_payment] * len(names)
        return tuple(map(self.hop, names, names[1:], is_forwarded))

    def avoided_edges(self, nodes: Iterable[Hashable], links: Iterable[LinkName]) -> list[int]:
        are_lists = isinstance(nodes, Iterable) and isinstance(links, Iterable)
        if not are_lists or isinstance(nodes, str) or isinstance(links, str | Link):
            raise SRPError("what to avoid is a list, also if it is one node or one link")
        edges: list[int] = []
        if avoided := list(map(self.node, nodes)):
            edges += np.flatnonzero(np.isin(self.edges, avoided).any(axis=1)).tolist()
        for link in links:
            if isinstance(link, Link):
                edges += self.edges_of(link)
            elif isinstance(link, tuple | list) and len(link) == 2:
                edges += self.edges_of(self.hop(*link))
            elif isinstance(link, str):
                edges += self._edges_of_channel(link)
            else:
                edges.append(check_integer("a link's index", link, 0, len(self.edges) - 1))
        return edges

    def check_carried(self, worked: Iterable[Link], amount: float) -> None:
        assert self.edge_data is not None
        for link in worked:
            capacities = self.edge_data["capacity"][list(self.edges_of(link))]
            if len(capacities) and amount > capacities.max():
                raise SRPError(
                    f"{link.source!r} to {link.target!r} cannot have carried {amount:,.15g} "
                    f"satoshis, since its capacity is {capacities.max():,.15g}"
                )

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
        known = [link for link in tried if older.edges_of(link)]
        if gone := [link for link in known if not self.edges_of(link)]:
            yield (
                f"this network lacks {len(gone):,} of the {len(tried):,} links with evidence, such "
                f"as {gone[0].source!r} to {gone[0].target!r}; no route uses them, but their "
                "counts are kept"
            )
        unnamed = [link for link in tried if link.id is None]
        shifted = [
            link
            for link in known + unnamed
            if 0 < len(self.edges_of(link)) != len(older.edges_of(link))
        ]
        if shifted:
            yield (
                f"the number of links from {shifted[0].source!r} to {shifted[0].target!r} has "
                "changed, so the attempts that did not say which they took are shared out anew"
            )
        numbered = [link for link in tried if str(link.id).startswith("#")]
        by_order = [link for link in numbered if not link.is_alone or self._has_parallels(link)]
        if by_order and not (self.file_digest == older.file_digest and self.matches(older)):
            yield (
                f"the parallel links from {by_order[0].source!r} to {by_order[0].target!r} have no "
                "ids, so their evidence follows their order, which may have changed; give them ids"
            )

    def _has_parallels(self, link: Link) -> bool:
        return len(self.edges_of(Link(link.source, link.target))) > 1

    def _edges_of_channel(self, given: str) -> list[int]:
        """Both directions of the channel that has this id, in either of its spellings."""
        edges = self._by_id.get(given) or self._by_id.get(channel_id(given))
        if not edges:
            raise SRPError(f"no channel has the id {given!r}; give a link's ends as [(a, b)]")
        if len(set(self.edges[edges].flat)) > 2:
            raise SRPError(f"links between several pairs of nodes have the id {given!r}")
        return edges

    @cached_property
    def _by_id(self) -> dict[str | None, list[int]]:
        by_id = defaultdict(list)
        for edge, link_id in enumerate(self.ids):
            by_id[link_id].append(edge)
        return dict(by_id)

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


def id_separator(given: str) -> str:
    return given.lstrip("0123456789")[0] if _SHORT_CHANNEL_ID.fullmatch(given) else ""


def channel_id(given: str) -> str:
    """Core Lightning's block, transaction and output, as the one number that LND writes."""
    if parts := _SHORT_CHANNEL_ID.fullmatch(given):
        block, transaction, output = map(int, parts.groups())
        return str(block << 40 | transaction << 16 | output)
    return given
