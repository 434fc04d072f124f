"""A NetJSON NetworkGraph, as OLSR and other mesh routers give it."""

import math
import warnings
from typing import Any

from srp_gym.errors import SRPError
from srp_gym.networks.contents import Contents, counted
from srp_gym.networks.readers.assembly import (
    ListedLink,
    as_id,
    graph_contents,
    other_keys,
    unwrapped,
)
from srp_gym.parsing.headings import columns_meaning
from srp_gym.parsing.numbers import as_number, as_word

_DEAD_ETX = 4096  # what OLSR reports for a broken link
_SCALE = 1024  # olsrd's own costs are whole numbers: ETX times this
_LEAST_SCALED = 100  # olsrd's lowest cost is 102, for a cable with an ETX of 0.1
_KNOWN = "type protocol version revision metric router_id topology_id label nodes links"


def recognises(document: Any) -> bool:
    kind = document.get("type") if isinstance(document, dict) else None
    return kind in ("NetworkGraph", "NetworkCollection")


def read(document: dict[str, Any]) -> Contents:
    unread = []
    if document["type"] == "NetworkCollection":
        graphs = [one for one in document["collection"] if one["type"] == "NetworkGraph"]
        if len(graphs) != 1:
            raise SRPError(f"the collection has {len(graphs)} NetworkGraphs; save one on its own")
        unread = sorted({str(one["type"]) for one in document["collection"]} - {"NetworkGraph"})
        document = graphs[0]
    owners, listed = _owners(document["nodes"]), document["links"]
    ends = [
        tuple(owners.get(name, name) for name in (as_id(link["source"]), as_id(link["target"])))
        for link in listed
    ]
    is_etx = str(document.get("metric")).lower().startswith("etx")
    costs = [link.get("cost") for link in listed]
    costs, pairs = _etx(costs) if is_etx else costs, set(ends)
    # A link serves both ways, unless the way back has an entry of its own.
    links = [
        ListedLink(tail, head, (head, tail) not in pairs, _attributes(link, is_etx, cost))
        for (tail, head), link, cost in zip(ends, listed, costs, strict=True)
        if not (is_etx and as_number(cost) >= _DEAD_ETX)
    ]
    nodes = [(node["id"], _node(node)) for node in document["nodes"]]
    contents = graph_contents(
        "NetJSON",
        nodes,
        links,
        closed=False,
        per_direction=True,
        measure="etx" if is_etx else None,
        direction="and a link that is listed once serves both ways",
        unread=unread + other_keys([document], _KNOWN),
    )
    index = {name: place for place, name in enumerate(contents.ids)}
    contents.other_names = {name: index[own] for name, own in owners.items() if own in index}
    contents.in_file = counted(len(contents.ids), len(listed))
    contents.dropped[f"dead links (ETX of {_DEAD_ETX} or more)"] = len(listed) - len(links)
    return contents


def _owners(nodes: list[dict[str, Any]]) -> dict[str, str]:
    """For each of the nodes' extra addresses, the id of the node that has it."""
    ids, owners = {as_id(node["id"]) for node in nodes}, dict[str, set[str]]()
    for node in nodes:
        for address in node.get("local_addresses") or ():
            owners.setdefault(as_id(address), set()).add(as_id(node["id"]))
    return {name: own.pop() for name, own in owners.items() if len(own) == 1 and name not in ids}


def _etx(costs: list[Any]) -> list[Any]:
    costs = [math.inf if as_word(cost).startswith("inf") else cost for cost in costs]
    live = [cost for cost in map(as_number, costs) if math.isfinite(cost) and cost != _DEAD_ETX]
    whole = all(cost.is_integer() and cost >= _LEAST_SCALED for cost in live)
    if not (whole and any(_SCALE <= cost < _DEAD_ETX * _SCALE for cost in live)):
        return costs
    warnings.warn(
        f"the costs are large whole numbers, so they were read as ETX times {_SCALE}, OLSR's scale",
        stacklevel=2,
    )
    return [cost if math.isnan(as_number(cost)) else as_number(cost) / _SCALE for cost in costs]


def _attributes(link: dict[str, Any], is_etx: bool, cost: Any) -> dict[str, Any]:
    own = {k: v for k, v in unwrapped(link).items() if k not in ("source", "target", "cost")}
    return own | {"etx" if is_etx else "cost": cost}


def _node(node: dict[str, Any]) -> dict[str, Any]:
    """A node's attributes. Its properties get a prefix, so that none is taken for its name."""
    properties = node.get("properties") or {}
    states = columns_meaning(properties, "up", "down", "status")
    own = {key if key in states else f"properties.{key}": one for key, one in properties.items()}
    return own | {"label": node.get("label")}
