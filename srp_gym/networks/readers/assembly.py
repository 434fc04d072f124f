"""Building `Contents` from the nodes and links that a reader has found."""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Floats, Ints
from srp_gym.networks.contents import Contents, composed
from srp_gym.networks.flags import apply_flags, as_ids, marked_down
from srp_gym.parsing.headings import columns_meaning, heading_of
from srp_gym.parsing.limits import MAX_COLUMNS, check_size
from srp_gym.parsing.numbers import as_number

Attributes = Mapping[str, Any]
_WRAPPERS = "data", "attributes", "attrs", "properties", "metadata"
_LONGITUDE, _LATITUDE = ("longitude", "lon", "lng", "long"), ("latitude", "lat")
_DEGREES_TO_LAND = 4  # no land is this near to latitude 0, longitude 0
_NODE_KEYS = " ".join(("id", "label", "name", "pos", *_LONGITUDE, *_LATITUDE))


class ListedLink(NamedTuple):
    tail: Any
    head: Any
    two_way: bool
    attributes: Attributes
    id: Any = None


def table_contents(
    format: str,
    tails: Sequence[str],
    heads: Sequence[str],
    columns: dict[str, Sequence[Any]],
    **details: Any,
) -> Contents:
    """Contents with a link for each row, in order. It is one-way unless a column says otherwise."""
    check_size(len(tails))
    names, ends = _numbered(name for pair in zip(tails, heads, strict=True) for name in pair)
    _warn_of_float_names(names)
    two_way = np.zeros(len(tails), np.bool_)
    contents = Contents(
        format, names, ends.reshape(-1, 2), two_way, columns, is_table=True, **details
    )
    return apply_flags(contents)


def graph_contents(
    format: str,
    nodes: Iterable[tuple[Any, Attributes]],
    links: Sequence[ListedLink],
    closed: bool = True,
    **details: Any,
) -> Contents:
    """Contents from node and link records. If `closed`, a link may only join listed nodes."""
    check_size(len(links))
    nodes = list(nodes)
    described: dict[str, Attributes] = {}
    for name, attributes in nodes:
        if as_id(name) in described:
            raise SRPError(f"two nodes have the id {as_id(name)!r}")
        described[as_id(name)] = {str(key).lower(): value for key, value in attributes.items()}
    ends = [as_id(end) for link in links for end in link[:2]]
    names, places = _numbered([*described, *ends])
    listed, pairs = places[: len(described)].tolist(), places[len(described) :].reshape(-1, 2)
    if closed and len(names) > (count := len(set(listed))):
        raise _unknown_node(names[count], nodes, set(ends))
    by_place = dict(zip(listed, described.values(), strict=True))
    records = [by_place.get(place, {}) for place in range(len(names))]
    contents = Contents(
        format,
        names,
        pairs,
        np.array([link.two_way for link in links], np.bool_),
        as_columns([link.attributes for link in links]),
        link_ids=as_ids([link.id for link in links]),
        labels=_labels(records),
        coordinates=_coordinates(records),
        positions=_positions(records),
        **details,
    )
    _read_node_states(contents, records)
    contents = apply_flags(contents)
    # Sort the links, so that a graph gives the same instance whatever its format.
    contents.links[contents.two_way] = np.sort(contents.links[contents.two_way], axis=1)
    return contents.take(np.lexsort(contents.links.T[::-1]))


def _unknown_node(name: str, nodes: Sequence[tuple[Any, Attributes]], ends: set[str]) -> SRPError:
    """The node may be listed after all, if another key fits the links' ends better than the ids."""
    problem = f"a link names the node {name!r}, but no listed node has that id"
    values = {(str(key), str(value)) for _, node in nodes for key, value in node.items()}
    fits = Counter(sorted(key for key, value in values if value in ends))
    for key, count in fits.most_common(1):
        if count > sum(as_id(own) in ends for own, _ in nodes):
            problem += f"; the links seem to use the nodes' {key[:40]!r}, so make that their 'id'"
    return SRPError(problem)


def as_columns(records: Sequence[Attributes]) -> dict[str, Sequence[Any]]:
    records = [unwrapped(record) for record in records]
    keys = [key for key, _ in Counter(key for record in records for key in record).most_common()]
    if len(keys) > MAX_COLUMNS:
        warnings.warn(
            f"the links have {len(keys):,} attributes; only the {MAX_COLUMNS} commonest were read",
            stacklevel=2,
        )
    return {str(key): [record.get(key) for record in records] for key in keys[:MAX_COLUMNS]}


