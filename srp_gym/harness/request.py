"""Checking what a sweep is asked to do, before any of it is done."""

import functools
import itertools
import math
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from srp_gym.envs.registry import (
    DOMAINS,
    PARTS,
    domain_name,
    domain_parameters,
    make_instance,
    parts_among,
)
from srp_gym.errors import SRPError, check_integer, parameters_of
from srp_gym.harness.settings import Settings, described
from srp_gym.harness.store.provenance import code_digest, is_literal
from srp_gym.harness.task import Wrapper
from srp_gym.kernel.jit import is_ours
from srp_gym.learning.catalogue import AgentChoice, AgentSpec, find_agent
from srp_gym.learning.protocols import (
    StepAgent,
    check_hears_losses,
    chooses_paths,
    commands_team,
    takes_pair,
)
from srp_gym.networks.contents import Contents
from srp_gym.problem.instance import Instance
from srp_gym.specs import split_name
from srp_gym.text import shortened
from srp_gym.world.dynamics import Trace
from srp_gym.world.scenario import Scenario, check_suits_a_team, scenario_of
from srp_gym.world.team import team_of

Agents = AgentChoice | Iterable[AgentChoice] | Mapping[str, AgentChoice]

USUAL_PARTS = {
    "dynamics": "Fixed",
    "traffic": "OnePair",
    "feedback": "FirstFailure",
    "team": "none",
}
_OF_A_TEAM = "team", "capacity", "endpoints"
MAX_EPISODES = 10**10  # in one run, which would take a compiled agent hours
MAX_RUNS = 10**6
MAX_SEED = 2**63 - 1  # the largest integer in SQLite


def sweep_instance(env: str, env_args: Mapping[str, Any], instance_seed: int) -> Instance:
    of_team = _of_team(env, env_args)
    if of_team and "team" not in of_team:
        raise SRPError(f"{min(of_team)} is for a team: set team (--team) too")
    others = {name: value for name, value in env_args.items() if name not in of_team}
    return make_instance(env, instance_seed, **others)


def sweep_scenario(env: str, env_args: Mapping[str, Any], instance: Instance) -> Scenario:
    scenario = scenario_of(instance, **parts_among(DOMAINS[domain_name(env)], env_args))
    if "team" not in (given := _of_team(env, env_args)):
        return scenario
    check_suits_a_team(scenario)
    return scenario._replace(team=team_of(given.pop("team"), **given))


def _of_team(env: str, env_args: Mapping[str, Any]) -> dict[str, Any]:
    return parts_among(DOMAINS[domain_name(env)], env_args, _OF_A_TEAM)


def sweep_settings(
    env: str,
    env_args: Mapping[str, Any],
    episodes: int,
    checkpoints: tuple[int, ...] | None,
    wrappers: tuple[Wrapper, ...],
    scenario: Scenario,
) -> Settings:
    """The settings that all the runs in one store must share."""
    domain = domain_name(env)
    defaults = domain_parameters(DOMAINS[domain])
    parts = parts_among(DOMAINS[domain], env_args, (*PARTS, *_OF_A_TEAM))
    # A network is identified by its instances' fingerprints, not its path, so its file may move.
    shared = {
        name: value
        for name, value in (defaults | dict(env_args)).items()
        if name not in ("instance", "network", *parts)
    }
    values = {"domain": domain, "episodes": episodes, **shared, "checkpoints": checkpoints}
    if wrappers:
        values["wrappers"] = list(map(described, wrappers))
    if scenario.links_change:
        values["dynamics"] = _name_of(scenario.dynamics, env_args.get("dynamics"))
    if scenario.has_many_pairs:
        values["traffic"] = _name_of(scenario.traffic, env_args.get("traffic"))
    if scenario.feedback:
        values["feedback"] = str(scenario.feedback)
    if scenario.team:
        values["team"] = str(scenario.team)
    network = env_args.get("network")
    file = network.origin if isinstance(network, Contents) else network
    title = Path(file).name if isinstance(file, str | Path) else ""
    return Settings(values, {"wrappers": [], **USUAL_PARTS}, title)


def _name_of(part: object, given: Any) -> str:
    """The name of a dynamics or traffic. A user's own has its parameters and its code's digest."""
    if is_ours(type(part).__module__):
        return str(part)
    declared = parameters_of(type(part))
    values = {key: getattr(part, key) for key in declared if hasattr(part, key)}
    if isinstance(given, str):
        values = declared | values | split_name(given)[1]
    elif len(values) < len(declared):  # it keeps them under other names
        values |= {key.lstrip("_"): value for key, value in getattr(part, "__dict__", {}).items()}
    settings = [
        f"{key}={shortened(str(value), 60)}" for key, value in values.items() if is_literal(value)
    ]
    return f"{','.join([type(part).__name__, *settings])} ({code_digest(part)})"


