"""Totals of payments, from a run's outcome through the store to each table."""

import csv
from pathlib import Path

import numpy as np
import pandas
import pytest

import srp_gym
from srp_agents.path_ucb import PathUCB
from srp_gym.harness.task import PaymentTotals
from srp_gym.harness.workers import pools
from srp_gym.learning.protocols import reads_amounts
from srp_gym.report.scores import details_table

SWEEP = {"episodes": 100, "topologies": 2, "seeds": 2, "env_args": {"size": 3}, "out": "out"}
HEADINGS = {"Possible payments delivered", "Fees paid (sat)", "Reads amounts"}


@pytest.fixture
def with_totals(in_tmp, monkeypatch):
    def run(task, gauge, real=pools.run_safely):
        totals = PaymentTotals(np.int64(80 + 10 * task.seed), 7 + task.instance_seed)
        return real(task, gauge)._replace(payments=totals)

    monkeypatch.setattr(pools, "run_safely", run)
    monkeypatch.setattr(PathUCB, "reads_amounts", True, raising=False)


def header(file):
    return next(csv.reader(Path(file).read_text().splitlines()))


def test_totals_are_stored_and_summed_up(with_totals):
    srp_gym.evaluate("SRP-Grid-v0", ["PathUCB", "RTDP"], **SWEEP)
    results = srp_gym.load_results("out")
    runs = pandas.read_csv("out/runs.csv")
    assert list(runs) == list(pandas.DataFrame(results))
    assert runs.possible_payments.tolist() == [80, 90] * 4
    for row in results.summary():
        assert "Converged" not in row
        delivered = runs[runs.agent == row["Agent"]].deliveries.sum()
        assert row["Attempts per delivery"] == pytest.approx(400 / delivered)
        assert row["Possible payments delivered"] == pytest.approx(delivered / 340)
        assert row["Fees paid (sat)"] == 7.5
        assert row["Reads amounts"] == {"PathUCB": "yes", "RTDP": "no"}[row["Agent"]]


def test_a_suite_shows_them_too(with_totals):
    Path("own.toml").write_text(
        'format = 1\nepisodes = 50\ninstances = 1\n[settings.Grid]\nenv = "SRP-Grid-v0"'
    )
    results = srp_gym.evaluate_suite("own.toml", "PathUCB")
    assert [row["Fees paid (sat)"] for row in details_table(results)] == [7, 7]
    assert "without reading their amounts: PathTS." in results.summary().note


def test_other_sweeps_have_no_such_columns(in_tmp):
    results = srp_gym.evaluate("SRP-Grid-v0", "PathTS", **SWEEP)
    assert not HEADINGS & set(results.summary().columns)
    assert header("out/runs.csv")[-1] == "deliveries"


@pytest.mark.parametrize(
    ("members", "expected"),
    [
        ({"select": lambda self, source, goal: ()}, False),
        ({"select": lambda self, source, goal, *, amount: ()}, True),
        ({"select": lambda self, **context: ()}, True),
        ({"select": lambda self, amount=0: (), "reads_amounts": False}, False),
        ({"select": lambda self: (), "reads_amounts": True}, True),
        ({"act": lambda self, node: 0}, False),
    ],
)
def test_which_agents_read_amounts(members, expected):
    assert reads_amounts(type("Mine", (), members)) is expected
