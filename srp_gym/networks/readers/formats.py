"""Telling a file's format from its content."""

import json
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from srp_gym.errors import SRPError, import_extra, unknown
from srp_gym.networks.contents import Contents
from srp_gym.networks.readers import k7
from srp_gym.networks.readers.decoding import check_nesting, read_text
from srp_gym.networks.readers.edge_list import read_edge_list
from srp_gym.networks.readers.graph_formats import read_gml, read_graphml, read_node_link
from srp_gym.networks.readers.lightning_formats import read_core_lightning, read_lnd
from srp_gym.networks.readers.mesh_formats import read_meshviewer, read_netjson
from srp_gym.networks.readers.saved import FORMAT, read_saved
from srp_gym.networks.readers.sequence_format import read_sequence
from srp_gym.problem.instance import Instance

_COLLECTIONS = {"zoo": "topozoo", "topozoo": "topozoo", "sndlib": "sndlib"}
_NAMED = re.compile(rf"({'|'.join(_COLLECTIONS)})[:/](.+)", re.IGNORECASE)
_JSON = re.compile(r'\s*(\{\s*(["\'}/]|$)|\[\s*([\[{"\]]|$))')
_XML = re.compile(r"\s*<([?!]|(\w+:)?(graphml|gexf|html|network)\b)", re.IGNORECASE)
_GML = re.compile(r'(\s*+(#.*+|\w++[ \t]++("[^"]*+"|[\d.]++))){0,1000}+\s*graph\s*\[')


def read_network(place: str | os.PathLike[str], encoding: str | None = None) -> Contents | Instance:
    """Read a file, or a name such as `zoo:Abilene`. Our own format gives a whole instance."""
    if not isinstance(place, str | os.PathLike):
        raise SRPError(f"a network is a file's path, or a name such as zoo:Abilene, not {place!r}")
    path, named = Path(place), _NAMED.fullmatch(str(place))
    try:
        if named and not path.exists():
            read: Contents | Instance = _read_named(named[1].lower(), named[2])
        else:
            read = _read_text(read_text(path.expanduser(), encoding))
    except SRPError as error:
        raise SRPError(f"{place}: {error}") from None
    # The readers follow each format's layout, so a file that departs from it ends up here.
    except KeyError as error:
        raise SRPError(f"{place}: a record lacks the field {error}") from None
    except (
        TypeError,
        ValueError,
        AttributeError,
        LookupError,
        OverflowError,
        RecursionError,
    ) as error:
        raise SRPError(
            f"{place}: a field has the wrong kind of value: {str(error)[:200]}"
        ) from None
    if isinstance(read, Contents):
        read.origin = str(place)
    return read


def _read_text(text: str) -> Contents | Instance:
    if k7.recognises(text):
        return k7.read(text)
    if _JSON.match(text):
        check_nesting(text)
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            raise SRPError(f"the JSON is malformed or truncated: {error}") from None
        return _json_reader(document)(document)
    if _XML.match(text):
        return read_graphml(text)
    return read_gml(text) if _GML.match(text) else read_edge_list(text)


def _json_reader(document: Any) -> Callable[[dict[str, Any]], Contents | Instance]:
    def first_has(records: str, field: str) -> bool:
        return bool(document.get(records)) and field in document[records][0]

    if isinstance(document, dict):
        if document.get("format") == FORMAT:
            return read_saved
        if document.get("type") in ("NetworkGraph", "NetworkCollection"):
            return read_netjson
        if "qconnections" in document or "qchannels" in document:
            return read_sequence
        if first_has("channels", "destination"):
            return read_core_lightning
        if first_has("edges", "node1_pub"):
            return read_lnd
        if first_has("nodes", "node_id"):
            return read_meshviewer
        if "edges" in document or "links" in document:
            return read_node_link
    raise SRPError(
        "this JSON has no links in a known layout: node-link, LND describegraph, "
        "Core Lightning listchannels, meshviewer, NetJSON or SeQUeNCe"
    )


def _read_named(collection: str, name: str) -> Contents:
    topohub = import_extra("topohub", "zoo", "a network by name")
    group = _COLLECTIONS[collection]
    folder = Path(str(topohub.__file__)).parent / "data" / group
    known = {path.stem.lower(): path.stem for path in sorted(folder.glob("*.json"))}
    if name.lower() not in known:
        raise unknown(f"{collection} network", name, known.values())
    contents = read_node_link(topohub.get(f"{group}/{known[name.lower()]}"))
    contents.format = "TopoHub"
    return contents
