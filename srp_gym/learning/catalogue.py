"""Finding an agent from its name: an entry point, `file.py:Class` or `module:Class`."""

import functools
import hashlib
import inspect
import pkgutil
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from srp_gym.errors import SRPError, check_names, parameters_of, takes_any_keyword, unknown
from srp_gym.learning.protocols import PathAgent, StepAgent, VectorAgent
from srp_gym.literals import parse_settings, split_settings, stable_repr
from srp_gym.problem.topology import Topology

Agent = str | type | tuple[str | type, Mapping[str, Any]] | functools.partial[Any]

_NAME = re.compile(r"(?P<target>.*?\.py:\w+|[^,]*)(,(?P<settings>.*))?", re.DOTALL)


@dataclass(frozen=True)
class AgentFile:
    """A user's file travels as its text, so every worker runs the same code, on any machine."""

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


@dataclass(frozen=True)
class AgentSpec:
    name: str  # as typed
    origin: type | AgentFile
    parameters: dict[str, Any]
    installed: bool = False  # found through the entry-point group

    @property
    def agent_class(self) -> type:
        return self.origin if isinstance(self.origin, type) else self.origin.load()

    def build(self, topology: Topology, seed: int | None) -> Any:
        cls = self.agent_class
        seeded = "seed" in parameters_of(cls) or takes_any_keyword(cls)
        return cls(topology, **({"seed": seed} if seeded else {}), **self.parameters)

    def settings(self) -> dict[str, Any]:
        """All that decides this agent's results, to store beside them."""
        cls = self.agent_class
        declared = agent_parameters(cls)
        settings: dict[str, Any] = {"class": cls.__name__}
        settings |= {name: self.parameters.get(name, value) for name, value in declared.items()}
        if takes_any_keyword(cls):
            others = {
                name: value for name, value in self.parameters.items() if name not in declared
            }
            settings["other parameters"] = others
        if not self.installed:
            settings["source code"] = hashlib.sha256(self._source()).hexdigest()[:12]
        return settings

    def _source(self) -> bytes:
        if isinstance(self.origin, AgentFile):
            return self.origin.source
        try:
            return inspect.getsource(self.origin).encode()
        except (OSError, TypeError):  # typed at a prompt
            methods = filter(inspect.isfunction, vars(self.origin).values())
            return b"".join(method.__code__.co_code for method in methods)


@functools.cache
def installed_agents() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group="srp_gym.agents")}


def agent_parameters(cls: type) -> dict[str, Any]:
    """The hyperparameters, with their defaults. A class that takes any keyword lists `defaults`."""
    declared = dict(list(parameters_of(cls, skip=["seed"]).items())[1:])
    defaults = getattr(cls, "defaults", None)
    return declared | (defaults if isinstance(defaults, dict) else {})


def find_agent(agent: Agent, **parameters: Any) -> AgentSpec:
    match agent:
        case functools.partial(func=type() as cls, args=(), keywords=given):
            return find_agent((cls, given), **parameters)
        case (str() | type() as inner, Mapping() as given):
            spec = find_agent(inner, **{**given, **parameters})
            settings = (f",{key}={stable_repr(value)}" for key, value in given.items())
            return replace(spec, name=spec.name + "".join(settings))
        case type():
            return _checked(AgentSpec(agent.__name__, agent, parameters))
    parts = _NAME.fullmatch(agent) if isinstance(agent, str) else None
    if parts is None or not isinstance(agent, str):
        raise SRPError(
            f"an agent is a name, a class, or a class with a dict of parameters, not as {agent!r}"
        )
    target = parts["target"].strip()
    items = [] if parts["settings"] is None else split_settings(parts["settings"])
    if ("=" in target and ":" not in target) or any("=" not in item for item in items):
        raise SRPError(
            f"cannot read {agent!r}: spaces part agents, and commas join key=value to one, "
            "as in PathTS PathUCB,rho=1"
        )
    parameters = parse_settings(items) | parameters
    return _checked(AgentSpec(agent, _locate(target), parameters, installed=":" not in target))


def make_agent(name: Agent, topology: Topology, seed: int | None = None, **parameters: Any) -> Any:
    """An agent by name, such as `"PathTS"`, `"PathUCB,rho=1"` or `"mine.py:MyAgent"`."""
    if not isinstance(topology, Topology):
        raise SRPError(f"an agent needs a Topology (instance.topology), not {topology!r}")
    return find_agent(name, **parameters).build(topology, seed)


def _locate(target: str) -> type | AgentFile:
    place, colon, class_name = target.rpartition(":")
    if target.endswith(".py"):
        raise SRPError(f"name the class too, as in {target}:MyAgent")
    if not colon:
        points = {name.lower(): point for name, point in installed_agents().items()}
        if target.lower() not in points:
            raise unknown("agent", target, installed_agents())
        installed: type = points[target.lower()].load()
        return installed
    try:
        if place.endswith(".py"):
            path = Path(place).expanduser().resolve()
            return AgentFile(path, path.read_bytes(), class_name)
        found = pkgutil.resolve_name(target)
    except Exception as error:  # the module is the user's, and may raise anything
        raise SRPError(f"cannot load agent {target}: {error}") from None
    if not isinstance(found, type):
        raise SRPError(f"agent {target} is not a class")
    return found


@functools.cache
def _run_file(path: Path, source: bytes) -> ModuleType:
    # A name of its own, so that a file called agents.py or random.py shadows nothing.
    module = ModuleType(f"user_agent_{hashlib.sha256(source).hexdigest()[:16]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    try:
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise SRPError(f"cannot load {path.name}: {type(error).__name__}: {error}") from error
    return module


def _checked(spec: AgentSpec) -> AgentSpec:
    cls = spec.agent_class
    if not issubclass(cls, (PathAgent, StepAgent, VectorAgent)):
        raise SRPError(
            f"{cls.__name__} is no agent: it needs select and update, or act and observe"
        )
    if "seed" in spec.parameters:
        raise SRPError(f"{spec.name}: the seed is set for each run, not as a parameter")
    if not takes_any_keyword(cls):
        check_names(f"{cls.__name__} parameter", spec.parameters, agent_parameters(cls))
    try:
        seed = {"seed": 0} if "seed" in parameters_of(cls) else {}
        inspect.signature(cls).bind("topology", **seed, **spec.parameters)
    except TypeError as error:
        raise SRPError(f"cannot call {cls.__name__}(topology, seed): {error}") from None
    return spec
