"""Finding a node from what a user typed."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from srp_gym.errors import SRPError, unknown

Aliases = Mapping[str, Sequence[int]]  # ids and other names, each with the nodes that have it


def find_node(nodes: Sequence[Hashable], wanted: Hashable, aliases: Aliases | None = None) -> int:
    """The index of the node called `wanted`. Names take priority over aliases."""
    wanted = as_name(wanted)
    if wanted in nodes:
        return nodes.index(wanted)
    aliases, text = aliases or {}, str(wanted)
    found = [place for place, name in enumerate(nodes) if str(name) == text] or aliases.get(text)
    if not found:
        raise unknown("node", wanted, [*nodes, *aliases])
    if len(found) > 1:
        candidates = ", ".join(repr(nodes[place]) for place in found[:20])
        raise SRPError(f"{len(found)} nodes are called {text!r}; choose one of {candidates}")
    return found[0]


def as_name(value: Any) -> Hashable:
    """Turn lists back into tuples, since JSON writes a node name that is a tuple as a list."""
    return tuple(map(as_name, value)) if isinstance(value, list) else value
