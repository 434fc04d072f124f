from collections import Counter

import gymnasium
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given, settings
from scipy import stats
from support import DIAMOND, instances

import srp_gym
from srp_gym import SRPError
from srp_gym.wrappers import EdgeScoreActions, ListedPathActions


def make(traffic, form="-Bandit", instance=DIAMOND, **more):
    return gymnasium.make(f"SRP-Custom{form}-v0", instance=instance, traffic=traffic, **more)


def pairs(traffic, count, instance):
    env = make(traffic, instance=instance).unwrapped
    infos = (env.reset(seed=None if episode else 0)[1] for episode in range(count))
    return Counter((info["source"], info["goal"]) for info in infos)


@settings(max_examples=25)
@given(instances())
def test_just_the_pairs_with_a_route_are_drawn(instance):
    topology = instance.topology
    graph = nx.DiGraph(topology.edges[instance.probabilities > 0].tolist())
    routed = {(node, other) for node in graph for other in nx.descendants(graph, node)}
    assert set(pairs("AnyPair", 600, instance)) == routed
    assert set(pairs("FromSource", 99, instance)) == {p for p in routed if p[0] == topology.source}
    assert set(pairs("ToGoal", 99, instance)) == {p for p in routed if p[1] == topology.goal}
    assert set(pairs("OnePair,retries=3", 9, instance)) == {(topology.source, topology.goal)}


def test_pairs_are_drawn_evenly():
    counts = pairs("AnyPair", 6000, srp_gym.make_instance("SRP-Grid-v0", size=3))
    assert len(counts) == 72
    assert stats.chisquare(list(counts.values())).pvalue > 0.001


def test_a_pair_is_repeated_until_delivered_or_given_up():
    grid = srp_gym.make_instance("SRP-Grid-v0", size=3)
    plain, patient = make("AnyPair", instance=grid), make("AnyPair,retries=2", instance=grid)
    patient.action_space.seed(0)
    tries = Counter()
    for request in range(200):
        wanted, _ = plain.reset(seed=None if request else 1)
        for attempt in range(3):
            assert patient.reset(seed=None if request or attempt else 1)[0] == wanted
            if patient.step(patient.action_space.sample())[1]:
                break
        tries[attempt] += 1
    assert min(tries[0], tries[1], tries[2]) > 10


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
@pytest.mark.parametrize("form", ["", "-Bandit"])
@pytest.mark.parametrize("traffic", ["OnePair", "AnyPair,retries=1"])
def test_gymnasiums_checker_passes(form, traffic):
    env = gymnasium.make(f"SRP-Grid{form}-v0", dynamics="Drift", traffic=traffic)
    check_env(env.unwrapped, skip_render_check=True)


def test_the_bandit_takes_paths_for_the_episodes_own_pair():
    env = make("FromSource", render_mode="ansi")
    seen, info = env.reset(seed=0)
    while info["goal"] != 1:
        seen, info = env.reset()
    assert seen == {"hops": 0, "source": 0, "goal": 1}
    with pytest.raises(SRPError, match="ends at 'g', not at the goal 'a'"):
        env.step((0, 1))
    env.step((0,))
    assert env.render().startswith("s to a")
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step((0,))
    scored = EdgeScoreActions(env)
    for _ in range(20):
        goal = scored.reset()[1]["goal"]
        assert DIAMOND.topology.edges[scored.step(np.zeros(6))[-1]["path"][-1], 1] == goal
    with pytest.raises(SRPError, match="many pairs"):
        ListedPathActions(env)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_one_native_copy_is_the_single_env(mode):
    parts = {
        "size": 3,
        "p_min": 0.6,
        "dynamics": "Outages,length=3",
        "traffic": "AnyPair,retries=1",
    }
    ours = gymnasium.make_vec("SRP-Grid-v0", 1, autoreset_mode=mode, **parts)
    theirs = gymnasium.make_vec("SRP-Grid-v0", 1, "sync", {"autoreset_mode": mode}, **parts)
    both = list(map(srp_gym.wrappers.VectorRecordRegret, (ours, theirs)))
    assert data_equivalence(*(envs.reset(seed=3) for envs in both))
    for action in np.random.default_rng(0).integers(3, size=(500, 1)):
        (*mine, my_info), (*yours, your_info) = (envs.step(action) for envs in both)
        assert data_equivalence(mine, yours)
        for key in ("regret", "source", "goal", "final_obs"):
            assert np.array_equal(my_info.get(key), your_info.get(key))
    assert (
        len({(e.episodes(), e.total_regret(), e.static_regret(), e.deliveries()) for e in both})
        == 1
    )
