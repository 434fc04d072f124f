"""A router's saved state: JSON, with a version and a checksum. docs/router.md has the format."""

import base64
import hashlib
import json
import math
import os
import platform
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from filelock import FileLock
from numpy.typing import NDArray

from srp_gym.errors import SRPError
from srp_gym.files import write_whole
from srp_gym.learning.estimators import Saved
from srp_gym.learning.observations import OBSERVATION, Totals
from srp_gym.live.journal import Tally
from srp_gym.live.links import Link, Links
from srp_gym.live.logs.record import ROW, LogRecord
from srp_gym.live.node_names import name_from_json, name_to_json
from srp_gym.networks.readers.documents import check_brackets
from srp_gym.parsing.decoding import MAX_BYTES, read_bytes
from srp_gym.problem.edge_data import checked_edge_data

FORMAT = "srp_gym.router"
FORMAT_VERSION = 2
_MOST_UNPACKED = 5 * MAX_BYTES  # of all the arrays in one state
_COLUMNS = OBSERVATION.names or ()


class RouterState(NamedTuple):
    settings: dict[str, Any]  # the router's own arguments
    options: dict[str, Any]  # how its network was read, for reading a newer one
    links: Links
    tallies: list[Tally]
    agents: dict[str, Saved]  # for each view of the network that has been used


def home_of(path: Path) -> str:
    """Tells the runs of one service, which save to one file, from those of others."""
    return _checksum(ascii((platform.node(), os.path.realpath(path))))[:16]


def locked(path: Path) -> FileLock:
    """A lock that makes processes take turns to read, change and write one state."""
    real = Path(os.path.realpath(path))
    return FileLock(real.with_name(f".{real.name[:200]}.lock"))


def write_state(state: RouterState, path: Path) -> None:
    body = state._asdict() | {
        "links": _links_json(state.links),
        "tallies": list(map(_tally_json, state.tallies)),
        "agents": {view: _packed(saved) for view, saved in state.agents.items()},
    }
    text = _encoded(body)
    if len(text) > 0.99 * MAX_BYTES:
        raise SRPError(f"cannot write {path}: a state may have {MAX_BYTES // 10**6} MB at most")
    head = {"format": FORMAT, "version": FORMAT_VERSION, "checksum": _checksum(text)}
    try:
        write_whole(path, f'{json.dumps(head)[:-1]}, "state": {text}}}\n')
    except OSError as error:
        raise SRPError(f"cannot write {path}: {error.strerror}") from None


def read_state(path: Path) -> RouterState:
    try:
        content = read_bytes(path)
        text = content.decode(json.detect_encoding(content))
        if FORMAT not in text:
            raise SRPError("this is not a router's saved state, or it is damaged")
        check_brackets(text)
        document = json.loads(text)
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise SRPError("this is not a router's saved state, or it is damaged")
        version, body = document["version"], document["state"]
        if version > FORMAT_VERSION:
            raise SRPError(
                f"it is from a newer version of srp_gym (format {version}; "
                f"this one reads up to {FORMAT_VERSION}): upgrade to open it"
            )
        if version < 1 or document["checksum"] != _checksum(_encoded(body)):
            raise SRPError("it is damaged: its checksum does not match")
        return _state_1_of(body) if version == 1 else _state_of(body)
    except SRPError as error:
        raise SRPError(f"{path}: {error}") from None
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError, zlib.error):
        raise SRPError(f"{path}: it is damaged, or is not a router's saved state") from None


def _state_of(body: dict[str, Any]) -> RouterState:
    unpack, tallies = _unpacker(), []
    for fields in body["tallies"]:
        columns, links = unpack(fields["rows"]), list(map(_link, fields["links"]))
        rows = np.zeros(len(columns["edge"]), OBSERVATION)
        for name in _COLUMNS:
            rows[name] = columns[name]
        if not ((rows["edge"] >= 0) & (rows["edge"] < len(links))).all():
            raise ValueError
        if record := fields["record"]:
            payments: Any = unpack(record["payments"])
            record = _record(record)._replace(**payments)
        own = {"links": links, "rows": rows, "totals": Totals(*fields["totals"]), "record": record}
        tallies.append(Tally(**fields | own))
    network = _links(body["links"], unpack(body["links"].pop("edge_data")))
    agents = {view: unpack(saved) for view, saved in body["agents"].items()}
    return RouterState(body["settings"], body["options"], network, tallies, agents)


def _state_1_of(body: dict[str, Any]) -> RouterState:
    for tally in body["tallies"]:
        tally["counts"] = {_link(link): count for link, count in tally["counts"]}
        tally["record"] = tally["record"] and _record(tally["record"])
    body["habits"] = {link and _link(link): value for link, value in body["habits"]}
    body["links"] = _links(body["links"], {})
    return migrated(**body)


