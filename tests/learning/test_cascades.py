"""The cascading bandits of the literature, against their formulas."""

import copy
import pickle

import numpy as np
import pytest
from support import DIAMOND, env_for, play

import srp_gym
from srp_baselines.cascade_lints import IndicatorDraw, features_of, linear_draw
from srp_baselines.cascade_ucbv import BernsteinBound
from srp_baselines.ts_cascade import SharedDraw
from srp_gym import Instance, Router, Topology, make_agent
from srp_gym.learning.evidence import new_evidence

pytestmark = [
    pytest.mark.usefixtures("interpreted"),
    pytest.mark.filterwarnings("ignore:overflow encountered in scalar add"),  # in the stream
]

NAMES = ["TSCascade", "CascadeUCBV", "CascadeLinTS"]


def diamond_with(**edge_data):
    plain = DIAMOND.topology
    return Topology(plain.nodes, plain.edges, plain.source, plain.goal, edge_data=edge_data)


MEASURED = Instance(diamond_with(length=[1, 2, 5, 6, 0, 3]), DIAMOND.probabilities)


def evidence_of(tries, successes, episodes=0):
    evidence = new_evidence(DIAMOND.topology, 0)
    for edge, counts in enumerate(zip(tries, successes, strict=True)):
        evidence.set(edge, *counts)
    evidence.episodes[0] = episodes
    return evidence


def test_cascade_ucbvs_index():
    evidence, index = evidence_of([1000, 0, 3], [600, 0, 0], episodes=9999), BernsteinBound(1.0)
    bounds = [index.explore(evidence, edge, index.level(evidence)) for edge in range(3)]
    assert bounds == pytest.approx([0.749294, 1, 1], abs=1e-6)


def test_ts_cascades_index():
    evidence, index = evidence_of([1000, 0, 99], [600, 0, 0], episodes=9999), SharedDraw()
    for draw in (-1, 2):
        assert index.explore(evidence, 0, draw) == pytest.approx(0.6 + 0.046993 * draw, abs=2e-6)
    bonus = 0.05 * np.log(10_001)
    assert [index.explore(evidence, edge, 0.05) for edge in (1, 2)] == pytest.approx(
        [bonus, max(bonus / 100, evidence.p_min)]
    )
    assert (index.explore(evidence, 1, -1), index.explore(evidence, 1, 1)) == (evidence.p_min, 1)
    assert copy.deepcopy(evidence.stream).normal() == index.level(evidence)


def test_the_linear_posterior_of_two_outcomes():
    index, both = linear_draw(np.array([[1.0, 0], [1, 1]]), 1.0), np.ones(2)
    index.fit(evidence_of([1, 1], [1, 0]))
    assert index.mean == pytest.approx([0.4, -0.2])
    assert both @ np.linalg.solve(index.factor @ index.factor.T, both) == pytest.approx(0.6)


def test_linear_draws_follow_the_posterior():
    features = np.random.default_rng(0).normal(size=(6, 3))
    tries, successes = np.array([9, 0, 4, 30, 2, 1]), np.array([3, 0, 4, 11, 0, 1])
    index, evidence = linear_draw(features, 0.25), evidence_of(tries, successes)
    covariance = np.linalg.inv(np.eye(3) + features.T * tries @ features / 0.25)
    draws = np.zeros((1000, 3))
    for draw in draws:
        index.level(evidence)
        draw[:] = index.draw
    mean = covariance @ features.T @ successes / 0.25
    assert index.mean == pytest.approx(mean)
    white = np.linalg.solve(np.linalg.cholesky(covariance), (draws - mean).T)
    assert white.mean(axis=1) == pytest.approx(np.zeros(3), abs=4 / 1000**0.5)
    assert np.cov(white) == pytest.approx(np.eye(3), abs=4 * (2 / 1000) ** 0.5)


def test_indicators_are_the_linear_model_with_an_identity_matrix():
    evidence = evidence_of([400, 7, 0, 2, 5, 1], [200, 7, 0, 1, 0, 1])
    dense, sparse = linear_draw(np.eye(6), 4.0), IndicatorDraw(4.0)
    twin = copy.deepcopy(evidence)
    dense.level(twin)
    for edge in range(6):
        assert sparse.exploit(evidence, edge) == pytest.approx(dense.exploit(twin, edge))
        assert sparse.explore(evidence, edge, 0) == pytest.approx(dense.explore(twin, edge, 0))


def test_features_are_the_measures_that_differ():
    data = {"channel": range(6), "time_lock": [40] * 6}
    assert features_of(diamond_with(**data)).tolist() == [[1]] * 6
    steps = np.arange(6)
    features = features_of(diamond_with(**data, capacity=10**steps - 1, own=steps * -1e300))
    standard = (steps - 2.5) / steps.std()
    assert features == pytest.approx(np.column_stack([np.ones(6), standard, -standard]))


def test_cascade_lints_carries_what_it_learns_to_untried_edges():
    topology = Topology("sag", [(0, 1)] * 2 + [(0, 2)] * 2, 0, 2, edge_data={"x": [1, 9, 8, 2]})
    for good, best in ((0, 3), (1, 2)):
        agent = make_agent("CascadeLinTS", topology, 0)
        agent.select()
        for edge in [0, 1] * 10:
            agent.update((edge,), int(edge == good))
        assert agent.greedy_path() == (best,)


@pytest.mark.parametrize("name", NAMES)
def test_each_learns_alone_and_in_a_router(name, tmp_path):
    agent = make_agent(name, DIAMOND.topology, 0)
    assert play(agent, env_for(agent, DIAMOND), 400)[-100:].count((0, 1)) > 75
    router = Router(MEASURED.topology, seed=0, agent=name, half_life=1e6)
    for time in range(40):
        route = router.route("s", "g", time=time)
        router.report(route, 2 * ("b" in route.nodes), time=time)
    router.save(tmp_path / "state")
    twins = router, Router.load(tmp_path / "state"), pickle.loads(pickle.dumps(router))
    routes = [[twin.route("s", "g", time=40) for _ in range(10)] for twin in twins]
    assert routes[0] == routes[1] == routes[2]
    assert router.best("s", "g", time=40).nodes == ("s", "b", "g")


def test_a_large_network_with_no_measures_needs_no_large_matrix():
    topology = srp_gym.make_instance("SRP-Grid-v0", size=40).topology
    agent = make_agent("CascadeLinTS", topology)
    assert len(pickle.dumps(agent)) < 1000 * topology.num_edges
