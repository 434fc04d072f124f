import copy
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import all_paths, env_for, instances, play

import srp_gym
from srp_gym import Topology, make_agent
from srp_gym.learning.beta_tail import expected_excess
from srp_gym.learning.estimators import estimator_of
from srp_gym.learning.track import change_points
from srp_gym.world.context import Context

LINK = Topology("sg", [(0, 1)], 0, 1)
CHANNEL = Topology(
    "sag", [(0, 1), (1, 2), (2, 1)], 0, 2, edge_data={"capacity": [1e6] * 3, "channel": [0, 1, 1]}
)


def regrets(env, agent, runs, episodes=10_000, **env_args):
    sizes = {"topologies": runs, "seeds": 1, "episodes": episodes}
    results = srp_gym.evaluate(f"SRP-{env}-v0", agent, env_args=env_args, **sizes)
    return np.array([run.regret for run in results])


@given(st.floats(0.001, 0.999), st.floats(0.01, 1e4), st.floats(0.001, 0.999))
def test_the_expected_excess_is_scipys(mean, weight, x):
    a, b = mean * weight, (1 - mean) * weight
    exact = mean * stats.beta.sf(x, a + 1, b) - x * stats.beta.sf(x, a, b)
    assert expected_excess(mean, weight, x) == pytest.approx(exact, rel=0.01, abs=1e-5)


@pytest.mark.parametrize("model", [1, 3, 4, 5])
def test_a_filter_is_close_to_the_exact_one_that_keeps_every_run_length(model, interpreted):
    agent, rng = make_agent("PathTrack", LINK), np.random.default_rng(model)
    agent.assume(np.array([0.6]), 1e12)  # fixes the long-run mean
    change, weight = -math.expm1(-change_points.RATE[model]), change_points.DRAW_WEIGHT[model]
    fresh = np.array([0.4, 0.6]) * weight
    runs, shares, errors, p = np.array([fresh]), np.ones(1), [], 0.9
    for _ in range(150):
        p = rng.beta(*fresh[::-1]) if rng.random() < max(change, 0.03) else p
        worked = int(rng.random() < p)
        shares = shares * runs[:, worked] / runs.sum(axis=1)
        agent.update((0,), worked)
        errors.append(estimator_of(agent)[0].work[change_points.MODELS + model] - shares.sum())
        runs[:, worked] += 1
        runs, shares = (
            np.vstack([runs, fresh]),
            np.append(shares / shares.sum() * (1 - change), change),
        )
    assert np.abs(errors).mean() < 0.03


def test_while_nothing_changes_it_counts(interpreted):
    agent = make_agent("PathTrack", LINK)
    agent.assume(np.array([0.5]), 2)
    outcomes = np.random.default_rng(0).random(200) < 0.7
    for worked in outcomes:
        agent.update((0,), int(worked))
    estimate = agent.estimates(Context(0, 1, 200.0), np.array([0]))[:, 0]
    assert estimate == pytest.approx([(1 + outcomes.sum()) / 202, 202])
    assert agent.pace().interval == math.inf


@pytest.mark.parametrize("memory", [20, 1000])
def test_it_learns_the_pace_of_change(memory):
    agent, rng = make_agent("PathTrack", LINK), np.random.default_rng(0)
    states = (rng.random(20_001) < 0.5)[np.cumsum(rng.random(20_000) < 1 / memory)]
    for worked in states.tolist():
        agent.update((0,), int(worked))
    assert 1 / 3 < agent.pace().interval / memory < 3
    assert agent.pace().kind == "links go up and down"


@pytest.mark.parametrize(
    ("dynamics", "rival"), [("Sticky", "LND"), ("Outages", "PathDetour,half_life=300")]
)
@pytest.mark.slow
def test_it_beats_the_best_rival_on_links_that_change(dynamics, rival):
    ours, theirs = (
        regrets("ErdosRenyi", one, 10, dynamics=dynamics) for one in ("PathTrack", rival)
    )
    assert ours.sum() < 0.9 * theirs.sum()


@pytest.mark.parametrize("shape", [{}, {"chain_length": 20, "p_chain": 0.982, "shortcuts": 5}])
def test_it_is_not_trapped(shape):
    lost = regrets("PathTrap", "PathTrack", 50, **shape)
    assert lost.mean() < 140  # a tenth of PathTS's
    assert (lost > 500).sum() <= 1


@settings(max_examples=30)
@given(instances())
def test_it_plays_real_paths_on_any_graph(instance):
    agent = make_agent("PathTrack", instance.topology)
    assert set(play(agent, env_for(agent, instance), 60)) <= set(all_paths(instance.topology))


def test_its_memory_follows_the_links_that_were_tried():
    topology = srp_gym.make_instance("SRP-Grid-v0", size=40).topology
    agent = make_agent("PathTrack", topology)
    for edge in range(50):
        agent.update((edge,), 1)
    assert 50 < len(estimator_of(copy.deepcopy(agent))[0].rows) <= 110


def test_a_balance_lies_between_what_passed_and_what_failed(interpreted):
    agent = make_agent("PathTrack", CHANNEL)

    def chance(amount, edge=1):
        return agent.estimates(Context(0, 2, 2.0, amount), np.array([edge]))[0, 0]

    assert chance(300_000) + chance(700_001, edge=2) == pytest.approx(1)
    agent.update((0, 1), 2, amount=200_000, probe=True)
    agent.update((0, 1), 1, amount=600_000)
    assert (chance(200_000), chance(600_000)) == pytest.approx((1, 0), abs=0.01)
    assert (chance(400_000, edge=2), chance(800_001, edge=2)) == pytest.approx((1, 0), abs=0.01)
    assert 0.35 < chance(400_000) < 0.55
    agent.update((0, 1), 2, amount=150_000)
    assert (chance(50_000), chance(450_000)) == pytest.approx((1, 0), abs=0.01)
    assert (chance(2e6), chance(1e6, edge=0)) == (0, 1)


def test_it_beats_the_best_lightning_rule():
    ours, theirs = (
        regrets("Lightning", one, 3, 1500, dynamics="Balances") for one in ("PathTrack", "XPay")
    )
    assert ours.sum() < 0.75 * theirs.sum()
