"""Topologies of the SeQUeNCe quantum network simulator, in metres and dB per metre."""

import math
from collections import defaultdict
from typing import Any

from srp_gym.errors import SRPError
from srp_gym.networks.contents import Contents, counted
from srp_gym.networks.readers.assembly import Attributes, ListedLink, graph_contents, other_keys
from srp_gym.parsing.numbers import is_blank


def recognises(document: Any) -> bool:
    return isinstance(document, dict) and ("qconnections" in document or "qchannels" in document)


def read(document: dict[str, Any]) -> Contents:
    connections, channels = document.get("qconnections", []), document.get("qchannels", [])
    stations = {node["name"] for node in document["nodes"] if node.get("type") == "BSMNode"}
    links = [ListedLink(one["node1"], one["node2"], True, _fibre(one)) for one in connections]
    # Two routers entangle through a measuring station (BSM), so its two channels make one link.
    halves = defaultdict(list)
    for one in channels:
        if one["destination"] in stations:
            halves[one["destination"]].append(one)
        else:
            links.append(ListedLink(one["source"], one["destination"], False, _fibre(one)))
    for station, pair in halves.items():
        if len(pair) != 2:
            raise SRPError(f"the BSM node {station!r} needs two quantum channels, not {len(pair)}")
        links.append(ListedLink(pair[0]["source"], pair[1]["source"], True, _fibre(*pair)))
    nodes: list[tuple[str, Attributes]] = [
        (node["name"], {}) for node in document["nodes"] if node["name"] not in stations
    ]
    contents = graph_contents("SeQUeNCe", nodes, links)
    contents.in_file = counted(len(document["nodes"]), len(connections) + len(channels))
    contents.dropped["BSM nodes, each merged into its link"] = len(stations)
    contents.unread += other_keys([document], "nodes qconnections qchannels")
    contents.unread += other_keys(document["nodes"], "name type", "node.")
    known = "node1 node2 source destination distance attenuation"
    contents.unread += other_keys([*connections, *channels], known)
    return contents


def _fibre(*stretches: dict[str, Any]) -> dict[str, float]:
    metres = sum(_number(one["distance"]) for one in stretches)
    decibels = sum(_number(one["distance"]) * _number(one["attenuation"]) for one in stretches)
    return {
        "length_km": metres / 1000,
        "attenuation_db_per_km": decibels / metres * 1000 if metres else 0.0,
    }


def _number(value: Any) -> float:
    return math.nan if is_blank(value) else float(value)
