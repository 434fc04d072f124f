"""Which of an agent's edges each link of a router's evidence means.

A link that has left the network is *departed*. Its evidence still matters: it explains end-to-end
losses that would otherwise fall on its neighbours, and it may come back. So the agent keeps an edge
for it, after the network's own. That edge joins two nodes of its own, where no route can reach it.
Payments need no such edge, since their failures always have a place.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from srp_gym.kernel.arrays import Floats, Ints, Path
from srp_gym.learning.observations import Observations
from srp_gym.live.links import Link, Links
from srp_gym.live.logs.record import ranges
from srp_gym.live.node_names import as_saved
from srp_gym.live.retention import COUNTS
from srp_gym.problem.topology import Topology
from srp_gym.world.channels import channels_of


class EdgeMap:
    def __init__(self, network: Links, has_amounts: bool, departed: Sequence[Link] = ()) -> None:
        self._network, self._has_amounts = network, has_amounts
        self.links = network if has_amounts else network.without_amounts
        self.departed = {link: edge for edge, link in enumerate(departed, len(self.links.edges))}
        self.choices: list[Sequence[int]] = []  # the edges that each journal link may mean
        self.links_on: dict[int, list[int]] = defaultdict(list)  # the journal's links, by edge

    @property
    def num_edges(self) -> int:
        return len(self.links.edges) + len(self.departed)

    def follow(self, journals_links: Sequence[Link], adds_departed: bool = True) -> None:
        """Place the links that the journal has gained since the last call."""
        for number in range(len(self.choices), len(journals_links)):
            link = journals_links[number]
            edges = self.links.edges_of(link)
            if not (edges or self._has_amounts or self._network.edges_of(link)):
                lasting = Link(as_saved(link.source), as_saved(link.target), link.id)
                if adds_departed:
                    self.departed.setdefault(lasting, self.num_edges)
                edges = [self.departed[lasting]] if lasting in self.departed else []
            self.choices.append(edges)
            for edge in edges:
                self.links_on[edge].append(number)

    def topology(self, blocked: Sequence[int] = (), pair: Sequence[int] = ()) -> Topology:
        present = self.links.topology(blocked, pair)
        if not self.departed:
            return present
        nodes = [*present.nodes, *((link, end) for link in self.departed for end in range(2))]
        apart = np.arange(present.num_nodes, len(nodes)).reshape(-1, 2)
        data = {name: self.padded(values) for name, values in present.edge_data.items()}
        if "channel" in data:
            data["channel"][present.num_edges :] = data["channel"].max() + apart[:, 1]
        edges = np.vstack([present.edges, apart])
        return Topology(nodes, edges, *present.pair(), present.p_min, data)

    def padded(self, values: Floats) -> Floats:
        """A value for each edge. A departed link's is no longer known, so it gets the median."""
        return np.pad(values, (0, len(self.departed)), "median") if self.departed else values

    def certain_edges(self, journals_links: Ints) -> Path:
        """The edges of those links that mean just one edge, and have not departed."""
        present = len(self.links.edges)
        choices = [self.choices[number] for number in journals_links.tolist()]
        return tuple([edges[0] for edges in choices if len(edges) == 1 and edges[0] < present])

    def journals_links_on(self, edges: Ints) -> Ints:
        numbers = [number for edge in edges.tolist() for number in self.links_on.get(edge, ())]
        return np.array(numbers, np.int64)

    def on_edges(self, rows: Observations) -> Observations:
        """From rows about the journal's links to rows about edges."""
        numbers, places = np.unique(rows["edge"], return_inverse=True)
        rows, _ = on_edges(rows, places, [self.choices[number] for number in numbers.tolist()])
        if not self._has_amounts:
            rows["amount"], rows["settled"] = 0, False
        return rows

    def moves_from(self, older: "EdgeMap", journals_links: Sequence[Link]) -> tuple[Ints, Ints]:
        """Edges of an older network, and the edges here that have just the same evidence."""
        moves = {}
        for link, before, here in zip(journals_links, older.choices, self.choices, strict=True):
            # A failed payment also taught the parallel channels, so those move too.
            for edge in older.links.edges_of(Link(link.source, link.target)):
                if len(same := self.links.edges_of(older.links.link(edge))) == 1:
                    moves[same[0]] = edge
            if len(before) == len(here) == 1:
                moves[here[0]] = before[0]
        alike = [
            edge for edge in moves if self.links_on.get(edge) == older.links_on.get(moves[edge])
        ]
        theirs = np.array([moves[edge] for edge in alike], np.int64)
        ours = np.array(alike, np.int64)
        if not self._has_amounts:
            return theirs, ours
        # A balance is kept for one direction of its channel, which must be the same one.
        was_reverse = channels_of(older.topology()).is_reverse[theirs]
        is_alike = was_reverse == channels_of(self.topology()).is_reverse[ours]
        return theirs[is_alike], ours[is_alike]


def on_edges(
    rows: Observations, links: Ints, choices: list[Sequence[int]]
) -> tuple[Observations, Any]:
    """From rows about links to rows about edges. `choices[links[i]]` are those that row i may mean.

    Where it is not known which of several parallel edges was tried, each gets a share. The flags
    mark the first share of each row.
    """
    counts = np.array(list(map(len, choices)), np.int64)
    edges = np.array([edge for candidates in choices for edge in candidates], np.int64)
    shares = counts[links]
    spread, nth = rows.repeat(shares), ranges(np.zeros_like(shares), shares)
    spread["edge"] = edges[(counts.cumsum() - counts)[links.repeat(shares)] + nth]
    spread["starts"][nth > 0] = 0
    spread["is_own"][nth > 0] = False
    for column in COUNTS:
        spread[column] /= shares.repeat(shares)
    return spread, nth == 0
