import sys

import gymnasium
import numpy as np
import pytest
import sb3_contrib
import stable_baselines3 as sb3
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv
from support import DIAMOND, STEP_IDS, make
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import srp_gym
from srp_gym.sb3 import RecordCallback, VecEnvAdapter, greedy_path
from srp_gym.wrappers import ListedPathActions, RecordRegret, VectorRecordRegret

pytestmark = pytest.mark.slow
SMALL = {"n_steps": 64, "batch_size": 64, "n_epochs": 1, "seed": 0}


@pytest.mark.parametrize("env_id", STEP_IDS)
def test_sb3s_checker_passes(env_id, recwarn):
    check_env(make(env_id))
    assert not recwarn.list


def test_ppo_runs_on_a_string_id():
    model = sb3.PPO("MlpPolicy", "SRP-SURFnet-v0", **SMALL).learn(128, record := RecordCallback())
    assert model.num_timesteps == 128
    assert record.episodes() > 50


def test_maskable_ppo_on_subprocesses_takes_no_masked_action():
    envs = make_vec_env("srp_gym:SRP-SURFnet-v0", 2, vec_env_cls=SubprocVecEnv)
    infos = []
    model = sb3_contrib.MaskablePPO("MlpPolicy", envs, **SMALL)
    model.learn(256, lambda seen, _: infos.extend(seen["infos"]) or True)
    envs.close()
    assert len(infos) == 256
    assert not any(info["invalid_action"] for info in infos)


def test_the_callback_records_what_the_wrappers_do():
    envs = gymnasium.make_vec("SRP-Grid-v0", 4, autoreset_mode="SameStep")
    envs, record = VectorRecordRegret(envs, budget=500), RecordCallback(episodes=500)
    model = sb3.PPO("MlpPolicy", VecEnvAdapter(envs), **SMALL)
    model.learn(256, record).learn(10**6, record)
    assert record.episodes() == 500
    assert np.array_equal(record.regret_curve(), envs.regret_curve())
    with pytest.raises(srp_gym.SRPError, match="make a new one"):
        sb3.PPO("MlpPolicy", "SRP-Mesh-v0", **SMALL).learn(1, record)


def test_the_callback_follows_the_bandit_form():
    env = RecordRegret(ListedPathActions(make("SRP-Custom-Bandit-v0")))
    sb3.PPO("MlpPolicy", env, learning_rate=0.01, **SMALL).learn(640, record := RecordCallback())
    assert record.total_regret() == env.total_regret() > 0
    assert record.convergence().optimal_now


def test_each_agent_learns_saves_and_logs(tmp_path):
    classes = {"PPO": sb3.PPO, "MaskablePPO": sb3_contrib.MaskablePPO, "DQN": sb3.DQN}
    agents = {"PPO": "PPO", "MaskablePPO": "MaskablePPO", "DQN": "DQN,exploration_steps=10000"}
    options = {
        "topologies": 1,
        "seeds": 1,
        "out": tmp_path,
        "save_models": True,
        "tensorboard": True,
    }
    results = srp_gym.evaluate(
        "SRP-Custom-v0", agents, env_args={"instance": DIAMOND}, episodes=40_000, **options
    )
    for run in results:
        episodes, regret = results.curve(run)
        slopes = np.diff(regret) / np.diff(episodes)
        assert (run.episodes, run.optimal_at_end) == (40_000, True)
        assert run.converged_at is not None
        assert slopes[-1] < regret[episodes == 1000][0] / 1000 / 2
        model = classes[run.agent].load(tmp_path / "models" / f"{run.agent}_topology0_seed0.zip")
        assert greedy_path(model, DIAMOND.topology) == (0, 1)
        (events,) = tmp_path.glob(f"tensorboard/{run.agent}_*/events.*")
        logged = EventAccumulator(str(events)).Reload().Scalars("srp/regret")
        assert logged[-1].value == pytest.approx(run.regret)


def test_hyperparameters_reach_the_algorithm_and_a_seed_fixes_the_run():
    from srp_gym.harness.run import run
    from srp_gym.harness.task import Task
    from srp_gym.learning.catalogue import find_agent

    name = "ppo,net_arch=[8,4],clip_range=0.1,n_envs=4,n_steps=16,batch_size=32"
    model = srp_gym.make_agent(name, DIAMOND.topology).model
    assert (model.policy.net_arch, model.clip_range(1), model.n_envs) == ([8, 4], 0.1, 4)
    first, again, other = (
        run(Task(find_agent(name), DIAMOND, 0, s, 300)).curve.regret for s in (0, 0, 1)
    )
    assert first.tolist() == again.tolist() != other.tolist()
    with pytest.raises(srp_gym.SRPError, match="did you mean 'learning_rate'"):
        srp_gym.make_agent("DQN,learning_rat=1", DIAMOND.topology)


def test_without_the_extra_there_is_one_line(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "stable_baselines3", None)
    status, _, errors = cli("run", "--agents", "PathTS", "PPO")
    assert (status, errors.count("\n")) == (2, 1)
    assert 'pip install ".[sb3]"' in errors
    assert "n_steps" in cli("list")[1]


def test_an_agent_trains_under_partial_credit_only_when_asked():
    def rewards(name):
        agent = srp_gym.make_agent(f"{name},n_envs=4,n_steps=16,batch_size=64", DIAMOND.topology, 0)
        envs = gymnasium.make_vec("SRP-Custom-v0", 4, instance=DIAMOND, autoreset_mode="SameStep")
        agent.learn(envs, lambda: agent.model.num_timesteps < 64)
        return agent.model.rollout_buffer.rewards

    assert set(rewards("PPO").flat) <= {0, 1}
    assert 0 < max(set(rewards("PPO,credit_steps=1000").flat) - {1}) <= 0.4
