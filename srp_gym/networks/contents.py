"""What a network file holds, whatever its format, before a link model is applied."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from srp_gym.kernel.arrays import Flags, Floats, Ints

UNNAMED = "(values)"  # the column of a format that gives each link a number, but no name for it


@dataclass(eq=False, repr=False)
class Contents:
    """The nodes, links and raw columns that a reader found.

    In a trace or a log of attempts, each row counts as a link here. Rows are merged later.
    """

    format: str
    ids: list[str]
    links: Ints  # (links, 2)
    two_way: Flags  # (links,)
    columns: dict[str, Sequence[Any]]  # raw values, one for each link
    link_ids: Sequence[str | None] | None = None  # the file's ids, which tell parallel links apart
    down: Flags | None = None  # marked as out of service
    guessed: Flags | None = None  # the value is borrowed from the opposite direction
    efficiencies: Floats | None = None  # each fibre's chance at length 0, if the format fixes it
    surveys: Ints | None = None  # each row's survey, if the format itself is a trace
    lists_only_links_in_use: bool = False  # if so, a link absent from a survey is only unmeasured
    lines: Sequence[int] = ()  # each link's line number, in a table

    labels: Sequence[str | None] = ()  # human-readable node names, which may repeat
    named_by_id: bool = False  # nodes are named by their ids, and labels are only aliases
    other_names: Mapping[str, int] = field(default_factory=dict)
    coordinates: Floats | None = None  # (nodes, 2) longitude and latitude, NaN where unknown
    positions: Floats | None = None  # only for drawing

    is_table: bool = False  # the user chose its columns, so any of them may describe the links
    header_line: int | None = None
    decimal_mark: str | None = "."  # what to assume where the numbers do not show it
    measure: str | None = None  # the column that the format defines as the link's quality
    per_direction: bool = False  # the format lists the two directions of a link separately
    remarks: str = ""  # the titles and comments above the first link

    direction: str = "as the file says"
    in_file: str = ""  # the file's own counts, where they differ from the above
    dropped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)  # how the file was understood
    unread: list[str] = field(default_factory=list)  # its keys that are not among `columns`
    used: set[str] = field(default_factory=set)  # the columns that gave directions, states or ids
    origin: str = ""

    def counts(self) -> str:
        return self.in_file or counted(len(self.ids), len(self.links))

    def where(self, link: int) -> str:
        if self.lines:
            return f"line {self.lines[link]}"
        tail, head = (self.names[node] for node in self.links[link])
        return f"link {tail!r} to {head!r}"

    def take(self, links: Ints) -> Self:
        """A copy with only these links, in this order."""
        places = links.tolist()

        def pick(values: Any) -> Any:
            if isinstance(values, Sequence):
                return values and [values[place] for place in places]
            return None if values is None else values[links]

        own = "links", "two_way", "link_ids", "down", "guessed", "efficiencies", "surveys", "lines"
        columns = {name: pick(cells) for name, cells in self.columns.items()}
        return replace(self, columns=columns, **{name: pick(getattr(self, name)) for name in own})

    @cached_property
    def names(self) -> tuple[str, ...]:
        """A distinct name for each node: its label, with its id added if the label repeats."""
        if self.named_by_id or not any(self.labels):
            return tuple(self.ids)
        wanted = [label or own for label, own in zip(self.labels, self.ids, strict=True)]
        uses = Counter(map(composed, wanted))
        names = [
            name if uses[composed(name)] == 1 else f"{name} [{own}]"
            for name, own in zip(wanted, self.ids, strict=True)
        ]
        return tuple(names if len(set(names)) == len(names) else self.ids)

    @cached_property
    def aliases(self) -> dict[str, list[int]]:
        aliases = defaultdict(list)
        for node, own in enumerate(self.ids):
            given = {own, self.labels[node] or own} if self.labels else set()
            for name in given or (own,):
                if not name.isascii():  # the user may type it in the other Unicode form
                    given = given | {composed(name), unicodedata.normalize("NFD", name)}
            for alias in given:
                aliases[alias].append(node)
        return {name: [node] for name, node in self.other_names.items()} | aliases

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self


def counted(nodes: int, links: int, kind: str = "links") -> str:
    return f"{nodes:,} nodes, {links:,} {kind}"


def composed(name: str) -> str:
    """The name in Unicode NFC, so that two encodings of an accented letter compare as equal."""
    return unicodedata.normalize("NFC", name)


def column_name(column: str) -> str:
    if column == UNNAMED:
        return "the file's values"
    return f"column {column}" if column.isdigit() else f"column {column!r}"
