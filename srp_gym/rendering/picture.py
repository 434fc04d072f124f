"""A picture of a network and of the attempts on it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from srp_gym.kernel.graph import NO_EDGE
from srp_gym.problem.instance import Instance
from srp_gym.rendering.attempt import Attempt
from srp_gym.rendering.labels import LONGEST_NAME, label_nodes
from srp_gym.rendering.layout import layout
from srp_gym.text import for_plot

_ROUTE_COLOURS = "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"
_FAILURE = "#D55E00"
_MOST_LABELS = 60
_MOST_EDGES = 50_000


class Picture:
    """The network is drawn once; each frame replaces only the attempts."""

    def __init__(self, instances: Sequence[Instance], window: bool = False) -> None:
        self.instance, self._window = instances[0], window
        if window:
            from matplotlib import pyplot

            self.figure = pyplot.figure("srp_gym", figsize=(6.4, 6.4), dpi=100)
        else:
            self.figure = Figure(figsize=(6.4, 6.4), dpi=100)
            FigureCanvasAgg(self.figure)
        self._axes = self.figure.add_axes((0.04, 0.06, 0.92, 0.87))
        self._axes.set_axis_off()
        self._positions = layout(instances[0])
        self._segments = self._positions[instances[0].topology.edges]
        self._changing: list[Any] = []
        self._draw_network(instances)

    def show_attempts(self, attempts: Sequence[Attempt], title: str | None = None) -> None:
        while self._changing:
            self._changing.pop().remove()
        for number, attempt in enumerate(attempts):
            ends = self._positions[list(attempt.pair())]
            for (x, y), marker, size in zip(ends, "s*", (10, 18), strict=True):
                self._changing += self._axes.plot(
                    x, y, marker, color=_colour(number), ms=size, mec="w", zorder=4
                )
            tried = [edge for edge in attempt.edges if edge != NO_EDGE]
            broken = [tried.pop()] if attempt.failed and attempt.edges[-1] != NO_EDGE else []
            self._draw_edges(tried, _colour(number), "solid")
            self._draw_edges(attempt.untried, _colour(number), "dotted")
            self._draw_edges(broken, _FAILURE, "dashed")
            if attempt.failed:
                last = self._segments[tried[-1], 1] if tried else ends[0]
                x, y = self._segments[broken[0]].mean(axis=0) if broken else last
                self._changing += self._axes.plot(
                    x, y, "X", color=_FAILURE, ms=13, mec="w", zorder=6
                )
        self._axes.set_title(for_plot(title or _title(attempts)), fontsize=12)

    def pixels(self) -> NDArray[np.uint8]:
        canvas: Any = self.figure.canvas
        canvas.draw()
        return np.asarray(canvas.buffer_rgba())[..., :3].copy()

    def refresh(self, seconds: float) -> None:
        from matplotlib import pyplot

        pyplot.pause(seconds)

    def close(self) -> None:
        if self._window:
            from matplotlib import pyplot

            pyplot.close(self.figure)

    def _draw_edges(self, edges: Sequence[int], colour: str, style: str) -> None:
        segments = list(self._segments[list(edges)])
        lines = LineCollection(segments, colors=colour, linewidths=3, linestyles=style, zorder=2)
        self._changing.append(self._axes.add_collection(lines, autolim=False))

    def _draw_network(self, instances: Sequence[Instance]) -> None:
        axes, names = self._axes, instances[0].topology.nodes
        small = len(names) <= _MOST_LABELS
        shown = list(self._segments[:: 1 + len(self._segments) // _MOST_EDGES])
        axes.add_collection(
            LineCollection(shown, colors="0.8", linewidths=1 if small else 0.4, zorder=1)
        )
        axes.scatter(
            self._positions[:, 0],
            self._positions[:, 1],
            s=22 if small else 3,
            color="0.4",
            zorder=3,
        )
        axes.margins(0.07)
        axes.set_aspect("equal", adjustable="datalim")
        key = [
            Line2D([], [], color=_colour(0), marker="s", ls="", label="source"),
            Line2D([], [], color=_colour(0), marker="*", ms=12, ls="", label="goal"),
            Line2D([], [], color=_colour(0), lw=3, label="route"),
            Line2D([], [], color=_FAILURE, marker="X", ms=9, ls="", label="failure"),
        ]
        self.figure.legend(handles=key, loc="lower center", ncols=len(key), frameon=False)
        ends = {end for own in instances for end in (own.topology.source, own.topology.goal)}
        named = range(len(names)) if small else sorted(ends)
        label_nodes(axes, names, {node: self._positions[node] for node in named}, ends)


def _colour(agent: int) -> str:
    return _ROUTE_COLOURS[agent % len(_ROUTE_COLOURS)]


def _title(attempts: Sequence[Attempt]) -> str:
    if len(attempts) > 1:
        title = f"{len(attempts)} agents, {sum(attempt.failed for attempt in attempts)} just failed"
        blocked = sum(attempt.outcome() == "blocked" for attempt in attempts)
        return f"{title}, {blocked} blocked" if blocked else title
    topology = attempts[0].instance.topology
    source, goal = (str(topology.nodes[end])[:LONGEST_NAME] for end in attempts[0].pair())
    return f"{source} to {goal}: {attempts[0].outcome()}"