def check_can_play(spec: AgentSpec, scenario: Scenario, wrappers: tuple[Wrapper, ...]) -> None:
    cls, obstacle = spec.agent_class, None
    if scenario.team and wrappers:
        raise SRPError("a team cannot take wrappers, which are for a single agent's env")
    if chooses_paths(cls) or (scenario.team and commands_team(cls)):
        if not scenario.feedback_kind.shows_first_failure:
            check_hears_losses(cls, f"under {scenario.feedback}, {spec.name}")
        if scenario.has_many_pairs and not takes_pair(cls):
            obstacle = "its select takes no source and goal, or it needs an argument besides them"
    elif commands_team(cls):
        raise SRPError(f"{spec.name} commands a team, so it needs one: set team (--team)")
    elif scenario.team:
        raise SRPError(f"{spec.name} cannot play in a team: it chooses one hop at a time")
    elif not scenario.has_first_failure_only:
        raise SRPError(
            f"{spec.name} cannot play {scenario.feedback} feedback: it chooses one hop at a time"
        )
    elif scenario.needs_paths:
        raise SRPError(
            f"{spec.name} cannot play {type(scenario.dynamics).__name__}, which must hear whole "
            "paths: it chooses one hop at a time"
        )
    elif issubclass(cls, StepAgent):
        if scenario.traffic.varies_goal:
            obstacle = "a step-wise agent learns the way to one goal"
    elif wrappers and scenario.links_change:
        raise SRPError(
            f"{spec.name} cannot take wrappers under dynamics: "
            "its copies of the env would no longer share their links"
        )
    elif scenario.has_many_pairs:
        obstacle = "it observes the node alone"
    if obstacle:
        raise SRPError(f"{spec.name} cannot play {type(scenario.traffic).__name__}: {obstacle}")


def check_has_lower_bound(parts: Mapping[str, Any]) -> None:
    """`parts` are a scenario's, or a sweep's settings."""
    for name, usual in USUAL_PARTS.items():
        if str(parts.get(name) or usual).partition(",")[0] != usual:
            raise SRPError(
                "the lower bound holds for fixed links and one pair, seen up to the first failure "
                "by a single agent"
            )


def obstacles(scenario: Scenario, agents: Agents) -> dict[str, str]:
    """For each agent that cannot play this scenario, the reason."""
    found = {}
    for spec in find_agents(agents):
        try:
            check_can_play(spec, scenario, ())
        except SRPError as error:
            found[spec.name] = str(error)
    return found


def warn_of_unplayed_surveys(instance: Instance, scenario: Scenario, episodes: int) -> None:
    if isinstance(scenario.dynamics, Trace) and instance.trace is not None:
        played, surveys = math.ceil(episodes / scenario.dynamics.every), len(instance.trace)
        if played < surveys:
            every = episodes // surveys
            remedy = f"the dynamics Trace,every={every} plays them all" if every else "run longer"
            warnings.warn(
                f"each run meets only {played:,} of the trace's {surveys:,} surveys; {remedy}",
                stacklevel=3,
            )


def find_agents(agents: Agents, may_be_empty: bool = False) -> list[AgentSpec]:
    match agents:
        case Mapping():
            specs = [replace(find_agent(agent), name=str(name)) for name, agent in agents.items()]
        case str() | type() | AgentSpec() | functools.partial() | (_, Mapping()):
            specs = [find_agent(agents)]  # type: ignore[arg-type]
        case _:
            specs = list(map(find_agent, agents))
    if not (specs or may_be_empty):
        raise SRPError("no agents were given")
    for name, count in Counter(spec.name for spec in specs).items():
        if count > 1:
            raise SRPError(f"agent {name} is given twice")
    return specs


def checked_wrappers(wrappers: Wrapper | Iterable[Wrapper]) -> tuple[Wrapper, ...]:
    listed = tuple(wrappers) if isinstance(wrappers, Iterable) else (wrappers,)
    if not all(map(callable, listed)):
        raise SRPError(f"each wrapper is a class or function that takes an env, not {wrappers!r}")
    return listed


def numbers(name: str, given: int | Iterable[int], low: int = 0) -> tuple[int, ...]:
    """The numbers in `given`, sorted; or if it is a count, the numbers from 0 up to it."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        return tuple(range(check_integer(name, given, high=MAX_RUNS)))
    listed = list(itertools.islice(given, MAX_RUNS + 1))
    if not 0 < len(listed) <= MAX_RUNS:
        raise SRPError(f"give from 1 to {MAX_RUNS:,} {name}" if listed else f"no {name} were given")
    return tuple(sorted({check_integer(f"each of {name}", n, low, MAX_SEED) for n in listed}))


class RefusedParameters(SRPError):
    """An agent's constructor refused the values that it was given."""


def trial_build(spec: AgentSpec, instance: Instance) -> Any:
    """Build an installed agent once, to refuse bad values before the sweep and not during it.

    Users' own code runs only in workers, so for their agents this returns None.
    """
    try:
        return spec.build(instance.topology, 0) if spec.installed else None
    except SRPError as error:
        raise RefusedParameters(str(error)) from None


def check_runs(agents: int, topologies: int, seeds: int) -> None:
    if agents * topologies * seeds > MAX_RUNS:
        raise SRPError(
            f"{agents:,} agents × {topologies:,} topologies × {seeds:,} seeds is too many runs: "
            f"the limit is {MAX_RUNS:,}"
        )