def migrated(
    settings: dict[str, Any],
    options: dict[str, Any],
    links: Links,
    tallies: list[Any],
    stream: list[int],
    habits: dict[Link | None, float],
    habits_time: float | None,
) -> RouterState:
    """From the fields of format 1, which had only counts, and PathDetour's optimistic plays."""
    converted = []
    for old in tallies:
        counts = old["counts"]
        rows = np.zeros(len(counts), OBSERVATION)
        tries, successes, rows["plays"], rows["time"] = np.reshape([*counts.values()], (-1, 4)).T
        rows["edge"], rows["is_summary"] = range(len(rows)), True
        rows["successes"], rows["failures"] = successes, np.maximum(tries - successes, 0)
        totals = Totals(old["attempts"], old["deliveries"], round(successes.sum()))
        converted.append(Tally(list(counts), rows, totals, old["origin"], old["record"]))
    plays = np.zeros(len(links.edges) + 1)
    for link, value in habits.items():
        plays[-1 if link is None else list(links.edges_of(link))] = value
    saved: Saved = {
        "stream": np.array(stream, np.uint64),
        "optimistic_plays": plays,
        "optimism_faded_until": np.array([-math.inf if habits_time is None else habits_time]),
    }
    return RouterState(settings, options, links, converted, {"plain": saved})


def _links_json(links: Links) -> dict[str, Any]:
    kept = [name for name in Links.__annotations__ if name != "reading_report"]
    names = {
        part: list(map(name_to_json, getattr(links, part))) for part in ("names", "identities")
    }
    fields = {name: _listed(getattr(links, name)) for name in kept}
    return fields | names | {"edge_data": _packed(dict(links.edge_data or {}))}


def _links(fields: dict[str, Any], edge_data: Saved) -> Links:
    for part in ("names", "identities"):
        fields[part] = name_from_json(fields[part])
    for part in ("edges", "probabilities", "positions"):
        fields[part] = None if fields[part] is None else np.array(fields[part])
    return Links(**fields, edge_data=checked_edge_data(edge_data, fields["edges"]))


def _tally_json(tally: Tally) -> dict[str, Any]:
    """A log's rows are left out, since they follow from its record."""
    rows, links = (tally.rows[:0], []) if tally.record else (tally.rows, tally.links)
    return vars(tally) | {
        "links": list(map(_link_json, links)),
        "rows": _packed({name: rows[name] for name in _COLUMNS}),
        "record": tally.record and _record_json(tally.record),
    }


def _record_json(record: LogRecord) -> dict[str, Any]:
    places: dict[Link, int] = {}
    routes = [
        [key, *(places.setdefault(link, len(places)) for link in route)]
        for key, route in record.routes.items()
    ]
    payments: dict[str, Any] = {"amounts": record.amounts, "settled": record.settled}
    return {
        "kind": record.kind,
        "links": list(map(_link_json, places)),
        "routes": routes,
        "rows": base64.b64encode(record.rows.tobytes()).decode(),
        "payments": {} if record.amounts is None else _packed(payments),
    }


def _record(fields: dict[str, Any]) -> LogRecord:
    known = list(map(_link, fields["links"]))
    routes = {key: tuple([known[place] for place in places]) for key, *places in fields["routes"]}
    return LogRecord(fields["kind"], routes, np.frombuffer(base64.b64decode(fields["rows"]), ROW))


def _packed(arrays: Saved) -> dict[str, Any]:
    return {
        name: [own.dtype.str, own.shape, base64.b64encode(zlib.compress(own.tobytes(), 1)).decode()]
        for name, own in arrays.items()
    }


def _unpacker() -> Callable[[dict[str, Any]], Saved]:
    """The function that undoes `_packed`. All its calls share one limit on size."""
    room = _MOST_UNPACKED

    def array(kind: str, shape: list[int], text: str) -> NDArray[Any]:
        nonlocal room
        size = np.dtype(kind).itemsize * math.prod(shape)
        if np.dtype(kind).kind not in "biuf" or not 0 <= size <= room:
            raise ValueError
        room -= size
        content = zlib.decompressobj().decompress(base64.b64decode(text), size + 1)
        return np.frombuffer(content, kind).reshape(shape)

    return lambda packed: {name: array(*fields) for name, fields in packed.items()}


def _link_json(link: Link) -> list[Any]:
    return [*map(name_to_json, link[:2]), *link[2:]]


def _link(fields: list[Any]) -> Link:
    return Link(*map(name_from_json, fields))  # type: ignore[arg-type]


def _listed(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _encoded(body: Any) -> str:
    return json.dumps(body, separators=(",", ":"), default=_listed)


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
