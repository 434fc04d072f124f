"""The columns that say which way a link runs, whether it is up, and what it is called."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Flags
from srp_gym.networks.contents import Contents, column_name, counted
from srp_gym.parsing.headings import columns_meaning, meaning_of, words_of
from srp_gym.parsing.numbers import TRUTHS, as_number, as_word

_ONE_WAY, _TWO_WAY, _BACKWARD = range(3)
_GEPHI = {"directed", "undirected", "mutual"}
_KINDS = dict.fromkeys(("directed", "oneway", "unidirectional"), _ONE_WAY) | dict.fromkeys(
    ("undirected", "mutual", "twoway", "bidirectional", "bidirected"), _TWO_WAY
)
_WAYS = {
    "kind": _KINDS,
    "direction": _KINDS
    | dict.fromkeys(("forward", "forwards", "fwd", "simplex", "uni", "to", "->", "→"), _ONE_WAY)
    | dict.fromkeys(("both", "bothways", "duplex", "bi", "bidir", "tofrom", "<->", "↔"), _TWO_WAY)
    | dict.fromkeys(("backward", "backwards", "reverse", "reversed", "from", "<-", "←"), _BACKWARD),
    "one way": _KINDS | {word: _ONE_WAY if truth else _TWO_WAY for word, truth in TRUTHS.items()},
    "two way": _KINDS | {word: _TWO_WAY if truth else _ONE_WAY for word, truth in TRUTHS.items()},
}
_UP = "up", "active", "enabled", "online", "on", "ok", "alive", "live", "operational", "inservice"
_DOWN = "down", "inactive", "disabled", "offline", "off", "failed", "dead", "broken", "closed"
_STATES = (
    dict.fromkeys((*_UP, "connected", "available", "working", "open", "running"), True)
    | dict.fromkeys((*_DOWN, "disconnected", "unavailable", "outofservice", "admindown"), False)
    | dict.fromkeys(("decommissioned", "retired", "removed", "deleted", "fail", "faulty"), False)
)
_IS_UP = {
    "up": _STATES | TRUTHS,
    "status": _STATES | TRUTHS,
    "down": _STATES | {word: not truth for word, truth in TRUTHS.items()},
}
QUALITY = "link quality"
_QUALITIES = "source_tq", "target_tq"


def apply_flags(contents: Contents) -> Contents:
    """Apply the columns that give a link's direction, its state or its id."""
    _read_directions(contents)
    _read_states(contents)
    _warn_of_unread_states(contents)
    for column in columns_meaning(contents.columns, "id")[:1]:
        contents.link_ids = as_ids(contents.columns[column])
        contents.used.add(column)
    has_own = columns_meaning(contents.columns, "probability", "loss", "etx")
    if contents.columns.keys() & _QUALITIES and (contents.per_direction or not has_own):
        return _split_qualities(contents)
    return contents


def as_ids(values: Sequence[Any]) -> list[str | None] | None:
    ids = [None if value is None or value == "" else str(value) for value in values]
    return ids if any(ids) else None


def marked_down(columns: Mapping[str, Sequence[Any]]) -> dict[str, Flags]:
    """For each column of up and down states, which rows it marks as down."""
    found = {}
    for column in columns_meaning(columns, *_IS_UP):
        states, words = _IS_UP[str(meaning_of(column))], _words(columns[column])
        # A column with numbers other than 0 and 1 holds no states: `up` may be a bandwidth.
        if not any(np.isfinite(as_number(word)) for word in set(words) - states.keys()):
            found[column] = np.array([not states.get(word, True) for word in words], np.bool_)
    return found


def _words(cells: Sequence[Any]) -> list[str]:
    texts = list(map(as_word, cells))
    joined = {t: t if t in TRUTHS else "".join(words_of(t[:99])) or t for t in set(texts)}
    return [joined[text] for text in texts]


