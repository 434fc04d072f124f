"""Finding a log's links in a network, or building a network from them."""

import unicodedata
import warnings
from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.live.links import Link, Links
from srp_gym.live.logs.attempts import SENDER, Hop, Log
from srp_gym.parsing.lookalikes import lookalike_note
from srp_gym.problem.edge_data import EdgeData

UNNAMED_SENDER = "self"
_ROUNDING_ERROR = 10_000  # the most that an id of 19 digits changes when only 15 are kept


def matched_links(log: Log, links: Links, sender: Hashable | None) -> list[Link]:
    """The network's link for each link of the log."""
    if log.are_payments:
        return _matched_channels(log, links, sender)
    matched, has_amounts = [], bool((log.amounts > 0).any())
    for hop, where in zip(log.links, log.first_seen, strict=True):
        try:
            link = links.hop(hop.source, hop.target, is_forwarded=has_amounts)
        except SRPError as error:
            raise SRPError(f"{log.origin}: {where}: {error}") from None
        matched.append(Link(link.source, link.target) if links.from_logs else link)
    return matched


def own_network(log: Log, earlier: Links | None, sender: Hashable | None) -> Links:
    """A network of the links that earlier logs gave, followed by this log's new ones."""
    rows: dict[tuple[Hashable, Hashable, str | None], None] = {}
    if earlier is not None:
        for (tail, head), channel in zip(earlier.edges.tolist(), earlier.ids, strict=True):
            rows[earlier.names[tail], earlier.names[head], channel] = None
    joined, name = {row[:2] for row in rows}, _sender(log, earlier, sender)
    hops = list(log.links) if earlier is None else _with_exact_ids(log, earlier, name)
    for source, target, channel in hops:
        if channel or (source or name, target) not in joined:
            rows[source or name, target, channel] = None
    if not rows:
        raise SRPError(f"{log.origin}: it holds no attempts, so there is no network")
    index: dict[Hashable, int] = {}
    edges = np.array([[index.setdefault(end, len(index)) for end in row[:2]] for row in rows])
    names, ids = tuple(index), [row[2] for row in rows]
    if note := lookalike_note(names):
        warnings.warn(f"{log.origin}: {note}", stacklevel=2)
    # Some systems type an accent as a separate character, so each name answers to that form too.
    typed = ((unicodedata.normalize("NFD", str(name)), node) for name, node in index.items())
    aliases = {name: [node] for name, node in typed if name not in index}
    links = Links(names, names, edges, ids, aliases=aliases, are_channels=any(ids), from_logs=True)
    return replace(links, edge_data=_capacities(log, hops, earlier, links))


def _capacities(log: Log, hops: list[Hop], earlier: Links | None, links: Links) -> EdgeData | None:
    """Those that the log gives, if any. A channel with none is taken to be as large as any."""
    known: dict[str | None, float] = {}
    if earlier is not None and earlier.edge_data:
        known |= zip(earlier.ids, earlier.edge_data["capacity"].tolist(), strict=True)
    if (is_given := log.capacities > 0).any():
        routes = list(log.routes)
        numbers = np.array([link for route in log.taken for link in routes[route]])[is_given]
        given = dict(zip(numbers.tolist(), log.capacities[is_given].tolist(), strict=True))
        known |= {hops[number].channel: capacity for number, capacity in given.items()}
    if not known:
        return None
    largest = max(max(known.values()), np.nan_to_num(log.amounts).max(initial=0))
    keys = zip(links.ids, map(frozenset, links.edges.tolist()), strict=True)
    channels: dict[object, int] = {}
    channel = [channels.setdefault(key, len(channels)) for key in keys]
    return EdgeData(
        {"capacity": [known.get(own, largest) for own in links.ids], "channel": channel}
    )


def _matched_channels(log: Log, links: Links, sender: Hashable | None) -> list[Link]:
    """A channel that the graph lacks may be closed or private, so its counts are still kept."""
    name = _sender(log, links, sender)
    hops = _with_exact_ids(log, links, name)
    matched = [Link(source or name, target, channel) for source, target, channel in hops]
    missing = [link for link in matched if not links.edges_of(link)]
    lacks_own = any(link.source == name for link in missing)
    remedy = f"; {links.advice_on_private_channels}" if lacks_own else ""
    if len(missing) == len(matched) > 0:
        raise SRPError(f"{log.origin}: none of its channels is in the network{remedy}")
    if missing:
        warnings.warn(
            f"{len(missing):,} of the log's {len(matched):,} channels are not in the network: "
            f"they may be closed, disabled, private or too small{remedy}",
            stacklevel=2,
        )
    return matched


def _with_exact_ids(log: Log, links: Links, sender: Hashable) -> list[Hop]:
    """The log's links, with each rounded channel id replaced by the network's own id."""
    hops, changed = list(log.links), 0
    for at, (source, target, channel) in enumerate(hops):
        ids = [links.ids[edge] for edge in links.edges_of(Link(source or sender, target))]
        if channel not in ids and (close := [own for own in ids if _is_rounding(channel, own)]):
            # Parallel channels from one transaction round to the same id, so it may be any of them.
            hops[at], changed = (
                Hop(source, target, close[0] if len(close) == 1 else None),
                changed + 1,
            )
    if changed:
        log.notes.append(
            f"{changed:,} channel ids were rounded, as JavaScript and jq do to long numbers, "
            "so they were matched by their nodes and their first digits"
        )
        if len(set(hops)) == len(hops):  # a later export with exact ids is then seen to overlap
            log.links = {hop: at for at, hop in enumerate(hops)}
    return hops


def _is_rounding(one: str | None, other: str | None) -> bool:
    """Whether one of two channel ids may be the other, rounded to a float or to 15 digits."""
    ids = [int(own) for own in (one, other) if own and own.isdecimal() and len(own) <= 20]
    if len(ids) < 2 or min(ids) < 2**53 or abs(ids[0] - ids[1]) >= _ROUNDING_ERROR:
        return False
    return any(own % 10 == 0 or own == float(own) for own in ids)


def _sender(log: Log, links: Links | None, given: Hashable | None) -> Hashable:
    """The node at the near end of the first hops' channels, or else the one that is given."""
    if not log.are_payments:
        return given
    first_hops = defaultdict(set)
    for hop in log.links:
        if hop.source == SENDER:
            first_hops[hop.target].add(hop.channel)
    exact, rounded = Counter[Hashable](), Counter[Hashable]()
    if links is not None:
        for ends, channel in zip(links.edges.tolist(), links.ids, strict=True):
            pair = [links.identities[end] for end in ends]
            # In a graph, the way out may be disabled while the way back is listed.
            for near, far in [pair] if links.from_logs else [pair, pair[::-1]]:
                if channel and (logged := first_hops.get(str(far))):
                    exact[near] += channel in logged
                    rounded[near] += any(_is_rounding(channel, own) for own in logged)
    # A rounded id fits every channel of its transaction, so it counts only if one node leads.
    most = max(rounded.values(), default=0)
    leaders = [node for node, votes in rounded.items() if votes == most > 0]
    if exact.total() or len(leaders) == 1:
        return exact.most_common(1)[0][0] if exact.total() else leaders[0]
    if links is not None and not links.from_logs and given is not None:
        given = links.identities[links.sender(given)]
    is_another = any(given in (hop.source, hop.source or hop.target) for hop in log.links)
    return UNNAMED_SENDER if given is None or is_another else given
