"""What is written about a sweep: a summary after each run, and a full report on request."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from srp_gym.files import write_csv
from srp_gym.harness.results import Results
from srp_gym.harness.store.runs import FILE_NAME, load_results
from srp_gym.report.asymptotes import mean_lower_bound
from srp_gym.report.completeness import complete_agents, complete_part, only
from srp_gym.report.deliveries import has_payments
from srp_gym.report.document import Illustration, Section, save_figure, write_document
from srp_gym.report.figures import AXIS_NAMES, BOUND_NAME, convergence_figure, single_regret_figure
from srp_gym.report.style import Styles, look_of, styles_for
from srp_gym.report.summaries import (
    differences_table,
    failures_table,
    settings_table,
    summary_table,
    title_of,
)
from srp_gym.report.table import Table
from srp_gym.text import for_file_name

CURVE_CAPTION = "Mean cumulative regret. Bands are 95% intervals."
CONVERGENCE_CAPTION = (
    "Final regret, with its 95% interval, against convergence. Bottom right is best."
)


def write_summary(results: Results, folder: Path, lower_bound: bool = False) -> None:
    table = summary_table(results)
    write_csv(folder / "summary.csv", list(table.columns), table.raw_rows())
    save_figure(results_figure(results, lower_bound), folder / "regret.png")


def results_figure(
    results: Results,
    lower_bound: bool = False,
    styles: Styles | None = None,
    *,
    ax: Axes | None = None,
    labels: Mapping[str, str] | None = None,
    style: str = "screen",
) -> Figure:
    title = title_of(results)
    look = look_of(ax, labels, style, [*results.agents, *AXIS_NAMES, BOUND_NAME, title])
    bound = mean_lower_bound(results) if lower_bound else None
    return single_regret_figure(title, results, styles or look.styles(results.agents), look, bound)


def write_report(folder: Path, lower_bound: bool = False) -> Path:
    """Report on the sweep in `folder`, or else on all those below it. Returns the page's path."""
    below = [] if (folder / FILE_NAME).exists() else sorted(folder.rglob(FILE_NAME))
    sweeps = {str(path.parent.relative_to(folder)): load_results(path.parent) for path in below}
    sweeps = sweeps or {"": load_results(folder)}
    styles = styles_for(agent for results in sweeps.values() for agent in results.agents)
    sections = [
        _section(
            name, f"{place}-{for_file_name(name)}-" if name else "", results, styles, lower_bound
        )
        for place, (name, results) in enumerate(sweeps.items(), start=1)
    ]
    has_scores = (folder / "report" / "scores.csv").exists()  # a suite's report, which must stay
    place = folder / ("report-by-setting" if has_scores else "report")
    return write_document(f"srp_gym report: {folder.resolve().name}", sections, place)


def _section(
    name: str, prefix: str, results: Results, styles: Styles, lower_bound: bool
) -> Section:
    sweeps = {title_of(results): results}
    parts: list[Table | Illustration] = [
        summary_table(results, f"{prefix}summary"),
        _finished_table(results, f"{prefix}finished"),
        failures_table(results, f"{prefix}failures"),
        Illustration(
            f"{prefix}regret", CURVE_CAPTION, results_figure(results, lower_bound, styles)
        ),
    ]
    if not (has_payments(results) or "team" in results.settings):
        figure = convergence_figure(sweeps, styles)
        parts.append(Illustration(f"{prefix}convergence", CONVERGENCE_CAPTION, figure))
    parts.append(differences_table(results, f"{prefix}differences"))
    parts.append(settings_table(results, f"{prefix}settings"))
    return Section(name or "Results", parts)


def _finished_table(results: Results, name: str) -> Table:
    """A summary of all the runs of the agents that have finished, if the main one omits some."""
    finished = only(results, complete_agents(results))
    if set(finished) <= set(complete_part(results)):
        return Table(name, "", {}, [])
    return summary_table(finished, name, "The agents that have finished, on all their runs")
