"""The result store: one SQLite file for a sweep, with a row for every run asked for."""

import itertools
import json
import os
import sqlite3
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import filelock
import numpy as np

from srp_gym.errors import SRPError
from srp_gym.files import write_whole
from srp_gym.harness.results import PaymentRun, Results, Run, mixed_versions
from srp_gym.harness.settings import CODE, Settings
from srp_gym.harness.store.database import (
    SoundPart,
    new_database,
    opened,
    put,
    read_sound_part,
    save,
)
from srp_gym.harness.task import Failure, Key, Outcome, Task
from srp_gym.learning.protocols import reads_amounts
from srp_gym.metrics.ledger import RegretCurve
from srp_gym.problem.instance import Instance
from srp_gym.text import printable

FILE_NAME = "results.sqlite"
_OUTPUTS = "runs.csv", "curves.csv", "summary.csv", "regret.png", "report", "models"


class Store:
    def __init__(self, connection: sqlite3.Connection, place: object) -> None:
        self._sql, self._place = connection, place

    def plan(
        self,
        env: str,
        settings: Settings,
        agents: Mapping[str, Settings],
        instance_for: Callable[[int], Instance],
        keys: Collection[Key],
        redo: bool,
    ) -> set[Key]:
        """Record the requested runs, unless their settings conflict. Returns the finished runs."""
        with self._sql as sql:
            # Stored settings can be replaced as long as no run has finished with them.
            if not sql.execute("SELECT * FROM runs WHERE curve IS NOT NULL").fetchone():
                sql.execute("DELETE FROM runs")
            sql.executemany(
                "DELETE FROM runs WHERE agent = :agent AND (:redo OR NOT EXISTS "
                "(SELECT * FROM runs WHERE agent = :agent AND curve IS NOT NULL))",
                [{"agent": name, "redo": redo} for name in agents],
            )
            sql.execute("DELETE FROM instances WHERE topology NOT IN (SELECT topology FROM runs)")
            sql.execute("DELETE FROM sweep WHERE NOT EXISTS (SELECT * FROM runs)")
            self._agree_on_sweep(env, settings)
            self._agree_on_instances({number for _, number, _ in keys}, instance_for)
            self._agree_on_agents(agents)
            finished = sql.execute("SELECT agent, topology, seed FROM runs WHERE curve IS NOT NULL")
            done = set(map(tuple, finished))
            for key in keys:
                if key not in done:
                    self._put_run(key)
            return done

    def add(self, batch: Iterable[tuple[Task, Outcome | Failure]]) -> None:
        with self._sql:
            for task, result in batch:
                if isinstance(result, Failure):
                    self._put_run(task.key, error=printable(result.message))
                    continue
                converged_at, optimal_at_end = result.convergence or (None, None)
                self._put_run(
                    task.key,
                    curve=json.dumps([column.tolist() for column in result.curve]),
                    converged_at=converged_at,
                    optimal_at_end=optimal_at_end,
                    versions=result.versions,
                    static_regret=result.static_regret,
                    deliveries=result.deliveries,
                    **_payment_columns(task, result),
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
                static_regret=row["static_regret"],
                deliveries=row["deliveries"],
            )
            if row["possible_payments"] is not None:
                run = PaymentRun(
                    **asdict(run),
                    possible_payments=row["possible_payments"],
                    fees=row["fees"],
                    reads_amounts=bool(row["reads_amounts"]),
                )
            curves[run] = RegretCurve(np.array(episodes), np.array(regrets))
            versions[row["versions"]] = None
        settings = {"env": sweep["env"], **json.loads(sweep["settings"])}
        settings["agents"] = {name: json.loads(text) for name, text in agents.items()}
        return Results(curves, agents, unfinished, settings, list(map(json.loads, versions)))

    def _put_run(self, key: Key, **values: Any) -> None:
        put(self._sql, "runs", {"agent": key[0], "topology": key[1], "seed": key[2], **values})

    def _agree_on_sweep(self, env: str, settings: Settings) -> None:
        stored = self._sql.execute("SELECT settings FROM sweep").fetchone()
        if stored is None:
            put(self._sql, "sweep", {"env": env, "settings": settings.encoded()})
        elif difference := settings.difference(stored[0]):
            raise self._conflict(difference)

    def _agree_on_instances(self, asked: set[int], instance_for: Callable[[int], Instance]) -> None:
        stored = dict(self._sql.execute("SELECT topology, fingerprint FROM instances").fetchall())
        # Even if no stored instance is requested, rebuild one to check that it is unchanged.
        for number in sorted(asked.intersection(stored)) or sorted(stored)[:1]:
            if instance_for(number).fingerprint != stored[number]:
                raise self._conflict(f"topology {number} was another network, by its fingerprint")
        for number in asked.difference(stored):
            instance = instance_for(number)
            row = {"topology": number, "fingerprint": instance.fingerprint}
            put(self._sql, "instances", row | {"optimal_reliability": instance.optimal_reliability})

    def _agree_on_agents(self, agents: Mapping[str, Settings]) -> None:
        for name, settings in agents.items():
            stored = self._sql.execute(
                "SELECT settings FROM agents JOIN runs ON agent = name WHERE name = ?", (name,)
            ).fetchone()
            if stored and (difference := settings.difference(stored[0])):
                remedy = ", or --redo to replace its runs (in Python, out= and redo=True)"
                raise self._conflict(f"{name}'s {difference}", remedy)
            if stored and CODE in settings.values and CODE not in json.loads(stored[0]):
                warnings.warn(
                    f"{name}'s stored runs are from a version that kept no digest of the code that "
                    "it uses; if that has been edited since, add --redo (in Python, redo=True)",
                    stacklevel=4,
                )
            places = dict(self._sql.execute("SELECT name, id FROM agents").fetchall())
            place = places.get(name, max(places.values(), default=0) + 1)
            put(self._sql, "agents", {"id": place, "name": name, "settings": settings.encoded()})

    def _conflict(self, difference: str, remedy: str = " (in Python, out=)") -> SRPError:
        return SRPError(
            f"{self._place} holds results with other settings: {difference}; "
            f"use another --out{remedy}"
        )


