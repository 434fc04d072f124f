"""Node-link JSON, as networkx, d3, Cytoscape, vis.js and graphology write it."""

import warnings
from typing import Any

from srp_gym.errors import SRPError
from srp_gym.networks.contents import UNNAMED, Contents, composed
from srp_gym.networks.readers.assembly import (
    Attributes,
    ListedLink,
    as_id,
    graph_contents,
    other_keys,
    unwrapped,
)
from srp_gym.networks.readers.end_columns import EndColumns
from srp_gym.networks.readers.records import end_keys

_STRUCTURE = "nodes edges links directed multigraph"


def recognises(document: Any) -> bool:
    return bool(_graph(document).keys() & {"edges", "links"})


def read(document: Any, chosen: EndColumns | None = None) -> Contents:
    graph = _graph(document)
    filled = [key for key in ("edges", "links") if graph.get(key)]
    if len(filled) > 1:
        warnings.warn('it has both "edges" and "links"; only the edges were read', stacklevel=2)
    records = [_record(link) for link in graph[filled[0]]] if filled else []
    tail, head = end_keys(records, chosen)
    ends = [(_end(record[tail]), _end(record[head])) for record in records]
    nodes = _nodes(graph.get("nodes") or [], {as_id(end) for pair in ends for end in pair})
    ends = _by_id(ends, [name for name, _ in nodes])
    directed = _directed(graph)
    links = [
        ListedLink(*pair, not directed, {k: v for k, v in record.items() if k not in (tail, head)})
        for pair, record in zip(ends, records, strict=True)
    ]
    details = {"direction": 'since it has no "directed": true'} if directed is None else {}
    contents = graph_contents("node-link JSON", nodes, links, bool(nodes), **details)
    contents.unread += other_keys([{key: 0 for key in graph if graph[key]}], _STRUCTURE)
    return contents


def _graph(document: Any) -> dict[str, Any]:
    """The nested object that holds the nodes and links, merged with the keys around it."""
    if isinstance(document, list) and document and "data" in _as_dict(document[0]):
        document = {"elements": document}
    document = _as_dict(document)
    if document.keys() & {"edges", "links"}:
        return dict(document)
    if document.keys() >= {"nodes", "adjacency"}:  # networkx lists an undirected link twice
        rows = zip(document["nodes"], document["adjacency"], strict=True)
        links = [
            {key: one[key] for key in one if key != "id"}
            | {"source": node["id"], "target": one["id"]}
            for node, row in rows
            for one in row
        ]
        return document | {"adjacency": None, "links": links, "directed": True}
    # The graph.json of Freifunk's older map servers holds its graph under `batadv`.
    key = next((key for key in ("elements", "graph", "batadv") if key in document), None)
    outer, inner = {k: v for k, v in document.items() if k != key}, document.get(key)
    if key == "elements" and isinstance(inner, list):  # Cytoscape mixes nodes and links
        parts = [unwrapped(part) for part in inner]
        inner = {
            "nodes": [part for part in parts if "source" not in part or "target" not in part],
            "edges": [part for part in parts if "source" in part and "target" in part],
        }
    # The JSON Graph Format, whose only key is `graph`, is directed unless it says otherwise.
    return ({"directed": True} if key == "graph" else {}) | outer | _as_dict(inner)


def _as_dict(value: Any) -> dict[Any, Any]:
    return value if isinstance(value, dict) else {}


def _directed(graph: dict[str, Any]) -> bool | None:
    if (kind := _as_dict(graph.get("options")).get("type")) in ("directed", "mixed", "undirected"):
        return bool(kind != "undirected")
    places = graph, _as_dict(graph.get("graph")), _as_dict(graph.get("data"))
    stated = [place["directed"] for place in places if "directed" in place]
    if stated and not isinstance(stated[0], int):
        raise SRPError(f'"directed" must be true or false, not {str(stated[0])[:40]!r}')
    return bool(stated[0]) if stated else None


def _record(link: Any) -> Attributes:
    """A link may also be a list, as in networkx: its ends, then a value or its attributes."""
    if not isinstance(link, list):
        return unwrapped(link)
    tail, head, *rest = link
    own = rest.pop() if rest and isinstance(rest[-1], dict) else {}
    if len(rest) > 1:
        raise SRPError(f"the link {str(link)[:60]} has several values; name them in an object")
    return own | ({UNNAMED: rest[0]} if rest else {}) | {"source": tail, "target": head}


def _end(end: Any) -> Any:
    """A d3 simulation puts the node itself in place of its name."""
    if isinstance(end, dict):
        return next((end[key] for key in ("id", "name", "index") if key in end), end)
    return end


def _nodes(listed: Any, ends: set[str]) -> list[tuple[Any, Any]]:
    if isinstance(listed, dict):
        return [(name, unwrapped(node)) for name, node in listed.items()]
    nodes = [unwrapped(node) if isinstance(node, dict) else {"id": node} for node in listed]
    if not any("id" in node for node in nodes) and not ends <= set(map(str, range(len(nodes)))):
        for key in ("node_id", "key", "name", "label"):
            if all(key in node for node in nodes):
                return [(node[key], node) for node in nodes]
    return [(node.get("id", place), node) for place, node in enumerate(nodes)]


def _by_id(ends: list[tuple[Any, Any]], ids: list[Any]) -> list[tuple[Any, Any]]:
    """The ends as ids. d3 and older networkx give a node's position in the list instead."""
    named = [end for pair in ends for end in pair]
    if not all(type(end) is int and 0 <= end < len(ids) for end in named):
        return ends
    known = {composed(as_id(name)) for name in ids}
    found = [str(end) in known for end in named]
    if all(found):
        return ends
    if any(found):
        warnings.warn(
            "not all the links' numbers are ids of nodes, so they were read as places in the list",
            stacklevel=2,
        )
    return [(ids[tail], ids[head]) for tail, head in ends]
