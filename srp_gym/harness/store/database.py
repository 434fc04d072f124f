"""The store's SQLite file. SQLite does not notice a damaged value, so each row has a checksum."""

import hashlib
import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from srp_gym.errors import SRPError
from srp_gym.files import replacing
from srp_gym.harness.task import Key

FORMAT_VERSION = 3
DAMAGED = "its stored result was damaged"
_APPLICATION_ID = int.from_bytes(b"SRPG")
_TABLES = {
    "sweep": {"env": "TEXT", "settings": "TEXT"},
    "agents": {"id": "INTEGER PRIMARY KEY", "name": "TEXT UNIQUE", "settings": "TEXT"},
    "instances": {
        "topology": "INTEGER PRIMARY KEY",
        "fingerprint": "TEXT",
        "optimal_reliability": "REAL",
    },
    "runs": {
        "agent": "TEXT",
        "topology": "INTEGER",
        "seed": "INTEGER",
        "curve": "TEXT",  # JSON [episodes, regrets], or NULL until the run has finished
        "converged_at": "INTEGER",
        "optimal_at_end": "INTEGER",
        "versions": "TEXT",
        "error": "TEXT",
        "static_regret": "REAL",
        "deliveries": "INTEGER",
        "possible_payments": "INTEGER",  # this and the next two are NULL without amounts
        "fees": "REAL",
        "reads_amounts": "INTEGER",
    },
}
# The format that added each later column. In an older file, it is read as NULL.
_ADDED_IN = {
    **dict.fromkeys(["static_regret", "deliveries", "checksum"], 2),
    **dict.fromkeys(["possible_payments", "fees", "reads_amounts"], 3),
}
_FAULTS = sqlite3.DatabaseError, UnicodeError, MemoryError  # what a damaged page can raise

Row = Mapping[str, Any]


class SoundPart(NamedTuple):
    """The undamaged content of a store."""

    connection: sqlite3.Connection  # in memory, in the current format
    damage: str  # a description, or empty if there is none
    is_as_stored: bool  # if not, the file needs rewriting


def put(sql: sqlite3.Connection, table: str, row: Row) -> None:
    values = [*map(row.get, _TABLES[table]), _checksum(table, row)]
    sql.execute(f"INSERT OR REPLACE INTO {table} VALUES ({', '.join('?' * len(values))})", values)


def new_database() -> sqlite3.Connection:
    sql = _connect(":memory:")
    sql.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
    sql.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
    for table, columns in _TABLES.items():
        listed = ", ".join(f"{name} {kind}" for name, kind in columns.items())
        key = ", PRIMARY KEY (agent, topology, seed)" if table == "runs" else ""
        sql.execute(f"CREATE TABLE {table} ({listed}, checksum TEXT{key})")
    return sql


def save(sql: sqlite3.Connection, path: Path) -> None:
    with replacing(path) as draft, opened(draft) as file:
        sql.backup(file)


