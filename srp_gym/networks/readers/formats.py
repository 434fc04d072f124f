"""Detecting a file's format from its content.

A format is a module of this folder with two functions, `recognises` and `read`, and its name in
one of the lists below. The first that recognises the content reads it.
"""

import gc
import importlib
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from srp_gym.errors import SRPError
from srp_gym.networks.contents import Contents
from srp_gym.networks.readers import frame, named, records
from srp_gym.networks.readers.documents import is_json, is_xml, parse_json, parse_xml
from srp_gym.networks.readers.end_columns import NAME_THEM, EndColumns, chosen_ends
from srp_gym.networks.readers.tables import read_table
from srp_gym.parsing import refusals
from srp_gym.parsing.decoding import decode, read_bytes
from srp_gym.parsing.lookalikes import lookalike_note
from srp_gym.problem.instance import Instance

READ_OPTIONS = "encoding", "source_column", "target_column"
_FROM_BYTES = ("workbook",)
_FROM_TEXT = "k7", "gml", "pajek", "matrix_market", "lgl"
_FROM_XML = "graphml", "gexf"
_FROM_JSON = (
    "saved",
    "netjson",
    "sequence",
    "core_lightning",
    "lnd",
    "simln",
    "olsrd",
    "meshviewer",
    "node_link",
)
_WITH_COLUMNS = "workbook", "node_link"  # their `read` also takes the user's `EndColumns`
_FIXED_ENDS = "this format fixes the ends of its links; drop --source-column and --target-column"
_WRONG_VALUES = TypeError, ValueError, AttributeError, LookupError, OverflowError, RecursionError


def read_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `options` that `read_network` takes."""
    return {name: options[name] for name in READ_OPTIONS if name in options}


def read_network(
    place: Any,
    encoding: str | None = None,
    source_column: str | int | None = None,
    target_column: str | int | None = None,
) -> Contents | Instance:
    """Read a file, a DataFrame, or a name such as `zoo:Abilene`.

    Only a file from `save_instance` gives an `Instance`. The others still need a link model.
    """
    if not (frame.recognises(place) or isinstance(place, str | os.PathLike)):
        raise SRPError(
            "a network is a file's path, a DataFrame, or a name such as zoo:Abilene, "
            f"not {repr(place)[:80]}"
        )
    origin = "the DataFrame" if frame.recognises(place) else str(place)
    # Reading makes many objects that stay in use, and looking among them for cycles only slows it.
    collects = gc.isenabled()
    try:
        gc.disable()
        read = _read(place, encoding, chosen_ends(source_column, target_column))
    except SRPError as error:
        raise SRPError(f"{origin}: {error}") from None
    except MemoryError:
        raise SRPError(f"{origin}: it is too large for the memory that is free") from None
    # Readers assume that a file follows its format, so a malformed one raises one of these.
    except KeyError as error:
        raise SRPError(f"{origin}: a record lacks the field {error}") from None
    except _WRONG_VALUES as error:
        raise SRPError(
            f"{origin}: a field has the wrong kind of value: {str(error)[:200]}"
        ) from None
    finally:
        if collects:
            gc.enable()
    if isinstance(read, Contents):
        read.origin = origin
        if note := lookalike_note(read.ids):
            warnings.warn(note, stacklevel=2)
    return read


def _read(place: Any, encoding: str | None, ends: EndColumns | None) -> Contents | Instance:
    if frame.recognises(place):
        return frame.read(place, ends)
    path = Path(place)
    if named.recognises(str(place)) and not path.exists():
        if ends:
            raise SRPError(_FIXED_ENDS)
        return named.read(str(place))
    data = read_bytes(path.expanduser())
    if read := _first(_FROM_BYTES, data, ends):
        return read
    text = decode(data, encoding, path.name)
    del data
    refusals.check_text(text)
    if read := _first(_FROM_TEXT, text, ends):
        return read
    if is_xml(text):
        root = parse_xml(text)
        if read := _first(_FROM_XML, root, ends):
            return read
        raise SRPError(f"this XML starts with <{root.tag[:40]}>, so it is not GraphML or GEXF")
    return _read_json(parse_json(text), ends) if is_json(text) else read_table(text, ends)


def _read_json(document: Any, ends: EndColumns | None) -> Contents | Instance:
    if ends is None:
        refusals.check_json(document)
    if read := _first(_FROM_JSON, document, ends):
        return read
    if records.recognises(document, ends):
        return records.read(document, ends)
    raise SRPError(
        "this JSON has no links in a known layout (node-link, LND describegraph, Core Lightning "
        "listchannels, SimLN, meshviewer, NetJSON, olsrd or SeQUeNCe); "
        f"if it has a list with a record for each link, {NAME_THEM}"
    )


def _first(
    formats: tuple[str, ...], content: Any, ends: EndColumns | None
) -> Contents | Instance | None:
    """What the first of `formats` that recognises the content reads from it."""
    for name in formats:
        reader = importlib.import_module(f"{__package__}.{name}")
        if reader.recognises(content):
            if ends and name not in _WITH_COLUMNS:
                raise SRPError(_FIXED_ENDS)
            read: Contents | Instance = reader.read(content, ends) if ends else reader.read(content)
            return read
    return None
