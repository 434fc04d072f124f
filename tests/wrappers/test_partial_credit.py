import copy
import pickle

import gymnasium
import networkx as nx
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env
from support import instance_of, make

import srp_gym
from srp_gym import SRPError
from srp_gym.wrappers import (
    PartialCredit,
    RecordRegret,
    UniformInfo,
    VectorPartialCredit,
    VectorRecordRegret,
)

SURE = instance_of([("s", "a", 1), ("s", "pit", 1), ("s", "g", 0), ("a", "s", 1), ("a", "g", 1)])


@pytest.mark.parametrize("traffic", ["OnePair", "FromSource"])
def test_a_failure_earns_the_faded_credit_of_its_distance_and_the_record_is_unchanged(traffic):
    plain, inner = (make("SRP-Grid-v0", size=3, traffic=traffic) for _ in range(2))
    plain, shaped = RecordRegret(plain), RecordRegret(PartialCredit(inner, 300, base=0.5))
    topology = plain.unwrapped.instance.topology
    hops = dict(nx.shortest_path_length(nx.DiGraph(topology.edges.tolist())))
    plain.reset(seed=0), shaped.reset(seed=0)
    for step, action in enumerate(np.random.default_rng(0).integers(4, size=400)):
        _, expected, terminated, truncated, info = plain.step(action)
        if terminated and not info["is_success"]:
            left = hops[info["node"]][info.get("goal", topology.goal)]
            expected = max(0, 1 - step / 300) * 0.5**left
        _, reward, _, _, own = shaped.step(action)
        assert (type(reward), reward) == (float, pytest.approx(expected))
        assert own["is_success"] == info["is_success"]
        if terminated or truncated:
            plain.reset(), shaped.reset()
    assert shaped.total_regret() == plain.total_regret() > 0
    assert shaped.deliveries() == plain.deliveries()


def test_a_dead_end_and_a_truncation_earn_nothing():
    env = PartialCredit(make("SRP-Custom-v0", instance=SURE, max_episode_steps=2), None)
    for actions, rewards in [([1], [0]), ([0, 0], [0, 0]), ([2], [0.4]), ([0, 1], [0, 1])]:
        env.reset()
        assert [env.step(action)[1] for action in actions] == rewards


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize("kind", ["native", "sync"])
def test_the_vector_wrapper_pays_each_copy_and_fades_by_all_their_steps(kind, mode):
    own = {"autoreset_mode": mode}
    own = own if kind == "native" else {"vectorization_mode": kind, "vector_kwargs": own}
    envs = gymnasium.make_vec("SRP-Grid-v0", 4, size=3, traffic="FromSource", **own)
    envs = VectorRecordRegret(VectorPartialCredit(envs, fade_steps=200))
    topology = srp_gym.make_instance("SRP-Grid-v0", size=3).topology
    hops = dict(nx.shortest_path_length(nx.DiGraph(topology.edges.tolist())))
    seen, _ = envs.reset(seed=0)
    steps, deliveries, is_filler = 0, 0, np.zeros(4, bool)
    for actions in np.random.default_rng(0).integers(4, size=(100, 4)):
        credits = [0.4 ** hops[v][g] for v, g in zip(seen["node"], seen["goal"], strict=True)]
        seen, rewards, terminated, truncated, _ = envs.step(actions)
        expected = terminated * np.array(credits) * max(0, 1 - steps / 200)
        assert rewards[rewards != 1] == pytest.approx(expected[rewards != 1])
        steps, deliveries = steps + (~is_filler).sum(), deliveries + (rewards == 1).sum()
        is_filler = (terminated | truncated) & (mode == "NextStep")
    assert steps > 200
    assert envs.deliveries() == deliveries > 0


@pytest.mark.filterwarnings("ignore:.*unwrapped")
def test_it_keeps_gymnasiums_contracts():
    env = PartialCredit(make("SRP-Grid-v0", size=3), fade_steps=np.int64(50))
    check_env(env, skip_render_check=True)
    assert gymnasium.make(EnvSpec.from_json(env.spec.to_json())).spec == env.spec
    env.reset(seed=0)
    copies = env, pickle.loads(pickle.dumps(env)), copy.deepcopy(env)
    rewards = [[own.reset() and own.step(3)[1] for _ in range(9)] for own in copies]
    assert rewards[0] == rewards[1] == rewards[2]
    assert rewards[0][0] > rewards[0][-1] > 0


def test_misuse_is_refused():
    for form in ("-Bandit", "-Meta"):
        with pytest.raises(SRPError, match="step-wise form"):
            PartialCredit(make(f"SRP-Grid{form}-v0", size=3))
    with pytest.raises(SRPError, match="step-wise form"):
        VectorPartialCredit(gymnasium.make_vec("SRP-Grid-Meta-v0", 2, size=3))
    with pytest.raises(SRPError, match="VectorPartialCredit"):
        PartialCredit(gymnasium.make_vec("SRP-Grid-v0", 2))
    with pytest.raises(SRPError, match="vector env"):
        VectorPartialCredit(make("SRP-Grid-v0"))
    for name, value in [("fade_steps", 0), ("fade_steps", 0.5), ("base", 1), ("base", -1)]:
        with pytest.raises(SRPError, match=f"{name} must be"):
            PartialCredit(make("SRP-Grid-v0"), **{name: value})
    env = PartialCredit(UniformInfo(make("SRP-Grid-v0")))
    env.reset(seed=0)
    with pytest.raises(SRPError, match="inside"):
        env.step(3)
