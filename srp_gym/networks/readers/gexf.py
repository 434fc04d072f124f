"""GEXF, Gephi's format. networkx's reader refuses a graph with links of both kinds."""

import warnings
from typing import Any
from xml.etree.ElementTree import Element

from srp_gym.errors import SRPError
from srp_gym.networks.contents import Contents
from srp_gym.networks.readers.assembly import ListedLink, graph_contents

_STRUCTURE = "id", "source", "target", "type"
_TIMES = {"start", "end", "timestamp", "startopen", "endopen", "timestamps", "intervals"}


def recognises(root: Element) -> bool:
    return root.tag == "gexf"


def read(root: Element) -> Contents:
    graphs = root.findall("graph")
    if len(graphs) != 1:
        raise SRPError(f"this GEXF has {len(graphs)} graphs, not one")
    graph = graphs[0]
    edges, default = list(graph.iter("edge")), graph.get("defaultedgetype", "undirected")
    if any(_TIMES & part.attrib.keys() for edge in edges for part in edge.iter()):
        warnings.warn("the links' times were not read: each is always there", stacklevel=2)
    records = _attributes(graph, "edge")
    if any("weight" in record for record in records):  # Gephi leaves out a weight of 1
        records = [{"weight": "1"} | record for record in records]
    links = []
    for edge, record in zip(edges, records, strict=True):
        if (kind := edge.get("type", default).lower()) not in ("directed", "undirected", "mutual"):
            raise SRPError(f"a link's type is {kind[:40]!r}, not directed, undirected or mutual")
        ends = edge.attrib["source"], edge.attrib["target"]
        links.append(ListedLink(*ends, kind != "directed", record, edge.get("id")))
    ids = [node.attrib["id"] for node in graph.iter("node")]
    return graph_contents("GEXF", zip(ids, _attributes(graph, "node"), strict=True), links)


def _attributes(graph: Element, kind: str) -> list[dict[str, Any]]:
    declared = graph.findall(f"attributes[@class='{kind}']/attribute")
    titles = {one.attrib["id"]: one.get("title") or one.attrib["id"] for one in declared}
    defaults = {
        titles[one.attrib["id"]]: one.findtext("default")
        for one in declared
        if one.find("default") is not None
    }
    records = []
    for element in graph.iter(kind):
        own: dict[str, Any] = {}
        for one in element.findall("attvalues/attvalue"):
            key = one.get("for") or one.attrib["id"]
            title = titles.get(key, key)
            if own.setdefault(title, one.get("value")) != one.get("value") and kind == "edge":
                raise SRPError(
                    f"the links' {title!r} changes with time; "
                    "to replay it, save it as a CSV with a time column"
                )
        if (position := element.find("position")) is not None:
            own["pos"] = position.get("x"), position.get("y")
        plain = {key: value for key, value in element.items() if key not in _STRUCTURE}
        records.append(defaults | plain | own)
    return records
