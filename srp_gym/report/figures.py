"""Figures, with one panel for each sweep."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, PercentFormatter
from scipy.optimize import isotonic_regression

from srp_gym.harness.results import Results
from srp_gym.kernel.arrays import Floats
from srp_gym.report.completeness import by_agent, complete_part, only, part_note
from srp_gym.report.intervals import estimate, mean_interval
from srp_gym.report.statistics import converged, curve_units, runs_of, units_of
from srp_gym.report.style import PAPER_WIDTH, Look, ShownFigure, Styles, root_figure, short_name

Content = TypeVar("Content")
_MOST_AGENTS = 20  # more would not be legible in one figure
_ONE_PANEL = 7.2, 4.2  # inches
_MARKER_GAP = 0.2  # between the markers on a curve, as a share of the axes' diagonal
AXIS_NAMES = "Episode", "Cumulative regret"
BOUND_NAME = "Lower bound (asymptotic)"


def panels(
    contents: Mapping[str, Content], draw: Callable[[Axes, Content], None], legend: Styles
) -> Figure:
    count = len(contents)
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    width = 3.6 * columns + 1.6 if legend else 5 * columns
    size = _ONE_PANEL if count == 1 else (width, 3.1 * rows)
    figure = ShownFigure(figsize=size, layout="constrained")
    for place, (title, content) in enumerate(contents.items(), start=1):
        axes = figure.add_subplot(rows, columns, place)
        axes.set_title(short_name(title, 70), fontsize=11)
        _tidy(axes)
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


def regret_figure(sweeps: Mapping[str, Results], styles: Styles) -> Figure:
    def draw(axes: Axes, results: Results) -> None:
        _label_ends(axes, _draw_curves(axes, results, styles, Look(None, {}, False)))

    return panels(_shown_parts(sweeps), draw, {})


def single_regret_figure(
    title: str, results: Results, styles: Styles, look: Look, bound: float | None
) -> Figure:
    """One sweep's curves. `bound` is the constant of the lower bound, if that is to be drawn."""
    ((full_title, part),) = _shown_parts({title: results}).items()
    axes = look.axes((PAPER_WIDTH, 2.2) if look.is_for_paper else _ONE_PANEL)
    _tidy(axes)
    ends = _draw_curves(axes, part, styles, look, bound)
    if look.ax is None and not look.is_for_paper:
        axes.set_title(look.name(full_title, 70), fontsize=11)
        _label_ends(axes, ends)
        return root_figure(axes)
    if full_title != title:  # a caption replaces the title, but must not hide what is left out
        axes.set_title(full_title.removeprefix(title).strip(), fontsize=8)
    for place, line in enumerate(axes.lines[-len(ends) :] if ends else ()):
        line.set_markevery((_MARKER_GAP * (place + 1) / (len(ends) + 1), _MARKER_GAP))
    look.finish(axes)
    return root_figure(axes)


class _End(NamedTuple):
    """Where a curve ends, and how it is named there."""

    regret: float
    name: str
    colour: str


def _draw_curves(
    axes: Axes, results: Results, styles: Styles, look: Look, bound: float | None = None
) -> list[_End]:
    ends = []

    def add(episodes: Floats, regret: Floats, name: str, style: dict[str, Any]) -> None:
        name = look.name(name, 26) if regret[-1] > 0 else f"{look.name(name, 26)}: no regret"
        axes.plot(episodes, regret, label=name, markevery=[-1], **style)
        ends.append(_End(regret[-1], name, style["color"]))

    for agent in results.agents:
        episodes, sample = curve_units(results, agent)
        add(episodes, sample.mean(axis=0), agent, styles[agent])
        band: Any = {"color": styles[agent]["color"], "alpha": 0.1 if look.is_for_paper else 0.15}
        axes.fill_between(episodes, *mean_interval(sample), lw=0, **band)
    if ends and bound and episodes[-1] > 1:
        add(episodes, bound * np.log(episodes), BOUND_NAME, {"color": "0.3", "ls": (0, (1, 2))})
    axes.set(xlim=(1, 10), ylim=(1, 10))  # there may be nothing above 0 to scale by
    x_name, y_name = map(look.name, AXIS_NAMES)
    axes.set(xlabel=x_name, ylabel=y_name, xscale="log", yscale="log")
    if ends:
        positive = [end.regret for end in ends if end.regret > 0] or [1.0]
        axes.set_ylim(min(positive) / 12, max(positive) * 2)
        first = _first_seen(axes.lines[-len(ends) :], axes.get_ylim()[0])
        axes.set_xlim(max(first, episodes[-1] / 1000), max(episodes[-1] * 1.1, 10))
    return ends


def _tidy(axes: Axes) -> None:
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def _first_seen(lines: Iterable[Line2D], low: float) -> float:
    """The last episode before any of the curves rises above `low`."""
    curves = (np.asarray(line.get_data()) for line in lines)
    return float(min(x[max(int(np.argmax(y >= low)) - 1, 0)] for x, y in curves))


def _label_ends(axes: Axes, ends: list[_End]) -> None:
    """Name each curve beside its end, in the curves' order, and far enough apart to read."""
    if not ends:
        return
    low, high = axes.get_ylim()
    ends, gap = sorted(ends), min(0.055, 1 / len(ends))
    heights = np.log(np.maximum([end for end, _, _ in ends], low) / low) / np.log(high / low)
    steps = gap * np.arange(len(ends))
    places = np.clip(isotonic_regression(heights - steps).x, 0, 1 - steps[-1]) + steps
    for (_, name, colour), height, place in zip(ends, heights, places, strict=True):
        axes.annotate(
            name,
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


def label_curves(axes: Axes) -> None:
    axes.set(xlabel=AXIS_NAMES[0], ylabel=AXIS_NAMES[1])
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
    """Use a log scale if agents differ more than tenfold, unless that would hide a zero."""
    if finals and 0 < 10 * np.min(finals) < np.max(finals):
        axes.set_yscale("log")
        axes.set_ylim(min(finals) / 2, max(finals) * 2.5)
    else:
        axes.set_ylim(bottom=0)
