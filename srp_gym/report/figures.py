"""Figures, with one panel for each sweep."""

import math
from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, PercentFormatter

from srp_gym.harness.results import Results
from srp_gym.report.completeness import by_agent, complete_part, only, part_note
from srp_gym.report.intervals import estimate, mean_interval
from srp_gym.report.statistics import converged, curve_units, runs_of, units_of
from srp_gym.report.style import Styles
from srp_gym.text import for_plot

Content = TypeVar("Content")
_MOST_AGENTS = 20  # that a legend has room for


def panels(
    contents: Mapping[str, Content], draw: Callable[[Axes, Content], None], legend: Styles
) -> Figure:
    count = len(contents)
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    size = (7.2, 4.2) if count == 1 else (3.6 * columns + 1.6, 3.1 * rows)
    figure = Figure(figsize=size, layout="constrained")
    for place, (title, content) in enumerate(contents.items(), start=1):
        axes = figure.add_subplot(rows, columns, place)
        axes.set_title(for_plot(title), fontsize=11)
        axes.grid(color="0.92")
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
        draw(axes, content)
    figure.legend(
        [Line2D([], [], **style) for style in legend.values()],
        [for_plot(name if len(name) <= 32 else f"{name[:12]}…{name[-19:]}") for name in legend],
        loc="outside right center",
        frameon=False,
        fontsize=9,
        handlelength=3,
    )
    return figure


def regret_figure(sweeps: Mapping[str, Results], styles: Styles) -> Figure:
    def draw(axes: Axes, results: Results) -> None:
        finals = []
        for place, agent in enumerate(results.agents):
            episodes, sample = curve_units(results, agent)
            mean = sample.mean(axis=0)
            axes.plot(episodes, mean, markevery=(0.03 * place, 0.25), **styles[agent])
            axes.fill_between(
                episodes, *mean_interval(sample), color=styles[agent]["color"], alpha=0.15, lw=0
            )
            finals.append(mean[-1])
        label_curves(axes)
        _scale_regret(axes, finals, room_below=8)

    return _sweep_panels(sweeps, draw, styles)


def convergence_figure(sweeps: Mapping[str, Results], styles: Styles) -> Figure:
    def draw(axes: Axes, results: Results) -> None:
        means = []
        for agent in results.agents:
            runs = runs_of(results, agent)
            if runs[0].optimal_at_end is not None:
                regret, rate = estimate(units_of(runs)), units_of(runs, converged).mean()
                axes.vlines(rate, regret.low, regret.high, color=styles[agent]["color"], lw=1)
                axes.plot(rate, regret.mean, **styles[agent])
                means.append(regret.mean)
        axes.set(xlabel="Runs that converged", ylabel="Final regret", xlim=(-0.05, 1.05))
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        _scale_regret(axes, means, room_below=2)

    return _sweep_panels(sweeps, draw, styles)


def label_curves(axes: Axes) -> None:
    axes.set(xlabel="Episode", ylabel="Cumulative regret")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))


def legend_of(sweeps: Mapping[str, Results], styles: Styles) -> Styles:
    return {a: styles[a] for one in sweeps.values() for a in complete_part(one).agents}


def _sweep_panels(
    sweeps: Mapping[str, Results], draw: Callable[[Axes, Results], None], styles: Styles
) -> Figure:
    parts = {}
    for title, results in sweeps.items():
        part = complete_part(results)
        limits = ["the complete part"] if part_note(results, part) else []
        if len(part.agents) > _MOST_AGENTS:
            limits.append(f"the best {_MOST_AGENTS} of {len(part.agents):,} agents")
            means = {agent: units_of(runs).mean() for agent, runs in by_agent(part).items()}
            part = only(part, sorted(means, key=means.__getitem__)[:_MOST_AGENTS])
        parts[f"{title} ({'; '.join(limits)})" if limits else title] = part
    return panels(parts, draw, legend_of(parts, styles))


def _scale_regret(axes: Axes, finals: list[float], room_below: float) -> None:
    """Logarithmic when agents differ by more than tenfold, unless that would hide a zero."""
    if finals and 0 < 10 * np.min(finals) < np.max(finals):
        axes.set_yscale("log")
        axes.set_ylim(min(finals) / room_below, max(finals) * 2.5)
    else:
        axes.set_ylim(bottom=0)
