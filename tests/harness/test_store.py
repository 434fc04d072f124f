import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import pytest
from support import DIAMOND, instance_of, wait_for

from srp_gym import SRPError, evaluate, load_results
from srp_gym.harness.store.runs import open_store
from srp_gym.harness.workers import pools as workers

SMALL = {"episodes": 200, "topologies": 2, "seeds": 2}
FIXED = "class A:\n def __init__(s, t): pass\n def select(s): return {}\n def update(s, p, h): pass"


def test_only_what_is_missing_runs(tmp_path, monkeypatch):
    ran, run_safely = [], workers.run_safely
    monkeypatch.setattr(
        workers, "run_safely", lambda task, stop: ran.append(task.key) or run_safely(task)
    )
    evaluate("SRP-Grid-v0", "PathTS", out=tmp_path / "grown", **SMALL)
    larger = {"agents": ["PathTS", "Random"], **SMALL, "seeds": 3}
    evaluate("SRP-Grid-v0", out=tmp_path / "grown", **larger)
    assert len(evaluate("SRP-Grid-Bandit-v0", "Random", out=tmp_path / "grown", **SMALL)) == 4
    assert len(ran) == len(set(ran)) == 12
    evaluate("SRP-Grid-v0", out=tmp_path / "whole", **larger)
    for name in ("runs.csv", "curves.csv"):
        assert (tmp_path / "grown" / name).read_text() == (tmp_path / "whole" / name).read_text()


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"episodes": 201}, "episodes was 200 and is now 201"),
        ({"env_args": {"size": 4}}, "size was 6 and is now 4"),
        ({"env": "SRP-Mesh-v0"}, "domain was Grid and is now Mesh"),
        ({"agents": {"mine": "PathUCB,rho=1"}}, "mine's rho was 2.0 and is now 1"),
    ],
)
def test_conflicts_are_refused_by_name_and_change_nothing(tmp_path, change, reason):
    sweep = {"env": "SRP-Grid-v0", "agents": {"mine": "PathUCB"}, "out": tmp_path, **SMALL}
    before = list(evaluate(**sweep))
    with pytest.raises(SRPError, match=reason):
        evaluate(**sweep | change)
    assert list(load_results(tmp_path)) == before


def test_a_changed_network_or_agent_file_is_a_conflict(tmp_path):
    file = tmp_path / "mine.py"
    sweep = {"env": "SRP-Custom-v0", "agents": f"{file}:A", "out": tmp_path, **SMALL, "jobs": 1}
    file.write_text(FIXED.format((0, 1)))
    assert evaluate(**sweep, env_args={"instance": DIAMOND})[0].regret == 0
    with pytest.raises(SRPError, match="another network"):
        evaluate(**sweep, env_args={"instance": instance_of([("s", "g", 1)])})
    file.write_text(FIXED.format((2, 3)))
    with pytest.raises(SRPError, match=r"source code was.*--redo"):
        evaluate(**sweep, env_args={"instance": DIAMOND})
    assert evaluate(**sweep, env_args={"instance": DIAMOND}, redo=True)[0].regret == pytest.approx(
        104
    )


def test_files_that_are_not_ours_are_never_overwritten(tmp_path):
    (tmp_path / "runs.csv").write_text("precious")
    with pytest.raises(SRPError, match="would be overwritten"):
        evaluate("SRP-Grid-v0", "PathTS", out=tmp_path, **SMALL)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_a_second_sweep_in_one_folder_is_refused(tmp_path):
    with open_store(tmp_path), pytest.raises(SRPError, match="another sweep is running"):
        evaluate("SRP-Grid-v0", "PathTS", out=tmp_path, **SMALL)


