"""Env ids. Registering uses strings alone, so importing the package loads nothing heavy."""

import importlib
import pkgutil
import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import gymnasium
import pettingzoo

from srp_gym.domains import BUILT_IN
from srp_gym.errors import SRPError, check_integer, check_keywords, parameters_of, unknown

if TYPE_CHECKING:
    from srp_gym.problem.instance import Instance

Domain = Callable[..., "Instance"]
PARTS = "dynamics", "traffic", "feedback"
DOMAINS: dict[str, str | Domain] = {}


def register_domain(name: str, domain: str | Domain) -> None:
    """Register `SRP-{name}-v0`, also with PettingZoo, and its `-Bandit-v0` and `-Meta-v0`.

    Args:
        name: Letters, digits and underscores.
        domain: A function `(rng, **parameters) -> Instance`, or `"module:function"`.

    Examples:
        >>> def two_links(rng):
        ...     return srp_gym.Instance(srp_gym.Topology("sg", [(0, 1)] * 2, 0, 1), rng.random(2))
        >>> srp_gym.register_domain("TwoLinks", two_links)
        >>> gymnasium.make("SRP-TwoLinks-v0").action_space
        Discrete(2)
    """
    if not re.fullmatch(r"\w+", name):
        raise SRPError(f"a domain's name is letters, digits and underscores, not {name!r}")
    DOMAINS[name] = domain
    step_id, kwargs = f"SRP-{name}-v0", {"domain": domain}
    gymnasium.register(
        step_id,
        "srp_gym.envs.stepwise:StepwiseEnv",
        vector_entry_point="srp_gym.envs.vector:StepwiseVectorEnv",
        kwargs=kwargs,
    )
    gymnasium.register(f"SRP-{name}-Bandit-v0", "srp_gym.envs.bandit:BanditEnv", kwargs=kwargs)
    gymnasium.register(
        f"SRP-{name}-Meta-v0",
        "srp_gym.envs.meta.env:MetaEnv",
        vector_entry_point="srp_gym.envs.meta.vector:MetaVectorEnv",
        kwargs=kwargs,
    )
    pettingzoo.register("parallel", step_id, "srp_gym.envs.path_team:all_at_once", kwargs=kwargs)
    pettingzoo.register("aec", step_id, "srp_gym.envs.path_team:turn_by_turn", kwargs=kwargs)


def domain_name(env_id: str) -> str:
    """The name of the domain in an env id. As in Gymnasium, a `module:` prefix is imported."""
    module, _, bare_id = str(env_id).rpartition(":")
    if module:
        try:
            importlib.import_module(module)
        except Exception as error:  # the module is the user's, and may raise anything
            raise SRPError(f"cannot import {module!r} for env {env_id!r}: {error}") from None
    names = {f"SRP-{name}{form}-v0": name for form in ("", "-Bandit", "-Meta") for name in DOMAINS}
    if bare_id not in names:
        raise unknown("env", env_id, names)
    return names[bare_id]


def domain_function(domain: str | Domain) -> Domain:
    """`domain` is a function, `"module:function"`, or (in a saved spec) a registered name."""
    domain = DOMAINS.get(domain, domain) if isinstance(domain, str) else domain
    return pkgutil.resolve_name(domain) if isinstance(domain, str) else domain


def domain_parameters(domain: str | Domain) -> dict[str, Any]:
    return dict(list(parameters_of(domain_function(domain)).items())[1:])


def build_instance(
    domain: str | Domain, instance_seed: int, parameters: dict[str, Any]
) -> "Instance":
    from srp_gym.kernel.randomness import Purpose, generator

    known = domain_parameters(domain)
    check_keywords("env parameter", parameters, [*known, *PARTS, "instance_seed"])
    if "amount" in known and (parts := parts_among(domain, parameters)):
        parameters = _with_every_channel(parameters, parts)
    parameters = {name: value for name, value in parameters.items() if name in known}
    rng = generator(check_integer("instance_seed", instance_seed, low=0), Purpose.INSTANCE)
    return domain_function(domain)(rng, **parameters)


def _with_every_channel(parameters: dict[str, Any], parts: dict[str, Any]) -> dict[str, Any]:
    """Payments have many amounts, so no channel may be dropped for being smaller than one."""
    from srp_gym.world.scenario import names_payments

    if not names_payments(**parts) or parameters.get("instance") is not None:
        return parameters
    if parameters.get("amount"):
        raise SRPError("Payments draws its own amounts: set its low and high, and drop amount")
    return parameters | {"amount": 0}


def parts_among(
    domain: str | Domain, parameters: Mapping[str, Any], names: tuple[str, ...] = PARTS
) -> dict[str, Any]:
    """Those of `names` that were given, except any that the domain takes as its own parameter."""
    known = domain_parameters(domain)
    return {name: parameters[name] for name in names if name in parameters and name not in known}


def make_instance(env_id: str, instance_seed: int = 0, **parameters: Any) -> "Instance":
    """The instance that `gymnasium.make` gives for the same arguments.

    Args:
        env_id: Any id of a domain.
        instance_seed: Which instance.
        parameters: The domain's own.

    Examples:
        >>> srp_gym.make_instance("SRP-Grid-v0", instance_seed=3, size=2).topology
        <Topology: 4 nodes, 8 edges, 0 to 3>
    """
    return build_instance(DOMAINS[domain_name(env_id)], instance_seed, parameters)


def parallel_env(env_id: str, **kwargs: Any) -> "pettingzoo.ParallelEnv[str, Any, Any]":
    """Several agents on one network, all moving at once. `TeamEnv` lists the arguments.

    Args:
        env_id: Any id of a domain.
        kwargs: As for `TeamEnv`. With `actions="paths"` or `"scores"`, each step is a round in
            which the members compete for whole paths, and `feedback` may be of any kind.

    Examples:
        >>> nodes, infos = srp_gym.parallel_env("SRP-Grid-v0", num_agents=3).reset(seed=0)
        >>> len(nodes)
        3
    """
    return pettingzoo.make("parallel", f"SRP-{domain_name(env_id)}-v0", **kwargs)


def aec_env(env_id: str, **kwargs: Any) -> "pettingzoo.AECEnv[str, Any, Any]":
    """`parallel_env` in PettingZoo's turn-by-turn interface.

    Args:
        env_id: Any id of a domain.
        kwargs: As for `TeamEnv`.

    Examples:
        >>> team = srp_gym.aec_env("SRP-Grid-v0", num_agents=2)
        >>> team.reset(seed=0)
        >>> team.agent_selection
        'agent_0'
    """
    return pettingzoo.make("aec", f"SRP-{domain_name(env_id)}-v0", **kwargs)


for _name, _domain in BUILT_IN.items():
    register_domain(_name, _domain)