def unwrapped(record: Attributes) -> Attributes:
    """A flat record: the fields under `data` and similar keys, and nested qualities, move up."""
    if not any(isinstance(value, dict) for value in record.values()):
        return record
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict) and key in _WRAPPERS:
            flat |= {name: inner for name, inner in value.items() if name not in record}
            continue
        flat[key] = value
        if isinstance(value, dict):
            measures = columns_meaning(map(str, value), "probability", "loss", "etx")
            flat |= {f"{key}.{name}": value[name] for name in measures}
    return flat


def other_keys(records: Iterable[Attributes], known: str, prefix: str = "") -> list[str]:
    """The keys that are not among the words of `known`."""
    return sorted(f"{prefix}{key}" for key in set().union(*records) - set(known.split()))


def as_id(name: Any) -> str:
    if name is None or isinstance(name, dict) or name != name:
        raise SRPError(f"a node's id must be text or a number, not {str(name)[:40]}")
    return str(_as_tuple(name))


def _as_tuple(name: Any) -> Any:
    return tuple(map(_as_tuple, name)) if isinstance(name, list) else name


def _numbered(names: Iterable[str]) -> tuple[list[str], Ints]:
    """The distinct names in order, and each name's index. Unicode forms of a name are merged."""
    spellings: dict[str, int] = {}
    places = np.array([spellings.setdefault(name, len(spellings)) for name in names], np.int64)
    forms = list(map(composed, spellings))
    uses = Counter(forms)
    if len(uses) == len(forms):
        return list(spellings), places
    index = {form: place for place, form in enumerate(uses)}
    return list(uses), np.array([index[form] for form in forms])[places]


def _warn_of_float_names(names: list[str]) -> None:
    """Warn of `1` beside `1.0`. pandas writes node numbers as floats if a column had a gap."""
    floats = {name[:-2] for name in names if name.endswith(".0")}
    if twin := next((name for name in names if name in floats and name.isdecimal()), None):
        warnings.warn(
            f"{twin[:40]} and {twin[:40]}.0 are two nodes; if they are one, write them alike",
            stacklevel=2,
        )


def _labels(nodes: Sequence[Attributes]) -> list[str | None]:
    given = [_first(node, "label", "name") for node in nodes]
    labels = [None if one is None or one != one else str(one).strip() or None for one in given]
    spellings = set(filter(None, labels))
    if len(set(map(composed, spellings))) < len(spellings):
        warnings.warn(
            "two nodes have one label in two Unicode forms; their ids differ, so they stay apart",
            stacklevel=2,
        )
    return labels


def _read_node_states(contents: Contents, nodes: Sequence[Attributes]) -> None:
    keys = other_keys(nodes, _NODE_KEYS)
    marks = columns_meaning(keys, "up", "down", "status")
    states = marked_down({key: [node.get(key) for node in nodes] for key in marks})
    if states:
        contents.down = np.any(list(states.values()), axis=0)[contents.links].any(axis=1)
    contents.unread += [f"node.{key}" for key in keys if key not in states]
    for key in keys:
        is_measure = heading_of(key).meaning in ("probability", "loss")
        if is_measure and any(0 < as_number(node.get(key)) < 1 for node in nodes):
            warnings.warn(f"the nodes' {key!r} was not read: only links can fail", stacklevel=2)


def _first(attributes: Attributes, *keys: str) -> Any:
    return next((attributes[key] for key in keys if attributes.get(key) is not None), None)


def _coordinates(nodes: Iterable[Attributes]) -> Floats | None:
    pairs = [
        (as_number(_first(node, *_LONGITUDE)), as_number(_first(node, *_LATITUDE)))
        for node in nodes
    ]
    coordinates = np.array(pairs, np.float64).reshape(-1, 2)
    known = (np.abs(coordinates) <= (360, 90)).all(axis=1)
    # Devices with no position fix report 0, 0. That point is at sea, so it counts only in a
    # made-up network that has other nodes near it or on the same axes.
    at_zero = (coordinates == 0).all(axis=1)
    others = np.abs(coordinates[known & ~at_zero])
    if not ((others.max(axis=1) < _DEGREES_TO_LAND) | (others.min(axis=1) == 0)).any():
        known &= ~at_zero
    coordinates[~known] = np.nan
    return coordinates if known.any() else None


def _positions(nodes: Iterable[Attributes]) -> Floats | None:
    pairs = [node.get("pos") for node in nodes]
    if not pairs or not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
        return None
    positions = np.array([list(map(as_number, pair or ())) for pair in pairs])
    return positions if np.isfinite(positions).all() else None
