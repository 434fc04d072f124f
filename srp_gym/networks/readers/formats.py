"""Telling a file's format from its content.

A format is a module of this folder with two functions, `recognises` and `read`, and its name in
one of the lists below. The first that recognises the content reads it.
"""

import importlib
import os
from pathlib import Path
from typing import Any

from srp_gym.errors import SRPError
from srp_gym.networks.contents import Contents
from srp_gym.networks.readers import frame, named
from srp_gym.networks.readers.documents import is_json, is_xml, parse_json, parse_xml
from srp_gym.networks.readers.tables import read_table
from srp_gym.parsing import refusals
from srp_gym.parsing.decoding import decode, read_bytes
from srp_gym.problem.instance import Instance

_FROM_BYTES = ("workbook",)
_FROM_TEXT = "k7", "gml", "pajek", "matrix_market", "lgl"
_FROM_XML = "graphml", "gexf"
_FROM_JSON = (
    "saved",
    "netjson",
    "sequence",
    "core_lightning",
    "lnd",
    "meshviewer",
    "node_link",
    "records",
)
_WRONG_VALUES = TypeError, ValueError, AttributeError, LookupError, OverflowError, RecursionError


def read_network(place: Any, encoding: str | None = None) -> Contents | Instance:
    """Read a file, a DataFrame, or a name such as `zoo:Abilene`. Ours gives a whole instance."""
    if not (frame.recognises(place) or isinstance(place, str | os.PathLike)):
        raise SRPError(
            "a network is a file's path, a DataFrame, or a name such as zoo:Abilene, "
            f"not {repr(place)[:80]}"
        )
    origin = "the DataFrame" if frame.recognises(place) else str(place)
    try:
        read = _read(place, encoding)
    except SRPError as error:
        raise SRPError(f"{origin}: {error}") from None
    except MemoryError:
        raise SRPError(f"{origin}: it is too large for the memory that is free") from None
    # The readers follow each format's layout, so a file that departs from it ends up here.
    except KeyError as error:
        raise SRPError(f"{origin}: a record lacks the field {error}") from None
    except _WRONG_VALUES as error:
        raise SRPError(
            f"{origin}: a field has the wrong kind of value: {str(error)[:200]}"
        ) from None
    if isinstance(read, Contents):
        read.origin = origin
    return read


def _read(place: Any, encoding: str | None) -> Contents | Instance:
    if frame.recognises(place):
        return frame.read(place)
    path = Path(place)
    if named.recognises(str(place)) and not path.exists():
        return named.read(str(place))
    data = read_bytes(path.expanduser())
    if read := _first(_FROM_BYTES, data):
        return read
    text = decode(data, encoding, path.name)
    del data
    refusals.check_text(text)
    if read := _first(_FROM_TEXT, text):
        return read
    if is_xml(text):
        root = parse_xml(text)
        if read := _first(_FROM_XML, root):
            return read
        raise SRPError(f"this XML starts with <{root.tag[:40]}>, so it is not GraphML or GEXF")
    if is_json(text):
        if read := _first(_FROM_JSON, parse_json(text)):
            return read
        raise SRPError(
            "this JSON has no links in a known layout: node-link, a list of records, LND "
            "describegraph, Core Lightning listchannels, meshviewer, NetJSON or SeQUeNCe"
        )
    return read_table(text)


def _first(formats: tuple[str, ...], content: Any) -> Contents | Instance | None:
    readers = (importlib.import_module(f"{__package__}.{name}") for name in formats)
    return next((reader.read(content) for reader in readers if reader.recognises(content)), None)
