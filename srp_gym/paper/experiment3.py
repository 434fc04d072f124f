"""Experiment 3: how regret grows with the graph, and with the probabilities."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from srp_gym.envs.registry import make_instance
from srp_gym.kernel.arrays import Floats
from srp_gym.paper.claims import Claim, Range, of_means, within
from srp_gym.paper.comparison import Findings, PaperSetting, Sweeps
from srp_gym.report.completeness import complete_agents
from srp_gym.report.document import Illustration, Section
from srp_gym.report.figures import legend_of, panels
from srp_gym.report.intervals import estimate, ratio
from srp_gym.report.statistics import line_fit, runs_of, units_of
from srp_gym.report.style import Styles
from srp_gym.report.summaries import REGRET_COLUMNS
from srp_gym.report.table import AMOUNT, TEXT, Table

EPISODES = 100_000
AGENTS = "PathUCB,rho=1", "PathTS"


class Axis(NamedTuple):
    env: str
    label: str
    points: dict[str, dict[str, Any]]


AXES = {
    "Erdős–Rényi": Axis(
        "SRP-ErdosRenyi-v0",
        "Edges",
        {f"{nodes} nodes": {"nodes": nodes} for nodes in (6, 8, 10, 12, 15, 18, 20, 25, 30)},
    ),
    "Layered DAG": Axis(
        "SRP-LayeredDAG-v0",
        "Edges",
        {f"width {width}": {"layers": 6, "width": width} for width in range(2, 9)},
    ),
    "Erdős–Rényi, 15 nodes": Axis(
        "SRP-ErdosRenyi-v0",
        "Lowest probability",
        {
            f"p from {low}": {"nodes": 15, "p_min": low, "p_max": round(low + 0.4, 2)}
            for low in (0.05, 0.15, 0.25, 0.35, 0.45, 0.55, 0.59)
        },
    ),
}
SETTINGS = {
    point: PaperSetting(axis.env, env_args, AGENTS, EPISODES)
    for axis in AXES.values()
    for point, env_args in axis.points.items()
}


class _Series:
    """An axis's x values, and each complete agent's regret.

    `units` holds (topologies, points) arrays, and `regret` (points, 3) of mean, low and high.
    """

    def __init__(self, axis: Axis, sweeps: Sweeps) -> None:
        self.axis = axis
        own = [sweeps[point] for point in axis.points]
        seeds = {run.topology for run in own[0]}
        self.x = np.array([self._x(env_args, seeds) for env_args in axis.points.values()])
        self.units: dict[str, Floats] = {
            agent: np.column_stack([units_of(runs_of(one, agent)) for one in own])
            for agent in own[0].agents
            if all(agent in complete_agents(one) for one in own)
        }
        self.regret: dict[str, Floats] = {
            agent: np.array([estimate(point) for point in sample.T])
            for agent, sample in self.units.items()
        }

    def _x(self, env_args: dict[str, Any], seeds: set[int]) -> float:
        instances = (make_instance(self.axis.env, seed, **env_args) for seed in seeds)
        return float(
            env_args.get("p_min") or np.mean([one.topology.num_edges for one in instances])
        )


def analyse(sweeps: Sweeps, styles: Styles) -> Findings:
    series = {name: _Series(axis, sweeps) for name, axis in AXES.items()}

    def draw(axes: Axes, one: _Series) -> None:
        for agent, regret in one.regret.items():
            axes.plot(one.x, regret[:, 0], **styles[agent])
            axes.fill_between(one.x, *regret.T[1:], color=styles[agent]["color"], alpha=0.15, lw=0)
        axes.set(xlabel=one.axis.label, ylabel="Final regret", ylim=(0, None))

    rows = [
        [name, point, float(one.x[place]), agent]
        + (one.regret[agent][place].tolist() if agent in one.regret else ["incomplete", None, None])
        for name, one in series.items()
        for place, point in enumerate(one.axis.points)
        for agent in sweeps[point].agents
    ]
    columns = {
        "Sweep": TEXT,
        "Point": TEXT,
        "Edges or lowest p": AMOUNT,
        "Agent": TEXT,
        **REGRET_COLUMNS,
    }
    title = f"Regret after {next(iter(sweeps.values())).settings['episodes']:,} episodes"
    figure = panels(series, draw, legend_of(sweeps, styles))
    parts: list[Table | Illustration] = [
        Illustration("3-scaling", f"{title}. Bands are 95% intervals.", figure),
        Table("3-points", title, columns, rows),
    ]
    return Findings(Section("Experiment 3: scaling", parts), _claims(series), [])


def _claims(series: dict[str, _Series]) -> list[Claim]:
    *by_size, (_, by_probability) = series.items()
    return [*(_linear_claim(name, one) for name, one in by_size), _bending_claim(by_probability)]


def _linear_claim(name: str, one: _Series) -> Claim:
    def fit(means: Floats) -> float:
        return line_fit(one.x, means)[1]

    def power(means: Floats) -> float:
        return line_fit(np.log(one.x), np.log(means))[0]

    fits = {f"{agent}, R²": of_means(one.units[agent], fit, limits=(0, 1)) for agent in AGENTS}
    powers = {f"{agent}, log-log slope": of_means(one.units[agent], power) for agent in AGENTS}
    return within(
        f"On {name}, regret grows about linearly with the edges.",
        Range("For both agents, a line's R²", fits, 0.9),
        Range("The log-log slope", powers, 0.7, 1.3),
    )


def _bending_claim(one: _Series) -> Claim:
    sample = one.units[AGENTS[0]]
    curvatures = np.polyfit(one.x, sample.T, 2)[0]  # their mean is that of the mean curve
    return within(
        "PathUCB's regret grows faster than linearly with the lowest probability.",
        Range(
            "The last mean divided by the first", {"Growth": of_means(sample[:, [-1, 0]], ratio)}, 1
        ),
        Range("A parabola's leading coefficient", {"Bend": of_means(curvatures)}, 0),
    )