@contextmanager
def opened(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(_connect(path)) as sql:
            sql.execute("PRAGMA synchronous = EXTRA")  # so that a commit survives a power cut
            yield sql
    except sqlite3.DatabaseError as error:
        raise _unusable(path, error) from None


def read_sound_part(path: Path) -> SoundPart:
    """Read the undamaged rows of a store of any format. A damaged run becomes an unfinished one."""
    try:
        with closing(_connect(path)) as file:
            file.execute("BEGIN")  # a consistent snapshot, even while a sweep is writing
            return _Salvage(file, _version_of(file, path)).sound_part()
    except _FAULTS as error:
        raise _unusable(path, error) from None


class _Salvage:
    def __init__(self, file: sqlite3.Connection, version: int) -> None:
        self._file, self._version = file, version
        self._is_whole = False
        with suppress(*_FAULTS):
            self._is_whole = file.execute("PRAGMA integrity_check(1)").fetchone()[0] == "ok"

    def sound_part(self) -> SoundPart:
        sweep, agents, instances = (
            list(filter(None, self._rows(table).values()))
            for table in ("sweep", "agents", "instances")
        )
        names, seeds = {row["name"] for row in agents}, {row["topology"] for row in instances}
        keys = self._indexed_keys()
        rows, sound, lost = self._rows("runs", keys), {}, []
        for place, row in rows.items():
            if row and row["agent"] in names and row["topology"] in seeds:
                sound[row["agent"], row["topology"], row["seed"]] = row
            else:
                lost.append(keys.get(place))
        if not self._is_whole or lost or (rows and not sweep):
            if not (sweep and any(row["curve"] for row in sound.values())):
                raise sqlite3.DatabaseError("no run in it can be trusted")
            lost = [key for key in lost if key not in sound]
        with new_database() as sql:
            for table, own in zip(_TABLES, (sweep, agents, instances, sound.values()), strict=True):
                for row in own:
                    put(sql, table, row)
            for agent, topology, seed in filter(None, lost):
                if agent in names and topology in seeds:
                    key = {"agent": agent, "topology": topology, "seed": seed}
                    put(sql, "runs", key | {"error": DAMAGED})
        damage = _describe(lost) if lost or not self._is_whole else ""
        return SoundPart(sql, damage, not damage and self._version == FORMAT_VERSION)

    def _indexed_keys(self) -> dict[int, Key]:
        """Each run's key by its rowid, from the index. That can name a run whose row is lost."""
        query = "SELECT rowid, agent, topology, seed FROM runs ORDER BY agent, topology, seed"
        return {place: tuple(key) for place, *key in self._readable(query)}

    def _rows(self, table: str, expected: Mapping[int, Key] | None = None) -> dict[int, Row | None]:
        """A table's rows by rowid, with None for a damaged one."""
        columns = _in_format(self._version, [*_TABLES[table], "checksum"])
        query = f"SELECT rowid, {', '.join(columns)} FROM {table} NOT INDEXED"
        found = {place: values for place, *values in self._readable(query)}
        for place in (expected or {}).keys() - found.keys():  # the scan stops at a broken page
            found[place] = []
            for _, *values in self._readable(f"{query} WHERE rowid = ?", place):
                found[place] = values
        return {
            place: self._checked(table, dict(zip(columns, values, strict=False)))
            for place, values in found.items()
        }

    def _readable(self, query: str, *arguments: Any) -> list[sqlite3.Row]:
        rows: list[sqlite3.Row] = []
        try:
            rows.extend(self._file.execute(query, arguments))
        except _FAULTS:
            self._is_whole = False
        return rows

    def _checked(self, table: str, row: dict[str, Any]) -> Row | None:
        if self._version > 1:
            return row if row.get("checksum") == _checksum(table, row, self._version) else None
        try:  # format 1 has no checksums, so only an impossible value reveals damage
            for column in ("settings", "versions"):
                dict(json.loads(row.get(column) or "{}"))
            if row.get("curve") is not None:
                episodes, regrets = json.loads(row["curve"])
                if len(episodes) != len(regrets) or sorted(regrets) != regrets:
                    return None
                row["static_regret"] = float(regrets[-1])  # format 1 had only stationary links
        except (ValueError, TypeError, IndexError):
            return None
        return row or None


def _connect(path: Path | str) -> sqlite3.Connection:
    sql = sqlite3.connect(path, timeout=60)
    sql.row_factory = sqlite3.Row
    sql.text_factory = lambda text: text.decode(errors="replace")
    return sql


def _version_of(file: sqlite3.Connection, path: Path) -> int:
    if file.execute("SELECT * FROM sqlite_master").fetchone() is None:
        raise sqlite3.DatabaseError("it is empty")
    if file.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise SRPError(f"{path} is not an srp_gym result store")
    version: int = file.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT_VERSION:
        raise SRPError(
            f"{path} is from a newer version of srp_gym (format {version}; this one reads up to "
            f"{FORMAT_VERSION}): upgrade to open it"
        )
    if version < 1:
        raise sqlite3.DatabaseError(f"there is no format {version}")
    # One flipped bit turns format 3 into format 1, which would be read without its checksums.
    columns = [column["name"] for column in file.execute("PRAGMA table_info(runs)")]
    if _in_format(version, columns) != columns:
        raise sqlite3.DatabaseError(f"its columns are not those of format {version}")
    return version


def _in_format(version: int, columns: Iterable[str]) -> list[str]:
    return [column for column in columns if _ADDED_IN.get(column, 1) <= version]


def _checksum(table: str, row: Row, version: int = FORMAT_VERSION) -> str:
    values = [_as_read_back(row.get(column)) for column in _in_format(version, _TABLES[table])]
    return hashlib.blake2b(ascii(values).encode(), digest_size=8).hexdigest()


def _as_read_back(value: Any) -> Any:
    """SQLite returns plain floats and ints, with 0.0 for -0.0 and 1 for True."""
    if isinstance(value, float):
        return float(value) + 0.0
    return int(value) if isinstance(value, int) else value


def _describe(lost: list[Key | None]) -> str:
    if not lost:
        return "its structure is broken, but every run that it lists is sound"
    names = [
        f"{key[0]} on topology {key[1]}, seed {key[2]}" if key else "one whose name is lost"
        for key in lost[:10]
    ]
    more = "; ..." if len(lost) > len(names) else ""
    return f"damaged runs are left out ({len(lost):,}): {'; '.join(names)}{more}"


def _unusable(path: Path, error: BaseException) -> SRPError:
    return SRPError(f"the store {path} is damaged or cannot be used: {error}")
