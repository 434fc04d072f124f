import math
import pickle
from collections import Counter

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import optimize, special, stats
from support import AGENT_CLASSES, DIAMOND, all_paths, env_for, instance_of, play, product

from srp_agents.path_klucb import kl_upper_bound
from srp_gym import Instance, SRPError, Topology, evaluate, make_agent, make_instance
from srp_gym.learning.compiled_agents import learner_of

GRID = make_instance("SRP-Grid-v0", size=3)


def teach(agent, path, *hops):
    for count in hops:
        agent.update(path, count)


@pytest.mark.parametrize("name", ["PathUCB,rho=0.3", "CUCB,rho=0.3", "CombCascade"])
def test_ucb_agents_pick_the_best_path_under_the_papers_formula(name):
    agent, paths = make_agent(name, GRID.topology, seed=0), all_paths(GRID.topology)
    env, wins, tries = env_for(agent, GRID), np.zeros(24), np.zeros(24)

    def worth(estimates, path):
        return -(1 - estimates[list(path)]).sum() if "CUCB" in name else product(estimates, path)

    for t in range(1, 400):
        level = 1.5 * math.log(max(t - 1, 1)) if name == "CombCascade" else 0.3 * math.log(t)
        means = np.where(tries > 0, wins / np.maximum(tries, 1), 1)
        bounds = np.clip(
            means + np.sqrt(level / np.maximum(tries, 1)), 0 if "Comb" in name else 0.01, 1
        )
        path = agent.select()
        for estimates, chosen in ((bounds, path), (means, agent.greedy_path())):
            assert (
                worth(estimates, chosen) >= max(worth(estimates, other) for other in paths) - 1e-6
            )
        hops = env.step(path)[0]
        agent.update(path, hops)
        tries[list(path[: hops + 1])] += 1
        wins[list(path[:hops])] += 1


def test_thompson_sampling_has_the_distribution_of_drawing_every_edge():
    agent, paths = (
        make_agent("PathTS,alpha=2,beta=0.5", GRID.topology, seed=0),
        all_paths(GRID.topology),
    )
    play(agent, env_for(agent, GRID), 15)
    wins, tries = agent.evidence.successes, agent.evidence.tries
    draws = np.random.default_rng(0).beta(2 + wins, 0.5 + tries - wins, (30_000, 24)).clip(0.01)
    eager = np.argmax([draws[:, path].prod(axis=1) for path in paths], axis=0)
    lazy = [paths.index(agent.select()) for _ in range(30_000)]
    table = np.array([np.bincount(chosen, minlength=len(paths)) for chosen in (eager, lazy)])
    assert stats.chi2_contingency(table[:, table.min(axis=0) > 5]).pvalue > 0.001
    means = (2 + wins) / (2.5 + tries)
    assert product(means, agent.greedy_path()) == max(product(means, path) for path in paths)


@example(1, 1, 1e-300)
@given(st.integers(0, 10**6), st.integers(0, 10**6), st.floats(0, 50))
def test_the_kl_bound_agrees_with_a_root_finder(successes, failures, level):
    tries = max(successes + failures, 1)
    mean, top = successes / tries, 1 - 1e-15

    def excess(q):
        return special.kl_div(mean, q) + special.kl_div(1 - mean, 1 - q) - level / tries

    root = 1 if mean == 1 or excess(top) <= 0 else optimize.brentq(excess, mean, top, xtol=1e-14)
    assert kl_upper_bound(mean, level / tries) == pytest.approx(root, abs=1e-7)


def test_scout_picks_the_best_path_under_its_documented_formula():
    agent = make_agent("PathScout", GRID.topology, seed=0, noise=1e-12)
    env, paths = env_for(agent, GRID), all_paths(GRID.topology)
    (wins, tries, plays), arrivals = np.zeros((3, 24)), 0
    for _ in range(600):
        weight = tries + 2.5
        mean = ((wins + 1 + 1.5 * (wins.sum() + 1) / (tries.sum() + 2)) / weight).clip(0.01)
        neglect = np.log((arrivals + 1) / (plays + 1)).clip(0)
        reach = 0.1 * 60 / 24 * neglect * (1 - mean) / weight
        estimates = np.minimum(mean + np.sqrt(reach * mean) + reach / 5, 1)
        # One draw in a hundred is bold, so the usual choice is the one that the formula gives.
        path = Counter(agent.select() for _ in range(9)).most_common(1)[0][0]
        assert product(estimates, path) >= max(product(estimates, other) for other in paths) - 1e-6
        hops = env.step(path)[0]
        agent.update(path, hops)
        plays[list(path)] += 1
        tries[list(path[: hops + 1])] += 1
        wins[list(path[:hops])] += 1
        arrivals += hops == len(path)