def _payment_columns(task: Task, result: Outcome) -> dict[str, Any]:
    if result.payments is None:
        return {}
    return {
        "possible_payments": int(result.payments.possible),
        "fees": float(result.payments.fees),
        "reads_amounts": reads_amounts(task.agent.agent_class),
    }


@contextmanager
def open_store(folder: Path | None) -> Iterator[Store]:
    """The store in `folder`, locked against other sweeps; or, with no folder, one in memory."""
    if folder is None:
        with closing(new_database()) as connection:
            yield Store(connection, folder)
        return
    with _lock(folder):
        _bring_up_to_date(folder / FILE_NAME)
        with opened(folder / FILE_NAME) as connection:
            yield Store(connection, folder)


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Everything that sweeps have stored in `folder`, also while one is running.

    It warns if it leaves out damaged runs, or if the runs come from different versions.

    Args:
        folder: The `out` of a sweep.

    Examples:
        >>> _ = srp_gym.evaluate("SRP-Grid-v0", "PathTS", topologies=2, seeds=1, out="kept")
        >>> srp_gym.load_results("kept")
        <Results: 2 runs of PathTS>
    """
    path = Path(folder) / FILE_NAME
    if not path.is_file():
        raise SRPError(f"there are no results in {folder}: it has no {FILE_NAME}")
    with closing(_read(path).connection) as connection:
        results = Store(connection, folder).read()
    if mixed := mixed_versions(results):
        warnings.warn(mixed, stacklevel=2)
    return results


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


def _read(path: Path) -> SoundPart:
    sound = read_sound_part(path)
    if sound.damage:
        warnings.warn(f"the store {path} is damaged: {printable(sound.damage)}", stacklevel=3)
    return sound


def _bring_up_to_date(path: Path) -> None:
    """Create the file, or rewrite one that is damaged or in an earlier format."""
    is_new = not path.exists() or (
        path.stat().st_size == 0 and not any(path.with_name(name).exists() for name in _OUTPUTS)
    )
    sound = SoundPart(new_database(), "", False) if is_new else _read(path)
    with closing(sound.connection):
        if sound.damage:
            copies = (path.with_name(f"damaged-{n}.sqlite") for n in itertools.count(1))
            write_whole(next(copy for copy in copies if not copy.exists()), path.read_bytes())
        if not sound.is_as_stored:
            save(sound.connection, path)
