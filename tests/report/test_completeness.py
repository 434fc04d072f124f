import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srp_gym.harness.results import Results, Run
from srp_gym.metrics.ledger import RegretCurve
from srp_gym.report import sweep_report
from srp_gym.report.completeness import by_agent, cells, complete_part
from srp_gym.report.figures import regret_figure
from srp_gym.report.style import styles_for
from srp_gym.report.summaries import differences_table, summary_table


def block(topologies, seeds):
    return set(itertools.product(range(topologies), range(seeds)))


def sweep(asked, done, errors=(), versions=()):
    """Every agent's regret is 100 × topology + seed, so equal runs give equal means."""
    curves = {
        Run("env", agent, t, s, 2, 100.0 * t + s, None, False, 1.0, str(t)): RegretCurve(
            np.array([1, 2]), np.array([0, 100.0 * t + s])
        )
        for agent, own in done.items()
        for t, s in sorted(own)
    }
    unfinished = {(agent, *cell): None for agent, own in done.items() for cell in asked - own}
    unfinished |= dict.fromkeys(errors, "ValueError")
    described = {"env": "env", "episodes": 2, "agents": {}}
    return Results(curves, done, unfinished, described, list(versions))


def means(results):
    return {row[0]: tuple(row[1:3]) for row in summary_table(results).rows}


@pytest.mark.parametrize(
    ("asked", "first", "second"),
    [
        (block(10, 40), block(10, 40), block(10, 2) | block(1, 40)),
        (block(10, 40), block(10, 2) | block(3, 40), block(10, 2)),
        (block(30, 2), block(30, 2), block(10, 2) | {(10, 0)}),
        (block(30, 40), block(10, 2) | block(1, 40), block(10, 2) | block(1, 40)),
    ],
)
def test_an_interrupted_larger_request_shows_the_earlier_sweep(asked, first, second):
    results = sweep(asked, {"A": first, "B": second})
    assert means(results) == {"A": (20, 450.5), "B": (20, 450.5)}
    for table in summary_table(results), differences_table(results):
        assert "10 topologies (0 to 9) × 2 seeds (0 to 1)" in table.note
    (axes,) = regret_figure({"env": results}, styles_for("AB")).axes
    assert [line.get_ydata()[-1] for line in axes.lines] == [450.5, 450.5]
    assert "complete part" in axes.get_title()


def test_an_agent_with_nothing_finished_leaves_the_rest_alone():
    results = sweep(block(3, 2), {"A": block(3, 2), "B": set()})
    assert means(results) == {"A": (6, 100.5), "B": ("0 of 6", "incomplete")}
    assert "no mean until" in summary_table(results).note
    assert means(sweep(block(3, 2), {"B": set()})) == {"B": ("0 of 6", "incomplete")}


def test_an_agent_with_a_failed_run_has_no_mean_and_cuts_nobody_short():
    results = sweep(block(4, 1), {"A": block(3, 1), "B": block(2, 1)}, errors=[("B", 2, 0)])
    assert means(results) == {"A": (3, 100), "B": ("2 of 4", "incomplete")}
    assert "failed run" in summary_table(results).note


def test_the_report_keeps_the_whole_sweep_of_an_agent_that_finished(tmp_path, monkeypatch):
    results = sweep(block(3, 2), {"A": block(3, 2), "B": block(1, 1)})
    monkeypatch.setattr(sweep_report, "load_results", lambda _: results)
    sweep_report.write_report(tmp_path)
    assert "A,1,0.0," in (tmp_path / "report/summary.csv").read_text()
    assert "A,6,100.5," in (tmp_path / "report/finished.csv").read_text()


@settings(max_examples=50, deadline=None)
@given(st.lists(st.sets(st.sampled_from(sorted(block(3, 3)))), min_size=1, max_size=4))
def test_agents_are_compared_on_one_block_of_runs(done):
    part = complete_part(sweep(block(3, 3), dict(zip("ABCD", done, strict=False))))
    samples = {cells(runs) for runs in by_agent(part).values()}
    assert len(samples) == any(done)
    for sample in samples:
        assert sample == set(itertools.product(*map(set, zip(*sample, strict=True))))


def test_a_crowded_figure_shows_the_best_agents_and_says_so():
    results = sweep(set(), {f"{place}": {(30 - place, 0)} for place in range(25)})
    (axes,) = regret_figure({"env": results}, styles_for(results.agents)).axes
    assert sorted(line.get_ydata()[-1] for line in axes.lines) == list(range(600, 2600, 100))
    assert "best 20 of 25" in axes.get_title()


def test_the_note_says_why_there_is_no_interval():
    few, enough = (summary_table(sweep(block(n, 20), {"A": block(n, 20)})) for n in (9, 10))
    assert few.raw_rows()[0][3:5] == [None, None]
    assert "needs 10 topologies" in few.note
    assert enough.rows[0][3] < enough.rows[0][2] < enough.rows[0][4]
    assert "needs" not in enough.note


def test_the_note_names_mixed_versions():
    def note(*releases):
        versions = [{"numpy": release} for release in releases]
        return summary_table(sweep(block(2, 1), {"A": block(2, 1)}, versions=versions)).note

    assert "numpy 2.1 and 2.2" in note("2.1", "2.2")
    assert "version" not in note("2.1")
