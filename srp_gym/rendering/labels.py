"""Move each node's label to the side where it hides the least."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Annotation

_SIDES = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)])
_GAP = 5  # pixels between a node and its label
_DOT = 8  # pixels across a node
_CLEARANCE = 8, 1  # pixels across and up: names side by side read as one
_PASSES = 3  # a label placed early may have to make way for a later one


def spread_labels(axes: Axes, labels: Sequence[Annotation]) -> None:
    """The labels must be centred on their nodes, with offsets in points."""
    axes.figure.canvas.draw()  # sizes and scales are unknown until then
    dots = axes.transData.transform([label.xy for label in labels])
    sizes = np.array([label.get_window_extent().size for label in labels])
    offsets = np.zeros_like(dots)
    for own in list(range(len(labels))) * _PASSES:
        others = np.arange(len(labels)) != own
        centres = np.concatenate([(dots + offsets)[others], dots])
        extents = np.concatenate([sizes[others], np.full_like(dots, _DOT)])
        choices = _SIDES * (sizes[own] / 2 + _GAP)
        distances = np.abs(dots[own] + choices[:, None] - centres)
        overlaps = np.clip((sizes[own] + extents) / 2 + _CLEARANCE - distances, 0, None).prod(
            axis=2
        )
        offsets[own] = choices[overlaps.sum(axis=1).argmin()]
    for label, (x, y) in zip(labels, offsets * 72 / axes.figure.dpi, strict=True):
        label.set_position((x, y))
