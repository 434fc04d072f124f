"""Wireless meshes: Freifunk's meshviewer.json, and NetJSON."""

from typing import Any

from srp_gym.errors import SRPError
from srp_gym.networks.contents import Contents, Link, contents_of, counted
from srp_gym.networks.numbers import as_number

_DEAD_ETX = 4096  # what OLSR reports for a broken link


def read_meshviewer(document: dict[str, Any]) -> Contents:
    nodes = [
        (node["node_id"], {"name": node.get("hostname"), **(node.get("location") or {})})
        for node in document["nodes"]
    ]
    # Each end reports the transmit quality towards the other.
    links = [
        Link(link[tail], link[head], False, {"link quality": link.get(f"{tail}_tq")})
        for link in document["links"]
        for tail, head in (("source", "target"), ("target", "source"))
    ]
    contents = contents_of("Freifunk meshviewer", nodes, links, closed=False)
    contents.per_direction, contents.in_file = (
        True,
        counted(len(contents.ids), len(document["links"])),
    )
    return contents


def read_netjson(document: dict[str, Any]) -> Contents:
    if document["type"] == "NetworkCollection":
        graphs = [one for one in document["collection"] if one["type"] == "NetworkGraph"]
        if len(graphs) != 1:
            raise SRPError(f"the collection has {len(graphs)} NetworkGraphs; save one on its own")
        document = graphs[0]
    is_etx = str(document.get("metric")).lower().startswith("etx")
    listed = document["links"]
    pairs = {(link["source"], link["target"]) for link in listed}
    # A link serves both ways, unless the way back has an entry of its own.
    links = [
        Link(
            link["source"],
            link["target"],
            (link["target"], link["source"]) not in pairs,
            {"etx": link.get("cost")}
            if is_etx
            else {**link.get("properties", {}), "cost": link.get("cost")},
        )
        for link in listed
        if not (is_etx and as_number(link.get("cost")) >= _DEAD_ETX)
    ]
    nodes = [(node["id"], {"label": node.get("label")}) for node in document["nodes"]]
    contents = contents_of("NetJSON", nodes, links, closed=False)
    contents.per_direction, contents.in_file = True, counted(len(contents.ids), len(listed))
    contents.dropped[f"dead links (ETX of {_DEAD_ETX} or more)"] = len(listed) - len(links)
    return contents
