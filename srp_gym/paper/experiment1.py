"""Experiment 1: regret curves, their logarithmic fits, and the two bounds."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from srp_gym.envs.registry import make_instance
from srp_gym.harness.results import Results, Run
from srp_gym.kernel.arrays import Flags, Floats
from srp_gym.metrics.bounds import edge_level_bound, path_level_bound
from srp_gym.paper import comparison, published
from srp_gym.paper.claims import Claim, Quantity, Range, always, of_means, of_runs, within
from srp_gym.paper.comparison import Findings, Number, PaperSetting, Sweeps, convergence, regret
from srp_gym.report.completeness import complete_agents
from srp_gym.report.document import Illustration, Section
from srp_gym.report.figures import label_curves, panels, regret_figure
from srp_gym.report.intervals import Statistic, ratio
from srp_gym.report.statistics import Measured, curve_units, line_fit, measure, runs_of, units_of
from srp_gym.report.style import Styles
from srp_gym.report.sweep_report import CURVE_CAPTION
from srp_gym.report.table import AMOUNT, SHARE, TEXT, Table

EPISODES = 200_000
BANDITS = "PathTS", "CombCascade", "PathUCB"
LINEAR = "RTDP", "LRTDP", "Random"
# The paper's text fits on 40 log-spaced episodes. But its table gives the agents with linear regret
# R² = 0.752 and a slope of 0.251 R(T), which takes a dense, even grid. So we fit on both.
FIT_EPISODES = {
    "log-spaced": np.geomspace(1, EPISODES, 40).round(),
    "evenly spaced": np.arange(10.0, EPISODES + 1, 10),
}
# That grid is unknown. A straight line has R² = 0.7514 on every tenth episode and 0.7524 on
# every twentieth, so we allow that much on top of the rounding.
_R_SQUARED_SLACK = 0.001 + 0.0005
_CHECKPOINTS = (*map(int, FIT_EPISODES["log-spaced"]), *range(5000, EPISODES + 1, 5000))
_BOUND_STYLES: Styles = {
    "Edge-level bound": {"color": "#000000", "linestyle": "--"},
    "Path-level bound": {"color": "#44AA99", "linestyle": "-."},
}

SETTINGS = {
    domain: PaperSetting(env, env_args, (*BANDITS, "QLearning", *LINEAR), EPISODES, _CHECKPOINTS)
    for domain, env, env_args in [
        ("Erdős–Rényi", "SRP-ErdosRenyi-v0", {"nodes": 12}),
        ("Grid", "SRP-Grid-v0", {"size": 3}),
        ("Layered DAG", "SRP-LayeredDAG-v0", {"layers": 4}),
        ("SURFnet", "SRP-SURFnet-v0", {}),
    ]
}


def analyse(sweeps: Sweeps, styles: Styles) -> Findings:
    bounds = {domain: _Bounds(SETTINGS[domain], results) for domain, results in sweeps.items()}

    def draw_bounds(axes: Axes, one: _Bounds) -> None:
        one.draw(axes, styles)

    bounds_figure = panels(bounds, draw_bounds, _BOUND_STYLES | {"PathUCB": styles["PathUCB"]})
    bounds_caption = "Median bounds over the topologies, and PathUCB's mean regret."
    parts: list[Table | Illustration] = [
        Illustration("1-regret", CURVE_CAPTION, regret_figure(sweeps, styles)),
        _fits_table(sweeps),
        Illustration("1-bound-curves", bounds_caption, bounds_figure),
        _bounds_table(bounds),
    ]
    return Findings(
        Section("Experiment 1: regret curves", parts), _claims(sweeps, bounds), _numbers(sweeps)
    )


def log_fit(results: Results, agent: str, spacing: str) -> tuple[Measured, Measured]:
    """The slope and R² of mean regret against ln t."""
    curves = _curves(results, agent, spacing)
    return measure(_slopes(curves, spacing)), measure(curves, _r_squared(spacing))


def _curves(results: Results, agent: str, spacing: str) -> Floats:
    return units_of(runs_of(results, agent), partial(_curve, results, spacing))


def _curve(results: Results, spacing: str, run: Run) -> Floats:
    curve = results.curve(run)
    return np.interp(FIT_EPISODES[spacing], curve.episodes, curve.regret)


def _slopes(curves: Floats, spacing: str) -> Floats:
    """Each curve's slope against ln t. Their mean is the slope of the mean curve."""
    x = np.log(FIT_EPISODES[spacing])
    return np.array([line_fit(x, curve)[0] for curve in curves])


