"""The result store: one SQLite file for a sweep, with a row for every run asked for."""

import json
import math
import os
import re
import sqlite3
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

import filelock
import numpy as np

from srp_gym.errors import SRPError
from srp_gym.harness.results import Key, Results, Run
from srp_gym.harness.task import Failure, Outcome, Task
from srp_gym.metrics.ledger import RegretCurve
from srp_gym.problem.instance import Instance

FILE_NAME = "results.sqlite"
FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"SRPG")
_OUTPUTS = "runs.csv", "curves.csv", "summary.csv", "regret.png", "report", "models"
_JSON_COLUMNS = (
    ("sweep", "settings"),
    ("agents", "settings"),
    ("runs", "curve"),
    ("runs", "versions"),
)

_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE sweep (env TEXT NOT NULL, settings TEXT NOT NULL);
CREATE TABLE agents (id INTEGER PRIMARY KEY, name TEXT UNIQUE NOT NULL, settings TEXT NOT NULL);
CREATE TABLE instances (
    topology INTEGER PRIMARY KEY, fingerprint TEXT NOT NULL, optimal_reliability REAL NOT NULL
);
CREATE TABLE runs (
    agent TEXT NOT NULL, topology INTEGER NOT NULL, seed INTEGER NOT NULL,
    curve TEXT,  -- JSON [episodes, regrets], or NULL until the run has finished
    converged_at INTEGER, optimal_at_end INTEGER, versions TEXT, error TEXT,
    PRIMARY KEY (agent, topology, seed)
);
COMMIT;
"""


class Store:
    def __init__(self, connection: sqlite3.Connection, place: object) -> None:
        self._sql, self._place = connection, place

    def plan(
        self,
        env: str,
        settings: Mapping[str, Any],
        agents: Mapping[str, Mapping[str, Any]],
        instance_for: Callable[[int], Instance],
        keys: Collection[Key],
        redo: bool,
    ) -> set[Key]:
        """Note what is asked for, unless it conflicts with what is stored. Returns what is done."""
        with self._sql as sql:
            # Settings bind only once a run has finished under them.
            if not sql.execute("SELECT * FROM runs WHERE curve IS NOT NULL").fetchone():
                sql.execute("DELETE FROM runs")
            sql.executemany(
                "DELETE FROM runs WHERE agent = ?1 AND "
                "(?2 OR NOT EXISTS (SELECT * FROM runs WHERE agent = ?1 AND curve IS NOT NULL))",
                [(name, redo) for name in agents],
            )
            sql.execute("DELETE FROM instances WHERE topology NOT IN (SELECT topology FROM runs)")
            sql.execute("DELETE FROM sweep WHERE NOT EXISTS (SELECT * FROM runs)")
            self._agree_on_sweep(env, settings)
            self._agree_on_instances({topology for _, topology, _ in keys}, instance_for)
            self._agree_on_agents(agents)
            sql.executemany(
                "INSERT INTO runs (agent, topology, seed) VALUES (?, ?, ?) "
                "ON CONFLICT DO UPDATE SET error = NULL",
                keys,
            )
            done = sql.execute("SELECT agent, topology, seed FROM runs WHERE curve IS NOT NULL")
            return set(map(tuple, done))

    def add(self, batch: Iterable[tuple[Task, Outcome | Failure]]) -> None:
        where = "WHERE agent = ? AND topology = ? AND seed = ?"
        with self._sql as sql:
            for task, result in batch:
                if isinstance(result, Failure):
                    sql.execute(f"UPDATE runs SET error = ? {where}", (result.message, *task.key))
                    continue
                curve = json.dumps([column.tolist() for column in result.curve])
                sql.execute(
                    "UPDATE runs SET curve = ?, converged_at = ?, optimal_at_end = ?, "
                    f"versions = ? {where}",
                    (curve, *(result.convergence or (None, None)), result.versions, *task.key),
                )

    def read(self, only: Collection[Key] | None = None) -> Results:
        sweep = self._sql.execute("SELECT env, settings FROM sweep").fetchone()
        if sweep is None:
            raise SRPError(f"{self._place} holds no sweep yet")
        curves, unfinished, agents = {}, {}, {}
        versions: dict[str, None] = {}
        for row in self._sql.execute(
            "SELECT * FROM runs JOIN agents ON agent = name JOIN instances USING (topology) "
            "ORDER BY agents.id, topology, seed"
        ):
            key = row["agent"], row["topology"], row["seed"]
            if only is not None and key not in only:
                continue
            agents[row["agent"]] = row["settings"]
            if row["curve"] is None:
                unfinished[key] = row["error"]
                continue
            episodes, regrets = json.loads(row["curve"])
            optimal = None if row["optimal_at_end"] is None else bool(row["optimal_at_end"])
            run = Run(
                sweep["env"],
                *key,
                episodes=episodes[-1],
                regret=regrets[-1],
                converged_at=row["converged_at"],
                optimal_at_end=optimal,
                optimal_reliability=row["optimal_reliability"],
                fingerprint=row["fingerprint"],
            )
            curves[run] = RegretCurve(np.array(episodes), np.array(regrets))
            versions[row["versions"]] = None
        settings = {"env": sweep["env"], **json.loads(sweep["settings"])}
        settings["agents"] = {name: json.loads(text) for name, text in agents.items()}
        return Results(curves, agents, unfinished, settings, list(map(json.loads, versions)))

    def _agree_on_sweep(self, env: str, settings: Mapping[str, Any]) -> None:
        stored = self._sql.execute("SELECT settings FROM sweep").fetchone()
        if stored is None:
            self._sql.execute("INSERT INTO sweep VALUES (?, ?)", (env, _encode(settings)))
        elif difference := _difference(stored[0], settings):
            raise self._conflict(difference)

    def _agree_on_instances(self, asked: set[int], instance_for: Callable[[int], Instance]) -> None:
        stored = dict(self._sql.execute("SELECT topology, fingerprint FROM instances").fetchall())
        # If none is asked for again, one is rebuilt all the same, to see that the network is too.
        for topology in sorted(asked.intersection(stored)) or sorted(stored)[:1]:
            if instance_for(topology).fingerprint != stored[topology]:
                raise self._conflict(f"topology {topology} was another network, by its fingerprint")
        for topology in asked.difference(stored):
            instance = instance_for(topology)
            row = topology, instance.fingerprint, instance.optimal_reliability
            self._sql.execute("INSERT INTO instances VALUES (?, ?, ?)", row)

    def _agree_on_agents(self, agents: Mapping[str, Mapping[str, Any]]) -> None:
        for name, settings in agents.items():
            stored = self._sql.execute(
                "SELECT settings FROM agents JOIN runs ON agent = name WHERE name = ?", (name,)
            ).fetchone()
            if stored and (difference := _difference(stored[0], settings)):
                raise self._conflict(f"{name}'s {difference}", ", or --redo to replace its runs")
            self._sql.execute(
                "INSERT INTO agents (name, settings) VALUES (?1, ?2) "
                "ON CONFLICT (name) DO UPDATE SET settings = ?2",
                (name, _encode(settings)),
            )

    def _conflict(self, difference: str, remedy: str = "") -> SRPError:
        return SRPError(
            f"{self._place} holds results with other settings: {difference}; "
            f"use another --out{remedy}"
        )


@contextmanager
def open_store(folder: Path | None) -> Iterator[Store]:
    """The store in `folder`, locked against other sweeps; or, with no folder, one in memory."""
    with ExitStack() as stack:
        if folder is not None:
            stack.enter_context(_lock(folder))
        connection = stack.enter_context(_connect(folder and folder / FILE_NAME))
        if _is_blank(connection):
            if folder and any((folder / name).exists() for name in _OUTPUTS):
                raise SRPError(f"{folder / FILE_NAME} is damaged: it is empty; use another --out")
            connection.executescript(_SCHEMA)
        yield Store(connection, folder)


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Everything that sweeps have stored in `folder`, also while one is running."""
    path = Path(folder) / FILE_NAME
    if not path.is_file():
        raise SRPError(f"there are no results in {folder}: it has no {FILE_NAME}")
    with _connect(path) as connection:
        if _is_blank(connection):
            raise SRPError(f"{path} is empty or damaged")
        return Store(connection, folder).read()


