"""Puts each node's name on the side of the node where it overlaps the least."""

import warnings
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation, Text

from srp_gym.kernel.arrays import Floats
from srp_gym.text import for_plot

_SIDES = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)])
_GAP = 5  # pixels between a node and its label
_DOT = 8  # pixels across a node
_CLEARANCE = 8, 1  # pixels across and up: names side by side read as one
_SHIFT_COST = 50  # the penalty for each pixel that a label must move to stay in the picture
LONGEST_NAME = 24  # in characters
_PASSES = 3  # a label placed early may have to make way for a later one


def label_nodes(
    axes: Axes, names: Sequence[object], places: Mapping[int, Floats], ends: Collection[int]
) -> None:
    numbers = list(axes.texts)
    labels = [
        axes.annotate(
            _short(names[node]),
            tuple(place),
            xytext=(0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=8,
            weight="bold" if node in ends else "normal",
            path_effects=[withStroke(linewidth=2, foreground="w")],
            zorder=5,
            in_layout=False,
        )
        for node, place in places.items()
    ]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        _spread(axes, labels, numbers)


def _short(name: object) -> str:
    text = str(name)
    return for_plot(text if len(text) <= LONGEST_NAME else text[: LONGEST_NAME // 2] + "…")


def _spread(axes: Axes, labels: Sequence[Annotation], fixed: Sequence[Text]) -> None:
    axes.figure.draw_without_rendering()  # type: ignore[union-attr]
    dots = axes.transData.transform([label.xy for label in labels])
    sizes = np.array([label.get_window_extent().size for label in labels])
    boxes = np.reshape([text.get_window_extent().get_points() for text in fixed], (-1, 2, 2))
    offsets, (corner, far_corner) = np.zeros_like(dots), axes.bbox.get_points()
    for own in list(range(len(labels))) * _PASSES:
        others = np.arange(len(labels)) != own
        centres = np.concatenate([(dots + offsets)[others], dots, boxes.mean(axis=1)])
        extents = np.concatenate([sizes[others], np.full_like(dots, _DOT), np.ptp(boxes, axis=1)])
        choices = _SIDES * (sizes[own] / 2 + _GAP)
        distances = np.abs(dots[own] + choices[:, None] - centres)
        overlaps = np.clip((sizes[own] + extents) / 2 + _CLEARANCE - distances, 0, None).prod(
            axis=2
        )
        inside = np.clip(dots[own] + choices, corner + sizes[own] / 2, far_corner - sizes[own] / 2)
        shifts = np.abs(inside - dots[own] - choices).sum(axis=1)
        offsets[own] = inside[(overlaps.sum(axis=1) + _SHIFT_COST * shifts).argmin()] - dots[own]
    for label, (x, y) in zip(labels, offsets * 72 / axes.figure.dpi, strict=True):
        label.set_position((x, y))
