"""Run the paper's experiments and write the comparison."""

import contextlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from srp_gym.errors import SRPError, unknown
from srp_gym.harness.request import find_agents
from srp_gym.harness.results import Results
from srp_gym.harness.sweep import SweepError, evaluate
from srp_gym.paper import experiment1, experiment2, experiment3, published
from srp_gym.paper.claims import cases_table, claims_table
from srp_gym.paper.comparison import PaperSetting, numbers_table
from srp_gym.report.document import Section, write_document
from srp_gym.report.style import styles_for
from srp_gym.report.table import Table
from srp_gym.text import for_file_name

EXPERIMENTS = {1: experiment1, 2: experiment2, 3: experiment3}
_QUICK_TOPOLOGIES, _QUICK_SEEDS = 3, 1
_QUICK_SCALING_EPISODES = 5_000  # Experiment 3 has no published numbers that need its horizon


class Reproduction(NamedTuple):
    page: Path
    claims: Table
    failures: list[str]  # one line for each sweep in which a user's agent raised


def reproduce(
    experiments: Sequence[int],
    out: Path,
    *,
    quick: bool = False,
    topologies: int | None = None,
    seeds: int | None = None,
    extra_agents: Sequence[str] = (),
    announce: Callable[[str], None] = lambda _: None,
    **options: Any,
) -> Reproduction:
    """Each sweep gets a folder under `out`, so a second call resumes. `evaluate` gets `options`."""
    for number in experiments:
        if number not in EXPERIMENTS:
            raise unknown("experiment", number, EXPERIMENTS)
    if extra_agents:
        find_agents(extra_agents)
    if topologies is None:
        topologies = _QUICK_TOPOLOGIES if quick else published.TOPOLOGIES
    if seeds is None:
        seeds = _QUICK_SEEDS if quick else published.SEEDS
    options |= {"topologies": topologies, "seeds": seeds}

    sweeps: dict[int, dict[str, Results]] = {}
    failures = []
    for number in sorted(set(experiments)) or EXPERIMENTS:
        for name, setting in EXPERIMENTS[number].SETTINGS.items():
            announce(f"Experiment {number}: {name}")
            if quick and number == 3:
                setting = setting._replace(episodes=_QUICK_SCALING_EPISODES)
            folder = out / f"experiment{number}" / for_file_name(name)
            try:
                results = _sweep(setting, extra_agents, folder, options)
            except SweepError as error:
                results = error.results
                if any(agent in setting.agents for agent, _, _ in results.unfinished):
                    raise SRPError(f"{name}: {error}") from error
                failures.append(f"Experiment {number}, {name}: {error}")
            sweeps.setdefault(number, {})[name] = results

    agents = [a for own in sweeps.values() for results in own.values() for a in results.agents]
    styles = styles_for(agents)
    findings = {number: EXPERIMENTS[number].analyse(own, styles) for number, own in sweeps.items()}
    preview = quick or _is_smaller_than_paper(topologies, seeds)
    judged = {number: found.claims for number, found in findings.items()}
    claims = claims_table(judged, preview)
    size = f"Each mean is over {topologies} topologies × {seeds} seeds."
    caveat = ["This is a preview, smaller than the paper's size."] if preview else []
    sections = [Section("Claims", [size, *caveat, *failures, claims])]
    for number, found in findings.items():
        numbers = [numbers_table(number, found.numbers)] if found.numbers else []
        sections.append(Section(found.section.title, [*found.section.parts, *numbers]))
    sections.append(Section("The evidence for each claim", [cases_table(judged, preview)]))
    page = write_document("Stochastic Reset Pathfinding, reproduced", sections, out / "comparison")
    return Reproduction(page, claims, failures)


def _is_smaller_than_paper(topologies: int, seeds: int) -> bool:
    """More topologies make up for fewer seeds, but not the other way round."""
    has_fewer_runs = topologies * seeds < published.TOPOLOGIES * published.SEEDS
    return has_fewer_runs or topologies < published.TOPOLOGIES


def _sweep(
    setting: PaperSetting, extra: Sequence[str], folder: Path, options: dict[str, Any]
) -> Results:
    def run(agents: Sequence[str], redo: bool) -> Results:
        arguments: dict[str, Any] = (
            setting._asdict() | options | {"agents": agents, "out": folder, "redo": redo}
        )
        return evaluate(**arguments)

    if options.get("redo") and extra:  # only the user's own agents are replaced
        with contextlib.suppress(SweepError):
            run(extra, redo=True)
    return run(list(dict.fromkeys([*setting.agents, *extra])), redo=False)
