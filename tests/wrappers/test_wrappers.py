import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from support import DIAMOND, all_paths, instance_of, instances, make, standard_error

from srp_gym import SRPError
from srp_gym.metrics.regret import new_oracle
from srp_gym.wrappers import EdgeScoreActions, ListedPathActions, RecordConvergence, RecordRegret

BEST, WORSE = (0, 1), (2, 3)
LOOP = instance_of([("s", "a", 1), ("a", "s", 1), ("a", "g", 0.5), ("a", "pit", 1)])


def walk(env, path):
    topology, (node, _), regret = env.unwrapped.instance.topology, env.reset(), 0
    for edge in path:
        node, _, terminated, _, info = env.step(topology.out_edges(node).index(edge))
        regret += info["regret"]
        if terminated:
            return regret
    raise AssertionError("the path did not end")


def test_one_path_has_one_mean_regret_in_both_forms():
    bandit, steps = (
        RecordRegret(make(f"SRP-Grid{form}-v0", size=3, p_min=0.4)) for form in ("-Bandit", "")
    )
    instance = bandit.unwrapped.instance
    path = min(all_paths(instance.topology), key=instance.reliability)
    bandit.reset(seed=0)
    steps.reset(seed=0)
    gap = bandit.step(path)[4]["regret"]
    assert gap == instance.optimal_reliability - instance.reliability(path)
    regrets = [walk(steps, path) for _ in range(5000)]
    assert np.mean(regrets) == pytest.approx(gap, abs=3.5 * standard_error(regrets))
    assert {walk(steps, instance.optimal_path) for _ in range(50)} == {0}


@settings(max_examples=60)
@given(instances())
def test_step_costs_add_up_to_the_gap_in_expectation(instance):
    costs, best = new_oracle(instance).edge_regret, instance.optimal_reliability
    assert (costs >= 0).all()
    for path in all_paths(instance.topology):
        reach = np.cumprod([1, *instance.probabilities[list(path[:-1])]])
        gap = best - instance.reliability(path)
        assert reach @ costs[list(path)] == pytest.approx(gap, abs=1e-8 * best)


def test_a_blind_random_policy_costs_p_star_less_its_success():
    env = RecordRegret(make("SRP-Custom-v0"))
    env.reset(seed=0)
    env.action_space.seed(0)
    totals = []
    for _ in range(8000):
        env.reset()
        total, over = 0, False
        while not over:
            _, reward, terminated, truncated, info = env.step(env.action_space.sample())
            total, over = total + reward + info["regret"], terminated or truncated
        totals.append(total)
    assert np.mean(totals) == pytest.approx(0.72, abs=3.5 * standard_error(totals))


@pytest.mark.parametrize(
    ("actions", "limit"),
    [([2], None), ([0, 2], None), ([0] * 8, None), ([0], None), ([0], 1)],
    ids=["masked", "dead end", "truncated", "abandoned", "time limit"],
)
def test_giving_up_costs_the_value_once(actions, limit):
    env = RecordRegret(gymnasium.make("SRP-Custom-v0", instance=LOOP, max_episode_steps=limit))
    env.reset(seed=0)
    for action in actions:
        env.step(action)
    env.reset()
    env.reset()
    assert (env.episodes(), env.total_regret()) == (1, 0.5)


def test_the_history_is_log_spaced_and_does_not_grow():
    env = RecordRegret(make("SRP-Custom-Bandit-v0").unwrapped)
    assert len(env.regret_curve().episodes) == 0
    sizes = []
    for episodes in (100, 9901):
        for _ in range(episodes):
            env.reset()
            env.step(WORSE)
        sizes.append(len(pickle.dumps(env)))
    episodes, regret = env.regret_curve()
    assert sizes[1] < sizes[0] + 100
    assert (episodes[0], episodes[-1]) == (1, 10_001)
    assert len(episodes) < 80
    assert regret == pytest.approx(0.52 * episodes)


@pytest.mark.parametrize("env_id", ["SRP-Custom-v0", "SRP-Custom-Bandit-v0"])
def test_convergence_is_the_start_of_the_first_streak_of_ten(env_id):
    script = [None, *[BEST] * 9, WORSE, (5,), *[BEST] * 10, WORSE]
    env = RecordConvergence(make(env_id), lambda: script[episode])
    for episode in range(len(script)):
        env.reset()
        env.step(BEST if "Bandit" in env_id else 0)
        assert env.convergence() == (13 if episode >= 21 else None, script[episode] == BEST)


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
@pytest.mark.parametrize(
    "wrap",
    [
        lambda env: RecordRegret(env, [1, 5]),
        lambda env: RecordConvergence(env, tuple),
        EdgeScoreActions,
        ListedPathActions,
    ],
)
def test_wrappers_pass_the_checker_and_rebuild_from_their_spec(wrap):
    env = wrap(make("SRP-PathTrap-Bandit-v0"))
    check_env(env, skip_render_check=True)
    assert type(gymnasium.make(env.spec)) is type(env)


def test_wrappers_refuse_the_wrong_env():
    with pytest.raises(SRPError, match="SRP env"):
        RecordRegret(gymnasium.make("FrozenLake-v1"))
    with pytest.raises(SRPError, match="bandit form"):
        EdgeScoreActions(make("SRP-Grid-v0"))


def test_edge_scores_decode_to_the_cheapest_path():
    env = EdgeScoreActions(make("SRP-Grid-Bandit-v0", size=3))
    paths = all_paths(env.unwrapped.instance.topology)
    env.action_space.seed(0)
    for scores in (env.action_space.sample() for _ in range(50)):
        assert env.action(scores) == min(paths, key=lambda path: (1 - scores[list(path)]).sum())
    for path in paths:
        assert env.action(np.where(np.isin(np.arange(24), path), 1, -1)) == path
    with pytest.raises(SRPError, match="scores"):
        env.action(np.full(24, np.nan))


def test_listed_paths_do_not_depend_on_the_probabilities():
    one, other = (
        ListedPathActions(make("SRP-LayeredDAG-Bandit-v0", instance_seed=s)) for s in (0, 1)
    )
    assert one.paths == other.paths
    assert set(one.paths) == set(all_paths(one.unwrapped.instance.topology))
    assert ListedPathActions(make("SRP-Custom-Bandit-v0", instance=DIAMOND)).action(1) == WORSE
    with pytest.raises(SRPError, match="max_paths=10,000"):
        ListedPathActions(make("SRP-Grid-Bandit-v0", size=30))
