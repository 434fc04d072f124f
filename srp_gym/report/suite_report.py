"""A suite's picture, and its report."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from srp_gym.harness.suite import SuiteResults
from srp_gym.report.asymptotes import slope_table
from srp_gym.report.document import Illustration, Section, write_document
from srp_gym.report.figures import short_name
from srp_gym.report.scores import (
    capability_table,
    details_table,
    regret_ratio,
    regret_table,
    score_table,
    status,
    yardstick,
)
from srp_gym.report.style import ShownFigure, styles_for
from srp_gym.report.summaries import failures_table
from srp_gym.report.table import Table

_MOST_AGENTS = 6
_LIMITS = 1e-3, 1e3
_CAPTION = "Ratios of mean regret, with paired 95% intervals. Left is better."


def score_figure(results: SuiteResults) -> Figure:
    scores, settings, first = results.scores, results.suite.settings, yardstick(results)
    others = [agent for agent in scores if agent != first]
    agents, styles = others[:_MOST_AGENTS], styles_for(sorted(results.agents, key=len))
    height = 1.5 + min(len(settings), 60) * (0.2 + 0.07 * len(agents))
    figure = ShownFigure(figsize=(8.4, height), layout="constrained")
    axes = figure.add_subplot(xscale="log")
    axes.axvline(1, color="0.2", lw=1, label=f"{short_name(first)}: {scores[first]:.0f}")
    for place, agent in enumerate(agents):
        style: Any = styles[agent] | {"linestyle": ""}
        score = "no score" if math.isnan(scores[agent]) else f"{scores[agent]:.0f}"
        axes.plot([], [], label=f"{short_name(agent)}: {score}", **style)
        for row, setting in enumerate(settings):
            y = row + 0.8 * ((place + 0.5) / len(agents) - 0.5)
            if state := status(results, agent, setting):
                where = axes.get_yaxis_transform()
                look: Any = {"color": style["color"], "size": 7, "ha": "right", "va": "center"}
                axes.text(0.99, y, state, transform=where, **look)
            else:
                mean, low, high = np.clip(regret_ratio(results, agent, setting), *_LIMITS)
                axes.plot([low, high], [y, y], color=style["color"], lw=1)
                axes.plot(mean, y, **style)
    for row in range(0, len(settings), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="0.95", zorder=0)
    axes.set_yticks(range(len(settings)), [short_name(setting.name) for setting in settings])
    axes.set_ylim(len(settings) - 0.5, -0.5)
    axes.set_xlim(min(axes.get_xlim()[0], 0.08), max(axes.get_xlim()[1], 12))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}×"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel(f"Regret over {short_name(first)}'s")
    axes.spines[["top", "right"]].set_visible(False)
    part = f" (the best {len(agents)} of {len(others)} others)" * (len(agents) < len(others))
    axes.set_title(short_name(str(results.suite), 60) + part, fontsize=11)
    figure.legend(loc="outside right center", frameon=False, fontsize=9, title="Score")
    return figure


def write_suite_report(results: SuiteResults, folder: Path, lower_bound: bool = False) -> Path:
    """Returns the path of the page."""
    picture = Illustration("scores", _CAPTION, score_figure(results))
    tables: list[Table] = [regret_table(results), slope_table(results, lower_bound)]
    tables += [failures_table(own, f"failures-{n}") for n, own in enumerate(results.values(), 1)]
    details = capability_table(results), details_table(results)
    sections = [
        Section("Scores", [score_table(results), picture, *tables]),
        Section("Details", details),
    ]
    return write_document(str(results.suite), sections, folder / "report")
