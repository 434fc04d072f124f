import csv

import pytest

from srp_gym.paper.comparison import Number
from srp_gym.paper.reproduce import _is_smaller_than_paper
from srp_gym.report.statistics import Measured

pytestmark = pytest.mark.slow


def read(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_numbers_agree_only_within_their_errors():
    assert Number("", "", "", 100, 3, Measured(110, 4)).agrees()
    assert not Number("", "", "", 100, 3, Measured(111, 4)).agrees()


@pytest.mark.parametrize(
    ("topologies", "seeds", "expected"),
    [(10, 20, False), (100, 2, False), (10, 19, True), (9, 100, True)],
)
def test_as_many_runs_on_more_topologies_are_no_preview(topologies, seeds, expected):
    assert _is_smaller_than_paper(topologies, seeds) == expected


def test_a_preview_of_the_whole_paper_with_an_agent_of_ones_own(cli, in_tmp):
    status, _, _ = cli("paper", "--quick", "--topologies", 2, "--agents", "QLearning,alpha=0.2")
    assert status == 0
    folder = in_tmp / "results" / "paper-quick" / "comparison"
    assert all(row["Verdict"].startswith("preview: ") for row in read(folder / "claims.csv"))
    cases = {row["Case"]: row for row in read(folder / "cases.csv")}
    trap = cases["Path Trap, PathTS over Random"]
    assert float(trap["Ours"]) > 1
    assert trap["Verdict"] == "preview: undecided"  # two topologies give no interval
    assert [float(cases[f"Two routes, {a},rho=1"]["Ours"]) for a in ("CUCB", "PathUCB")] == [0, 1]
    assert [float(cases[domain]["Ours"]) for domain in ("Grid", "Layered DAG")] == [1, 1]
    for table in ("1-fits", "2-SURFnet", "3-points"):
        assert "QLearning,alpha=0.2" in {row["Agent"] for row in read(folder / f"{table}.csv")}
    # For a straight line, an even fit has R² = 0.752 and a slope of 0.251 R(T).
    for row in (row for row in read(folder / "1-fits.csv") if row["Agent"] == "Random"):
        assert float(row["R², even"]) == pytest.approx(0.752, abs=0.002)
        assert float(row["Slope, even"]) / float(row["Regret"]) == pytest.approx(0.251, abs=0.002)
    assert len(read(folder / "1-numbers.csv")) == 4 * 7 * 4
