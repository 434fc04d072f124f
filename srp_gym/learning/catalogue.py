"""Finding an agent from its name: an entry point, `file.py:Class`, `module:Class` or a model."""

import functools
import hashlib
import inspect
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from srp_gym.errors import SRPError, check_names, parameters_of, takes_any_keyword, unknown
from srp_gym.learning.protocols import Agent, StepAgent, VectorAgent, chooses_paths, commands_team
from srp_gym.literals import parse_settings, stable_repr
from srp_gym.problem.topology import Topology
from srp_gym.specs import ClassFile, locate_class, split_name

EPISODES = "{episodes}"  # in a parameter's value, it stands for the length of the run


@dataclass(frozen=True)
class AgentSpec:
    """An agent's class and parameters, from which each run builds a fresh agent."""

    name: str  # as typed
    origin: type | ClassFile
    parameters: dict[str, Any]
    installed: bool = False  # found through the entry-point group

    @property
    def agent_class(self) -> type:
        return self.origin if isinstance(self.origin, type) else self.origin.load()

    def with_parameters(self, given: Mapping[str, Any]) -> "AgentSpec":
        """The same agent with more parameters, which are added to its name."""
        typed = "".join(f",{key}={stable_repr(value)}" for key, value in given.items())
        return replace(self, name=self.name + typed, parameters={**self.parameters, **given})

    def for_episodes(self, episodes: int) -> "AgentSpec":
        """The same agent, with the run's length in place of `{episodes}`."""
        typed = [f"{key}={self.parameters[key]}" for key in self._with_placeholder()]
        filled = parse_settings(item.replace(EPISODES, str(episodes)) for item in typed)
        return replace(self, parameters=self.parameters | filled)

    def _with_placeholder(self) -> list[str]:
        given = self.parameters.items()
        return [key for key, value in given if isinstance(value, str) and EPISODES in value]

    def build(self, topology: Topology, seed: int | None) -> Any:
        if keys := self._with_placeholder():
            raise SRPError(f"only a sweep knows {EPISODES}: here, give {keys[0]} a number")
        cls = self.agent_class
        seeded = "seed" in parameters_of(cls) or takes_any_keyword(cls)
        return cls(topology, **({"seed": seed} if seeded else {}), **self.parameters)

    def settings(self) -> dict[str, Any]:
        """Everything about the agent that affects its results, to be stored with them."""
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
        if isinstance(self.origin, ClassFile):
            return self.origin.source
        try:
            return inspect.getsource(self.origin).encode()
        except (OSError, TypeError):  # typed at a prompt
            methods = filter(inspect.isfunction, vars(self.origin).values())
            return b"".join(method.__code__.co_code for method in methods)


class AgentName(str):
    """A name that remembers its agent. It works where plain text could not, as for a class that
    was defined in a notebook.
    """

    spec: AgentSpec


def name_of(spec: AgentSpec) -> AgentName:
    name = AgentName(spec.name)
    name.spec = spec
    return name


AgentChoice = str | type | tuple[str | type, Mapping[str, Any]] | functools.partial[Any] | AgentSpec


@functools.cache
def installed_agents() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group="srp_gym.agents")}


def agent_parameters(cls: type) -> dict[str, Any]:
    """The hyperparameters, with their defaults. A class that takes any keyword lists `defaults`."""
    declared = dict(list(parameters_of(cls, skip=["seed"]).items())[1:])
    defaults = getattr(cls, "defaults", None)
    return declared | (defaults if isinstance(defaults, dict) else {})


def find_agent(agent: AgentChoice, **parameters: Any) -> AgentSpec:
    """The agent with more parameters, under its own name, once they are all checked."""
    spec = read_agent(agent)
    return _checked(replace(spec, parameters=spec.parameters | parameters))


def read_agent(agent: AgentChoice) -> AgentSpec:
    """The agent as given. Its parameters are not checked, so some may still be missing."""
    match agent:
        case AgentSpec():
            return agent
        case AgentName():
            return agent.spec
        case functools.partial(func=type() as cls, args=(), keywords=given):
            return read_agent(cls).with_parameters(given)
        case (str() | type() as inner, Mapping() as given):
            return read_agent(inner).with_parameters(given)
        case type():
            return AgentSpec(agent.__name__, agent, {})
        case os.PathLike():
            return read_agent(os.fspath(agent))
        case str():
            target, settings = split_name(agent)
            if target.lower().endswith(".zip"):
                return replace(_saved_model(target, settings), name=agent)
            return AgentSpec(agent, _locate(target), settings, installed=":" not in target)
    raise SRPError(
        f"an agent is a name, a class, or a class with a dict of parameters, not {agent!r}; "
        "for a trained model or a policy of the Meta form, use srp_gym.policy_agent(policy)"
    )


def make_agent(
    name: AgentChoice, topology: Topology, seed: int | None = None, **parameters: Any
) -> Agent:
    """An agent by name, such as `"PathTS"`, `"PathUCB,rho=1"` or `"mine.py:MyAgent"`.

    Args:
        name: In any letter case. It may also be a class.
        topology: What the agent may know: `instance.topology`.
        seed: Seeds all of the agent's random choices.
        parameters: More parameters, besides those in the name.

    Examples:
        >>> trap = srp_gym.make_instance("SRP-PathTrap-v0")
        >>> agent = srp_gym.make_agent("PathUCB", trap.topology, seed=0, rho=1)
        >>> agent.select()
        (9,)
    """
    if not isinstance(topology, Topology):
        raise SRPError(f"an agent needs a Topology (instance.topology), not {topology!r}")
    return find_agent(name, **parameters).build(topology, seed)


def _saved_model(file: str, settings: dict[str, Any]) -> AgentSpec:
    from srp_gym.learning.policies import policy_agent  # that module needs this one

    check_names("saved model's parameter", settings, ["attempts", "pad_to"])
    return policy_agent(file, **settings)


def _locate(target: str) -> type | ClassFile:
    if ":" in target or target.endswith(".py"):
        return locate_class(target, "agent")
    points = {name.lower(): point for name, point in installed_agents().items()}
    if target.lower() not in points:
        raise unknown("agent", target, installed_agents())
    installed: type = points[target.lower()].load()
    return installed


def _checked(spec: AgentSpec) -> AgentSpec:
    cls = spec.agent_class
    if not (chooses_paths(cls) or commands_team(cls) or issubclass(cls, StepAgent | VectorAgent)):
        raise SRPError(
            f"{cls.__name__} has no agent methods: it needs select and update, or act and observe"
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
