"""A log's links among those of a network, or as a network of their own."""

import unicodedata
import warnings
from collections import Counter
from collections.abc import Hashable

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.live.links import Link, Links
from srp_gym.live.logs.attempts import SENDER, Hop, Log

UNNAMED_SENDER = "self"


def matched_links(log: Log, links: Links, sender: Hashable | None) -> list[Link]:
    """One for each of the log's."""
    if log.are_payments:
        return _matched_channels(log, links, sender)
    matched = []
    for hop, where in zip(log.links, log.first_seen, strict=True):
        try:
            link = links.hop(hop.source, hop.target)
        except SRPError as error:
            raise SRPError(f"{log.origin}: {where}: {error}") from None
        matched.append(Link(link.source, link.target) if links.from_logs else link)
    return matched


def own_network(log: Log, earlier: Links | None, sender: Hashable | None) -> Links:
    """The log's links, after those that earlier logs gave."""
    rows: dict[tuple[Hashable, Hashable, str | None], None] = {}
    if earlier is not None:
        for (tail, head), channel in zip(earlier.edges.tolist(), earlier.ids, strict=True):
            rows[earlier.names[tail], earlier.names[head], channel] = None
    joined, name = {row[:2] for row in rows}, _sender(log, earlier, sender)
    for source, target, channel in log.links:
        if channel or (source, target) not in joined:
            rows[source or name, target, channel] = None
    if not rows:
        raise SRPError(f"{log.origin}: it holds no attempts, so there is no network")
    index: dict[Hashable, int] = {}
    edges = np.array([[index.setdefault(end, len(index)) for end in row[:2]] for row in rows])
    names, ids = tuple(index), [row[2] for row in rows]
    typed = ((unicodedata.normalize("NFD", str(name)), node) for name, node in index.items())
    aliases = {name: [node] for name, node in typed if name not in index}
    return Links(names, names, edges, ids, aliases=aliases, are_channels=any(ids), from_logs=True)


def _matched_channels(log: Log, links: Links, sender: Hashable | None) -> list[Link]:
    """A graph lacks closed and private channels, so those are no error. Their counts are kept."""
    name = _sender(log, links, sender)
    matched = [Link(source or name, target, channel) for source, target, channel in log.links]
    missing = sum(not links.edges_of(link) for link in matched)
    if missing == len(matched) > 0:
        raise SRPError(f"{log.origin}: none of its channels is in the network")
    if missing:
        warnings.warn(
            f"{missing:,} of the log's {len(matched):,} channels are not in the network: "
            "they may be closed, disabled, private or too small",
            stacklevel=2,
        )
    return matched


def _sender(log: Log, links: Links | None, given: Hashable | None) -> Hashable:
    """The node at the near end of the first hops' channels, or else the one that is given."""
    if not log.are_payments:
        return given
    owners = Counter[Hashable]()
    if links is not None:
        for ends, channel in zip(links.edges.tolist(), links.ids, strict=True):
            pair = [links.identities[end] for end in ends]
            # In a graph, the way out may be disabled while the way back is listed.
            for near, far in [pair] if links.from_logs else [pair, pair[::-1]]:
                if channel and Hop(SENDER, str(far), channel) in log.links:
                    owners[near] += 1
    if owners:
        return owners.most_common(1)[0][0]
    if links is not None and not links.from_logs and given is not None:
        given = links.identities[links.node(given)]
    is_another = any(given in (hop.source, hop.source or hop.target) for hop in log.links)
    return UNNAMED_SENDER if given is None or is_another else given