@contextmanager
def _lock(folder: Path) -> Iterator[None]:
    if not (folder / FILE_NAME).exists():
        for name in _OUTPUTS:
            if (folder / name).exists():
                raise SRPError(
                    f"{folder / name} exists and would be overwritten; use another --out"
                )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(folder / ".lock").acquire(timeout=0)
    except filelock.Timeout:
        raise SRPError(
            f"another sweep is running in {folder}; wait, or use another --out"
        ) from None
    except OSError as error:
        raise SRPError(f"cannot write results to {folder}: {error.strerror}") from None
    with lock:
        yield


@contextmanager
def _connect(path: Path | None) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(path or ":memory:", timeout=60)) as connection:
            connection.row_factory = sqlite3.Row
            if not _is_blank(connection):
                _check_format(connection, path)
            yield connection
    except sqlite3.DatabaseError as error:
        raise SRPError(f"the store {path} is damaged or cannot be used: {error}") from None


def _is_blank(connection: sqlite3.Connection) -> bool:
    return connection.execute("SELECT * FROM sqlite_master").fetchone() is None


def _check_format(connection: sqlite3.Connection, path: Path | None) -> None:
    if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise SRPError(f"{path} is not an srp_gym result store")
    if (version := connection.execute("PRAGMA user_version").fetchone()[0]) > FORMAT_VERSION:
        raise SRPError(
            f"{path} is from a newer version of srp_gym (format {version}; this one reads up to "
            f"{FORMAT_VERSION}): upgrade to open it"
        )
    if (verdict := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        raise sqlite3.DatabaseError(" ".join(verdict.split()))
    # SQLite checks its own structure, but not the values that it holds.
    for table, column in _JSON_COLUMNS:
        broken = f"SELECT * FROM {table} WHERE {column} IS NOT NULL AND NOT json_valid({column})"
        if connection.execute(broken).fetchone():
            raise sqlite3.DatabaseError(f"a value in {table}.{column} cannot be read")


def _encode(settings: Mapping[str, Any]) -> str:
    return json.dumps(_plain(settings))


def _plain(value: Any) -> Any:
    """`value` in JSON's types. Anything else becomes text that is the same in every process."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if (
        value is None
        or isinstance(value, str | int)
        or (isinstance(value, float) and math.isfinite(value))
    ):
        return value
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))


def _difference(stored_text: str, settings: Mapping[str, Any]) -> str:
    stored, asked = json.loads(stored_text), json.loads(_encode(settings))
    # A name on one side only is a parameter from another release; fingerprints guard instances.
    for name in filter(asked.__contains__, stored):
        if stored[name] != asked[name]:
            return f"{name} was {stored[name]} and is now {asked[name]}"
    return ""
