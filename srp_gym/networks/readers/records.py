"""Edge lists in JSON: a list of records, JSON Lines, and the other layouts that pandas writes."""

from collections.abc import Sequence
from typing import Any

from srp_gym.errors import SRPError
from srp_gym.networks.contents import Contents
from srp_gym.networks.readers.assembly import (
    Attributes,
    as_columns,
    as_id,
    other_keys,
    table_contents,
    unwrapped,
)
from srp_gym.networks.readers.end_columns import EndColumns, unclear_ends
from srp_gym.networks.readers.tables import as_text, read_table
from srp_gym.parsing.headings import named_ends
from srp_gym.parsing.limits import check_size


def recognises(document: Any, chosen: EndColumns | None = None) -> bool:
    records = _records(document, chosen)
    if not records or isinstance(records[0], list):
        return bool(records)
    return isinstance(records[0], dict) and bool(chosen or named_ends(list(unwrapped(records[0]))))


def read(document: Any, chosen: EndColumns | None = None) -> Contents:
    records = _records(document, chosen)
    if isinstance(records[0], list):
        contents = read_table(as_text(map(_cell, row) for row in records), chosen)
        contents.format += " in JSON"
        return contents
    records = [unwrapped(record) for record in records]
    ends = end_keys(records, chosen)
    tails, heads = ([as_id(record[key]) for record in records] for key in ends)
    if "" in tails or "" in heads:
        raise SRPError(f"a record's {ends[0]!r} or {ends[1]!r} is empty, so a node has no name")
    columns = {name: cells for name, cells in as_columns(records).items() if name not in ends}
    direction = f"from {ends[0]!r} to {ends[1]!r}"
    contents = table_contents("JSON records", tails, heads, columns, direction=direction)
    if isinstance(document, dict) and (key := _holder(document, chosen)):
        contents.unread += other_keys([document], f"{key} columns directed")
        if document.get("directed") is False:
            contents.two_way[:], contents.direction = True, "as the file says"
    return contents


def end_keys(records: Sequence[Attributes], chosen: EndColumns | None) -> tuple[str, str]:
    keys = list(records[0]) if records else []
    if records and chosen:
        source, target = chosen.places(keys)
        return keys[source], keys[target]
    if not records or {"source", "target"} <= set(keys):
        return "source", "target"
    if places := named_ends(keys):
        return keys[places[0]], keys[places[1]]
    lacking = "target" if "source" in keys else "source"
    raise unclear_ends(keys, f"a link lacks the field {lacking!r}, so ")


def _records(document: Any, chosen: EndColumns | None) -> list[Any]:
    if not isinstance(document, dict):
        return document if isinstance(document, list) else []
    values = list(document.values())
    if named_ends(list(document)) or (chosen and chosen.are_in(list(document))):
        check_size(max(len(value) if isinstance(value, list | dict) else 1 for value in values))
        if all(isinstance(value, list) for value in values):
            return [dict(zip(document, row, strict=True)) for row in zip(*values, strict=True)]
        if all(isinstance(value, dict) for value in values):
            return [{key: own.get(row) for key, own in document.items()} for row in values[0]]
        return [document]  # JSON Lines of one line
    if key := _holder(document, chosen):
        header = [document["columns"]] if "columns" in document else []
        return [*header, *document[key]]
    return values if all(isinstance(value, dict) for value in values) else []


def _holder(document: dict[str, Any], chosen: EndColumns | None) -> str | None:
    """The key of the only list of records or rows, or of the only one with the chosen fields."""
    found = [
        key
        for key, value in document.items()
        if isinstance(value, list) and value and isinstance(value[0], dict | list)
    ]
    if chosen and len(found) > 1:
        found = [key for key in found if chosen.are_in(document[key][0])]
    return found[0] if len(found) == 1 else None


def _cell(value: Any) -> Any:
    return as_id(value) if isinstance(value, list) else value
