"""Regret where episodes differ, against brute force over all paths."""

import gymnasium
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import KINDS, TRAFFIC, all_paths, instances, product, standard_error

import srp_gym
from srp_gym import Instance
from srp_gym.wrappers import RecordRegret, VectorRecordRegret

scenarios = given(instances(), st.sampled_from([*KINDS, "Fixed"]), st.sampled_from(TRAFFIC))


def arguments(instance, kind, traffic):
    trace = np.random.default_rng(0).choice([0, 0.3, 0.8], (3, instance.topology.num_edges))
    traced = Instance(instance.topology, instance.probabilities, trace=trace)
    return {"instance": traced, "dynamics": kind, "traffic": traffic}


def value(topology, probabilities, node, goal):
    paths = all_paths(topology, node, goal)
    return 1.0 if node == goal else max((product(probabilities, p) for p in paths), default=0)


@settings(max_examples=60)
@scenarios
def test_a_path_costs_what_brute_force_says(instance, kind, traffic):
    env = RecordRegret(gymnasium.make("SRP-Custom-Bandit-v0", **arguments(instance, kind, traffic)))
    env.action_space.seed(0)
    own, delivered = instance.probabilities, 0
    for episode in range(12):
        _, info = env.reset(seed=None if episode else 0)
        now, before = env.unwrapped.probabilities, env.static_regret()
        paths = all_paths(instance.topology, info["source"], info["goal"])
        _, reward, *_, info = env.step(path := env.action_space.sample())
        best = max(product(now, other) for other in paths)
        assert info["regret"] == pytest.approx(best - product(now, path), abs=2e-9)
        best = max(product(own, other) for other in paths)
        fixed_paths = [product(now, p) for p in paths if product(own, p) >= best * (1 - 1e-9)]
        gaps = np.subtract(fixed_paths, product(now, path))
        assert np.abs(gaps - (env.static_regret() - before)).min() < 4e-9
        delivered += reward
    assert env.deliveries() == delivered


@settings(max_examples=40)
@scenarios
def test_a_step_of_any_copy_costs_what_brute_force_says(instance, kind, traffic):
    envs = gymnasium.make_vec("SRP-Custom-v0", 3, **arguments(instance, kind, traffic))
    envs, topology = VectorRecordRegret(envs), instance.topology
    envs.reset(seed=0)
    envs.action_space.seed(0)
    for _ in range(10):
        *_, truncated, info = envs.step(envs.action_space.sample())
        for copy in np.flatnonzero(info["_node"]):
            now, edge = envs.unwrapped.probabilities[copy], info["edge"][copy]
            goal = info["goal"][copy] if "goal" in info else topology.goal
            beyond = value(topology, now, topology.edges[edge, 1], goal) * (edge >= 0)
            cost = value(topology, now, info["node"][copy], goal) - now[edge] * beyond
            assert info["regret"][copy] == pytest.approx(cost + truncated[copy] * beyond, abs=2e-9)


def test_one_policy_has_one_regret_in_both_forms():
    parts = {"size": 3, "p_min": 0.5, "dynamics": "Drift,memory=5", "traffic": "AnyPair"}
    paths, steps = (
        RecordRegret(gymnasium.make(f"SRP-Grid{f}-v0", **parts)) for f in ("-Bandit", "")
    )
    topology, gaps = paths.unwrapped.instance.topology, []
    for episode in range(3000):
        _, info = paths.reset(seed=None if episode else 0)
        steps.reset(seed=None if episode else 0)
        path = srp_gym.most_reliable_path(topology, np.full(24, 0.5), info["source"], info["goal"])
        gaps.append(paths.step(path)[-1]["regret"])
        for edge in path:
            *_, over, _, info = steps.step(topology.out_edges(topology.edges[edge, 0]).index(edge))
            gaps[-1] -= info["regret"]
            if over:
                break
    assert abs(np.mean(gaps)) < 3.5 * standard_error(gaps) < paths.total_regret() / 3000 / 10
    gaps = [env.total_regret() - env.static_regret() for env in (paths, steps)]
    assert gaps[0] == pytest.approx(gaps[1])


@pytest.mark.parametrize("kind", ["Fixed", "Drift"])
def test_a_recorder_that_cannot_see_the_step_says_so(kind):
    class Blind(gymnasium.Wrapper):
        def step(self, action):
            return *self.env.step(action)[:4], {}

    env = RecordRegret(Blind(gymnasium.make("SRP-Grid-Bandit-v0", dynamics=kind)))
    env.reset()
    with pytest.raises(srp_gym.SRPError, match="record regret inside"):
        env.step(env.action_space.sample())
