"""A suite's picture, and its report."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from srp_gym.harness.suite import SuiteResults
from srp_gym.report.asymptotes import slope_table
from srp_gym.report.document import Illustration, Section, write_document
from srp_gym.report.scores import (
    capability_table,
    details_table,
    first_reference,
    instances_table,
    regret_ratio,
    regret_table,
    score_table,
    status,
)
from srp_gym.report.style import PAPER_WIDTH, look_of, root_figure, short_name
from srp_gym.report.summaries import failures_table
from srp_gym.report.table import Table
from srp_gym.text import percent

_MOST_AGENTS = 6
_LIMITS = 1e-3, 1e3
_CAPTION = "Ratios of mean regret, with paired 95% intervals. Left is better."


def score_figure(
    results: SuiteResults,
    *,
    ax: Axes | None = None,
    labels: Mapping[str, str] | None = None,
    style: str = "screen",
) -> Figure:
    scores, settings, first = results.scores, results.suite.settings, first_reference(results)
    look = look_of(ax, labels, style, [*results.agents, *results])
    others = [agent for agent in scores if agent != first]
    agents = others[:_MOST_AGENTS]
    styles = look.styles(agents if look.is_for_paper else sorted(results.agents, key=len))
    height = min(len(settings), 60) * (0.2 + 0.07 * len(agents))
    axes = look.axes(
        (PAPER_WIDTH, 0.6 + 0.8 * height) if look.is_for_paper else (8.4, 1.5 + height)
    )
    axes.set_xscale("log")

    def with_score(agent: str) -> str:
        score = "no score" if math.isnan(scores[agent]) else percent(scores[agent] / 100)[:-1]
        return f"{look.name(agent)}: {score}"

    axes.axvline(1, color="0.2", lw=1, label=with_score(first))
    for place, agent in enumerate(agents):
        marks: Any = styles[agent] | {"linestyle": ""}
        axes.plot([], [], label=with_score(agent), **marks)
        for row, setting in enumerate(settings):
            y = row + 0.8 * ((place + 0.5) / len(agents) - 0.5)
            if state := status(results, agent, setting):
                where = axes.get_yaxis_transform()
                font: Any = {"color": marks["color"], "size": 7, "ha": "right", "va": "center"}
                axes.text(0.95, y, state, transform=where, **font)
                axes.plot(0.975, y, transform=where, scalex=False, **marks)
            else:
                mean, low, high = np.clip(regret_ratio(results, agent, setting), *_LIMITS)
                axes.plot([low, high], [y, y], color=marks["color"], lw=1)
                axes.plot(mean, y, **marks)
    for row in range(0, len(settings), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="0.95", zorder=0)
    axes.set_yticks(range(len(settings)), [look.name(setting.name) for setting in settings])
    axes.set_ylim(len(settings) - 0.5, -0.5)
    axes.set_xlim(min(axes.get_xlim()[0], 0.08), max(axes.get_xlim()[1], 12))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}×"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel(f"Regret relative to {look.name(first)}")
    axes.spines[["top", "right"]].set_visible(False)
    title = [] if look.is_for_paper else [short_name(str(results.suite), 80)]
    if len(agents) < len(others):
        title.append(f"(the best {len(agents)} of {len(others)} others)")
    axes.set_title(" ".join(title), fontsize=8 if look.is_for_paper else 11)
    look.finish(axes, legend_title="Score")
    return root_figure(axes)


def write_suite_report(results: SuiteResults, folder: Path, lower_bound: bool = False) -> Path:
    """Returns the path of the page."""
    picture = Illustration("scores", _CAPTION, score_figure(results))
    tables: list[Table] = [regret_table(results), slope_table(results, lower_bound)]
    tables += [failures_table(own, f"failures-{n}") for n, own in enumerate(results.values(), 1)]
    details = capability_table(results), details_table(results), instances_table(results)
    sections = [
        Section("Scores", [score_table(results), picture, *tables]),
        Section("Details", details),
    ]
    return write_document(str(results.suite), sections, folder / "report")
