"""Teams that ask for whole paths: the game, its optimum, and its place in the harness."""

import itertools
import pickle
from collections import Counter

import numpy as np
import pettingzoo.test as checks
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import all_paths, instance_of, instances, product

import srp_gym
from srp_gym.envs.registry import DOMAINS
from srp_gym.harness.run import run as play
from srp_gym.harness.task import Task
from srp_gym.learning.catalogue import find_agent
from srp_gym.world.scenario import Scenario
from srp_gym.world.team import team_of
from srp_gym.wrappers import TeamRecordRegret

LINKS = srp_gym.Instance(srp_gym.Topology("sg", [(0, 1)] * 3, 0, 1), [0.9, 0.5, 0.2])
# The best path takes an edge from each of the two that are best together.
CROSS = instance_of(
    [("s", "a", 0.9), ("a", "b", 0.9), ("b", "g", 0.9), ("s", "b", 0.6), ("a", "g", 0.6)]
)
team_optimum = srp_gym.bounds.team_optimum
SMALL = {"topologies": 1, "seeds": 1, "jobs": 1}


def team(instance, size=3, actions="paths", **kwargs):
    env = srp_gym.parallel_env(
        "SRP-Custom-v0", instance=instance, actions=actions, num_agents=size, **kwargs
    )
    env.reset(seed=0)
    return env


def regrets(agents, instance, size, episodes=50, **env_args):
    env_args |= {"instance": instance}
    results = srp_gym.evaluate(
        "SRP-Custom-v0", agents, team=size, episodes=episodes, env_args=env_args, **SMALL
    )
    return {run.agent: run.regret for run in results}


def brute_force(instance, pairs, capacity):
    choices = [[(), *all_paths(instance.topology, *pair)] for pair in pairs]
    return max(
        sum(product(instance.probabilities, path) for path in paths if path)
        for paths in itertools.product(*choices)
        if max(Counter(itertools.chain(*paths)).values(), default=0) <= capacity
    )


def check_optimum(instance, pairs, capacity):
    names = [tuple(instance.topology.nodes[end] for end in pair) for pair in pairs]
    best = team_optimum(instance, capacity=capacity, endpoints=names)
    assert best.deliveries == pytest.approx(brute_force(instance, pairs, capacity), rel=1e-9)
    used = [(path, pair) for path, pair in zip(best.paths, pairs, strict=True) if path]
    assert all(instance.topology.check_path(path, *pair) for path, pair in used)
    assert max(Counter(itertools.chain(*best.paths)).values()) <= capacity
    total = sum(product(instance.probabilities, path) for path, _ in used)
    assert total == pytest.approx(best.deliveries)


@given(instances(), st.integers(1, 3), st.integers(1, 2))
def test_the_optimum_equals_brute_force(instance, members, capacity):
    members = members if len(list(all_paths(instance.topology))) < 20 else 1
    check_optimum(instance, [instance.topology.pair()] * members, capacity)


@pytest.mark.parametrize("seed", range(12))
def test_the_optimum_equals_brute_force_with_other_endpoints(seed):
    grid = srp_gym.make_instance("SRP-Grid-v0", seed, size=3, p_min=0.6)
    rng = np.random.default_rng(seed)
    pairs = [tuple(rng.choice(9, 2, replace=False).tolist()) for _ in range(2)]
    check_optimum(grid, [*pairs, pairs[0], pairs[0]], 1 + seed % 2)


def test_the_optimum_is_not_the_greedy_choice():
    assert team_optimum(CROSS, 3).deliveries == pytest.approx(2 * 0.9 * 0.6)


def test_an_optimum_past_the_limit_is_refused():
    with pytest.raises(srp_gym.SRPError, match="more than 100 steps"):
        team_optimum(CROSS, 2, max_steps=100)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("actions", ["paths", "scores"])
def test_pettingzoos_checkers_pass(actions):
    kwargs = {"actions": actions, "num_agents": 3, "max_cycles": 20, "size": 3}
    checks.api_test(srp_gym.aec_env("SRP-Grid-v0", **kwargs), 100)
    checks.parallel_api_test(srp_gym.parallel_env("SRP-Grid-v0", **kwargs), 30)
    checks.seed_test(lambda: srp_gym.aec_env("SRP-Grid-v0", **kwargs), 30)
    checks.parallel_seed_test(lambda: srp_gym.parallel_env("SRP-Grid-v0", **kwargs), 30)


@pytest.mark.parametrize(("capacity", "gap"), [(1, 0.5 + 0.2), (2, 0.5), (None, 0.0)])
def test_a_team_that_crowds_the_best_path_has_the_regret_of_arithmetic(capacity, gap):
    env, admitted = TeamRecordRegret(team(LINKS, capacity=capacity)), Counter()
    for _ in range(600):
        infos = env.step(dict.fromkeys(env.agents, (0,)))[-1]
        admitted.update(name for name, info in infos.items() if not info["blocked"])
    assert env.total_regret() == pytest.approx(600 * gap)
    assert list(admitted.values()) == pytest.approx([200 * (capacity or 3)] * 3, abs=45)


def test_a_blocked_member_is_told_the_first_full_edge_and_holds_nothing():
    env, outcomes = team(CROSS), set()
    for _ in range(60):
        seen, *_, infos = env.step({"agent_0": (0, 1, 2), "agent_1": (3, 2), "agent_2": (0, 4)})
        outcomes.add(tuple(info["full_edge"] for info in infos.values()))
        if infos["agent_1"]["blocked"]:
            assert infos["agent_1"]["feedback"].worked == (None, False)
            assert seen["agent_1"][[0, 3, 4]].tolist() == [1, 3, 1]
    assert outcomes == {(-1, 2, 0), (0, -1, -1), (2, -1, -1)}


