"""Figures, with one panel for each sweep."""

import math
from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, PercentFormatter
from scipy.optimize import isotonic_regression

from srp_gym.harness.results import Results
from srp_gym.report.completeness import by_agent, complete_part, only, part_note
from srp_gym.report.intervals import estimate, mean_interval
from srp_gym.report.statistics import converged, curve_units, runs_of, units_of
from srp_gym.report.style import ShownFigure, Styles
from srp_gym.text import for_plot

Content = TypeVar("Content")
_MOST_AGENTS = 20  # that a legend has room for


def panels(
    contents: Mapping[str, Content], draw: Callable[[Axes, Content], None], legend: Styles
) -> Figure:
    count = len(contents)
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    width = 3.6 * columns + 1.6 if legend else 5 * columns
    size = (7.2, 4.2) if count == 1 else (width, 3.1 * rows)
    figure = ShownFigure(figsize=size, layout="constrained")
    for place, (title, content) in enumerate(contents.items(), start=1):
        axes = figure.add_subplot(rows, columns, place)
        axes.set_title(short_name(title, 70), fontsize=11)
        axes.grid(color="0.92")
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
        draw(axes, content)
    if not legend:
        return figure
    figure.legend(
        [Line2D([], [], **style) for style in legend.values()],
        list(map(short_name, legend)),
        loc="outside right center",
        frameon=False,
        fontsize=9,
        handlelength=3,
    )
    return figure


def regret_figure(
    sweeps: Mapping[str, Results], styles: Styles, bounds: Mapping[str, float] | None = None
) -> Figure:
    """`bounds` has the lower bound's constant for some of the sweeps."""

    def draw(axes: Axes, content: tuple[Results, float | None]) -> None:
        results, bound = content
        ends = []
        for agent in results.agents:
            episodes, sample = curve_units(results, agent)
            mean, style = sample.mean(axis=0), styles[agent]
            axes.plot(episodes, mean, markevery=[-1], **style)
            axes.fill_between(
                episodes, *mean_interval(sample), color=style["color"], alpha=0.15, lw=0
            )
            ends.append((mean[-1], short_name(agent, 26), style["color"]))
        if ends and bound and episodes[-1] > 1:
            axes.plot(episodes, bound * np.log(episodes), color="0.3", ls=(0, (1, 2)))
            ends.append((bound * np.log(episodes[-1]), "Lower bound (asymptotic)", "0.3"))
        axes.set(xlim=(1, 10), ylim=(1, 10))  # there may be nothing above 0 to scale by
        axes.set(xlabel="Episode", ylabel="Cumulative regret", xscale="log", yscale="log")
        if ends:
            _label_ends(axes, ends)
            last = episodes[-1]
            axes.set_xlim(max(_first_seen(axes), last / 1000), max(last * 1.1, 10))

    parts = _shown_parts(sweeps)
    contents = {
        title: (part, (bounds or {}).get(name))
        for name, (title, part) in zip(sweeps, parts.items(), strict=True)
    }
    return panels(contents, draw, {})


def _first_seen(axes: Axes) -> float:
    """The last episode before a curve rises into view."""
    curves, low = (np.asarray(line.get_data()) for line in axes.lines), axes.get_ylim()[0]
    return float(min(x[max(int(np.argmax(y >= low)) - 1, 0)] for x, y in curves))


def _label_ends(axes: Axes, ends: list[tuple[float, str, str]]) -> None:
    """Name each curve beside its end, in their order, and far enough apart to read."""
    positive = [end for end, _, _ in ends if end > 0] or [1.0]
    low, high = min(positive) / 12, max(positive) * 2
    axes.set_ylim(low, high)
    ends, gap = sorted(ends), min(0.055, 1 / len(ends))
    heights = np.log(np.maximum([end for end, _, _ in ends], low) / low) / np.log(high / low)
    steps = gap * np.arange(len(ends))
    places = np.clip(isotonic_regression(heights - steps).x, 0, 1 - steps[-1]) + steps
    for (end, name, colour), height, place in zip(ends, heights, places, strict=True):
        axes.annotate(
            name if end > 0 else f"{name}: no regret",
            (1, height),
            (1.05, place),
            xycoords="axes fraction",
            annotation_clip=False,
            arrowprops={"arrowstyle": "-", "color": colour, "lw": 0.5, "relpos": (0, 0.5)},
            color=colour,
            size=min(9, 170 * gap),
            va="center",
        )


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
        _scale_regret(axes, means)

    parts = _shown_parts(sweeps)
    return panels(parts, draw, legend_of(parts, styles))


def short_name(name: str, most: int = 32) -> str:
    name = " " * name.startswith("_") + name  # a legend would leave it out
    return for_plot(
        name if len(name) <= most else f"{name[: most // 3]}…{name[1 - 2 * most // 3 :]}"
    )


def label_curves(axes: Axes) -> None:
    axes.set(xlabel="Episode", ylabel="Cumulative regret")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))


def legend_of(sweeps: Mapping[str, Results], styles: Styles) -> Styles:
    return {a: styles[a] for one in sweeps.values() for a in complete_part(one).agents}


def _shown_parts(sweeps: Mapping[str, Results]) -> dict[str, Results]:
    parts = {}
    for title, results in sweeps.items():
        part = complete_part(results)
        limits = ["the complete part"] if part_note(results, part) else []
        if len(part.agents) > _MOST_AGENTS:
            limits.append(f"the best {_MOST_AGENTS} of {len(part.agents):,} agents")
            means = {agent: units_of(runs).mean() for agent, runs in by_agent(part).items()}
            part = only(part, sorted(means, key=means.__getitem__)[:_MOST_AGENTS])
        parts[f"{title} ({'; '.join(limits)})" if limits else title] = part
    return parts


def _scale_regret(axes: Axes, finals: list[float]) -> None:
    """Logarithmic when agents differ by more than tenfold, unless that would hide a zero."""
    if finals and 0 < 10 * np.min(finals) < np.max(finals):
        axes.set_yscale("log")
        axes.set_ylim(min(finals) / 2, max(finals) * 2.5)
    else:
        axes.set_ylim(bottom=0)
