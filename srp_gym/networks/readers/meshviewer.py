"""Freifunk's meshviewer.json: a wireless mesh, with a quality from each end of a link."""

from typing import Any

from srp_gym.networks.contents import Contents
from srp_gym.networks.readers.assembly import ListedLink, graph_contents, other_keys
from srp_gym.networks.readers.documents import first_has


def recognises(document: Any) -> bool:
    links = document.get("links") or () if first_has(document, "nodes", "node_id") else ()
    return any("source_tq" in link or "target_tq" in link for link in links)


def read(document: dict[str, Any]) -> Contents:
    nodes = [
        (
            node["node_id"],
            _without(node, "node_id", "hostname", "location", "label")
            | {"name": node.get("hostname"), **(node.get("location") or {})},
        )
        for node in document["nodes"]
    ]
    links = [
        ListedLink(link["source"], link["target"], True, _without(link, "source", "target"))
        for link in document["links"]
    ]
    unread = other_keys([document], "nodes links timestamp")
    return graph_contents(
        "Freifunk meshviewer", nodes, links, closed=False, per_direction=True, unread=unread
    )


def _without(record: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in record.items() if key not in keys}
