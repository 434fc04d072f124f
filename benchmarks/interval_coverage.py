"""How often intervals hold the truth: `python benchmarks/interval_coverage.py [FOLDER]`.

Real regrets are the population: samples are drawn from them with replacement, so the true mean is
known. The sweeps are stored in FOLDER, by default results/coverage, so a second call reuses them.
"""

import itertools
import math
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from unittest import mock

import numpy as np
from scipy import stats

import srp_gym
from srp_gym.kernel.arrays import Floats
from srp_gym.report import intervals
from srp_gym.report.intervals import margins, mean_interval, ratio_interval
from srp_gym.report.statistics import curve_units
from srp_gym.report.table import TEXT, Table

AGENTS = "PathTS", "PathUCB", "RTDP"
DOMAINS = "SURFnet", "ErdosRenyi", "Grid", "LayeredDAG", "PathTrap"
# Domain, topologies and seeds.
SWEEPS = [(domain, 1000, 1) for domain in DOMAINS] + [
    (domain, 100, 10) for domain in ("SURFnet", "Grid")
]
COUNTS = 5, 7, 10, 20, 30, 50, 100, 500
TRIALS = 4000
BAND_EPISODES = 10, 100, 1000

Pools = dict[str, dict[str, Floats]]  # by sweep and agent, (topologies, episodes) of regret
Method = Callable[[Floats], Floats]  # from (units, trials) to (2, trials)


def real_regrets(folder: Path) -> Pools:
    """Regret at each of BAND_EPISODES, and last at the horizon."""
    pools: Pools = {}
    for domain, topologies, seeds in SWEEPS:
        out = folder / f"{domain}-{seeds}"
        results = srp_gym.evaluate(
            f"SRP-{domain}-v0", AGENTS, topologies=topologies, seeds=seeds, out=out
        )
        for agent in AGENTS:
            episodes, curves = curve_units(results, agent)
            columns = [*np.searchsorted(episodes, BAND_EPISODES), -1]
            pools.setdefault(f"{domain} × {seeds}", {})[agent] = curves[:, columns]
    return pools


def draw(pool: Floats, count: int, seed: int = 0) -> Floats:
    """Pools of one length are drawn at the same places, so their samples are paired."""
    return pool[np.random.default_rng([count, seed]).integers(len(pool), size=(count, TRIALS))]


def covered(ends: Floats, truth: float) -> float:
    return float(np.mean((ends[0] <= truth) & (truth <= ends[1])))


def coverage(pool: Floats, count: int, method: Method = mean_interval) -> float:
    return covered(method(draw(pool, count)), pool.mean())


def mean_and_error(sample: Floats) -> tuple[Floats, Floats]:
    return sample.mean(axis=0), np.maximum(stats.sem(sample), 1e-12)


def student(sample: Floats) -> Floats:
    mean, error = mean_and_error(sample)
    return mean + error * stats.t.ppf([[0.025], [0.975]], len(sample) - 1)


def or_student(sample: Floats, ends: Floats) -> Floats:
    low, high = student(sample)
    return np.array([np.fmin(low, ends[0]), np.fmax(high, ends[1])])


def bootstrap_t(sample: Floats) -> Floats:
    count, (mean, error) = len(sample), mean_and_error(sample)
    weights = np.random.default_rng(0).multinomial(count, [1 / count] * count, 999) / count
    moved, squares = weights @ (sample - mean), weights @ (sample - mean) ** 2
    pivots = moved / np.sqrt(np.maximum(squares - moved**2, 1e-24) / (count - 1))
    return mean - error * np.quantile(pivots, [0.975, 0.025], axis=0)


def hall(sample: Floats) -> Floats:
    count, (mean, error) = len(sample), mean_and_error(sample)
    skew = stats.skew(sample, bias=False) / math.sqrt(count)
    quantiles = stats.t.ppf([[0.975], [0.025]], count - 1)
    pivots = 3 / skew * (np.cbrt(1 + skew * (quantiles - skew / 6)) - 1)
    return or_student(sample, mean - error * pivots)


