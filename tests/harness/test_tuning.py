import csv
import itertools
import pickle

import numpy as np
import pytest
from support import DIAMOND

import srp_gym
from srp_gym import SRPError
from srp_gym.harness import sweep
from srp_gym.harness.ranges import Search, read_range
from srp_gym.learning.catalogue import find_agent, name_of

pytestmark = pytest.mark.slow
SMALL = "--env", "SRP-Grid-v0", "--episodes", 300, "--topologies", 3, "--out", "out"


def trials():
    with open("out/trials.csv") as file:
        return {row["agent"]: float(row["regret"]) for row in csv.DictReader(file)}


def test_it_reports_the_best_trial_on_other_instances_and_resumes(cli, monkeypatch):
    command = "tune", "PathUCB", "rho=0:1", "half_life=50/500", *SMALL, "--trials"
    assert cli(*command, 3)[0] == 0
    first, started, work = trials(), [], sweep._work
    monkeypatch.setattr(sweep, "_work", lambda tasks, *a: started.extend(tasks) or work(tasks, *a))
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


SIZES = {"env": "SRP-Grid-v0", "episodes": 30, "topologies": 1, "size": 3}


def test_python_gives_the_results_of_the_command(cli):
    cli("tune", "PathUCB", "rho=0.01:4:log", *SMALL, "--trials", 3, "--traffic", "OnePair")
    sizes = {"env": "SRP-Grid-v0", "episodes": 300, "topologies": 3}
    study = srp_gym.tune("PathUCB", {"rho": "0.01:4:log"}, trials=3, traffic="OnePair", **sizes)
    assert study.trials == trials()
    assert study.best == f"PathUCB,rho={study.parameters['rho']}" == min(trials(), key=trials().get)
    assert list(study.held_out) == list(srp_gym.load_results("out"))


def proposals(count, **ranges):
    search = Search({name: read_range(name, given) for name, given in ranges.items()})
    for values in itertools.islice(search, count):
        search.tell(sum(values.values()))
        yield tuple(values.values())


@pytest.mark.parametrize("ends", ["0.999:0.9999", "1000.1:1000.2", "-1e-9:1e-9", "1.0:1.001:log"])
def test_a_narrow_range_is_searched_inside(ends):
    low, high = map(float, ends.split(":")[:2])
    values = [x for (x,) in proposals(6, x=ends)]
    assert low < min(values) < np.median(values) < max(values) < high


def test_every_choice_is_tried_before_any_is_repeated():
    assert sorted(proposals(99, a="1/2/3/3", b="1:5")) == [
        *itertools.product([1, 2, 3], range(1, 6))
    ]
    assert {a for a, _ in proposals(5, a=[1, 2, 3, 4, 5], b="0.0:1.0")} == {1, 2, 3, 4, 5}


def test_a_refused_value_fails_only_its_own_trial():
    with pytest.warns(UserWarning, match="rho=-1 failed: rho must be"):
        study = srp_gym.tune("PathUCB", {"rho": [-1, 1]}, **SIZES)
    assert (study.best, study.trials["PathUCB,rho=-1"]) == ("PathUCB,rho=1", None)
    with pytest.warns(UserWarning, match="failed"), pytest.raises(SRPError, match="every trial"):
        srp_gym.tune("PathUCB", {"rho": [-1]}, **SIZES)


def test_a_class_with_no_defaults_is_tuned_and_told_the_length_of_the_run():
    class Mine:
        def __init__(self, topology, route, horizon):
            assert horizon == 30
            self.route = route

        def select(self):
            return self.route

        def update(self, path, hops):
            pass

    problem = {"env": "SRP-Custom-v0", "env_args": {"instance": DIAMOND}, "episodes": 30}
    agent = Mine, {"horizon": "{episodes}"}
    study = srp_gym.tune(agent, {"route": [(2, 3), (0, 1)]}, topologies=1, jobs=1, **problem)
    assert study.held_out.agents == [study.best] == ["Mine,horizon={episodes},route=(0, 1)"]
    assert pickle.loads(pickle.dumps(name_of(find_agent("PathTS")))).spec.installed
    assert srp_gym.make_agent(study.best, DIAMOND.topology, horizon=30).select() == (0, 1)
    with pytest.raises(SRPError, match="give horizon a number"):
        srp_gym.make_agent(study.best, DIAMOND.topology)


def test_tuning_on_a_suite_maximises_its_score_on_other_instances(cli, in_tmp):
    (in_tmp / "own.toml").write_text(
        'format = 1\nepisodes = 100\ninstances = 2\n[settings.Grid]\nenv = "SRP-Grid-v0"'
    )
    study = srp_gym.tune("PathUCB", {"rho": "9/0.1"}, suite="own.toml")
    again = srp_gym.evaluate_suite("own.toml", list(study.trials), first_topology=100_000)
    assert study.trials.items() < again.scores.items()
    assert (study.best, study.repeated) == (max(study.trials, key=study.trials.get), 0)
    assert {run.topology for run in study.held_out["Grid"]} == {0, 1}
    assert (
        f"The best was {study.best}"
        in cli("tune", "PathUCB", "rho=9/0.1", "--suite", "own.toml")[1]
    )
    assert cli("tune", "PathUCB", "rho=9/0.1", "--suite", "own.toml", "--seeds", 2)[0] == 2


def test_a_tuple_could_be_two_ends_or_two_choices_and_is_refused():
    with pytest.raises(SRPError, match="a list of choices"):
        srp_gym.tune("PathUCB", {"rho": (0.1, 4)})