def test_an_end_to_end_loss_does_not_show_its_hop():
    env = team(instance_of([("s", "a", 1.0), ("a", "g", 1e-9)]), 1, feedback="EndToEnd")
    seen, *_, infos = env.step({"agent_0": (0, 1)})
    assert (infos["agent_0"]["feedback"].worked, seen["agent_0"][-1]) == ((None, None), 0)


def test_scores_choose_a_path_or_stay_out():
    env = team(LINKS, 2, "scores", render_mode="ansi")
    infos = env.step({"agent_0": [0, 1, 0, 1], "agent_1": [1, 0, 0, -1]})[-1]
    assert [info["path"] for info in infos.values()] == [(1,), ()]
    assert len(env.render().splitlines()) == 2


@pytest.mark.parametrize(
    ("actions", "cause"),
    [
        ({"agent_0": (0, 4)}, "no action for agent_1"),
        ({"agent_0": (0, 4), "agent_1": (0, 4)}, "agent_1: the path does not start at"),
        ({"agent_0": (0, 4), "agent_1": None}, "agent_1: a path is a sequence"),
    ],
)
def test_a_bad_action_changes_nothing(actions, cause):
    env = team(CROSS, 2, endpoints=[("s", "g"), ("a", "g")])
    twin = pickle.loads(pickle.dumps(env))
    with pytest.raises(srp_gym.SRPError, match=cause):
        env.step(actions)
    good = {"agent_0": (0, 4), "agent_1": (4,)}
    assert all(env.step(good)[-1] == twin.step(good)[-1] for _ in range(20))


def test_turn_by_turn_a_bad_path_is_refused_at_its_own_turn():
    env = srp_gym.aec_env("SRP-Custom-v0", instance=CROSS, actions="paths")
    env.reset(seed=0)
    with pytest.raises(srp_gym.SRPError, match="agent_0"):
        env.step((4,))
    assert env.agent_selection == "agent_0"


@pytest.mark.parametrize(
    ("agent", "size", "env_args", "cause"),
    [
        ("PathTS", 0, {}, "size of a team"),
        ("PathTS", 2, {"dynamics": "Drift"}, "needs the dynamics Fixed"),
        ("PathTS", 2, {"traffic": "AnyPair"}, "give it endpoints"),
        ("RTDP", 2, {}, "cannot play in a team"),
    ],
)
def test_what_a_team_cannot_play_is_refused(agent, size, env_args, cause):
    with pytest.raises(srp_gym.SRPError, match=cause):
        regrets([agent], CROSS, size, **env_args)


def test_a_team_of_one_has_the_usual_regret():
    agents = ["PathTS", "CombCascade"]
    assert regrets(agents, CROSS, 1) == pytest.approx(regrets(agents, CROSS, None))


def test_each_kind_of_agent_hears_a_block_in_its_own_way():
    heard = set()

    class Plain:
        def __init__(self, topology): ...

        def select(self):
            return (3, 2)

        def update(self, path, hops):
            heard.add((path, hops))

    class Aware(Plain):
        def hear_block(self, path, edge):
            heard.add((path, "block", edge))

    for agent, block in (Plain, ((3,), 0)), (Aware, ((3, 2), "block", 3)):
        heard.clear()
        play(Task(find_agent(agent), CROSS, 0, 0, 50, scenario=Scenario(team=team_of(2))))
        assert heard == {block, *(((3, 2), hops) for hops in range(3))}


def test_a_commander_that_plays_the_optimum_has_no_regret():
    class Commander:
        def __init__(self, topology): ...

        def select_team(self, pairs, capacity):
            return team_optimum(CROSS, len(pairs), capacity).paths

        def receive(self, feedback): ...

    assert regrets([Commander], CROSS, 3) == {"Commander": 0.0}
    with pytest.raises(srp_gym.SRPError, match="commands a team"):
        regrets([Commander], CROSS, None)


@pytest.mark.slow
def test_agents_that_coordinate_beat_copies_that_crowd_the_best_link():
    lost = regrets(["PathTS", "PathShare", "Central"], LINKS, 3, episodes=1000)
    assert max(lost["Central"], lost["PathShare"]) < 0.5 * lost["PathTS"]


def test_teams_run_from_the_command_line_and_from_a_suite(cli, in_tmp):
    sizes = "--episodes", "20", "--topologies", "1", "--seeds", "1", "--jobs", "1", "--out", "runs"
    cli("run", "--agents", "Central", "--team", "2", *sizes)
    assert srp_gym.load_results("runs").settings["team"] == "a team of 2"
    with pytest.raises(srp_gym.SRPError, match="team was a team of 2"):
        srp_gym.evaluate("SRP-SURFnet-v0", "Central", episodes=20, out="runs", **SMALL)
    setting = '[settings.Pair]\nenv = "SRP-SURFnet-v0"\nteam = 2\nepisodes = 20\ninstances = 1\n'
    (in_tmp / "teams.toml").write_text(f"format = 1\n{setting}")
    (run,) = srp_gym.load_results("runs")
    scored = srp_gym.evaluate_suite("teams.toml", ["Central"], jobs=1)["Pair"]
    assert [own.regret for own in scored if own.agent == "Central"] == [run.regret]


def test_a_domain_keeps_its_own_parameter_named_team(monkeypatch):
    monkeypatch.setitem(DOMAINS, "Grid", lambda rng, team=0: [CROSS, LINKS][team])
    results = srp_gym.evaluate("SRP-Grid-v0", "PathTS", episodes=5, env_args={"team": 1}, **SMALL)
    assert [run.fingerprint for run in results] == [LINKS.fingerprint]
    assert results.settings["team"] == 1
