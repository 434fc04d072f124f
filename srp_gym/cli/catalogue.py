"""The `list` command."""

import inspect
from typing import Any

from srp_gym.cli.output import say
from srp_gym.envs.registry import DOMAINS, domain_function, domain_parameters
from srp_gym.errors import parameters_of


def list_everything() -> None:
    """Show the envs and the agents, with their parameters."""
    from srp_gym.harness.suite_file import built_in_suites
    from srp_gym.learning.catalogue import agent_parameters, installed_agents
    from srp_gym.learning.protocols import reads_amounts
    from srp_gym.world.scenario import KINDS, built_in

    say("Envs (set a parameter with --env-arg key=value)")
    for name, domain in DOMAINS.items():
        _entry(
            f"SRP-{name}-v0, SRP-{name}-Bandit-v0, SRP-{name}-Meta-v0",
            domain_function(domain),
            domain_parameters(domain),
        )
    for part, module in KINDS.items():
        say("", f"{part.title()} (choose with --{part} Name,key=value)")
        for name, kind in built_in(module).items():
            _entry(name, kind, parameters_of(kind))
    say("")
    say("Agents (set a parameter with Name,key=value; amounts matter only for payments)")
    for name, point in installed_agents().items():
        agent = point.load()
        remark = "reads amounts" if reads_amounts(agent) else "ignores amounts"
        _entry(f"{name} ({remark})", agent, agent_parameters(agent))
    say("", f"Suites (choose with --suite): {', '.join(built_in_suites())}")


def _entry(name: str, described: object, parameters: dict[str, Any]) -> None:
    say("")
    say(f"  {name}")
    say("    " + (inspect.getdoc(described) or "").partition("\n")[0])
    say(
        "    "
        + (" ".join(f"{key}={value}" for key, value in parameters.items()) or "no parameters")
    )