def _r_squared(spacing: str) -> Statistic:
    x = np.log(FIT_EPISODES[spacing])
    return lambda curve: line_fit(x, curve)[1]


class _Bounds:
    """Both bounds at the horizon, for each topology, and PathUCB's regret there."""

    def __init__(self, setting: PaperSetting, results: Results) -> None:
        self._results = results
        runs = runs_of(results, "PathUCB")
        seeds = sorted({run.topology for run in runs})
        instances = [make_instance(setting.env, seed, **setting.env_args) for seed in seeds]
        self.path = np.array([path_level_bound(one, EPISODES).total for one in instances])
        self.edge = np.array([edge_level_bound(one, EPISODES) for one in instances])
        self._edge_at_start = np.array([edge_level_bound(one, 1) for one in instances])
        self.regret = np.array(
            [np.mean([r.regret for r in runs if r.topology == s]) for s in seeds]
        )

    def draw(self, axes: Axes, styles: Styles) -> None:
        episodes, sample = curve_units(self._results, "PathUCB")
        episodes, mean = episodes[1:], sample.mean(axis=0)[1:]
        growth = np.log(episodes)[:, None] / math.log(EPISODES)  # both bounds are linear in ln t
        edge = self._edge_at_start + (self.edge - self._edge_at_start) * growth
        for curves, style in zip((edge, self.path * growth), _BOUND_STYLES.values(), strict=True):
            axes.plot(episodes, np.median(curves, axis=1), **style)
        axes.plot(episodes, mean, markevery=0.25, **styles["PathUCB"])
        axes.set_yscale("log")
        label_curves(axes)


def _fits_table(sweeps: Sweeps) -> Table:
    rows: list[list[Any]] = []
    for domain, results in sweeps.items():
        for agent in results.agents:
            if agent not in complete_agents(results):
                rows.append([domain, agent, "incomplete", *[None] * 6])
                continue
            runs = runs_of(results, agent)
            rate = None if runs[0].optimal_at_end is None else convergence(results, agent).value
            fits = [
                part.value for spacing in FIT_EPISODES for part in log_fit(results, agent, spacing)
            ]
            spread = float(np.std([run.regret for run in runs]))
            rows.append([domain, agent, regret(results, agent).value, spread, rate, *fits])
    columns = {
        "Domain": TEXT,
        "Agent": TEXT,
        "Regret": AMOUNT,
        "Deviation": AMOUNT,
        "Converged": SHARE,
    }
    columns |= {"Slope, log": AMOUNT, "R², log": AMOUNT, "Slope, even": AMOUNT, "R², even": AMOUNT}
    note = (
        "The fits are a ln t + b: on 40 log-spaced episodes from 1, and evenly, on every tenth "
        "episode, interpolated between checkpoints."
    )
    return Table("1-fits", f"Regret after {EPISODES:,} episodes", columns, rows, note)


def _bounds_table(bounds: dict[str, _Bounds]) -> Table:
    rows = [
        [
            domain,
            float(one.regret.mean()),
            float(np.median(one.path)),
            float(np.median(one.edge)),
            f"{(one.path < one.edge).sum()} of {len(one.path)}",
        ]
        for domain, one in bounds.items()
    ]
    columns = {"Domain": TEXT, "PathUCB's regret": AMOUNT, "Median path-level": ".2e"}
    columns |= {"Median edge-level": ".2e", "Path-level is tighter": TEXT}
    note = "The path-level bound is its two explicit sums, without the O(·) term."
    return Table("1-bounds", "The bounds at the horizon", columns, rows, note)


