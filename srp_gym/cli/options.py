"""Options that several commands share."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from srp_gym.errors import SRPError
from srp_gym.literals import parse_settings

Words = Annotated[list[str], Parameter(consume_multiple=True, json_list=False)]
# These settings stay text, since `01` is a name and not the number 1.
_NAMES = "source", "goal", "network", "links", "column", "source_column", "target_column"


@Parameter(name="*", group="Problem")
@dataclass
class Problem:
    """
    Args:
        env_arg: A parameter of the domain, as key=value.
        dynamics: How links change: Fixed, Switching, Drift, Outages, Sticky, Trace, Balances or
            mine.py:MyKind, with parameters as in Switching,every=2000.
        traffic: Which pairs: OnePair, FromSource, ToGoal, AnyPair or Payments, as in
            FromSource,retries=5.
        feedback: What an attempt tells: FirstFailure, EveryLink or EndToEnd.
        team: Play each agent as a team of this size, whose members compete for edges.
        source: Where attempts start, by name or id.
        goal: Where they should end. If either is left out, it is drawn for each topology.
        undirected: Read each link of the file as working both ways.
        links: The link model: probability, percent, loss, loss-percent, counts, etx, fibre,
            lightning or uniform. By default it is chosen from what the file holds.
        column: The column or attribute that the link model reads.
        source_column: The column where each link starts, by heading or by number from 1.
        target_column: The column where each link ends.
        kappa: Fibre loss per km, in p = efficiency exp(-kappa km).
        efficiency: The chance that a fibre of length 0 works. By default 1, or SeQUeNCe's own.
        window: Seconds for which a fibre keeps trying. By default it tries once.
        memories: How many tries a fibre makes at a time within the window. By default 1.
        amount: The Lightning payment, in satoshis. With 0, no channel is too small.
        missing: The probability of a link that gives none.
        encoding: The file's text encoding, such as cp1250.
    """

    env_arg: Annotated[Words, Parameter(show_default=False)] = field(default_factory=list)
    dynamics: str | None = None
    traffic: str | None = None
    feedback: str | None = None
    team: int | None = None
    source: str | None = None
    goal: str | None = None
    undirected: bool = False
    links: str | None = None
    column: str | None = None
    source_column: str | None = None
    target_column: str | None = None
    kappa: float | None = None
    efficiency: float | None = None
    window: float | None = None
    memories: int | None = None
    amount: float | None = None
    missing: float | None = None
    encoding: str | None = None

    def env_args(self, network: str | None) -> dict[str, Any]:
        flags = asdict(self) | {"network": network, "undirected": self.undirected or None}
        del flags["env_arg"]
        settings = parse_settings(self.env_arg, as_text=_NAMES)
        given = {name: value for name, value in flags.items() if value is not None}
        if twice := sorted(given.keys() & settings.keys()):
            flag = twice[0].replace("_", "-")
            raise SRPError(f"{twice[0]} is set twice, by --{flag} and by --env-arg")
        return settings | given


@Parameter(name="*", group="Workers")
@dataclass
class Workers:
    """
    Args:
        jobs: How many cores to use. By default, all. Results do not depend on it.
        cluster: The address of a Dask scheduler, to use in place of local cores.
    """

    jobs: int | None = None
    cluster: str | None = None


def chosen_env(env: str | None, network: str | None) -> str:
    if network and env and "Custom" not in env:
        raise SRPError("give --env or --network, not both")
    return env or ("SRP-Custom-v0" if network else "SRP-SURFnet-v0")


def check_outputs(draw: Path | None, new: Path | None = None, kept: Path | None = None) -> None:
    """Check the paths of output files. `draw` and `new` must not exist yet, but `kept` may."""
    if draw and draw.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise SRPError(f"--draw needs a .png, .pdf or .svg file, not {draw}")
    for target in filter(None, (draw, new)):
        if target.exists() or [draw, new, kept].count(target) > 1:
            raise SRPError(f"{target} exists and would be overwritten; choose another name")
    for target in filter(None, (draw, new, kept)):
        if not target.parent.is_dir():
            raise SRPError(f"there is no folder {target.parent}")
