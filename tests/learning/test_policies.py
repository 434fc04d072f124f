import cloudpickle
import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import given
from hypothesis import strategies as st
from sb3_contrib import RecurrentPPO
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize
from support import DIAMOND, all_paths, make, product, standard_error

import srp_gym
from srp_gym import SRPError, make_agent, policy_agent, scores_from_probabilities
from srp_gym.harness.run import run
from srp_gym.harness.settings import agent_settings
from srp_gym.harness.task import Task
from srp_gym.sb3 import EdgePolicy, VecEnvAdapter
from srp_gym.wrappers import EdgeScoreActions

TINY = {"n_steps": 8, "batch_size": 8, "n_epochs": 1, "seed": 0}
GRID = srp_gym.make_instance("SRP-Grid-v0", size=3).topology
SCORED = EdgeScoreActions(make("SRP-Custom-Bandit-v0"))


def greedy(seen):
    return scores_from_probabilities((seen["successes"] + 1) / (seen["tries"] + 2))


@given(st.lists(st.just(0.0) | st.floats(1e-9, 1), min_size=6, max_size=6))
def test_the_scores_of_probabilities_play_the_most_reliable_path(probabilities):
    scores, p = scores_from_probabilities(probabilities), np.array(probabilities)
    assert scores in SCORED.action_space
    best = max(product(p, path) for path in all_paths(DIAMOND.topology))
    assert product(p, SCORED.action(scores)) == pytest.approx(best, rel=1e-4, abs=0)
    assert np.array_equal(scores_from_probabilities([p, np.zeros(6)])[0], scores)


@pytest.mark.parametrize("given", [[1.5], [-0.1], [np.nan], [], 0.5, "high", None])
def test_what_is_no_array_of_probabilities_is_refused(given):
    with pytest.raises(SRPError, match="for each edge"):
        scores_from_probabilities(given)


def test_the_policy_sees_and_plays_what_it_does_in_the_meta_env():
    env, shown = make("SRP-ErdosRenyi-Meta-v0", attempts=20, pad_to=(30, 200)), []
    env.action_space.seed(0)
    seen, _ = env.reset(seed=0)
    spec = policy_agent(lambda own: shown.append(own) or scores, attempts=20, pad_to=(30, 200))
    agent = make_agent(spec, env.unwrapped.instance.topology)
    for _ in range(20):
        scores = env.action_space.sample()
        path = agent.select()
        assert data_equivalence(shown[-1], seen, exact=True)
        seen, *_, info = env.step(scores)
        assert path == info["path"]
        agent.update(path, info["hops"])
    agent.select(*(ends := (int(seen["tail"][0]), int(seen["head"][0]))))
    assert (shown[-1]["attempts_left"].tolist(), shown[-1]["source"], shown[-1]["goal"]) == (
        [1],
        *ends,
    )


def test_a_function_has_the_regret_that_it_has_in_the_meta_env():
    own = {"attempts": 60, "nodes": 8, "split": "test", "reward": "regret"}
    envs = gymnasium.make_vec("SRP-ErdosRenyi-Meta-v0", 150, **own)
    (seen, _), in_env = envs.reset(seed=0), 0
    for _ in range(60):
        seen, rewards, *_ = envs.step(greedy(seen))
        in_env -= rewards
    tasks = (Task(policy_agent(greedy), one, n, 0, 60) for n, one in enumerate(envs.instance))
    gaps = [run(task).curve.regret[-1] for task in tasks] - in_env
    assert abs(gaps.mean()) < 3 * standard_error(gaps) < in_env.mean() / 2


def trained(algorithm, policy, **normalised):
    envs = VecEnvAdapter(
        gymnasium.make_vec("SRP-Grid-Meta-v0", 1, size=3, autoreset_mode="SameStep")
    )
    envs = VecNormalize(envs, **normalised) if normalised else envs
    small = {"policy_kwargs": {"lstm_hidden_size": 4}} if algorithm is RecurrentPPO else {}
    return algorithm(policy, envs, **TINY, **small).learn(16)


@pytest.mark.parametrize(
    ("algorithm", "policy", "normalised"),
    [
        (PPO, EdgePolicy, {}),
        (PPO, "MultiInputPolicy", {"norm_obs_keys": ["tries", "successes", "attempts_left"]}),
        (RecurrentPPO, "MultiInputLstmPolicy", {}),
    ],
)
def test_a_model_gives_the_scores_of_its_own_predict(algorithm, policy, normalised):
    model, env = trained(algorithm, policy, **normalised), make("SRP-Grid-Meta-v0", size=3)
    spec = policy_agent(model)
    for seed in range(2):  # each agent starts with no recurrent state
        (seen, _), state = env.reset(seed=seed), None
        agent = make_agent(spec, env.unwrapped.instance.topology)
        for _ in range(8):
            shown = model.env.normalize_obs(seen) if normalised else seen
            scores, state = model.predict(shown, state, deterministic=True)
            assert np.array_equal(agent._policy(dict(seen)), scores)
            seen, *_ = env.step(scores)


def test_a_store_knows_a_model_by_its_weights_and_a_worker_can_run_it():
    model = trained(PPO, "MultiInputPolicy")
    spec, instance = policy_agent(model), srp_gym.make_instance("SRP-Grid-v0", size=2)
    stored, task = agent_settings(spec).encoded(), Task(spec, instance, 0, 0, 20)
    sent = cloudpickle.loads(cloudpickle.dumps(task))
    assert run(sent).curve.regret.tolist() == run(task).curve.regret.tolist()
    assert agent_settings(policy_agent(model)).difference(stored) == ""
    assert "code or data" in agent_settings(policy_agent(model.learn(8))).difference(stored)
    assert agent_settings(spec).difference(stored) == ""


def test_a_sweep_refuses_a_larger_instance_before_any_run():
    edges = [srp_gym.make_instance("SRP-ErdosRenyi-v0", n).topology.num_edges for n in range(10)]
    assert edges[0] < max(edges)
    with pytest.raises(SRPError, match=r"^an instance has .* larger pad_to"):
        srp_gym.evaluate("SRP-ErdosRenyi-v0", policy_agent(greedy, pad_to=(99, edges[0])))


def test_only_an_edge_policy_takes_another_size_and_misuse_is_refused():
    larger = srp_gym.make_instance("SRP-Grid-v0").topology
    assert (
        len(make_agent(policy_agent(trained(PPO, EdgePolicy), pad_to=200), larger).select()) >= 10
    )
    for policy, more, message in [
        (trained(PPO, "MultiInputPolicy"), {"pad_to": 200}, r"trained with pad_to=\(9, 24\)"),
        (PPO("MlpPolicy", "SRP-Grid-v0"), {}, "for another network"),
        ("model.zip", {}, "cannot load model.zip"),
        (PPO, {}, "PPO.load"),
        (greedy, {"attempts": 0}, "attempts must be"),
        (greedy, {"pad_to": (9, 23)}, "room for 9 and 23"),
        (lambda seen: seen["tries"] + 2, {}, r"24 scores in \[-1, 1\]"),
    ]:
        with pytest.raises(SRPError, match=message):
            make_agent(policy_agent(policy, **more), GRID).select()
