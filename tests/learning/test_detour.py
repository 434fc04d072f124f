import math

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats
from support import DIAMOND, all_paths, env_for, instances, play, product

import srp_gym
from srp_agents.path_detour import Posteriors
from srp_gym import make_agent
from srp_gym.kernel.graph import path_buffer
from srp_gym.learning.compiled_agents import learner_of
from srp_gym.learning.testing_value import log_test_length
from srp_gym.problem.topology import graph_of
from srp_gym.routing.detours import Stretch, new_detours


def regrets(env, agent, runs, **env_args):
    results = srp_gym.evaluate(f"SRP-{env}-v0", agent, topologies=runs, seeds=1, env_args=env_args)
    return np.array([run.regret for run in results])


@settings(max_examples=60)
@given(instances())
def test_a_detours_totals_are_those_of_its_path_and_no_path_through_its_edge_is_better(instance):
    topology, edges = instance.topology, instance.topology.num_edges
    rng = np.random.default_rng(edges)
    tries, on_leader = rng.integers(9, size=edges) * 1.0, rng.random(edges) < 0.3
    wins = np.floor(tries * instance.probabilities)
    planner = learner_of(make_agent("PathDetour", topology))
    seen = planner.counts.evidence._replace(successes=wins, tries=tries, plays=tries, p_min=0.0)
    planner = planner._replace(counts=planner.counts._replace(evidence=seen), on_leader=on_leader)
    beliefs = Posteriors(planner, (1, 1), False, 0.0)
    posteriors = stats.beta(1 + wins, 1 + tries - wins)
    means, spreads = posteriors.mean(), 1 + posteriors.var() / posteriors.mean() ** 2
    detours, buffer = new_detours(graph_of(topology)), path_buffer(graph_of(topology))
    detours.grow(beliefs, 0, 1, 10**6)  # in plain Python, from the same source
    paths = all_paths(topology)
    for edge, (tail, head) in enumerate(topology.edges):
        reached = detours.before.tree.distance[tail] + detours.after.tree.distance[head] < math.inf
        if reached and detours.is_simple(edge):
            path = topology.check_path(buffer[: detours.write(edge, buffer)])
            best = max(product(means, other) for other in paths if edge in other)
            assert product(means, path) == pytest.approx(best)
            own = [e for e in path if not on_leader[e]]
            total = detours.before.at(tail).then(beliefs.stretch(edge)).then(detours.after.at(head))
            expected = len(own), -np.log(means[own]).sum(), spreads[own].prod()
            assert total[:3] == pytest.approx(expected)


def test_the_length_of_a_test_grows_at_the_rate_of_the_lower_bound():
    def of_edge(tries):
        return log_test_length(
            Stretch(1, -math.log(0.5), 1 + 1 / (tries + 1), 0, 0, 0, 0), -math.log(0.8)
        )

    divergence = stats.entropy([0.5, 0.5], [0.8, 0.2])
    assert (of_edge(20_000) - of_edge(10_000)) / 10_000 == pytest.approx(divergence, rel=0.01)


def test_the_prior_follows_the_edges():
    agent = make_agent("PathDetour", srp_gym.make_instance("SRP-Grid-v0", size=30).topology)
    evidence = agent.evidence
    assert agent.prior() == pytest.approx((1, 1), abs=0.05)
    evidence.tries[:] = evidence.plays[:] = 1000
    evidence.successes[:] = 1000 * stats.beta(2, 0.5).rvs(len(evidence.tries), random_state=0)
    assert agent.prior() == pytest.approx((2, 0.5), rel=0.1)


@pytest.mark.parametrize("shape", [{}, {"chain_length": 20, "p_chain": 0.982, "shortcuts": 5}])
@pytest.mark.slow
def test_it_is_not_trapped(shape):
    lost = regrets("PathTrap", "PathDetour", 100, **shape)
    assert lost.mean() < 140  # a tenth of PathTS's
    assert (lost > 500).sum() <= 2


def test_it_finds_a_chain_that_is_tangled_in_poor_links():
    trap, rng = srp_gym.make_instance("SRP-PathTrap-v0"), np.random.default_rng(0)
    poor = [(node, (node + step) % 40) for node in range(40) for step in rng.integers(1, 40, 3)]
    topology = srp_gym.Topology(range(40), [*trap.topology.edges, *poor], 0, 7)
    instance = srp_gym.Instance(topology, [*trap.probabilities, *rng.uniform(0.05, 0.5, 120)])
    assert instance.optimal_path == trap.optimal_path
    assert np.median(regrets("Custom", "PathDetour", 20, instance=instance)) < 200


@pytest.mark.slow
def test_it_has_less_regret_than_thompson_sampling():
    assert (
        regrets("SURFnet", "PathDetour", 100).sum() < 0.85 * regrets("SURFnet", "PathTS", 100).sum()
    )


@settings(max_examples=30)
@given(instances())
def test_it_plays_real_paths_on_any_graph(instance):
    agent = make_agent("PathDetour,half_life=20", instance.topology)
    assert set(play(agent, env_for(agent, instance), 60)) <= set(all_paths(instance.topology))


def test_news_from_elsewhere_brings_a_new_plan():
    agent = make_agent("PathDetour", DIAMOND.topology)
    play(agent, env_for(agent, DIAMOND), 500)
    assert agent.select() == agent.greedy_path() == (0, 1)
    for _ in range(100):
        agent.update((2, 3), 2)
    assert agent.greedy_path() == agent.select() == (2, 3)


def test_with_fading_it_goes_back_to_a_route_that_has_recovered():
    dead = srp_gym.Instance(DIAMOND.topology, [0, 0.8, 0.5, 0.4, 1, 0.7])
    agent = make_agent("PathDetour,half_life=200", DIAMOND.topology)
    play(agent, env_for(agent, dead), 2000)
    assert agent.greedy_path() == (2, 3)
    play(agent, env_for(agent, DIAMOND), 1000)
    assert agent.greedy_path() == (0, 1)
