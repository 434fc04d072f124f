"""Parsing JSON and XML. Their size is checked against the limits before they are parsed."""

import io
import json
import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse
from numpy.typing import NDArray

from srp_gym.errors import SRPError
from srp_gym.parsing import limits
from srp_gym.parsing.limits import check_depth, check_items, check_values

_JSON = re.compile(r'(\s*+(//|#).*+){0,99}+\s*+(\{\s*+(["\'}/]|$)|\[\s*+([\[{"\]]|$))')
_XML = re.compile(r"\s*+<([?!]|(\w+:)?(graphml|gexf|network)\b)", re.IGNORECASE)
_SPACE = re.compile(r"\s*")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_MOST_OBJECTS = 3  # times the limit on links: a link may hold two objects of its own
_MOST_TAGS = 10_000_000
_CHUNK = 1 << 22

Steps = NDArray[np.int8]


def is_json(text: str) -> bool:
    return _JSON.match(text) is not None


def is_xml(text: str) -> bool:
    return _XML.match(text) is not None


def parse_json(text: str) -> Any:
    """JSON Lines give a list, and a JSON-RPC answer gives its result."""
    check_brackets(text)
    decoder, documents, place = json.JSONDecoder(), [], _skip_space(text, 0)
    try:
        while place < len(text):
            document, end = decoder.raw_decode(text, place)
            documents.append(document)
            place = _skip_space(text, end)
            if not isinstance(document, dict | list):
                raise json.JSONDecodeError("Extra data", text, end - 1)
    except json.JSONDecodeError as error:
        is_lenient = text.startswith(("/", "#", "}", "]"), error.pos)
        hint = "; JSON allows no comments and no trailing commas" if is_lenient else ""
        raise SRPError(f"the JSON is malformed or truncated: {error}{hint}") from None
    document = documents[0] if len(documents) == 1 else documents
    if isinstance(document, dict) and document.keys() <= {"jsonrpc", "id", "result", "error"}:
        if document.get("error"):
            raise SRPError(f"this is an error, not a network: {str(document['error'])[:200]}")
        return document.get("result")
    return document


def first_has(document: Any, records: str, field: str) -> bool:
    """Whether `document[records]` is a list whose first item has this field."""
    listed = document.get(records) if isinstance(document, dict) else None
    first = listed[0] if listed and isinstance(listed, list) else None
    return isinstance(first, dict) and field in first


def parse_xml(text: str) -> Element:
    """The root, with no namespaces in the tags."""
    check_items(max(text.count("<edge"), text.count("<node")), "nodes or links")
    if text.count("<") - text.count("</") > _MOST_TAGS:
        raise SRPError(f"it is too large: the limit is {_MOST_TAGS:,} XML elements")
    depth = 0
    source = io.TextIOWrapper(io.BytesIO(text.lstrip().encode()), "utf-8")
    try:
        for event, element in iterparse(source, ("start", "end")):
            depth += 1 if event == "start" else -1
            check_depth(depth)
            element.tag = element.tag.rpartition("}")[2]
    except DefusedXmlException:
        raise SRPError(
            "it declares XML entities, which are refused: they can expand without limit"
        ) from None
    except ParseError as error:
        raise SRPError(f"the XML is malformed or truncated: {error}") from None
    root: Element = element
    return root


def check_brackets(text: str) -> None:
    """Refuse JSON or GML whose brackets go too deep or are too many, before a parser meets it."""
    parts, count, checked = [np.zeros(0, np.int8)], 0, limits.MAX_EDGES
    for steps in _steps(text):
        parts.append(steps)
        count += int(np.count_nonzero(steps > 0))
        if count > checked:  # check part-way, to refuse a huge list early
            _check_steps(np.concatenate(parts))
            checked = count + limits.MAX_EDGES
    _check_steps(np.concatenate(parts))
    if len(text) > limits.MAX_VALUES:
        check_values(text.count(","))


def _check_steps(steps: Steps) -> None:
    depths = steps.cumsum(dtype=np.int32)
    check_depth(int(depths.max(initial=0)))
    opened = depths[steps > 0]
    for depth in np.flatnonzero(np.bincount(np.maximum(opened, 0)) > limits.MAX_EDGES):
        parents = np.flatnonzero(opened[opened <= depth] < depth)
        ends = np.r_[-1, parents, np.count_nonzero(opened <= depth)]
        check_items(int(np.diff(ends).max()) - 1, "links or nodes in a list")
    if len(opened) > (most := _MOST_OBJECTS * limits.MAX_EDGES):
        raise SRPError(f"it is too large: the limit is {most:,} objects and lists")


def _steps(text: str) -> Iterator[Steps]:
    """1 for each bracket that opens outside a string, and -1 for each that closes."""
    in_string, escape = False, b""
    for start in range(0, len(text), _CHUNK):
        data, escape = escape + text[start : start + _CHUNK].encode(errors="replace"), b""
        if b"\\" in data:
            data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
            escape = b"\\" if data.endswith(b"\\") else b""
        marks = data.translate(None, _NOT_STRUCTURE).replace(b'""', b"")
        codes = np.frombuffer(b'"' + marks if in_string else marks, np.uint8)
        quotes = codes == ord('"')
        brackets = codes[~(quotes | np.logical_xor.accumulate(quotes))]
        in_string = bool(np.count_nonzero(quotes) % 2)
        opens = (brackets == ord("[")) | (brackets == ord("{"))
        yield np.where(opens, np.int8(1), np.int8(-1))


def _skip_space(text: str, place: int) -> int:
    space = _SPACE.match(text, place)
    return space.end() if space else place
