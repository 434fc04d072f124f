import csv
import re

import numpy as np
import pytest
from scipy import stats

import srp_gym
from srp_gym.report.intervals import estimate
from srp_gym.report.statistics import line_fit, measure, units
from srp_gym.report.style import styles_for
from srp_gym.report.summaries import differences_table, summary_table
from srp_gym.report.sweep_report import write_report
from srp_gym.report.table import AMOUNT, RATIO, SCORE, SHARE, shown

NAMES = {
    "<b>x</b>": "PathTS",
    "$x_1": "PathUCB",
    "=1+1": "Random",
    r"_[red]$\bad$|" + "\x1b[0m": "CUCB",
}


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    return folder, srp_gym.evaluate(
        "SRP-Grid-v0", NAMES, episodes=2000, topologies=10, seeds=2, out=folder, jobs=1
    )


def test_more_seeds_of_the_same_topologies_do_not_narrow_an_interval():
    few = {(topology, 0): topology**2 for topology in range(10)}
    many = {(topology, seed): topology**2 for topology in range(10) for seed in range(50)}
    assert estimate(units(few)) == estimate(units(many))


def test_errors_and_fits_match_scipy():
    x, y = np.random.default_rng(0).normal(size=(2, 12))
    assert measure(y).error == pytest.approx(stats.sem(y))
    assert line_fit(x, y) == pytest.approx(
        (stats.linregress(x, y).slope, stats.pearsonr(x, y)[0] ** 2)
    )


def test_the_tables_hold_the_runs_statistics(sweep):
    _, results = sweep
    runs = {name: [run for run in results if run.agent == name] for name in NAMES}
    means = {name: np.mean([run.regret for run in own]) for name, own in runs.items()}
    for name, count, mean, low, high, rate, median, never, *_ in summary_table(results).rows:
        episodes = [run.converged_at for run in runs[name] if run.converged_at]
        assert (count, mean, rate, never) == pytest.approx(
            (20, means[name], len(episodes) / 20, 1 - rate)
        )
        assert median == (np.median(episodes) if episodes else None)
        assert low < mean < high
    for first, second, gap, *_ in differences_table(results).rows:
        assert gap == pytest.approx(means[first] - means[second])


def test_names_stay_text_everywhere(sweep):
    folder, results = sweep
    page = write_report(folder).read_text()
    assert "&lt;b&gt;x&lt;/b&gt;" in page
    assert "<b>" not in page
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))
    files = {path.name: path for path in (folder / "report").iterdir()}
    assert files["regret.pdf"].read_bytes().startswith(b"%PDF")
    assert r"\textless{}b\textgreater{}x" in files["summary.tex"].read_text()
    assert r"\$x\_1" in files["summary.tex"].read_text()
    assert r"\<b\>x\</b\>" in files["summary.md"].read_text()
    assert "'=1+1" in [row[0] for row in csv.reader(files["summary.csv"].read_text().splitlines())]
    cells = list(summary_table(results).for_terminal(80).columns[0].cells)
    assert r"_[red]$\bad$|\x1b[0m" in [cell.plain for cell in cells]


def test_an_agent_keeps_its_colour_and_variants_can_be_told_apart():
    one, other = (
        styles_for(["PathTS", "CUCB,rho=1", "CUCB,rho=2"]),
        styles_for(["mine", "cucb", "PathTS"]),
    )
    assert one["PathTS"] == other["PathTS"]
    assert one["CUCB,rho=1"]["color"] == one["CUCB,rho=2"]["color"] == other["cucb"]["color"]
    assert one["CUCB,rho=1"]["linestyle"] != one["CUCB,rho=2"]["linestyle"]


@pytest.mark.parametrize(
    ("form", "texts"),
    [
        (SHARE, {0: "0%", 0.002: "0.2%", 0.99999: "99.999%", 1: "100%"}),
        (SCORE, {0: "0.0", 0.004: "0.004", 50: "50.0", 99.97: "99.97", 100: "100.0"}),
        (RATIO, {0.004: "0.004", 0.997: "0.997", 1 - 1e-12: "1.00", 1.002: "1.002", 2: "2.00"}),
        (AMOUNT, {0.995: "0.995", 0.99996: "0.99996", 1: "1", 1234.5: "1,234"}),
    ],
)
def test_rounding_never_claims_all_none_or_a_tie(form, texts):
    assert {value: shown(value, form) for value in texts} == texts
