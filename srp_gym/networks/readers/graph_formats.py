"""General graph formats: GML, GraphML and node-link JSON."""

import io
import re
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import networkx as nx
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from srp_gym.errors import SRPError
from srp_gym.networks.contents import Contents, Link, contents_of
from srp_gym.networks.readers.decoding import check_depth, check_nesting

_GML_TOKEN = re.compile(
    r'(?P<string>"[^"]*")|(?P<comment>#.*)|(?P<graph>\bgraph\s*\[)'
    r"|(?P<flag>\bmultigraph\s+\d)|(?P<key>\bkey\b)|(?P<exponent>(?<![\w.])\d+(?=[eE][-+]?\d))"
)


def read_gml(text: str) -> Contents:
    tidied = _GML_TOKEN.sub(_tidy_gml, text)
    check_nesting(tidied)
    try:
        graph = nx.parse_gml(tidied.split("\n"), label=None)
    except nx.NetworkXError as error:
        raise SRPError(f"the GML is malformed or truncated: {str(error)[:200]}") from None
    links = [Link(u, v, not graph.is_directed(), data) for u, v, data in graph.edges(data=True)]
    return contents_of("GML", graph.nodes(data=True), links)


def _tidy_gml(token: re.Match[str]) -> str:
    """Rewrite what networkx would refuse or misread."""
    match token.lastgroup:
        case "string":
            return token[0].replace("\n", " ").replace("\\", "&#92;")
        case "graph":  # the Topology Zoo has parallel links, but no flag to say so
            return "graph [ multigraph 1 "
        case "key":  # links with equal keys would clash
            return "link_key"
        case "exponent":  # 1e-3 would read as 1, followed by an attribute e of -3
            return token[0] + ".0"
    return ""


def read_graphml(text: str) -> Contents:
    """Read with ElementTree: networkx would merge parallel links that share a key or an id."""
    root = _parse_xml(text)
    graphs = list(root.iter("graph"))
    if root.tag != "graphml" or len(graphs) != 1 or root.find(".//hyperedge") is not None:
        raise SRPError("this XML is not GraphML with a single graph and no hyperedges")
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
        Link(
            e.attrib["source"],
            e.attrib["target"],
            e.get("directed", directed) not in ("true", "1"),
            attributes(e),
        )
        for e in graphs[0].findall("edge")
    ]
    nodes = [(node.attrib["id"], attributes(node)) for node in graphs[0].findall("node")]
    return contents_of("GraphML", nodes, links)


def _parse_xml(text: str) -> Element:
    depth = 0
    try:
        for event, element in iterparse(io.StringIO(text.lstrip()), ("start", "end")):
            depth += 1 if event == "start" else -1
            check_depth(depth)
            element.tag = element.tag.rpartition("}")[2]
    except DefusedXmlException:
        raise SRPError(
            "it declares XML entities, which are refused: they can expand without limit"
        ) from None
    except ParseError as error:
        raise SRPError(f"the XML is malformed or truncated: {error}") from None
    root: Element = element
    return root


def read_node_link(document: dict[str, Any]) -> Contents:
    if not isinstance(directed := document.get("directed", False), int):
        raise SRPError(f'"directed" must be true or false, not {directed!r}')
    records = document["edges" if "edges" in document else "links"]
    links = [
        Link(link["source"], link["target"], not directed, _without(link, "source", "target"))
        for link in records
    ]
    nodes = [(node.get("id", place), node) for place, node in enumerate(document.get("nodes", ()))]
    return contents_of("node-link JSON", nodes, links, closed=bool(nodes))


def _without(record: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in record.items() if key not in keys}
