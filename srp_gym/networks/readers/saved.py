"""Our own format: one instance, exactly, as versioned JSON."""

import json
import numbers
import os
from collections.abc import Hashable
from pathlib import Path
from typing import Any

from srp_gym.errors import SRPError, check_integer
from srp_gym.files import write_whole
from srp_gym.parsing.limits import check_size, check_trace
from srp_gym.problem.instance import Instance
from srp_gym.problem.topology import Topology

FORMAT = "srp_gym.instance"
# Version 2 added the trace, and 3 the edge data. A file gets the lowest version that can hold it,
# so that older releases open it if they can.
FORMAT_VERSION = 3


def save_instance(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Write a file from which `load_instance` gives an equal instance.

    Args:
        instance: The problem.
        path: The JSON file to write.

    Examples:
        >>> trap = srp_gym.make_instance("SRP-PathTrap-v0")
        >>> srp_gym.save_instance(trap, "trap.json")
        >>> srp_gym.load_instance("trap.json") == trap
        True
    """
    write_whole(Path(path), json.dumps(as_document(instance)) + "\n")


def as_document(instance: Instance) -> dict[str, Any]:
    topology = instance.topology
    document = {
        "format": FORMAT,
        "version": 1,
        "source": topology.source,
        "goal": topology.goal,
        "p_min": topology.p_min,
        "nodes": list(map(name_to_json, topology.nodes)),
        "edges": topology.edges.tolist(),
        "probabilities": instance.probabilities.tolist(),
        "positions": None if instance.positions is None else instance.positions.tolist(),
    }
    if instance.trace is not None:
        document |= {"version": 2, "trace": instance.trace.tolist()}
    if topology.edge_data:
        data = {name: values.tolist() for name, values in topology.edge_data.items()}
        document |= {"version": 3, "edge_data": data}
    return document


def recognises(document: Any) -> bool:
    return isinstance(document, dict) and document.get("format") == FORMAT


def read_saved(document: dict[str, Any]) -> Instance:
    if check_integer("version", document["version"]) > FORMAT_VERSION:
        raise SRPError(
            f"it is from a newer version of srp_gym (format {document['version']}; "
            f"this one reads up to {FORMAT_VERSION}): upgrade to open it"
        )
    check_size(len(document["edges"]))
    check_trace(len(document.get("trace") or ()), len(document["edges"]))
    nodes = map(_from_json, document["nodes"])
    arguments = {key: document[key] for key in ("edges", "source", "goal", "p_min")}
    topology = Topology(nodes, **arguments, edge_data=document.get("edge_data"))
    return Instance(
        topology, document["probabilities"], document["positions"], document.get("trace")
    )


read = read_saved


def name_to_json(name: Hashable) -> Any:
    if isinstance(name, tuple):
        return list(map(name_to_json, name))
    if isinstance(name, str | bool | float):
        return name
    if isinstance(name, numbers.Integral):
        return int(name)
    raise SRPError(f"cannot save the node {name!r}: names must be text, numbers or tuples of them")


def _from_json(name: Any) -> Hashable:
    return tuple(map(_from_json, name)) if isinstance(name, list) else name
