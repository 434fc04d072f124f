"""A router's saved state: JSON, with a version and a checksum."""

import base64
import hashlib
import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.files import write_whole
from srp_gym.live.links import Link, Links
from srp_gym.live.logs.record import ROW, Kind, LogRecord
from srp_gym.live.tallies import Count, Tally
from srp_gym.networks.readers.saved import name_to_json
from srp_gym.parsing.decoding import MAX_BYTES, read_bytes
from srp_gym.problem.names import as_name

FORMAT = "srp_gym.router"
FORMAT_VERSION = 1


class State(NamedTuple):
    settings: dict[str, Any]  # the router's own arguments
    options: dict[str, Any]  # how its network was read, for reading a newer one
    links: Links
    tallies: list[Tally]
    stream: list[int]
    habits: dict[Link | None, float]  # what the agent keeps for each link, and for none
    habits_time: float | None


def write_state(state: State, path: Path) -> None:
    links = state.links
    kept = [name for name in Links.__annotations__ if name != "account"]
    body = state._asdict() | {
        "links": {name: _listed(getattr(links, name)) for name in kept}
        | {part: list(map(name_to_json, getattr(links, part))) for part in ("names", "identities")},
        "tallies": list(map(_tally_json, state.tallies)),
        "habits": _rows(state.habits),
    }
    text = _encoded(body)
    if len(text) > 0.99 * MAX_BYTES:
        raise SRPError(f"cannot write {path}: a state may have {MAX_BYTES // 10**6} MB at most")
    head = {"format": FORMAT, "version": FORMAT_VERSION, "checksum": _checksum(text)}
    try:
        write_whole(path, f'{json.dumps(head)[:-1]}, "state": {text}}}\n')
    except OSError as error:
        raise SRPError(f"cannot write {path}: {error.strerror}") from None


def read_state(path: Path) -> State:
    try:
        document = json.loads(read_bytes(path))
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise SRPError("this is not a router's saved state, or it is damaged")
        if document["version"] > FORMAT_VERSION:
            raise SRPError(
                f"it is from a newer version of srp_gym (format {document['version']}; "
                f"this one reads up to {FORMAT_VERSION}): upgrade to open it"
            )
        if document["version"] < 1 or document["checksum"] != _checksum(
            _encoded(document["state"])
        ):
            raise SRPError("it is damaged: its checksum does not match")
        return _state_of(document["state"])
    except SRPError as error:
        raise SRPError(f"{path}: {error}") from None
    except (ValueError, TypeError, LookupError, RecursionError):
        raise SRPError(f"{path}: it is damaged, or is not a router's saved state") from None


def _state_of(body: dict[str, Any]) -> State:
    links = body["links"]
    for part in ("names", "identities"):
        links[part] = as_name(links[part])
    for part in ("edges", "probabilities", "positions"):
        links[part] = None if links[part] is None else np.array(links[part])
    for tally in body["tallies"]:
        tally["counts"] = {_link(link): Count(*count) for link, count in tally["counts"]}
        tally["record"] = tally["record"] and _record(**tally["record"])
    rebuilt: dict[str, Any] = {
        "links": Links(**links),
        "tallies": [Tally(**tally) for tally in body["tallies"]],
        "habits": {link and _link(link): value for link, value in body["habits"]},
    }
    return State(**body | rebuilt)


def _tally_json(tally: Tally) -> dict[str, Any]:
    record = tally.record and _record_json(tally.record)
    return vars(tally) | {"counts": _rows(tally.counts), "record": record}


def _record_json(record: LogRecord) -> dict[str, Any]:
    places: dict[Link, int] = {}
    routes = [
        [key, *(places.setdefault(link, len(places)) for link in route)]
        for key, route in record.routes.items()
    ]
    links, rows = list(map(_link_json, places)), base64.b64encode(record.rows.tobytes()).decode()
    return {"kind": record.kind, "links": links, "routes": routes, "rows": rows}


def _record(kind: Kind, links: list[Any], routes: list[list[int]], rows: str) -> LogRecord:
    known = list(map(_link, links))
    by_key = {key: tuple([known[place] for place in places]) for key, *places in routes}
    return LogRecord(kind, by_key, np.frombuffer(base64.b64decode(rows), ROW))


def _rows(by_link: dict[Any, Any]) -> list[Any]:
    return [[link and _link_json(link), value] for link, value in by_link.items()]


def _link_json(link: Link) -> list[Any]:
    return [*map(name_to_json, link[:2]), *link[2:]]


def _link(fields: list[Any]) -> Link:
    return Link(*map(as_name, fields))  # type: ignore[arg-type]


def _listed(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _encoded(body: Any) -> str:
    return json.dumps(body, separators=(",", ":"), default=_listed)


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