def _read_directions(contents: Contents) -> None:
    for column, cells in contents.columns.items():
        meaning = meaning_of(column) or ("kind" if as_word(cells[0]) in _GEPHI else "")
        if meaning not in _WAYS:
            continue
        words = _words(cells)
        known = _WAYS[meaning]
        strange = next((at for at, word in enumerate(words) if word and word not in known), None)
        if meaning == "kind" and _GEPHI.isdisjoint(words):
            strange = None  # a `type` column may mix directions with other kinds, such as wifi
            if known.keys().isdisjoint(words):
                continue
        if strange is not None:
            cell = str(cells[strange])[:40]
            problem = f"{contents.where(strange)}: {cell!r} in {column_name(column)} is unclear"
            if meaning != "direction":
                raise SRPError(f"{problem}; write Directed or Undirected")
            warnings.warn(f"{problem}, so the column was not read", stacklevel=2)
            continue
        ways = np.array([known.get(word, -1) for word in words], np.int64)
        two_way = ways == _TWO_WAY
        if not contents.is_table:  # street graphs list both directions and mark each as two-way
            pairs = list(map(tuple, contents.links.tolist()))
            listed = set(pairs)
            two_way &= contents.two_way | [pair[::-1] not in listed for pair in pairs]
        contents.two_way = np.where(ways < 0, contents.two_way, two_way)
        contents.links[ways == _BACKWARD] = contents.links[ways == _BACKWARD, ::-1]
        contents.direction = f"as {column_name(column)} says"
        contents.used.add(column)


def _read_states(contents: Contents) -> None:
    found = marked_down(contents.columns)
    for column in columns_meaning(contents.columns, *_IS_UP):
        meaning, words = str(meaning_of(column)), set(_words(contents.columns[column])) - {""}
        name = column_name(column)
        if column in found:
            contents.down = found[column] | (False if contents.down is None else contents.down)
            contents.used.add(column)
        if strange := sorted(words - _IS_UP[meaning].keys()):
            if column in found or meaning == "status":
                warnings.warn(
                    f"{name} has states that are neither up nor down, such as "
                    f"{strange[0][:40]!r}; those links were kept",
                    stacklevel=2,
                )
        elif meaning == "status" and "0" in words:
            warnings.warn(f"0 in {name} was taken to mean down, and 1 up", stacklevel=2)


def _warn_of_unread_states(contents: Contents) -> None:
    for column, cells in contents.columns.items():
        if meaning_of(column) not in (None, "kind") or as_word(cells[0]) not in _IS_UP["up"]:
            continue
        words = set(_words(cells)) - {""}
        says_down = words <= _STATES.keys() and not words.isdisjoint(_DOWN)
        is_named = not {*_UP, *_DOWN, "status"}.isdisjoint(words_of(column[:99]))
        if says_down or (is_named and len(words) > 1 and words <= TRUTHS.keys()):
            warnings.warn(
                f"{column_name(column)} was not read; "
                "if it marks the links that are down, call it status or active",
                stacklevel=2,
            )


def _split_qualities(contents: Contents) -> Contents:
    """Split each mesh link into two directions, each with the quality that its sender reports."""
    count = len(contents.links)
    sides = [contents.columns.pop(name, [None] * count) for name in _QUALITIES]
    cells = [cell for pair in zip(*sides, strict=True) for cell in pair]
    values = np.array([as_number(cell) for cell in cells]).reshape(-1, 2)
    split = contents.take(np.arange(count).repeat(2))
    split.links[1::2] = contents.links[:, ::-1]
    split.two_way[:] = False
    # A map server writes 0 for the end that it has not heard from.
    split.guessed = ((values == 0) & (values[:, ::-1] > 0)).ravel()
    split.columns[QUALITY] = [cells[at ^ 1 if one else at] for at, one in enumerate(split.guessed)]
    split.measure, split.per_direction = QUALITY, True
    split.direction = "by source_tq and target_tq"
    split.in_file = counted(len(contents.ids), count)
    return split
