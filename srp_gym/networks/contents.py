"""What a network file holds, whatever its format, before a link model is applied."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Flags, Floats, Ints
from srp_gym.networks.limits import MAX_COLUMNS, check_size
from srp_gym.networks.numbers import as_number

Attributes = Mapping[str, Any]


class Link(NamedTuple):
    tail: Any
    head: Any
    two_way: bool
    attributes: Attributes


@dataclass(eq=False, repr=False)
class Contents:
    format: str
    ids: list[str]
    links: Ints  # (links, 2)
    two_way: Flags  # (links,)
    columns: dict[str, Sequence[Any]]  # raw values, one for each link
    labels: Sequence[str | None] = ()  # names for people, which may repeat
    named_by_id: bool = False  # labels are then only aliases
    coordinates: Floats | None = None  # (nodes, 2) longitude and latitude, NaN where unknown
    positions: Floats | None = None  # for drawing alone
    lines: Sequence[int] = ()  # where each link stands in an edge list
    header_line: int | None = None
    decimal_mark: str | None = "."  # what to assume where the numbers do not show it
    per_direction: bool = False  # the format lists each direction itself
    in_file: str = ""  # the file's own counts, where they differ from the above
    dropped: Counter[str] = field(default_factory=Counter)
    origin: str = ""
    surveys: Ints | None = None  # for each link, where the format itself is a trace
    notes: list[str] = field(default_factory=list)  # how the file was understood
    unread: list[str] = field(default_factory=list)  # its keys that are not among `columns`

    def counts(self) -> str:
        return self.in_file or counted(len(self.ids), len(self.links))

    def where(self, link: int) -> str:
        if self.lines:
            return f"line {self.lines[link]}"
        tail, head = (self.names[node] for node in self.links[link])
        return f"link {tail!r} to {head!r}"

    @cached_property
    def names(self) -> tuple[str, ...]:
        """A distinct name for each node: its label, with its id added if the label repeats."""
        if self.named_by_id or not any(self.labels):
            return tuple(self.ids)
        wanted = [label or own for label, own in zip(self.labels, self.ids, strict=True)]
        uses = Counter(wanted)
        names = [n if uses[n] == 1 else f"{n} [{i}]" for n, i in zip(wanted, self.ids, strict=True)]
        return tuple(names if len(set(names)) == len(names) else self.ids)

    @cached_property
    def aliases(self) -> dict[str, list[int]]:
        aliases = defaultdict(list)
        for node, label in enumerate(self.labels):
            for alias in {label, self.ids[node]} - {None}:
                aliases[str(alias)].append(node)
        return dict(aliases)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Contents":
        return self


def counted(nodes: int, links: int, kind: str = "links") -> str:
    return f"{nodes:,} nodes, {links:,} {kind}"


def contents_of(
    format: str, nodes: Iterable[tuple[Any, Attributes]], links: Sequence[Link], closed: bool = True
) -> Contents:
    """From records with attributes. If `closed`, a link may only join listed nodes."""
    check_size(len(links))
    described: dict[str, Attributes] = {}
    for name, attributes in nodes:
        if _id(name) in described:
            raise SRPError(f"two nodes have the id {_id(name)!r}")
        described[_id(name)] = {str(key).lower(): value for key, value in attributes.items()}
    ends = [_id(end) for link in links for end in link[:2]]
    for end in ends:
        if end not in described:
            if closed:
                raise SRPError(f"a link names the node {end!r}, which the file does not list")
            described[end] = {}
    index = {name: place for place, name in enumerate(described)}
    pairs = np.array([index[end] for end in ends], np.int64).reshape(-1, 2)
    two_way = np.array([link.two_way for link in links], np.bool_)

    # One order, so that a graph gives the same instance from each of the formats.
    pairs[two_way] = np.sort(pairs[two_way], axis=1)
    order = np.lexsort(pairs.T[::-1])
    columns = as_columns([links[place].attributes for place in order.tolist()])
    labels = [_first(node, "label", "name") for node in described.values()]
    return Contents(
        format,
        list(described),
        pairs[order],
        two_way[order],
        columns,
        labels=[None if label is None else str(label).strip() or None for label in labels],
        coordinates=_coordinates(described.values()),
        positions=_positions(described.values()),
    )


def as_columns(records: Sequence[Attributes]) -> dict[str, Sequence[Any]]:
    keys = Counter(key for record in records for key in record).most_common(MAX_COLUMNS)
    return {str(key): [record.get(key) for record in records] for key, _ in keys}


def _id(name: Any) -> str:
    if name is None or isinstance(name, dict):
        raise SRPError(f"a node's id must be text or a number, not {name!r}")
    return str(tuple(name) if isinstance(name, list) else name)


def _first(attributes: Attributes, *keys: str) -> Any:
    return next((attributes[key] for key in keys if attributes.get(key) is not None), None)


def _coordinates(nodes: Iterable[Attributes]) -> Floats | None:
    pairs = [
        (
            as_number(_first(node, "longitude", "lon", "lng", "long")),
            as_number(_first(node, "latitude", "lat")),
        )
        for node in nodes
    ]
    coordinates = np.array(pairs, np.float64).reshape(-1, 2)
    known = (np.abs(coordinates) <= (360, 90)).all(axis=1)
    coordinates[~known] = np.nan
    return coordinates if known.any() else None


def _positions(nodes: Iterable[Attributes]) -> Floats | None:
    pairs = [node.get("pos") for node in nodes]
    if not pairs or not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
        return None
    positions = np.array([list(map(as_number, pair or ())) for pair in pairs])
    return positions if np.isfinite(positions).all() else None
