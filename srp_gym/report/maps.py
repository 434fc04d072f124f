"""Pictures of a network, with its true probabilities or an agent's estimates."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Floats, Path
from srp_gym.learning.evidence import Evidence
from srp_gym.problem.instance import Instance
from srp_gym.problem.topology import Topology
from srp_gym.rendering.excerpt import Excerpt, busiest, excerpt
from srp_gym.rendering.weighted import HIGHLIGHT, SCALE, UNKNOWN, draw_weighted, name_nodes
from srp_gym.report.style import ShownFigure
from srp_gym.text import chance

Rows = Sequence[Mapping[str, Any]]
Panels = Mapping[str, tuple[Floats, Path]]  # by title: each edge's value, and a path to mark


def instance_figure(instance: Instance, agent: Any = None) -> Figure:
    best = f"best path has reliability {chance(instance.optimal_reliability)}"
    truth = instance.probabilities, instance.optimal_path
    panels = {f"The {best}": truth}
    if agent is not None:
        panels = _learnt(instance, agent) | {f"The truth: the {best}": truth}
    paths = [path for _, path in panels.values()]
    part = excerpt(instance.topology, instance.probabilities, paths, instance.positions)
    return network_figure(part, panels)


def estimates_figure(
    topology: Topology, rows: Rows, path: Path, title: str, positions: Floats | None
) -> Figure:
    """A map of the rows of `Router.links()`: around `path`, or with none, the busiest links."""
    means, tries = np.array([(row["reliability"], row["tries"]) for row in rows]).T
    part = (
        excerpt(topology, means, [path], positions) if path else busiest(topology, tries, positions)
    )
    return network_figure(part, {title: (means, path)})


def network_figure(part: Excerpt, panels: Panels) -> Figure:
    figure = ShownFigure(
        figsize=(2.5 + 6 * len(panels), 7.5), layout=ConstrainedLayoutEngine(w_pad=0.12)
    )
    all_axes = figure.subplots(1, len(panels), squeeze=False)[0]
    for axes, (title, (values, path)) in zip(all_axes, panels.items(), strict=True):
        draw_weighted(axes, part, values, path)
        axes.set_title("\n".join(filter(None, [title, part.caption()])), fontsize=10)
    figure.colorbar(SCALE, ax=list(all_axes), shrink=0.5, label="Chance that the link works")
    key = [
        Line2D([], [], color="#D55E00", marker="s", ls="", label="source"),
        Line2D([], [], color="#D55E00", marker="*", ms=12, ls="", label="goal"),
        Line2D([], [], color=HIGHLIGHT, lw=6, label="path"),
        Line2D([], [], color="0.3", marker=">", markevery=[-1], label="one way"),
        Line2D([], [], color="0.3", label="both ways"),
    ][0 if part.ends else 3 :]
    if any(np.isnan(values[part.edges]).any() for values, _ in panels.values()):
        key.append(Line2D([], [], color=UNKNOWN, label="not known"))
    figure.legend(
        handles=key, loc="outside lower center", ncols=len(key), frameon=False, fontsize=9
    )
    for axes in all_axes:
        name_nodes(axes, part)
    return figure


def _learnt(instance: Instance, agent: Any) -> dict[str, tuple[Floats, Path]]:
    """The panel of an agent's estimates. Without `Evidence`, it shows only the greedy path."""
    if not callable(getattr(agent, "greedy_path", None)):
        raise SRPError(f"plot needs an agent that has played, with greedy_path(), not {agent!r}")
    if getattr(agent, "topology", instance.topology) != instance.topology:
        raise SRPError("the agent has learnt on another topology than this instance's")
    values, when = np.full(instance.topology.num_edges, np.nan), ""
    if isinstance(seen := getattr(agent, "evidence", None), Evidence):
        values = np.where(seen.tries > 0, seen.means, np.nan)
        when = f" in {seen.episodes[0]:,} episodes"
    path = agent.greedy_path()
    verdict = "no path" if path is None else f"its path has {chance(instance.reliability(path))}"
    return {f"Learnt{when}: {verdict}": (values, () if path is None else tuple(path))}
