"""Which two columns of a table hold the ends of its links."""

import itertools
import re
import warnings
from collections.abc import Sequence
from typing import NamedTuple

from srp_gym.errors import SRPError, unknown
from srp_gym.parsing.headings import PLACES, heading_of, meaning_of, named_ends, words_of
from srp_gym.parsing.numbers import as_number, is_blank, is_number
from srp_gym.parsing.units import UNITS

NAME_THEM = "name the two ends with --source-column and --target-column"
_PAIRS = ("a", "b"), ("1", "2"), ("x", "y"), ("i", "j"), ("u", "v"), ("a", "z")
_LIKE_SOURCE = re.compile(r"(?i)src|source|from|origin|send|transmit|talker|^tx|tx$")
_LIKE_TARGET = re.compile(r"(?i)dst|dest|target|tgt|sink|recv|receiv|listener|^rx|rx$")

Columns = Sequence[Sequence[str]]


class EndColumns(NamedTuple):
    """The user's choice. Each is a heading, or a column's number counted from 1."""

    source: str
    target: str

    def are_in(self, headings: Sequence[str]) -> bool:
        return {name.casefold() for name in self} <= {str(one).casefold() for one in headings}

    def places(self, headings: Sequence[str]) -> tuple[int, int]:
        """The two positions in `headings`, which are empty for a table with no header."""
        source, target = (_place_of(name, headings) for name in self)
        if source == target:
            raise SRPError("--source-column and --target-column name the same column")
        return source, target


def chosen_ends(source: str | int | None, target: str | int | None) -> EndColumns | None:
    if source is None and target is None:
        return None
    if source is None or target is None:
        raise SRPError("give both --source-column and --target-column, or neither")
    return EndColumns(str(source).strip(), str(target).strip())


def _place_of(name: str, headings: Sequence[str]) -> int:
    found = [at for at, one in enumerate(headings) if one and one.casefold() == name.casefold()]
    found = [at for at in found if headings[at] == name] or found
    if len(found) > 1:
        raise SRPError(f"{len(found)} columns are called {name!r}; give its number, counted from 1")
    if found:
        return found[0]
    if name.isdecimal() and 1 <= as_number(name) <= len(headings):
        return int(name) - 1
    if name.isdecimal() or not any(headings):
        raise SRPError(f"no column {name!r} was found; the columns are 1 to {len(headings)}")
    raise unknown("column", name, filter(None, headings))


def ends_without_header(columns: Columns, line: int) -> tuple[int, int]:
    """The first two columns that are not empty, unless the values suggest otherwise."""
    used = [place for place, cells in enumerate(columns) if any(cells)]
    if len(used) < 2:
        raise SRPError("no links were found: each row needs two node names")
    top, *below = columns[used[1]]
    if meaning_of(top) in (*UNITS, "unclear") and below and all(map(is_number, below)):
        raise SRPError(f"line {line}: {top!r} is above numbers, so a column of nodes is missing")
    if used[2:] and _starts_with_keyword([columns[place] for place in used]):
        raise SRPError(
            f"line {line}: {columns[used[0]][-1][:40]!r} in the first column looks like a keyword "
            f"or a label, not a node; remove any lines that are not links, then add a header or "
            f"{NAME_THEM}, as in --source-column {used[1] + 1} --target-column {used[2] + 1}"
        )
    third = [cell for cell in columns[used[2]] if not is_blank(cell)] if used[3:] else []
    if third and not any(map(is_number, third)):
        raise SRPError(
            f"line {line}: it is unclear which columns are the nodes; quote names that hold the "
            f"separator, add a header such as source,target,p, or {NAME_THEM}, counting from 1"
        )
    return used[0], used[1]


def _starts_with_keyword(columns: Columns) -> bool:
    """Whether the nodes seem to be in the second and third columns, as in `e 1 2 0.9`."""
    if len(columns[0]) < 2 or not set(columns[0]).isdisjoint(columns[1]):
        return False
    first, second, third = (set(cells) - {""} for cells in columns[:3])
    if all(map(str.isdecimal, first)) or all(0 <= as_number(cell) <= 1 for cell in third):
        return False
    are_numbered = len(first) == 1 and len(columns) > 3 and "".join(second | third).isdecimal()
    return are_numbered or not second.isdisjoint(third)


