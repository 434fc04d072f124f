"""How agents and parts are named: `Name,key=value`, `file.py:Class` or `module:Class`."""

import functools
import hashlib
import os
import pkgutil
import re
import sys
from dataclasses import dataclass, field
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from srp_gym.errors import SRPError, unknown
from srp_gym.literals import parse_settings, split_settings
from srp_gym.shadowing import guard_numba_import

_NAME = re.compile(r"(?P<target>.*?\.py:\w+|[^,]*)(,(?P<settings>.*))?", re.DOTALL)


@dataclass(frozen=True)
class ClassFile:
    """A class in a user's file. Workers are sent the file's text, so all run the same code."""

    path: Path
    source: bytes = field(repr=False)
    class_name: str

    def load(self) -> type:
        module = _run_file(self.path, self.source)
        found = getattr(module, self.class_name, None)
        if not isinstance(found, type):
            classes = [name for name, value in vars(module).items() if isinstance(value, type)]
            raise unknown(f"class in {self.path.name}:", self.class_name, classes)
        return found


def split_name(name: str) -> tuple[str, dict[str, Any]]:
    """Split `Name,key=value` into the name and a dict of its settings."""
    parts = _NAME.fullmatch(name)
    assert parts is not None
    target = parts["target"].strip()
    items = [] if parts["settings"] is None else split_settings(parts["settings"])
    if ("=" in target and ":" not in target) or any("=" not in item for item in items):
        raise SRPError(
            f"cannot read {name!r}: a comma joins each key=value to its name, as in PathUCB,rho=1 "
            "or Drift,sigma=0.5, and spaces part agents"
        )
    return target, parse_settings(items)


def with_files_in(folder: Path, name: str) -> str:
    """`name`, with each file that it mentions taken from `folder` if it is there.

    A module cannot be named by its path, so if it is there, `folder` is added to `sys.path`.
    """
    target, settings = split_name(name)
    place, _, class_name = target.rpartition(":")
    if place.endswith(".py"):
        name = name.replace(target, f"{file_in(folder, place)}:{class_name}", 1)
    elif place and PathFinder.find_spec(place.partition(".")[0], [str(folder.resolve())]):
        _make_importable(folder.resolve())
    elif target.lower().endswith(".zip"):
        name = name.replace(target, file_in(folder, target), 1)
    for key, value in settings.items():
        if (found := file_in(folder, value)) != value:
            pattern = rf",\s*{re.escape(key)}\s*=\s*(['\"]?){re.escape(value)}\1"
            name = re.sub(pattern, f",{key}={found!r}".replace("\\", r"\\"), name)
    return name


def file_in(folder: Path, value: Any) -> Any:
    """The path of the file in `folder` that `value` names, or else `value` unchanged."""
    is_there = isinstance(value, str) and os.path.isfile(folder / value)
    return str(folder / value) if is_there else value


def _make_importable(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))  # last, so that it shadows nothing
        guard_numba_import()


def locate_class(target: str, kind: str) -> type | ClassFile:
    if target.endswith(".py"):
        raise SRPError(f"name the class too, as in {target}:My{kind.title()}")
    place, _, class_name = target.rpartition(":")
    try:
        if place.endswith(".py"):
            path = Path(place).expanduser().resolve()
            return ClassFile(path, path.read_bytes(), class_name)
        found = pkgutil.resolve_name(target)
    except Exception as error:  # the module is the user's, and may raise anything
        raise SRPError(f"cannot load {kind} {target}: {error}") from None
    if not isinstance(found, type):
        raise SRPError(f"{kind} {target} is not a class")
    return found


@functools.cache
def _run_file(path: Path, source: bytes) -> ModuleType:
    # A name of its own, so that a file called agents.py or random.py shadows nothing.
    module = ModuleType(f"user_agent_{hashlib.sha256(source).hexdigest()[:16]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    cloudpickle.register_pickle_by_value(module)  # no worker could import it by that name
    _make_importable(path.parent)
    try:
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise SRPError(f"cannot load {path.name}: {type(error).__name__}: {error}") from error
    return module
