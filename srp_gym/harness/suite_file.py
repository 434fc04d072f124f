"""A suite: a named, versioned list of settings, read from a TOML file."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from srp_gym.envs.registry import PARTS
from srp_gym.errors import SRPError, check_integer, check_names, unknown
from srp_gym.harness.request import MAX_EPISODES, MAX_RUNS, MAX_SEED, find_agents
from srp_gym.learning.catalogue import AgentSpec, find_agent
from srp_gym.specs import file_in, with_files_in
from srp_gym.text import for_file_name, shortened

FORMAT = 1
_BUILT_IN = Path(__file__).with_name("suites")
_SIZES = {"episodes": 10_000, "instances": 50, "first_instance": 0}
_MOST_BYTES, _MOST_SETTINGS, _MOST_REFERENCES, _LONGEST_NAME = 2**20, 1000, 100, 200
# The TOML parser takes time and memory that grow with the square of the dots in a key.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){32}""")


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
    folder: Path = Path()  # of its file, where the files that it names are looked for first
    first_topology: int | None = None  # if it was moved from its own instances to others

    def __str__(self) -> str:
        title = f"Suite {self.name}"
        if not self._name_has_version():
            title += f", version {self.version}"
        if self.first_topology is None:
            return title
        return f"{title}, on instance seeds from {self.first_topology}"

    def on_instances_from(self, first: int | None) -> "Suite":
        """The same settings, each on as many instances, from another seed."""
        if first is None or all(one.instance_seeds[0] == first for one in self.settings):
            return self
        first = check_integer("first-topology", first, 0, MAX_SEED - MAX_RUNS)
        settings = [
            setting._replace(instance_seeds=range(first, first + len(setting.instance_seeds)))
            for setting in self.settings
        ]
        return self._replace(settings=settings, first_topology=first)

    def reference_agents(self) -> list[AgentSpec]:
        """Each keeps the name that the file gives it, wherever its own files were found."""
        try:
            found = [find_agent(with_files_in(self.folder, name)) for name in self.references]
        except SRPError as error:
            raise SRPError(f"the suite's references: {shortened(str(error))}") from None
        return find_agents(
            replace(spec, name=name) for spec, name in zip(found, self.references, strict=True)
        )

    def default_folder(self) -> Path:
        others = "" if self.first_topology is None else f"-from-{self.first_topology}"
        version = "" if self._name_has_version() else f"-{self.version}"
        return Path("results", f"suite-{for_file_name(self.name)}{version}{others}")

    def _name_has_version(self) -> bool:
        """Only built-in names count, so that a user's suite keeps the folder of its stored runs."""
        return self.name in built_in_suites() and self.name.endswith(f"-v{self.version}")


def built_in_suites() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_BUILT_IN.glob("*.toml"))}


def read_suite(name: str | os.PathLike[str]) -> Suite:
    path = built_in_suites().get(str(name).lower(), Path(name))
    if not os.path.isfile(path):
        raise unknown("suite", name, [*built_in_suites(), "FILE.toml"])
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise SRPError("it is too large for a suite: the limit is 1 MB")
        content = path.read_bytes()
        encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        if _DEEP_KEY.search(text := content.decode(encoding)):
            raise SRPError("it has a key with too many dots")
        return _suite(tomllib.loads(text), path)
    except UnicodeDecodeError:
        raise SRPError(f"{path}: a suite must be saved as UTF-8") from None
    except (ValueError, RecursionError) as error:  # ours and the parser's
        raise SRPError(f"{path}: {shortened(str(error))}") from None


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
    if len(tables) > _MOST_SETTINGS or len(references) > _MOST_REFERENCES:
        raise SRPError(
            f"the limits are {_MOST_SETTINGS} settings and {_MOST_REFERENCES} references"
        )
    if len({for_file_name(name).lower() for name in tables}) < len(tables):
        raise SRPError("each setting needs a folder, so names must differ in letters or digits")
    sizes = {key: document.get(key, value) for key, value in _SIZES.items()}
    return Suite(
        _checked_name(_typed(document, "name", str, "") or path.stem),
        check_integer("version", document.get("version", 1), high=MAX_SEED),
        references,
        [_setting(name, sizes | _typed(tables, name, dict, {}), path.parent) for name in tables],
        path.parent,
    )


def _setting(name: str, table: dict[str, Any], folder: Path) -> Setting:
    try:
        check_names("key", table, ["capability", "env", "env_args", "team", "lower_bound", *_SIZES])
        env_args = dict(_typed(table, "env_args", dict, {}))
        for key, value in env_args.items():
            if key == "instance_seed":
                raise SRPError("a suite chooses its instances by first_instance, not instance_seed")
            if key in PARTS and isinstance(value, str):
                env_args[key] = with_files_in(folder, value)
            elif key == "network":
                env_args[key] = file_in(folder, value)
        if "team" in table:
            env_args["team"] = table["team"]
        first = check_integer("first_instance", table["first_instance"], 0, MAX_SEED - MAX_RUNS)
        return Setting(
            _checked_name(name),
            _checked_name(_typed(table, "capability", str, "") or name),
            with_files_in(folder, _typed(table, "env", str, "SRP-Custom-v0")),
            env_args,
            check_integer("episodes", table["episodes"], high=MAX_EPISODES),
            range(first, first + check_integer("instances", table["instances"], high=MAX_RUNS)),
            _typed(table, "lower_bound", bool, False),
        )
    except SRPError as error:
        raise SRPError(f"setting {name!r}: {error}") from None


def _checked_name(name: str) -> str:
    if not 0 < len(name) <= _LONGEST_NAME:
        raise SRPError(f"a name must have from 1 to {_LONGEST_NAME} characters")
    return name


def _typed(table: Mapping[str, Any], key: str, kind: type, default: Any) -> Any:
    if not isinstance(value := table.get(key, default), kind):
        names = {dict: "a table", list: "a list", str: "text", bool: "true or false"}
        raise SRPError(f"{key} must be {names[kind]}, not {value!r}")
    return value