def _numbers(sweeps: Sweeps) -> list[Number]:
    even = "evenly spaced"
    numbers = []
    for domain, results in sweeps.items():
        curve_of = partial(_curve, results, even)
        for agent, row in published.EXPERIMENT_1[domain].items():
            error = row.deviation / math.sqrt(published.TOPOLOGIES)
            # The slope is fitted to the same runs, so it has the regret's relative error.
            slope_error = error * row.slope / row.regret
            runs = runs_of(results, agent)
            fit_error = comparison.error_at_paper_size(runs, curve_of, _r_squared(even))
            slope, fit = log_fit(results, agent, even)
            numbers += [
                Number(domain, agent, "regret", row.regret, error, regret(results, agent)),
                comparison.convergence_number(domain, agent, row.convergence, results),
                Number(domain, agent, "slope, even", row.slope, slope_error, slope),
                Number(domain, agent, "R², even", row.r_squared, fit_error, fit, _R_SQUARED_SLACK),
            ]
    return numbers


def _claims(sweeps: Sweeps, bounds: dict[str, _Bounds]) -> list[Claim]:
    return _fit_claims(sweeps) + _growth_claims(sweeps) + _bound_claims(bounds)


def _fit_claims(sweeps: Sweeps) -> list[Claim]:
    def fits(agents: tuple[str, ...], spacing: str, *limits: float) -> Range:
        quantities = {
            f"{domain}, {agent}, {spacing}": of_means(
                _curves(results, agent, spacing), _r_squared(spacing), limits=(0, 1)
            )
            for domain, results in sweeps.items()
            for agent in agents
        }
        return Range(f"R² on {spacing} episodes", quantities, *limits)

    return [
        claim
        for spacing in FIT_EPISODES
        for claim in (
            within("The three bandits fit a logarithm.", fits(BANDITS, spacing, 0.96)),
            within("RTDP, LRTDP and Random have R² near 0.75.", fits(LINEAR, spacing, 0.72, 0.78)),
        )
    ]


def _growth_claims(sweeps: Sweeps) -> list[Claim]:
    def last_over_middle(results: Results, agent: str) -> Quantity:
        episodes, sample = curve_units(results, agent)
        return of_means(sample[:, np.searchsorted(episodes, [EPISODES, EPISODES // 2])], ratio)

    def slope_over_sampling(results: Results, agent: str) -> Quantity:
        even = "evenly spaced"
        slopes = [_slopes(_curves(results, one, even), even) for one in (agent, "PathTS")]
        return of_means(np.column_stack(slopes), ratio)

    def each(
        quantity: Callable[[Results, str], Quantity], agents: tuple[str, ...]
    ) -> dict[str, Quantity]:
        return {f"{d}, {a}": quantity(one, a) for d, one in sweeps.items() for a in agents}

    return [
        within(
            "RTDP, LRTDP and Random have linear regret.",
            Range("R(T) / R(T/2)", each(last_over_middle, LINEAR), 1.9),
        ),
        within(
            "PathTS's slope is an order of magnitude below the UCB agents'.",
            Range(
                "On evenly spaced episodes, their slope divided by PathTS's",
                each(slope_over_sampling, BANDITS[1:]),
                10,
            ),
        ),
    ]


def _bound_claims(bounds: dict[str, _Bounds]) -> list[Claim]:
    # The paper compares the bounds for each domain, not for each topology. We count topologies,
    # because one tiny gap would decide a mean of bounds.
    def on_most(is_lower: dict[str, Flags], *domains: str) -> Range:
        shares = {domain: of_runs(is_lower[domain].astype(float)) for domain in domains}
        return Range("The share of topologies on which it is lower", shares, 0.5)

    path_is_lower = {domain: one.path < one.edge for domain, one in bounds.items()}
    edge_is_lower = {domain: one.edge < one.path for domain, one in bounds.items()}
    return [
        within(
            "The path-level bound is tighter on layered DAGs and grids.",
            on_most(path_is_lower, "Layered DAG", "Grid"),
        ),
        within(
            "The edge-level bound is tighter on Erdős–Rényi and SURFnet.",
            on_most(edge_is_lower, "Erdős–Rényi", "SURFnet"),
        ),
        always(
            "Both bounds hold, and are loose.",
            "On every topology, the smaller bound is at least 10 times PathUCB's regret.",
            {name: np.minimum(b.path, b.edge) >= 10 * b.regret for name, b in bounds.items()},
        ),
    ]
