"""The `route` command."""

import contextlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from srp_gym.cli.options import Words, check_outputs
from srp_gym.cli.output import say
from srp_gym.errors import SRPError
from srp_gym.literals import parse_settings


@Parameter(name="*", group="Reading the network")
@dataclass
class NetworkOptions:
    """
    Args:
        undirected: Read each link of the file as working both ways.
        links: The link model, as for inspect. With uniform, only the links are read.
        column: The column or attribute that the link model reads.
        source_column: The column where each link starts, by heading or by number from 1.
        target_column: The column where each link ends.
        kappa: Fibre loss per km, in p = efficiency exp(-kappa km).
        efficiency: The chance that a fibre of length 0 works. By default 1, or SeQUeNCe's own.
        window: Seconds for which a fibre keeps trying. By default it tries once.
        memories: How many tries a fibre makes at a time within the window. By default 1.
        env_arg: The floor on a fibre's probability, as in p_min=1e-12. By default 0.01.
        amount: The Lightning payment, in satoshis. Routes then respect capacities and weigh fees.
        missing: The probability of a link that gives none.
        prior_weight: How many tries each of the network's own probabilities is worth. By default 2.
        encoding: The text encoding of the network and the log, such as cp1250.
    """

    undirected: bool | None = None
    links: str | None = None
    column: str | None = None
    source_column: str | None = None
    target_column: str | None = None
    kappa: float | None = None
    efficiency: float | None = None
    window: float | None = None
    memories: int | None = None
    env_arg: Words | None = None
    amount: float | None = None
    missing: float | None = None
    prior_weight: float | None = None
    encoding: str | None = None

    def keywords(self, network: str | None) -> dict[str, Any]:
        """These options as a `Router` takes them, with None for those that are not set."""
        flags = asdict(self)
        settings = parse_settings(flags.pop("env_arg") or ())
        if others := sorted(settings.keys() - {"p_min"}):
            raise SRPError(f"--env-arg sets only p_min in this command, not {others[0]}")
        if settings and not network:
            raise SRPError("--env-arg says how to read a network, so it needs --network")
        return flags | settings


def route(
    *,
    source: str,
    goal: str,
    network: str | None = None,
    log: Path | None = None,
    state: Path | None = None,
    agent: str | None = None,
    half_life: float | None = None,
    attempt_cost: float | None = None,
    final_delay: int | None = None,
    as_json: Annotated[bool, Parameter(name="--json")] = False,
    draw: Path | None = None,
    options: NetworkOptions | None = None,
) -> None:
    """Find the most reliable route, from a log of past attempts.

    Args:
        source: Where the route starts, by name or id.
        goal: Where it ends.
        network: A file of links. By default the state's network, or the log's own links.
        log: A CSV of route,hops or route,success or source,target,success, or LND's listpayments.
        state: A file that keeps the evidence between runs. A log counts once, even if it grows.
        agent: Any agent that chooses paths. By default the state's, or else PathTrack.
        half_life: Seconds in which evidence loses half its weight, for PathDetour. The log needs
            times. PathTrack needs no half-life.
        attempt_cost: With --amount, the satoshis that you would pay to be spared a failed attempt.
            By default 100, plus a thousandth of the amount.
        final_delay: With --amount, the blocks that the recipient asks for. By default 18.
        as_json: Print JSON. With --amount, each route's hops are as sendpay takes them.
        draw: Write a picture to this new .png, .pdf or .svg file.
    """
    from srp_gym.live.advice import advise
    from srp_gym.live.state_file import locked, write_state

    check_outputs(draw, kept=state)
    flags = (options or NetworkOptions()).keywords(network) | {
        "agent": agent,
        "half_life": half_life,
        "attempt_cost": attempt_cost,
        "final_delay": final_delay,
    }
    given = {name: value for name, value in flags.items() if value is not None}
    changed = state if log or network else None
    with locked(changed) if changed else contextlib.nullcontext():
        advice = advise(source, goal, network, log, state, **given)
        if changed:
            write_state(advice.state, changed)
    if draw:
        from srp_gym.report.document import save_figure

        save_figure(advice.figure(), draw)
    say(*([json.dumps(advice.as_json(), default=str)] if as_json else advice.lines()))
