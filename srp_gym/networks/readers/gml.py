"""GML, as networkx, igraph, yEd and the Topology Zoo write it."""

import re

from srp_gym.errors import SRPError
from srp_gym.networks.contents import Contents
from srp_gym.networks.readers.assembly import ListedLink, graph_contents
from srp_gym.networks.readers.documents import check_brackets
from srp_gym.parsing.limits import check_items

_START = re.compile(r'(\s*+(#.*+|\w++[ \t]++("[^"]*+"|[\d.]++))){0,1000}+\s*graph\s*\[')
_TOKEN = re.compile(
    r'(?P<string>"[^"]*")|(?P<comment>#.*)|(?P<graph>\bgraph\s*\[)|(?P<nan>-?\b(?:NaN|nan|NA)\b)'
    r"|(?P<flag>\bmultigraph\s+\d)|(?P<key>\bkey\b)|(?P<exponent>(?<![\w.])\d+(?=[eE][-+]?\d))"
)


def recognises(text: str) -> bool:
    return _START.match(text) is not None


def read(text: str) -> Contents:
    import networkx as nx

    check_items(text.count("["), "nodes and links")
    tidied = _TOKEN.sub(_tidy, text)
    check_brackets(tidied)
    try:
        graph = nx.parse_gml(tidied.split("\n"), label=None)
    except nx.NetworkXError as error:
        raise SRPError(f"the GML is malformed or truncated: {str(error)[:200]}") from None
    links = [
        ListedLink(u, v, not graph.is_directed(), data) for u, v, data in graph.edges(data=True)
    ]
    contents = graph_contents("GML", graph.nodes(data=True), links)
    contents.unread += [f"graph.{key}" for key in graph.graph]
    return contents


def _tidy(token: re.Match[str]) -> str:
    """Rewrite what networkx would refuse or misread."""
    match token.lastgroup:
        case "string":
            return token[0].replace("\n", " ").replace("\\", "&#92;")
        case "graph":  # the Topology Zoo has parallel links, but no flag to say so
            return "graph [ multigraph 1 "
        case "key":  # links with equal keys would clash
            return "networkx_key"
        case "exponent":  # 1e-3 would read as 1, followed by an attribute e of -3
            return token[0] + ".0"
        case "nan":
            return "NAN"
    return ""
