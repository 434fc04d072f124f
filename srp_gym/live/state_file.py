"""A router's saved state: JSON, with a version and a checksum. docs/router.md has the format."""

import base64
import hashlib
import json
import math
import os
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from filelock import FileLock
from numpy.typing import NDArray

from srp_gym.errors import SRPError
from srp_gym.files import write_whole
from srp_gym.learning.kept import Saved
from srp_gym.learning.observations import OBSERVATION, Totals, joined
from srp_gym.live.contributions import Contribution
from srp_gym.live.journal import SavedJournal
from srp_gym.live.links import Link, Links
from srp_gym.live.logs.counting import SavedLog
from srp_gym.live.logs.record import ROW, LogRecord
from srp_gym.live.node_names import name_from_json, name_to_json
from srp_gym.live.old_states import from_format_1, from_format_2, table_of
from srp_gym.networks.readers.documents import check_brackets
from srp_gym.parsing.decoding import MAX_BYTES, read_bytes
from srp_gym.problem.edge_data import checked_edge_data

FORMAT = "srp_gym.router"
FORMAT_VERSION = 3
_MOST_UNPACKED = 5 * MAX_BYTES  # of all the arrays in one state
Unpack = Callable[[dict[str, Any]], Saved]
_COLUMNS = OBSERVATION.names or ()


class SavedRouter(NamedTuple):
    settings: dict[str, Any]  # the router's own arguments
    options: dict[str, Any]  # how its network was read, for reading a newer one
    links: Links
    journal: SavedJournal
    agents: dict[str, Saved]  # for each model that has been used
    are_agents_current: bool = True  # whether they have learnt just what the journal holds
    departed: Sequence[Link] = ()  # that the network lacks, in the order of the agent's last edges


def locked(path: Path) -> FileLock:
    """A lock that makes processes take turns to read, change and write one state."""
    real = Path(os.path.realpath(path))
    return FileLock(real.with_name(f".{real.name[:200]}.lock"))


def write_state(state: SavedRouter, path: Path) -> None:
    body = {
        "settings": state.settings,
        "options": state.options,
        "links": _links_json(state.links),
        "journal": _journal_json(state.journal),
        "agents": {model: _packed(saved) for model, saved in state.agents.items()},
        "departed": list(map(_link_json, state.departed)),
    }
    text = _encoded(body)
    if len(text) > 0.99 * MAX_BYTES:
        raise SRPError(f"cannot write {path}: a state may have {MAX_BYTES // 10**6} MB at most")
    head = {"format": FORMAT, "version": FORMAT_VERSION, "checksum": _checksum(text)}
    try:
        write_whole(path, f'{json.dumps(head)[:-1]}, "state": {text}}}\n')
    except OSError as error:
        raise SRPError(f"cannot write {path}: {error.strerror}") from None


def read_state(path: Path) -> SavedRouter:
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
        return _state_1_of(body) if version == 1 else _state_of(body, version)
    except SRPError as error:
        raise SRPError(f"{path}: {error}") from None
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError, zlib.error):
        raise SRPError(f"{path}: it is damaged, or is not a router's saved state") from None


def _state_of(body: dict[str, Any], version: int) -> SavedRouter:
    unpack = _unpacker()
    network = _links(body["links"], unpack(body["links"].pop("edge_data")))
    agents = {model: unpack(saved) for model, saved in body["agents"].items()}
    if version > 2:
        journal = _journal(body["journal"], unpack)
        departed = list(map(_link, body.get("departed", ())))
        return SavedRouter(
            body["settings"], body["options"], network, journal, agents, departed=departed
        )
    for tally in body["tallies"]:
        tally["rows"], tally["links"] = unpack(tally["rows"]), list(map(_link, tally["links"]))
        tally["record"] = tally["record"] and _record(tally["record"], unpack)
    return state_2(body["settings"], body["options"], network, body["tallies"], agents)


def _state_1_of(body: dict[str, Any]) -> SavedRouter:
    for tally in body["tallies"]:
        tally["counts"] = {_link(link): count for link, count in tally["counts"]}
        tally["record"] = tally["record"] and _record(tally["record"], _unpacker())
    body["habits"] = {link and _link(link): value for link, value in body["habits"]}
    body["links"] = _links(body["links"], {})
    return state_1(**body)


def state_2(settings: Any, options: Any, links: Links, tallies: Any, agents: Any) -> SavedRouter:
    journal = from_format_2(tallies)
    # Its agents had learnt a log with no times before that had a date.
    is_undated = [log.record.kind == "untimed" and not len(log.dates) for log in journal.logs]
    return SavedRouter(settings, options, links, journal, agents, not any(is_undated))


def state_1(settings: Any, options: Any, links: Links, **evidence: Any) -> SavedRouter:
    return SavedRouter(settings, options, links, *from_format_1(links, **evidence), False)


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


def _journal_json(journal: SavedJournal) -> dict[str, Any]:
    """A log's rows are left out, since they follow from its record."""
    contributions = [*journal.folded, *journal.apart]
    rows = joined(*(one.rows for one in contributions))
    return {
        "links": list(map(_link_json, journal.links)),
        "rows": _packed(
            {name: rows[name] for name in _COLUMNS if name == "edge" or rows[name].any()}
        ),
        "contributions": [
            [len(one.rows), one.totals, [*one.covers.items()]] for one in contributions
        ],
        "folded": len(journal.folded),
        "logs": [
            [_record_json(log.record), _packed({"dates": log.dates}), log.origin]
            for log in journal.logs
        ],
    }


def _journal(fields: dict[str, Any], unpack: Unpack) -> SavedJournal:
    links, contributions = list(map(_link, fields["links"])), []
    rows = table_of(unpack(fields["rows"]), len(links))
    for size, totals, covers in fields["contributions"]:
        contributions.append(Contribution(rows[:size], Totals(*totals), dict(covers)))
        rows = rows[size:]
    logs = [
        SavedLog(_record(record, unpack), unpack(dates)["dates"], origin)
        for record, dates, origin in fields["logs"]
    ]
    folded = fields["folded"]
    return SavedJournal(links, contributions[:folded], contributions[folded:], logs)


def _record_json(record: LogRecord) -> dict[str, Any]:
    places: dict[Link, int] = {}
    routes = [
        [key, *(places.setdefault(link, len(places)) for link in route)]
        for key, route in record.routes.items()
    ]
    payments = {name: getattr(record, name) for name in ("amounts", "settled", "leads")}
    return {
        "kind": record.kind,
        "links": list(map(_link_json, places)),
        "routes": routes,
        "rows": base64.b64encode(record.rows.tobytes()).decode(),
        "payments": _packed({name: own for name, own in payments.items() if own is not None}),
    }


def _record(fields: dict[str, Any], unpack: Unpack) -> LogRecord:
    known = list(map(_link, fields["links"]))
    routes = {key: tuple([known[place] for place in places]) for key, *places in fields["routes"]}
    rows = np.frombuffer(base64.b64decode(fields["rows"]), ROW)
    payments: Any = unpack(fields.get("payments", {}))
    return LogRecord(fields["kind"], routes, rows, **payments)


def _packed(arrays: Saved) -> dict[str, Any]:
    return {
        name: [own.dtype.str, own.shape, base64.b64encode(zlib.compress(own.tobytes(), 1)).decode()]
        for name, own in arrays.items()
    }


def _unpacker() -> Unpack:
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
