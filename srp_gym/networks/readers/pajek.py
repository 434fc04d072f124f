"""Pajek's .net files. networkx's reader gives arcs and edges in one file the same direction."""

import re
import warnings
from collections.abc import Iterator
from typing import Any

from srp_gym.errors import SRPError
from srp_gym.networks.contents import UNNAMED, Contents
from srp_gym.networks.readers.assembly import ListedLink, graph_contents
from srp_gym.parsing.limits import check_items, check_size
from srp_gym.parsing.numbers import as_number, is_blank, is_number
from srp_gym.parsing.rows import check_rows, lines_of

_START = re.compile(r"(?i)(\s*+(%|\*network\b).*+){0,1000}+\s*+\*vertices\s+\d")
_LIST = re.compile(r"\*(?i:(arcs|edges)list)")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_RELATION = re.compile(r"\s*\*\w+\s*:\s*(\d+)\s*(.*)")  # as in *Arcs :1 "radio"
_LINKS = "*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix"
_DRAWING = {"w": "width", "c": "colour", "l": "label"}


def recognises(text: str) -> bool:
    return _START.match(text) is not None


def read(text: str) -> Contents:
    check_rows(text)
    if first := _LIST.search(text):  # a line of a list holds many links
        check_size(sum(len(line.split()) - 1 for _, line in lines_of(text[first.start() :])))
    nodes: dict[str, dict[str, Any]] = {}
    links: list[ListedLink] = []
    section, row, unread, two_mode = "", 0, [], False
    relation = "1"
    relation_names: dict[str, str] = {}
    relations: dict[str, str] = {}  # those that have links, each with its name or number
    for number, line in lines_of(text):
        words = [quoted or plain for quoted, plain in _WORD.findall(line)]
        if not words or words[0].startswith("%"):
            continue
        if not words[0].startswith("*"):
            row += 1
            if section == "*vertices":
                if words[0] not in nodes:
                    raise SRPError(f"line {number}: *Vertices has no number {words[0][:40]!r}")
                nodes[words[0]] = _vertex(words)
            elif section == "*matrix" and (two_mode or len(words) != len(nodes)):
                raise SRPError(f"line {number}: the *Matrix needs a value for each vertex")
            elif section in _LINKS:
                own = words.pop(0)[:-1] if words[0].endswith(":") else relation
                relations[own] = relation_names.get(own) or own
                links += _links(section, words, row, number)
                check_size(len(links))
            continue
        section, row = words[0].lower().partition(":")[0], 0
        if named := _RELATION.match(line):
            relation_names[named[1]] = named[2].strip()
        relation = named[1] if named else "1"
        if section == "*network" and nodes:
            raise SRPError(f"line {number}: a second network starts; save one on its own")
        if section == "*vertices" and not nodes:
            check_items(int(words[1]), "nodes")
            nodes, two_mode = {str(n + 1): {} for n in range(int(words[1]))}, len(words) > 2
        elif section == "*vertices":  # of a partition or a vector
            section = ""
        elif section == "*matrix":
            check_items(len(nodes) ** 2, "cells of a matrix")
        elif section not in (*_LINKS, "*network"):
            unread.append(words[0])
    if len(relations) > 1:
        warnings.warn(
            f"the file has {len(relations):,} relations ({', '.join(relations.values())[:200]}), "
            "and all were read as links of one network; delete those that carry no traffic",
            stacklevel=2,
        )
    return graph_contents("Pajek", nodes.items(), links, unread=unread)


def _vertex(words: list[str]) -> dict[str, Any]:
    """A vertex's attributes, from its label, position, shape and pairs of name and value.

    networkx writes the position 0 0 for a vertex that has none.
    """
    rest = words[2:]
    numbers = next((at for at, word in enumerate(rest) if not is_number(word)), len(rest))
    place = {"pos": rest[:2]} if numbers > 1 and any(map(as_number, rest[:2])) else {}
    pairs = rest[numbers + (len(rest) - numbers) % 2 :]
    named = dict(zip(pairs[::2], pairs[1::2], strict=True))
    return named | place | {"label": words[1] if len(words) > 1 else None}


def _links(section: str, words: list[str], row: int, number: int) -> Iterator[ListedLink]:
    two_way = section.startswith("*edges")
    vertices = [word.removeprefix("-") for word in words]  # Pajek ignores their signs
    if section == "*matrix":
        for head, cell in enumerate(words, start=1):
            if as_number(cell) != 0:
                yield ListedLink(row, head, False, {UNNAMED: cell})
    elif section.endswith("list"):
        yield from (ListedLink(vertices[0], head, two_way, {}) for head in vertices[1:])
    else:
        rest = words[2:]
        has_value = rest and (is_number(rest[0]) or is_blank(rest[0]))
        own = {UNNAMED: rest.pop(0) if has_value else "1"}  # Pajek's default
        if len(words) < 2 or len(rest) % 2:
            raise SRPError(f"line {number}: expected two vertices, a value, then names and values")
        for key, value in zip(rest[::2], rest[1::2], strict=True):
            is_pattern = key == "p" and value.lower() in ("solid", "dots", "dashed")
            own["pattern" if is_pattern else _DRAWING.get(key, key)] = value
        yield ListedLink(vertices[0], vertices[1], two_way, own)