def execute(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(statement)


@pytest.mark.parametrize(
    ("harm", "reason"),
    [
        (lambda path: path.write_bytes(b"junk" * 999), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "damaged"),
        (lambda path: path.write_bytes(b""), "damaged"),
        (lambda path: execute(path, "UPDATE runs SET curve = '[[1'"), "damaged"),
        (lambda path: execute(path, "UPDATE sweep SET settings = '{'"), "damaged"),
        (lambda path: execute(path, "PRAGMA user_version = 4"), "newer version"),
        (lambda path: execute(path, "PRAGMA user_version = 1"), "not those of format 1"),
        (lambda path: execute(path, "PRAGMA application_id = 1"), "not an srp_gym"),
    ],
)
def test_a_damaged_or_newer_store_gets_a_clear_message(tmp_path, harm, reason):
    evaluate("SRP-Grid-v0", "PathTS", out=tmp_path, **SMALL)
    harm(tmp_path / "results.sqlite")
    with pytest.raises(SRPError, match=reason):
        load_results(tmp_path)
    with pytest.raises(SRPError, match=reason):
        evaluate("SRP-Grid-v0", "PathTS", out=tmp_path, **SMALL)


@pytest.fixture(autouse=True)
def children_hear_ctrl_c():
    """A shell makes its background jobs ignore SIGINT, and their children would inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def command(out, *options):
    return [sys.executable, "-m", "srp_gym", "run", "--agents", "PathTS", "--out", out, *options]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.slow
def test_a_stopped_sweep_resumes_to_the_same_results(tmp_path, stop):
    options = ["--episodes", "50000", "--topologies", "2", "--seeds", "8", "--jobs", "1"]
    with subprocess.Popen(command(tmp_path / "stopped", *options), stderr=subprocess.PIPE) as sweep:
        wait_for(lambda: len(load_results(tmp_path / "stopped")))
        sweep.send_signal(stop)
        assert b"Traceback" not in sweep.stderr.read()
    assert sweep.returncode in (130, -signal.SIGKILL)
    assert load_results(tmp_path / "stopped").unfinished
    for name in ("stopped", "whole"):
        evaluate(
            "SRP-SURFnet-v0", "PathTS", episodes=50_000, topologies=2, seeds=8, out=tmp_path / name
        )
    assert (tmp_path / "stopped/runs.csv").read_text() == (tmp_path / "whole/runs.csv").read_text()


@pytest.mark.slow
def test_ctrl_c_reaches_into_an_endless_compiled_run(tmp_path):
    evaluate("SRP-SURFnet-v0", "PathTS", **SMALL)  # compiled now, so that the run itself is hit
    sweep = subprocess.Popen(
        command(tmp_path, "--episodes", str(10**10)), stderr=subprocess.DEVNULL
    )
    try:
        wait_for(lambda: load_results(tmp_path).unfinished)
        time.sleep(1.5)
        sweep.send_signal(signal.SIGINT)
        assert sweep.wait(60) == 130
    finally:
        sweep.kill()


def test_a_smaller_sweep_does_not_erase_failures(tmp_path):
    (tmp_path / "mine.py").write_text(
        FIXED.format((0, 1)).replace("t): pass", "t): assert t.source == 0")
    )
    sweep = {"env": "SRP-Custom-v0", "agents": f"{tmp_path}/mine.py:A", "out": tmp_path, "seeds": 1}
    network = tmp_path / "links.csv"
    network.write_text("a,b,1\nb,c,1\nx,y,1\ny,z,1\n")
    with pytest.raises(SRPError) as raised:
        evaluate(**sweep, env_args={"network": network}, topologies=6, episodes=5)
    partial = raised.value.results
    evaluate(**sweep, env_args={"network": network}, topologies=[partial[0].topology], episodes=5)
    assert load_results(tmp_path).unfinished == partial.unfinished != {}


def test_another_network_is_noticed_on_other_topologies_too(tmp_path):
    sweep = {"env": "SRP-Custom-v0", "agents": "PathTS", "out": tmp_path, **SMALL}
    evaluate(**sweep, env_args={"instance": DIAMOND})
    with pytest.raises(SRPError, match="another network"):
        evaluate(**sweep | {"topologies": [9]}, env_args={"instance": instance_of([("s", "g", 1)])})


def test_a_keyword_on_one_side_only_is_a_conflict(tmp_path):
    (tmp_path / "mine.py").write_text(FIXED.format((0, 1)).replace("(s, t)", "(s, t, **more)"))
    sweep = {"env": "SRP-Custom-v0", "env_args": {"instance": DIAMOND}, "out": tmp_path, "jobs": 1}
    evaluate(agents={"x": f"{tmp_path}/mine.py:A"}, **sweep, **SMALL)
    with pytest.raises(SRPError, match="other parameters was"):
        evaluate(agents={"x": f"{tmp_path}/mine.py:A,direct=1"}, **sweep, **SMALL)