@pytest.mark.parametrize("shape", [{}, {"chain_length": 20, "p_chain": 0.982}, {"shortcuts": 5}])
@pytest.mark.slow
def test_scout_escapes_the_traps_that_hold_thompson_sampling(shape):
    agents = ["PathScout", "PathTS"]
    runs = evaluate("SRP-PathTrap-v0", agents, env_args=shape, topologies=1, progress=False)
    scout, thompson = ([run.regret for run in runs if run.agent == name] for name in agents)
    assert max(scout) < 500 < np.median(thompson)


def test_scout_is_bold_in_one_draw_of_a_hundred():
    topology = Topology("sg", [(0, 1), (0, 1)], 0, 1)
    agent = make_agent("PathScout", topology, seed=0, prior=1e-9, noise=1e-9, safety=1e-12)
    teach(agent, (0,), *[0, 1] * 5000)
    teach(agent, (1,), *[0] * 6, *[1] * 3)  # a mean of 0.4 with a weight of 10
    z = optimize.brentq(lambda z: z * math.sqrt(0.06 * 0.4) + 0.06 * z * z / 5 - 0.1, 0, 5)
    tried = sum(agent.select() == (1,) for _ in range(100_000))
    assert stats.binomtest(tried, 100_000, stats.norm.sf(z) / 100).pvalue > 0.001


def test_scout_goes_back_to_the_best_route_after_early_bad_luck():
    triangle = instance_of([("s", "a", 0.9), ("a", "g", 0.5), ("s", "g", 0.3)])
    agent = make_agent("PathScout", triangle.topology, seed=0)
    teach(agent, (0, 1), *[1] * 8)  # one run in 256 starts like this
    play(agent, env_for(agent, triangle), 3000)
    assert agent.greedy_path() == (0, 1)


def test_ties_are_broken_by_noise_that_favours_short_paths():
    agent = make_agent(
        "PathUCB", instance_of([("s", "g", 1), ("s", "a", 1), ("a", "g", 1)]).topology, 0
    )
    direct = sum(agent.select() == (0,) for _ in range(6000))
    assert stats.binomtest(direct, 6000, 5 / 6).pvalue > 0.001  # P(U1 < U2 + U3)


def test_only_path_ucb_puts_a_floor_under_its_estimates():
    topology = Topology("sg", [(0, 1), (0, 1)], 0, 1, p_min=0.5)
    choices = {}
    for name in ("PathUCB", "CombCascade"):
        agent = make_agent(name, topology, seed=0, rho=1e-6)
        teach(agent, (0,), 0, 0, 0)
        teach(agent, (1,), 0, 0, 1)
        choices[name] = {agent.select() for _ in range(50)}
    assert choices == {"PathUCB": {(0,), (1,)}, "CombCascade": {(1,)}}


def test_comb_cascade_learns_from_its_sweep():
    agent = make_agent("CombCascade", DIAMOND.topology, seed=0)
    agent.observe_sweep([False, True, True, True, True, True])
    assert agent.select() == agent.greedy_path() == (2, 3)
    with pytest.raises(SRPError, match="6 outcomes"):
        agent.observe_sweep([0.5] * 6)


def test_q_learning_updates_by_the_textbook_rule():
    agent = make_agent("QLearning", DIAMOND.topology, seed=0)
    table = learner_of(agent)
    assert table.q[:3] == pytest.approx([0.99**2, 0.99, 0.99**2])
    agent.observe(1, 0, 1.0, 2, True, False)
    agent.observe(0, 0, 0.0, 1, False, False)
    agent.observe(0, 1, 0.0, 0, True, False)
    agent.observe(1, 1, 0.0, 0, True, False)  # a failure of the edge that leads back to the source
    expected = [
        0.9 * 0.99**2 + 0.1 * 0.99 * 0.991,
        0.991,
        0.9 * 0.99**2 - 0.1,
        0.99,
        0.9 * 0.99 - 0.1,
    ]
    assert table.q[:5] == pytest.approx(expected)
    assert table.epsilon[0] == pytest.approx(0.999**4)
    play(agent, env_for(agent, DIAMOND), 3100)
    assert table.epsilon[0] == 0.05


def test_rtdp_plans_on_the_empirical_means():
    chain = instance_of([("s", "a", 1), ("a", "g", 1)])
    agent = make_agent("RTDP", chain.topology, seed=0)
    for arrival in (2, 0, 2, 2):
        agent.observe(1, 0, float(arrival == 2), arrival, True, False)
    agent.act(1)
    agent.act(0)
    assert learner_of(agent).model.values == pytest.approx([0.75 * 0.99**2, 0.75 * 0.99, 1])