def ends_under_header(headings: Sequence[str], columns: Columns, line: int) -> tuple[int, int]:
    """Headings such as `source` and `target`, or else the only two columns that can be nodes."""
    if named := named_ends(headings):
        return named
    meanings = [meaning_of(heading) for heading in headings]
    ends = [
        at
        for at, cells in enumerate(columns)
        if any(cells) and meanings[at] in (None, "tail", "head")
    ]
    if len(ends) > 2 and not {"tail", "head"} <= set(meanings):
        candidates, ends = ends, _likeliest(ends, headings, columns)
        could_be_others = len(ends) == 2 and len(candidates) > 3 and len(columns[0]) > 1
        if could_be_others and set(columns[ends[0]]).isdisjoint(columns[ends[1]]):
            warnings.warn(
                f"{headings[ends[0]]!r} and {headings[ends[1]]!r} were read as the nodes, but have "
                f"no name in common; {NAME_THEM}",
                stacklevel=2,
            )
    if len(ends) != 2 or _holds_fractions(columns[ends[0]], columns[ends[1]]):
        raise unclear_ends(headings, f"line {line}: ")
    first, second = (heading_of(headings[at]).meaning for at in ends)
    return (ends[1], ends[0]) if first == "head" or second == "tail" else (ends[0], ends[1])


def unclear_ends(headings: Sequence[str], where: str = "") -> SRPError:
    listed = ", ".join(headings[:12])[:200]
    return SRPError(f"{where}it is unclear which of {listed} hold the nodes; {NAME_THEM}")


def _likeliest(ends: list[int], headings: Sequence[str], columns: Columns) -> list[int]:
    """Narrow down the candidate columns, to two if possible."""
    pairs = [
        [a, b] for a, b in itertools.combinations(ends, 2) if is_pair(headings[a], headings[b])
    ]
    places = [
        [a, b]
        for a, b in pairs
        if PLACES.intersection(words_of(headings[a]))
        and _holds_words_or_integers(columns[a])
        and heading_of(headings[a]).meaning not in UNITS
    ]
    if len(places) == 1:  # Site A and Site Z
        return places[0]
    ends = [at for at in ends if headings[at] and heading_of(headings[at]).meaning not in UNITS]
    for holds_names in (_holds_words, _holds_words_or_integers):
        if len(found := [at for at in ends if holds_names(columns[at])]) == 2:
            ends = found
    if ends == [0, 1, 2] and len(headings) == 3 and not _holds_words(columns[2]):
        return [0, 1]
    pairs = [pair for pair in pairs if set(pair) <= set(ends)]
    if len(ends) > 2 and pairs and (len(pairs) == 1 or pairs[0] == ends[:2]):
        return pairs[0]
    return ends


def is_pair(first: str, second: str) -> bool:
    """Whether these headings name two of a kind, such as `Station A` and `Station B`."""
    one, other = ("".join(words_of(name[:99])) for name in (first, second))
    differ_last = one[:-1] == other[:-1] and (one[-1:], other[-1:]) in _PAIRS
    differ_first = one[1:] == other[1:] and (one[:1], other[:1]) in _PAIRS  # A End and Z End
    return len(one) > 3 and (differ_last or (differ_first and not first[1].isalpha()))


def may_be_reversed(source: str, target: str) -> bool:
    """Whether a part of a heading speaks against this direction, as in `mac` to `srcmac`."""
    if named_ends([source, target]):
        return False
    return any(
        pattern.search(wrong) and not pattern.search(right)
        for pattern, right, wrong in (
            (_LIKE_SOURCE, source, target),
            (_LIKE_TARGET, target, source),
        )
    )


def _holds_words(cells: Sequence[str]) -> bool:
    return not all(is_number(cell) or is_blank(cell) for cell in cells)


def _holds_words_or_integers(cells: Sequence[str]) -> bool:
    return _holds_words(cells) or all(cell.isdigit() for cell in cells)


def _holds_fractions(tails: Sequence[str], heads: Sequence[str]) -> bool:
    """Whether one column holds names and the other fractions, which are unlikely to be nodes."""
    return any(
        _holds_words(names) and not _holds_words_or_integers(others) and all(others)
        for names, others in ((tails, heads), (heads, tails))
    )
