"""GraphML. networkx's reader would merge parallel links that share a key or an id."""

from typing import Any
from xml.etree.ElementTree import Element

from srp_gym.errors import SRPError
from srp_gym.networks.contents import Contents
from srp_gym.networks.readers.assembly import ListedLink, graph_contents


def recognises(root: Element) -> bool:
    return root.tag == "graphml"


def read(root: Element) -> Contents:
    graphs = list(root.iter("graph"))
    if len(graphs) != 1 or root.find(".//hyperedge") is not None:
        raise SRPError("only GraphML with a single graph and no hyperedges is read")
    keys = root.findall("key")
    names = {key.get("id"): key.get("attr.name") or key.get("id", "") for key in keys}
    defaults = {
        kind: {
            names[key.get("id")]: key.findtext("default")
            for key in keys
            if key.get("for", "all") in (kind, "all") and key.find("default") is not None
        }
        for kind in ("node", "edge")
    }

    def attributes(element: Element) -> dict[str, Any]:
        own = {
            names.get(data.get("key"), data.get("key", "")): data.text
            for data in element.findall("data")
        }
        return defaults[element.tag] | own

    directed = "true" if graphs[0].get("edgedefault") == "directed" else "false"
    links = [
        ListedLink(
            e.attrib["source"],
            e.attrib["target"],
            e.get("directed", directed) not in ("true", "1"),
            attributes(e),
            e.get("id"),
        )
        for e in graphs[0].findall("edge")
    ]
    nodes = [(node.attrib["id"], attributes(node)) for node in graphs[0].findall("node")]
    contents = graph_contents("GraphML", nodes, links)
    contents.unread += [f"graph.{names.get(data.get('key'))}" for data in graphs[0].findall("data")]
    return contents
