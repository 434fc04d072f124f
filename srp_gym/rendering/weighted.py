"""A network with a number on each edge, such as its probability."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.patches import FancyArrowPatch

from srp_gym.kernel.arrays import Floats, Path
from srp_gym.rendering.excerpt import Excerpt
from srp_gym.rendering.labels import label_nodes

SCALE = ScalarMappable(
    Normalize(0, 1), ListedColormap(colormaps["viridis_r"](np.linspace(0.06, 1)))
)
HIGHLIGHT, UNKNOWN = "#FFC48A", "0.85"
_MOST_NUMBERS, _MOST_NAMES = 50, 70
_BEND = 0.13  # the curvature that separates edges between the same two nodes
# How far along each parallel edge its number goes. Not half way, since edges often cross there.
_ALONG = 0.38, 0.62, 0.25, 0.75


def draw_weighted(axes: Axes, part: Excerpt, values: Floats, path: Path) -> None:
    """An edge whose value is NaN is grey. Call `name_nodes` once the figure is laid out."""
    links = _links(part, values, path)
    between = Counter(frozenset(ends) for _, ends, _ in links)
    drawn = Counter[tuple[int, int]]()
    for edge, (tail, head), is_two_way in links:
        if tail == head:
            continue
        drawn[tail, head] += 1
        bend = _BEND * drawn[tail, head] if between[frozenset((tail, head))] > 1 else 0.0
        start, end = part.places[tail], part.places[head]
        shape: dict[str, Any] = {"connectionstyle": f"arc3,rad={bend}", "shrinkA": 3, "shrinkB": 3}
        ends = tuple(start), tuple(end)
        if edge in path:
            axes.add_patch(FancyArrowPatch(*ends, arrowstyle="-", color=HIGHLIGHT, lw=8, **shape))
        colour = UNKNOWN if np.isnan(values[edge]) else SCALE.cmap(values[edge])
        shape |= {"arrowstyle": "-" if is_two_way else "-|>", "mutation_scale": 10, "zorder": 2}
        axes.add_patch(FancyArrowPatch(*ends, color=colour, lw=1.3, **shape))
        is_numbered = len(links) <= _MOST_NUMBERS or (edge in path and len(path) <= _MOST_NUMBERS)
        if is_numbered and not np.isnan(values[edge]):
            way, along = end - start, _ALONG[(drawn[tail, head] - 1) % len(_ALONG)]
            x, y = start + along * (way + 2 * (1 - along) * bend * way[::-1] * [1, -1])
            box = {"boxstyle": "round,pad=0.1", "color": HIGHLIGHT if edge in path else "w"}
            look: dict[str, Any] = {"size": 7, "ha": "center", "va": "center", "color": "0.2"}
            axes.text(
                x, y, _number(values[edge]), bbox=box, zorder=6 if edge in path else 4, **look
            )
    xs, ys = np.transpose(list(part.places.values()))
    axes.scatter(xs, ys, s=16, color="0.3", zorder=3)
    for node, marker, size in zip(part.ends, "s*", (9, 16), strict=False):
        axes.plot(*part.places[node], marker, color="#D55E00", ms=size, mec="w", zorder=4)
    axes.margins(0.1)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()


def name_nodes(axes: Axes, part: Excerpt) -> None:
    nodes = list(part.places if len(part.places) <= _MOST_NAMES else part.ends)
    label_nodes(axes, part.topology.nodes, {node: part.places[node] for node in nodes}, part.ends)


def _links(part: Excerpt, values: Floats, path: Path) -> list[tuple[int, tuple[int, int], bool]]:
    """Two opposite edges with one value are drawn as one line, with no arrow."""
    waiting: dict[tuple[int, int, str], list[int]] = defaultdict(list)
    links: list[tuple[int, tuple[int, int], bool]] = []
    for edge in sorted(part.edges.tolist(), key=lambda edge: edge not in path):
        tail, head = part.topology.edges[edge].tolist()
        if twins := waiting[head, tail, repr(values[edge])]:
            place = twins.pop()
            links[place] = *links[place][:2], True
        else:
            waiting[tail, head, repr(values[edge])].append(len(links))
            links.append((edge, (tail, head), False))
    return links


def _number(value: float) -> str:
    """A probability as text. Only exactly 0 or 1 is shown as 0.00 or 1.00."""
    if 0 < value < 0.005:
        return f"{value:.0e}"
    return f"{min(value, 0.9999):.4f}" if 0.995 <= value < 1 else f"{value:.2f}"
