"""Topologies of the SeQUeNCe quantum network simulator, in metres and dB per metre."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from srp_gym.errors import SRPError, check_number
from srp_gym.networks.contents import Contents, counted
from srp_gym.networks.readers.assembly import Attributes, ListedLink, graph_contents, other_keys
from srp_gym.parsing.numbers import is_blank

_BELL_SUCCESS = 0.5  # linear optics tells apart two of the four Bell states
_DETECTOR_EFFICIENCY = 0.9  # SeQUeNCe's default
_STATION_KEYS = "encoding_type SingleAtomBSM SingleHeraldedBSM"


def recognises(document: Any) -> bool:
    return isinstance(document, dict) and ("qconnections" in document or "qchannels" in document)


def read(document: dict[str, Any]) -> Contents:
    connections, channels = document.get("qconnections", []), document.get("qchannels", [])
    stations = {node["name"]: node for node in document["nodes"] if node.get("type") == "BSMNode"}
    templates = document.get("templates") or {}
    links = [ListedLink(one["node1"], one["node2"], True, _fibre(one)) for one in connections]
    efficiencies = [_efficiency(one, templates) for one in connections]
    # Two routers entangle through a measuring station (BSM), so its two channels make one link.
    halves = defaultdict(list)
    for one in channels:
        if one["destination"] in stations:
            halves[one["destination"]].append(one)
        else:
            links.append(ListedLink(one["source"], one["destination"], False, _fibre(one)))
            efficiencies.append(1.0)  # it has no measuring station
    for station, pair in halves.items():
        if len(pair) != 2:
            raise SRPError(f"the BSM node {station!r} needs two quantum channels, not {len(pair)}")
        links.append(ListedLink(pair[0]["source"], pair[1]["source"], True, _fibre(*pair)))
        efficiencies.append(_efficiency(stations[station], templates))
    nodes: list[tuple[str, Attributes]] = [
        (node["name"], {}) for node in document["nodes"] if node["name"] not in stations
    ]
    contents = graph_contents("SeQUeNCe", nodes, links, efficiencies=np.array(efficiencies))
    contents.in_file = counted(len(document["nodes"]), len(connections) + len(channels))
    contents.dropped["BSM nodes, each merged into its link"] = len(stations)
    contents.unread += other_keys([document], "nodes qconnections qchannels templates")
    contents.unread += other_keys(templates.values(), _STATION_KEYS, "template.")
    contents.unread += other_keys(document["nodes"], "name type template", "node.")
    known = "node1 node2 source destination distance attenuation template"
    contents.unread += other_keys([*connections, *channels], known)
    return contents


def _efficiency(station: dict[str, Any], templates: dict[str, Any]) -> float:
    """The chance that a measuring station heralds a try in which no photon is lost in the fibre."""
    template = templates.get(station.get("template", ""), {})
    is_single_heralded = template.get("encoding_type") == "single_heralded"
    device = template.get("SingleHeraldedBSM" if is_single_heralded else "SingleAtomBSM", {})
    stated = [one.get("efficiency", _DETECTOR_EFFICIENCY) for one in device.get("detectors") or ()]
    if len(stated) not in (0, 2):
        raise SRPError(f"the template {station['template']!r} needs 2 detectors, not {len(stated)}")
    detectors = [check_number("a detector's efficiency", _number(one), high=1) for one in stated]
    first, second = detectors or [_DETECTOR_EFFICIENCY] * 2
    if is_single_heralded:  # both detectors must click
        success = _number(device.get("success_rate", _BELL_SUCCESS))
        return check_number("success_rate", success, high=1) * first * second
    # Barrett and Kok's protocol has two rounds, and each round's photon goes to either detector.
    return _BELL_SUCCESS * ((first + second) / 2) ** 2


def _fibre(*stretches: dict[str, Any]) -> dict[str, float]:
    metres = sum(_number(one["distance"]) for one in stretches)
    decibels = sum(_number(one["distance"]) * _number(one["attenuation"]) for one in stretches)
    return {
        "length_km": metres / 1000,
        "attenuation_db_per_km": decibels / metres * 1000 if metres else 0.0,
    }


def _number(value: Any) -> float:
    return math.nan if is_blank(value) else float(value)
