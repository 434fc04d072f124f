"""Running a suite: a sweep for each of its settings."""

import os
import warnings
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from srp_gym.display import view
from srp_gym.errors import SRPError
from srp_gym.harness.request import (
    Agents,
    check_has_lower_bound,
    check_runs,
    find_agents,
    obstacles,
    sweep_instance,
    sweep_scenario,
)
from srp_gym.harness.results import Results
from srp_gym.harness.suite_file import Setting, Suite, read_suite
from srp_gym.harness.sweep import SweepError, evaluate
from srp_gym.harness.workers.warm_processes import keeping_processes
from srp_gym.learning.catalogue import AgentSpec
from srp_gym.learning.policies import check_instances_fit
from srp_gym.text import for_file_name, shortened
from srp_gym.world.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class SuiteResults(Mapping[str, Results]):
    """What `evaluate_suite` returns: each setting's `Results`, by the setting's name.

    Attributes:
        suite: Its `name`, `version`, `references` and `settings`.
        agents: Their names: those asked for, then the references.
        cannot_play: For an (agent, setting) that was not run, the reason.

    Examples:
        >>> results = srp_gym.evaluate_suite("examples/suite.toml", "PathUCB")
        >>> list(results), len(results["Small grid"])
        (['Small grid', 'My links'], 20)
    """

    def __init__(
        self,
        suite: Suite,
        agents: list[str],
        sweeps: dict[str, Results],
        cannot_play: dict[tuple[str, str], str],
    ) -> None:
        self.suite, self.agents, self.cannot_play, self._sweeps = suite, agents, cannot_play, sweeps

    @cached_property
    def scores(self) -> dict[str, float]:
        """Each agent's score from 0 to 100, or NaN if a run failed. The first reference has 50."""
        return {row["Agent"]: row["Score"] for row in self.summary()}

    def summary(self) -> Any:
        """A table like `Results.summary`, of each agent's score overall and by capability."""
        return view("score_table")(self)

    def plot(
        self,
        *,
        ax: "Axes | None" = None,
        labels: Mapping[str, str] | None = None,
        style: str = "screen",
    ) -> "Figure":
        """Each agent's regret in each setting, relative to that of the first reference.

        Args:
            ax, style: As for `Results.plot`.
            labels: New names for agents and settings.
        """
        return view("score_figure")(self, ax=ax, labels=labels, style=style)

    def __getitem__(self, setting: str) -> Results:
        return self._sweeps[setting]

    def __iter__(self) -> Iterator[str]:
        return iter(self._sweeps)

    def __len__(self) -> int:
        return len(self._sweeps)

    def __repr__(self) -> str:
        return f"<{self.suite}: {', '.join(self.agents)}>"

    def _repr_html_(self) -> str:
        return view("as_html")(self.summary(), self.plot())


def evaluate_suite(
    suite: str | os.PathLike[str],
    agents: Agents = (),
    *,
    first_topology: int | None = None,
    out: str | os.PathLike[str] | None = None,
    redo: bool = False,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool = True,
) -> SuiteResults:
    """Run agents on every setting of a suite, beside its reference agents.

    A setting that an agent cannot play counts as 0. An agent with a failed run gets no score,
    and a warning says why.

    Args:
        suite: A built-in suite, as `srp-gym list` names them, or a TOML file of your own.
        agents: As for `evaluate`.
        first_topology: Run the same settings on other instances, from this seed. The suite's own
            are public, so a reviewer can use this to check that no agent was fitted to them.
        out: A folder, with a sweep's folder in it for each setting.
        redo: Replace the stored runs of `agents`, and of the references.
        jobs, cluster, progress: As for `evaluate`.

    Examples:
        >>> results = srp_gym.evaluate_suite("examples/suite.toml", ["PathUCB,rho=0.1"])
        >>> results.scores["PathTS"]
        50.0
    """
    chosen = read_suite(suite).on_instances_from(first_topology)
    return run_suite(chosen, agents, out, redo=redo, jobs=jobs, cluster=cluster, progress=progress)


def run_suite(
    suite: Suite,
    agents: Agents,
    out: str | os.PathLike[str] | None,
    stop_at_failure: bool = False,
    **options: Any,
) -> SuiteResults:
    """`evaluate_suite` for a suite that has been read. `evaluate` gets the `options`."""
    asked, references = find_agents(agents, may_be_empty=True), suite.reference_agents()
    for reference in references:
        if any(own.name == reference.name and own != reference for own in asked):
            raise SRPError(
                f"{reference.name} is a reference of this suite: give yours another name"
            )
    specs = list({spec.name: spec for spec in [*asked, *references]}.values())
    check_runs(len(specs), sum(len(setting.instance_seeds) for setting in suite.settings), 1)
    cannot_play = {
        (agent, setting.name): why
        for setting in suite.settings
        for agent, why in _obstacles(setting, specs).items()
    }
    for (agent, name), why in cannot_play.items():
        if agent == references[0].name:
            raise SRPError(f"the first reference must play setting {name!r}, but {why}")
    sweeps = {}
    with keeping_processes():
        for setting in suite.settings:
            try:
                sweeps[setting.name] = evaluate(
                    setting.env,
                    [spec for spec in specs if (spec.name, setting.name) not in cannot_play],
                    episodes=setting.episodes,
                    topologies=setting.instance_seeds,
                    seeds=1,
                    env_args=setting.env_args,
                    out=None if out is None else Path(out, for_file_name(setting.name)),
                    **options,
                )
            except SweepError as error:
                if stop_at_failure:
                    raise
                sweeps[setting.name] = error.results
                warnings.warn(f"{setting.name}: {error}", stacklevel=3)
    return SuiteResults(suite, [spec.name for spec in specs], sweeps, cannot_play)


def _obstacles(setting: Setting, specs: list[AgentSpec]) -> dict[str, str]:
    """For each agent that cannot play the setting, the reason."""
    found = obstacles(_scenario(setting), specs)
    for spec in specs:
        instances = (
            sweep_instance(setting.env, setting.env_args, seed) for seed in setting.instance_seeds
        )
        try:
            check_instances_fit(spec, (instance.topology for instance in instances))
        except SRPError as error:
            found.setdefault(spec.name, str(error))
    return found


def _scenario(setting: Setting) -> Scenario:
    """The setting's dynamics and traffic. Building them refuses a bad setting before any run."""
    try:
        instance = sweep_instance(setting.env, setting.env_args, setting.instance_seeds[0])
        scenario = sweep_scenario(setting.env, setting.env_args, instance)
        if setting.lower_bound:
            check_has_lower_bound(scenario._asdict())
    except Exception as error:  # a file can give a domain a value of any type or size
        cause = str(error) if isinstance(error, SRPError) else f"{type(error).__name__}: {error}"
        raise SRPError(f"setting {setting.name!r}: {shortened(cause)}") from None
    return scenario
