"""A router's own arguments: their checks and defaults, and those of a router that is loaded."""

import math
import os
from typing import Any

from srp_gym.errors import SRPError, check_number, check_positive
from srp_gym.learning.catalogue import (
    AgentChoice,
    AgentSpec,
    agent_parameters,
    find_agent,
    installed_agents,
)
from srp_gym.learning.counts import CountingAgent
from srp_gym.learning.estimators import EstimatingAgent
from srp_gym.learning.protocols import chooses_paths
from srp_gym.live.links import Links
from srp_gym.live.retention import Ordered, Retention, Summed
from srp_gym.live.state_file import SavedRouter
from srp_gym.specs import split_name
from srp_gym.world.context import MAX_AMOUNT

DEFAULT_AGENT = "PathTrack"
_AGENT_WITH_HALF_LIFE = "PathDetour"
_ATTEMPT_COST, _ATTEMPT_COST_SHARE = 100.0, 0.001  # LND's defaults: satoshis, and of the amount
# The search needs a finite cost above 0. At these ends only the fee, or only the chance, matters.
_LEAST_COST, _MOST_COST = 1e-12, 1e30


def checked_settings(
    agent: AgentChoice | None, half_life: Any, prior_weight: Any, attempt_cost: Any
) -> tuple[AgentChoice, dict[str, Any]]:
    """The agent, and the settings as a state file keeps them."""
    if agent is None:
        agent = DEFAULT_AGENT if half_life is None else _AGENT_WITH_HALF_LIFE
    return agent, {
        "agent": find_agent(agent).name,
        "half_life": None if half_life is None else check_positive("half_life", half_life),
        "prior_weight": check_number("prior_weight", prior_weight, high=1e12),
        "attempt_cost": None if attempt_cost is None else cost_of_attempt(attempt_cost, 0),
    }


def in_seconds(spec: AgentSpec, half_life: float | None) -> AgentSpec:
    """The agent with its times in seconds, if a router can run it with this half-life."""
    cls = spec.agent_class
    if not chooses_paths(cls):
        raise SRPError(
            f"a router needs an agent that chooses whole paths, and {spec.name} does not"
        )
    given = dict(spec.parameters)
    if issubclass(cls, CountingAgent):
        if given.get("half_life") is not None:
            raise SRPError("a router's evidence fades in seconds: set Router(half_life=...)")
    elif half_life is not None:
        if not takes_half_life(spec):
            raise SRPError(f"{spec.name} has no half-life: drop it, or choose the agent PathDetour")
        given["half_life"] = half_life
    defaults = getattr(cls, "in_seconds", {}).items()
    timed = {name: value for name, value in defaults if name in agent_parameters(cls)}
    return AgentSpec(spec.name, spec.origin, timed | given, spec.installed)


def takes_half_life(spec: AgentSpec) -> bool:
    cls = spec.agent_class
    is_own = issubclass(cls, EstimatingAgent) and "half_life" in agent_parameters(cls)
    return is_own or issubclass(cls, CountingAgent)


def retention_for(spec: AgentSpec, half_life: float | None) -> Retention:
    return Ordered() if getattr(spec.agent_class, "order_matters", True) else Summed(half_life)


def cost_of_attempt(given: Any, amount: float) -> float:
    if given is None:
        return _ATTEMPT_COST + _ATTEMPT_COST_SHARE * amount
    cost = _MOST_COST if given == math.inf else check_number("attempt_cost", given)
    return min(max(cost, _LEAST_COST), _MOST_COST)


def checked_amount(amount: Any, links: Links) -> float:
    """It is 0 where there is none."""
    if amount is None:
        return 0.0
    satoshis = check_positive("amount", amount, MAX_AMOUNT)
    if not links.has_capacities:
        raise SRPError(
            "an amount needs a capacity for each link, and this network has none; use a dump from "
            "a Lightning node, or a file with a capacity column"
        )
    return satoshis


def saved_settings(
    state: SavedRouter, network: Any, agent: AgentChoice | None, options: dict[str, Any], path: Any
) -> dict[str, Any]:
    """The arguments of the router that takes over from a saved one."""
    if "half_life" in options:
        raise SRPError("saved evidence has faded by its own half_life, which cannot change")
    saved = state.settings["agent"]
    if agent is None and split_name(saved)[0].lower() not in map(str.lower, installed_agents()):
        raise SRPError(f"{path} was saved with the agent {saved}: give it again as agent=")
    settings = state.settings | {"agent": agent or saved}
    if not takes_half_life(find_agent(agent or saved)):
        settings["half_life"] = None
    if isinstance(network, str | os.PathLike):
        options = state.options | options
    return settings | options
