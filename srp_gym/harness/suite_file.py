"""A suite: a named, versioned list of settings, read from a TOML file."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from srp_gym.errors import SRPError, check_integer, check_names, unknown
from srp_gym.harness.request import MAX_EPISODES, MAX_RUNS
from srp_gym.text import for_file_name

FORMAT = 1
_BUILT_IN = Path(__file__).with_name("suites")
_MOST_BYTES = 2**20
_SIZES = {"episodes": 10_000, "instances": 50, "first_instance": 0}


class Setting(NamedTuple):
    name: str
    capability: str
    env: str
    env_args: dict[str, Any]
    episodes: int
    instance_seeds: range
    lower_bound: bool  # whether its graphs are small enough for that


class Suite(NamedTuple):
    name: str
    version: int
    references: list[str]  # scores are against the first
    settings: list[Setting]

    def __str__(self) -> str:
        return f"Suite {self.name}, version {self.version}"


def built_in_suites() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_BUILT_IN.glob("*.toml"))}


def read_suite(name: str | os.PathLike[str]) -> Suite:
    path = built_in_suites().get(str(name).lower(), Path(name))
    if not path.is_file():
        raise unknown("suite", name, [*built_in_suites(), "FILE.toml"])
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise SRPError("it is too large for a suite: the limit is 1 MB")
        content = path.read_bytes()
        encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        return _suite(tomllib.loads(content.decode(encoding)), path)
    except UnicodeDecodeError:
        raise SRPError(f"{path}: a suite must be saved as UTF-8") from None
    except (SRPError, tomllib.TOMLDecodeError, RecursionError) as error:
        raise SRPError(f"{path}: {error}") from None


def _suite(document: dict[str, Any], path: Path) -> Suite:
    if (found := document.get("format")) != FORMAT:
        raise SRPError(f"this release reads suites with format = {FORMAT}, not {found!r}")
    check_names("key", document, ["format", "name", "version", "references", "settings", *_SIZES])
    references = _typed(document, "references", list, ["PathTS"])
    tables = _typed(document, "settings", dict, {})
    if not all(isinstance(agent, str) for agent in references):
        raise SRPError(f'references are names such as "PathUCB,rho=1", not {references!r}')
    if not (references and tables):
        raise SRPError("a suite needs a reference agent, and a table such as [settings.Grid]")
    if len({for_file_name(name).lower() for name in tables}) < len(tables):
        raise SRPError("each setting needs a folder, so names must differ in letters or digits")
    sizes = {key: document.get(key, value) for key, value in _SIZES.items()}
    return Suite(
        _typed(document, "name", str, path.stem),
        check_integer("version", document.get("version", 1)),
        references,
        [_setting(name, sizes | _typed(tables, name, dict, {}), path.parent) for name in tables],
    )


def _setting(name: str, table: dict[str, Any], folder: Path) -> Setting:
    try:
        check_names("key", table, ["capability", "env", "env_args", "lower_bound", *_SIZES])
        env_args = _typed(table, "env_args", dict, {})
        if isinstance(file := env_args.get("network"), str) and (folder / file).is_file():
            env_args = env_args | {"network": str(folder / file)}
        first = check_integer("first_instance", table["first_instance"], low=0)
        return Setting(
            name,
            _typed(table, "capability", str, name),
            _typed(table, "env", str, "SRP-Custom-v0"),
            env_args,
            check_integer("episodes", table["episodes"], high=MAX_EPISODES),
            range(first, first + check_integer("instances", table["instances"], high=MAX_RUNS)),
            _typed(table, "lower_bound", bool, False),
        )
    except SRPError as error:
        raise SRPError(f"setting {name!r}: {error}") from None


def _typed(table: Mapping[str, Any], key: str, kind: type, default: Any) -> Any:
    if not isinstance(value := table.get(key, default), kind):
        names = {dict: "a table", list: "a list", str: "text", bool: "true or false"}
        raise SRPError(f"{key} must be {names[kind]}, not {value!r}")
    return value
