import json
import runpy
import sys
from pathlib import Path

import gymnasium
import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.vec_env import VecNormalize
from support import META_IDS, make

import srp_gym
from srp_agents.path_net import SHIPPED
from srp_gym.edge_net.weights import read_weights
from srp_gym.sb3 import EdgePolicy, RecordCallback, VecEnvAdapter

TINY = {"n_steps": 8, "batch_size": 8, "n_epochs": 1, "seed": 0}


@pytest.mark.parametrize("env_id", META_IDS)
def test_the_checker_passes_and_ppo_trains_as_it_is(env_id):
    env = make(env_id, attempts=5)
    check_env(env)
    record = RecordCallback()
    PPO("MultiInputPolicy", env, **TINY).learn(16, callback=record)
    assert record.episodes() == 16


def test_ppo_trains_it_on_the_native_env_and_it_runs_on_another_graph(in_tmp):
    envs = gymnasium.make_vec("SRP-LayeredDAG-Meta-v0", 4, autoreset_mode="SameStep", attempts=6)
    recorded, record = srp_gym.wrappers.VectorRecordRegret(envs), RecordCallback()
    model = PPO(EdgePolicy, VecEnvAdapter(recorded), **TINY).learn(64, callback=record)
    assert model.policy.outer.weight.abs().sum() > 0
    assert record.total_regret() == pytest.approx(recorded.total_regret())
    with pytest.raises(srp_gym.SRPError, match="no convergence"):
        record.convergence()
    model.save("model.zip")
    other = make("SRP-SURFnet-Meta-v0")
    seen, _ = other.reset(seed=0)
    for trained in (PPO.load("model.zip"), model):
        assert trained.predict(seen, deterministic=True)[0] in other.action_space


def test_path_net_plays_what_the_policy_plays(in_tmp):
    env = make("SRP-ErdosRenyi-Meta-v0", attempts=60)
    torch.manual_seed(0)
    policy = EdgePolicy(env.observation_space, env.action_space, units=5)
    torch.nn.init.normal_(policy.outer.weight)
    policy.save_weights("mine.json")
    for seed in range(3):
        seen, _ = env.reset(seed=seed)
        agent = srp_gym.make_agent("PathNet,weights=mine.json", env.unwrapped.instance.topology)
        for _ in range(60):
            scores = policy.predict(seen)[0]
            seen, *_, info = env.step(scores)
            costs = [(1 - scores[list(path)]).sum() for path in (agent.select(), info["path"])]
            assert costs[0] == pytest.approx(costs[1], abs=1e-5)
            agent.update(info["path"], info["hops"])


@pytest.mark.slow
def test_the_command_that_made_the_shipped_weights_runs(in_tmp, monkeypatch):
    script = json.loads(SHIPPED.read_text())["made_by"].split()[1]
    monkeypatch.setattr(sys, "argv", [script, "new.json", "--rounds", "1", "--copies", "1"])
    runpy.run_path(str(Path(__file__).parents[2] / script))
    assert read_weights("new.json").outer.any()


def test_the_callback_follows_a_model_that_observes_the_mask():
    env, record = make("SRP-Custom-v0", observation="masked", pad_to=8), RecordCallback()
    MaskablePPO("MultiInputPolicy", env, **TINY).learn(32, callback=record)
    assert record.convergence().optimal_now in (True, False)
    assert record.episodes() > 10


def test_any_sample_of_the_space_gets_scores_and_normalised_counts_are_refused():
    env = make("SRP-ErdosRenyi-Meta-v0")
    policy = EdgePolicy(env.observation_space, env.action_space)
    env.observation_space.seed(0)
    for _ in range(30):
        seen = env.observation_space.sample()
        assert policy.predict(seen)[0] in env.action_space
    for key in ("tries", "head"):
        with pytest.raises(srp_gym.SRPError, match="do not normalise"):
            policy.predict(seen | {key: -seen[key]})


def normalised(**arguments):
    envs = gymnasium.make_vec("SRP-Grid-Meta-v0", 2, autoreset_mode="SameStep", size=3)
    return VecNormalize(VecEnvAdapter(envs), **arguments)


@pytest.mark.parametrize(
    ("policy", "arguments"),
    [
        (EdgePolicy, {"norm_obs": False}),
        (EdgePolicy, {"norm_obs_keys": ["attempts_left"]}),
        ("MultiInputPolicy", {"norm_obs_keys": ["tries", "successes", "attempts_left"]}),
    ],
)
def test_vec_normalize_trains_with_the_documented_arguments(policy, arguments):
    model = PPO(policy, normalised(**arguments), **TINY).learn(32)
    assert all(part.isfinite().all() for part in model.policy.parameters())


def test_the_refusal_of_vec_normalize_gives_the_argument_that_works():
    with pytest.raises(srp_gym.SRPError, match="norm_obs=False"):
        PPO(EdgePolicy, normalised(norm_obs_keys=["tries", "successes"]), **TINY).learn(32)
