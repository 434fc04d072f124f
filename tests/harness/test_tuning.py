import csv

import numpy as np
import pytest

import srp_gym
from srp_gym.harness import sweep

SMALL = "--env", "SRP-Grid-v0", "--episodes", 300, "--topologies", 3, "--out", "out"


def trials():
    with open("out/trials.csv") as file:
        return {row["agent"]: float(row["regret"]) for row in csv.DictReader(file)}


def test_it_reports_the_best_trial_on_other_instances_and_resumes(cli, monkeypatch):
    command = "tune", "PathUCB", "rho=0:1", "half_life=50/500", *SMALL, "--trials"
    assert cli(*command, 3)[0] == 0
    first, started, work = trials(), [], sweep._work
    monkeypatch.setattr(sweep, "_work", lambda tasks, *a: (started.extend(tasks), work(tasks, *a)))
    status, output, _ = cli(*command, 5)
    assert (status, list(trials().items())[:3]) == (0, list(first.items()))
    assert not {task.agent.name for task in started if task.instance_seed > 2} & set(first)
    assert all(name.startswith("PathUCB,rho=0.") for name in trials())
    best = min(trials(), key=trials().get)
    assert f"The best was {best}. On instances that tuning did not use" in output
    again = srp_gym.evaluate(
        "SRP-Grid-v0", best, episodes=300, topologies=range(10**5, 10**5 + 3), seeds=1
    )
    assert np.mean([run.regret for run in again]) == pytest.approx(trials()[best])
    assert {run.topology for run in srp_gym.load_results("out") if run.agent == best} == {0, 1, 2}


def test_it_says_when_there_are_no_other_instances(cli):
    sizes = "--episodes", 50, "--topologies", 2, "--trials", 1, "--jobs", 1
    _, output, _ = cli("tune", "PathUCB", "rho=0:1", "--env", "SRP-PathTrap-v0", *sizes)
    assert "tuning used 2 of these 2 instances too" in output


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "nothing to tune"),
        (["rho=1"], "a range is"),
        (["rho=2:1"], "the top of rho"),
        (["rho=0:1:log"], "starts above 0"),
        (["rho=a:b"], "must be a number"),
        (["roh=1:2"], "did you mean 'rho'"),
    ],
)
def test_bad_ranges_are_refused(cli, words, message):
    status, _, errors = cli("tune", "PathUCB", *words, *SMALL)
    assert (status, message in errors) == (2, True)