def test_lrtdp_labels_only_converged_nodes_and_then_leaves_them():
    chain = instance_of([("s", "a", 1), ("a", "g", 1)])
    agent = make_agent("LRTDP", chain.topology, seed=0)
    trials = learner_of(agent)

    def attempt(works):
        agent.observe(0, agent.act(0), 0.0, 1, False, False)
        agent.observe(1, agent.act(1), float(works), 2 * works, True, False)
        return trials.solved[:2].tolist()

    assert attempt(False) == [False, False]  # the failure moved a's value by more than epsilon
    assert attempt(False) == [True, True]
    attempt(True)
    attempt(True)
    assert trials.model.values.tolist() == [0, 0, 1]


def test_random_has_the_distribution_of_a_restarting_walk():
    links = [("s", "g"), ("s", "a"), ("a", "s"), ("a", "g"), ("a", "g"), ("a", "pit")]
    agent = make_agent("Random", instance_of([(*link, 1) for link in links]).topology, seed=0)
    counts = Counter(agent.select() for _ in range(10_000))
    assert (
        stats.chisquare([counts[0,], counts[1, 3], counts[1, 4]], [6000, 2000, 2000]).pvalue > 0.001
    )


def test_random_still_gives_a_path_when_restarts_run_out():
    comb = instance_of([(hop, end, 1) for hop in range(40) for end in (hop + 1, "pit")], 0, 40)
    assert make_agent("Random", comb.topology, seed=0).select() == comb.optimal_path


@pytest.mark.parametrize(
    "name", [name for name, cls in AGENT_CLASSES.items() if not hasattr(cls, "learn")]
)
def test_an_agent_pickled_mid_run_goes_on_identically(name):
    agent = make_agent(name.lower(), GRID.topology, seed=np.int64(1))
    assert agent.greedy_path() in all_paths(GRID.topology)
    play(agent, env_for(agent, GRID), 100)
    twin = pickle.loads(pickle.dumps(agent))
    twin.greedy_path()  # reading it changes nothing
    assert play(agent, env_for(agent, GRID, 1), 200) == play(twin, env_for(twin, GRID, 1), 200)


@pytest.mark.parametrize("name", ["PathUCB", "PathTS", "CombCascade", "PathKLUCB", "PathScout"])
def test_bandits_learn_with_no_env_despite_dead_and_sure_edges(name):
    topology = Topology("sag", [(0, 2), (0, 1), (1, 2), (1, 1), (1, 0)], 0, 2)
    instance, rng = Instance(topology, [0, 1, 0.3, 1, 1]), np.random.default_rng(0)
    agent = make_agent(name, topology, seed=0)
    for _ in range(500):
        path = agent.select()
        worked = rng.random(len(path)) < instance.probabilities[list(path)]
        agent.update(path, worked.cumprod().sum())
    assert agent.greedy_path() == (1, 2)


@pytest.mark.parametrize(
    ("name", "misuse"),
    [
        ("PathTS", lambda agent: agent.update((0, 99), 1)),
        ("PathTS", lambda agent: agent.update((0, 1), 3)),
        ("QLearning", lambda agent: agent.act(99)),
        ("QLearning", lambda agent: agent.act(2)),
        ("RTDP", lambda agent: agent.observe(0, 7, 0.0, 0, True, False)),
    ],
)
def test_bad_feedback_never_reaches_compiled_code(name, misuse):
    with pytest.raises(SRPError):
        misuse(make_agent(name, DIAMOND.topology))


def test_a_nan_estimate_is_an_error_not_a_crash():
    agent = make_agent("PathUCB,rho=1e308", GRID.topology, seed=0)  # infinity times 0
    with pytest.raises(SRPError, match="NaN"):
        play(agent, env_for(agent, GRID), 50)


@pytest.mark.parametrize("name", ["RTDP", "LRTDP", "QLearning"])
def test_asking_for_an_action_at_the_goal_changes_nothing(name):
    instance = instance_of([("s", "a", 0.9), ("a", "g", 0.9), ("s", "g", 0.1), ("g", "z", 1)])
    asked, spared = (make_agent(name, instance.topology, seed=0) for _ in range(2))
    assert asked.act(instance.topology.goal) == 0
    assert play(asked, env_for(asked, instance), 99) == play(spared, env_for(spared, instance), 99)


def test_a_sweep_keeps_the_play_counters_only_for_agents_that_may_read_them():
    class Mine(type(make_agent("PathTS", DIAMOND.topology))):
        pass

    for agent in (Mine(DIAMOND.topology), make_agent("PathScout", DIAMOND.topology)):
        agent.update((0, 1), 0)
        agent.update((0, 1), 2)
        seen = agent.evidence
        assert (seen.plays[1], seen.arrivals[0], seen.hops[0]) == (2, 1, 2)
        assert learner_of(agent).counts.evidence is seen
    agent = make_agent("PathUCB", DIAMOND.topology)
    assert (agent.evidence.plays.size, learner_of(agent).counts.evidence.plays.size) == (6, 0)
