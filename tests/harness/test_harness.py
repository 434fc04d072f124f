import functools
import os

import numpy as np
import pandas
import pytest
from gymnasium.wrappers import TimeLimit
from support import DIAMOND

import srp_gym
from srp_agents.path_ts import PathTS
from srp_gym import SRPError, SweepError, evaluate
from srp_gym.harness.run import run, start_agent
from srp_gym.harness.task import Task
from srp_gym.learning.catalogue import find_agent

SMALL = {"episodes": 300, "topologies": 2, "seeds": 2}
MINE = """
import random

class Bandit:
    def __init__(self, topology, seed, fail_on=None):
        self.topology, self.rng, self.fail_on = topology, random.Random(seed), fail_on
    def select(self):
        if self.topology.source == self.fail_on:
            raise KeyError("oops")
        from srp_gym import most_reliable_path
        return most_reliable_path(self.topology, [self.rng.random() for _ in self.topology.edges])
    def update(self, path, hops):
        pass

class Walker:
    def __init__(self, topology):
        pass
    def act(self, node):
        return 0
    def observe(self, *step):
        pass
"""
SECOND_SOURCE = srp_gym.make_instance("SRP-SURFnet-v0", 1).topology.source


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "agents.py").write_text(MINE)
    return tmp_path / "agents.py"


def test_results_depend_on_their_own_coordinates_alone(mine):
    agents = ["PathTS", f"{mine}:Bandit", f"{mine}:Walker"]
    alone = evaluate("SRP-SURFnet-v0", agents, jobs=1, **SMALL)
    crowded = evaluate("SRP-SURFnet-v0", ["Random", *agents[::-1]], jobs=3, **SMALL | {"seeds": 3})
    assert len(alone) == 12
    assert set(alone) < set(crowded)
    assert len({one.regret for one in alone if one.agent == "PathTS"}) == 4
    for one in crowded:
        assert one.fingerprint == srp_gym.make_instance("SRP-SURFnet-v0", one.topology).fingerprint
    assert {one.optimal_at_end for one in alone if one.agent != "PathTS"} == {None}


def test_a_subclass_that_changes_a_move_is_not_bypassed():
    class Stubborn(PathTS):
        def select(self):
            return 2, 3

    assert run(Task(find_agent(Stubborn), DIAMOND, 0, 0, 100)).curve.regret[-1] == pytest.approx(52)


def test_the_harness_supplies_the_opening_draw():
    swept = [
        start_agent(Task(find_agent("CombCascade"), DIAMOND, 0, seed, 1)) for seed in range(500)
    ]
    assert all((agent.evidence.tries == 1).all() for agent in swept)
    means = np.mean([agent.evidence.successes for agent in swept], axis=0)
    assert means == pytest.approx(DIAMOND.probabilities, abs=0.07)


def test_a_failing_run_spoils_no_other(mine):
    agent = f"{mine}:Bandit,fail_on={SECOND_SOURCE}"
    with pytest.raises(SweepError, match="topology 1, seed 0") as raised:
        evaluate("SRP-SURFnet-v0", ["PathTS", agent], **SMALL | {"seeds": 1, "jobs": 1})
    assert raised.value.results.unfinished == {
        (agent, 1, 0): "KeyError: 'oops' (agents.py, line 9)"
    }
    assert len(raised.value.results) == 3


def test_a_class_takes_parameters():
    agents = [(PathTS, {"alpha": 2}), functools.partial(PathTS, beta=3)]
    named = evaluate("SRP-Grid-v0", ["PathTS,alpha=2", "PathTS,beta=3"], **SMALL)
    assert list(evaluate("SRP-Grid-v0", agents, **SMALL)) == list(named)
    assert list(evaluate("SRP-Grid-v0", agents[0], **SMALL)) == named[:4]


def test_a_users_wrappers_act_and_are_part_of_the_settings(tmp_path):
    sweep = {"env": "SRP-Custom-v0", "agents": "RTDP", "env_args": {"instance": DIAMOND}}
    sweep |= {"episodes": 50, "topologies": 1, "seeds": 1, "out": tmp_path}
    [cut_short] = evaluate(**sweep, wrappers=[lambda env: TimeLimit(env, 1)])
    # One step never arrives, so each episode loses p* in expectation.
    assert cut_short.regret == pytest.approx(50 * 0.72, rel=0.15)
    for others in ([], lambda env: TimeLimit(env, 2)):
        with pytest.raises(SRPError, match="wrappers was"):
            evaluate(**sweep, wrappers=others)


def test_results_are_ready_for_pandas(tmp_path):
    evaluate("SRP-Grid-Bandit-v0", {"=1+1": "QLearning", "mine": PathTS}, out=tmp_path, **SMALL)
    results = srp_gym.load_results(os.fspath(tmp_path))
    runs, curves = pandas.DataFrame(results), pandas.DataFrame(results.curves())
    exported = pandas.read_csv(tmp_path / "runs.csv")
    assert list(runs.columns) == list(exported.columns)
    assert runs.regret.tolist() == curves[curves.episode == 300].regret.tolist()
    assert runs.regret.tolist() == pytest.approx(exported.regret.tolist(), rel=1e-14)
    assert (runs.agent[0], exported.agent[0]) == ("=1+1", "'=1+1")
    assert results.versions[0]["numpy"] == np.__version__
    assert results.settings["agents"]["=1+1"]["alpha"] == 0.1


@pytest.mark.parametrize(
    ("agents", "reason"),
    [
        (["PathTS", "PathTS"], "twice"),
        ([], "no agents"),
        ("PathUCB,rho", "key=value"),
        ("PathUCB,seed=3", "set for each run"),
        ("missing.py:Agent", "No such file"),
        ("{mine}", "name the class"),
        ("{mine}:Bandi", "did you mean 'Bandit'"),
        ("{mine}:Walker,speed=2", "unknown Walker parameter"),
        ("fractions:Fraction", "no agent"),
    ],
)
def test_bad_agents_are_refused(mine, agents, reason):
    with pytest.raises(SRPError, match=reason):
        evaluate("SRP-Grid-v0", agents.format(mine=mine) if isinstance(agents, str) else agents)