def gamma(sample: Floats) -> Floats:
    mean, error = mean_and_error(sample)
    shape = (mean / error * stats.norm.ppf(0.975) / stats.t.ppf(0.975, len(sample) - 1)) ** 2
    return or_student(sample, mean * shape / stats.gamma.ppf([[0.975], [0.025]], shape))


def finals(pools: Pools, agents: tuple[str, ...] = AGENTS) -> list[Floats]:
    return [own[agent][:, -1] for own in pools.values() for agent in agents]


def pairs(pools: Pools) -> Iterator[tuple[Floats, Floats]]:
    for own in pools.values():
        yield from itertools.combinations((own[agent][:, -1] for agent in AGENTS), 2)


def by_count(title: str, rows: dict[str, Callable[[int], float]], form: str = ".1%") -> Table:
    cells = [[name, *map(cell, COUNTS)] for name, cell in rows.items()]
    return Table("", title, {"Topologies": TEXT} | dict.fromkeys(map(str, COUNTS), form), cells)


def worst(pools: list[Floats], method: Method = mean_interval) -> Callable[[int], float]:
    return lambda count: min(coverage(pool, count, method) for pool in pools)


def real_tables(pools: Pools) -> Iterator[Table]:
    def ratios(count: int) -> float:
        return min(
            covered(ratio_interval(draw(a, count), draw(b, count)), a.mean() / b.mean())
            for a, b in pairs(pools)
        )

    def ranked(count: int) -> float:
        gaps = (draw(pool, count) - draw(pool, count, seed=1) for pool in finals(pools))
        return max(1 - covered(signed(gap), 0) for gap in gaps)

    def width(count: int) -> float:
        samples = (draw(pool, count) for pool in finals(pools))
        return max(
            np.median(np.ptp(margins(x), axis=0) / np.ptp(student(x), axis=0)) for x in samples
        )

    rows = {f"Mean of {agent}": worst(finals(pools, (agent,))) for agent in AGENTS}
    rows["Paired difference"] = worst([a - b for a, b in pairs(pools)], signed)
    rows["Paired ratio"] = ratios
    for column, episode in enumerate(BAND_EPISODES):
        curves = [own[agent][:, column] for own in pools.values() for agent in AGENTS]
        rows[f"Band at episode {episode:,}"] = worst(curves)
    yield by_count("The lowest coverage on real regrets", rows)
    yield by_count("The highest share of equal agents ranked", {"Ranked": ranked})
    yield by_count("The highest median width, over Student's", {"Width": width}, ".2f")
    others = {"Student's t": student, "Bootstrap-t": bootstrap_t}
    others |= {"Hall's or Student's": hall, "Gamma or Student's": gamma}
    rows = {name: worst(finals(pools), method) for name, method in others.items()}
    yield by_count("The lowest coverage of a mean by other methods", rows)


def signed(sample: Floats) -> Floats:
    return sample.mean(axis=0) + margins(sample, paired=True)


def tails_table() -> Table:
    shapes = {
        "Normal": stats.norm(),
        "Exponential": stats.expon(),
        "Log-normal, σ = 1": stats.lognorm(1),
        "Log-normal, σ = 2": stats.lognorm(2),
        "Pareto, α = 1.5": stats.pareto(1.5),
        "1 in 20 runs fails": stats.bernoulli(0.05),
    }

    def row(shape: stats.rv_continuous) -> Callable[[int], float]:
        return lambda count: covered(mean_interval(shape.rvs((count, TRIALS), count)), shape.mean())

    return by_count("Coverage of a mean on other shapes", {n: row(s) for n, s in shapes.items()})


if __name__ == "__main__":
    default = Path(__file__).parent.parent / "results" / "coverage"
    regrets = real_regrets(Path(sys.argv[1]) if sys.argv[1:] else default)
    with mock.patch.object(intervals, "FEWEST_UNITS", 2):  # to show why there is a limit
        for table in itertools.chain(real_tables(regrets), [tails_table()]):
            print(table.markdown(), flush=True)
