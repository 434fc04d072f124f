"""`RecordCallback` with each kind of policy, and through wrappers."""

from copy import deepcopy

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium import spaces, wrappers
from gymnasium.vector import SyncVectorEnv
from sb3_contrib import ARS, QRDQN, MaskablePPO, RecurrentPPO
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3 import A2C, DQN, SAC
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecFrameStack, VecNormalize
from support import instance_of

from srp_gym import SRPError
from srp_gym.sb3 import RecordCallback, VecEnvAdapter
from srp_gym.wrappers import EdgeScoreActions, ListedPathActions, RecordRegret

# No action is masked, leads back or fails, so a deterministic episode plays the greedy path.
LAYERS = ["s", "ab", "cd", "ef", "gg"]
LADDER = instance_of(
    [(tail, head, 1) for i in range(4) for tail in LAYERS[i] for head in LAYERS[i + 1]]
)
FAULTY = type(LADDER)(LADDER.topology, np.linspace(0.6, 1, LADDER.topology.num_edges))
NETS = {"policy_kwargs": {"net_arch": [8]}}
OFF_POLICY = {"buffer_size": 200, "learning_starts": 10, "batch_size": 8, "learning_rate": 0.05}
ROLLOUTS = {"n_steps": 16, "batch_size": 16, "n_epochs": 1, "learning_rate": 0.05}
ALGORITHMS = {
    A2C: NETS | {"learning_rate": 0.05},
    DQN: NETS | OFF_POLICY,
    QRDQN: {"policy_kwargs": {"net_arch": [8], "n_quantiles": 3}} | OFF_POLICY,
    MaskablePPO: NETS | ROLLOUTS,
    RecurrentPPO: {"policy_kwargs": {"net_arch": [], "lstm_hidden_size": 8}} | ROLLOUTS,
    ARS: NETS | {"n_delta": 2, "zero_policy": False},
    SAC: NETS | OFF_POLICY | {"train_freq": 20},
}


@pytest.fixture(autouse=True)
def one_thread():
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(threads)


class Scrambled(gymnasium.ObservationWrapper):
    def observation(self, node):
        return (node + 3) % self.observation_space.n


class SecretlyScrambled(gymnasium.Wrapper):
    def step(self, action):
        node, *rest = self.env.step(action)
        return (node + 3) % self.observation_space.n, *rest


class Noisy(gymnasium.ObservationWrapper):
    def observation(self, node):
        return self.np_random.integers(self.observation_space.n)


def as_dict(env):
    space = spaces.Dict(node=env.observation_space)
    return wrappers.TransformObservation(env, lambda node: {"node": node}, space)


def vec(wrap, instance=FAULTY, form="", batch=DummyVecEnv):
    def make():
        return wrap(RecordRegret(gymnasium.make(f"SRP-Custom{form}-v0", instance=instance)))

    return batch([make])


def model_of(algorithm, envs, seed=0):
    policy = "MlpLstmPolicy" if algorithm is RecurrentPPO else "MlpPolicy"
    policy = "MultiInputPolicy" if isinstance(envs.observation_space, spaces.Dict) else policy
    return algorithm(policy, envs, seed=seed, **deepcopy(ALGORITHMS[algorithm]))


def played(model, envs):
    """The edges of one deterministic episode."""
    normalizer = model.get_vec_normalize_env()
    observations, state, edges, done = envs.reset(), None, [], False
    while not done:
        observations = normalizer.normalize_obs(observations) if normalizer else observations
        actions, state = model.predict(observations, state, deterministic=True)
        observations, _, (done,), (info,) = envs.step(actions)
        edges += info["path"] if "path" in info else [info["edge"]]
    return tuple(edges)


def bare(env):
    return env


def rescaled(env):
    return wrappers.RescaleAction(EdgeScoreActions(env), np.float32(0), np.float32(5))


def flat_list(env):
    return wrappers.FlattenObservation(ListedPathActions(env))


@pytest.mark.parametrize(
    ("algorithm", "wrap", "outside", "form"),
    [
        *[(algorithm, bare, bare, "") for algorithm in ALGORITHMS if algorithm is not SAC],
        (A2C, wrappers.FlattenObservation, bare, ""),
        (A2C, wrappers.FlattenObservation, VecNormalize, ""),
        (DQN, lambda env: wrappers.FlattenObservation(Scrambled(env)), VecNormalize, ""),
        (A2C, Scrambled, bare, ""),
        (A2C, as_dict, bare, ""),
        (RecurrentPPO, flat_list, bare, "-Bandit"),
        (QRDQN, ListedPathActions, bare, "-Bandit"),
        (ARS, EdgeScoreActions, bare, "-Bandit"),
        (A2C, rescaled, bare, "-Bandit"),
        (SAC, rescaled, bare, "-Bandit"),
    ],
)
def test_the_greedy_path_is_what_the_model_plays(algorithm, wrap, outside, form):
    for seed in range(2):
        envs, record = outside(vec(wrap, form=form)), RecordCallback()
        model = model_of(algorithm, envs, seed).learn(32, record)
        assert model.get_env() is envs
        assert record.total_regret() == envs.env_method("total_regret")[0]
        assert record.episodes() == envs.env_method("episodes")[0] > 0
        record.convergence()
        assert record._greedy_path() == played(model, vec(wrap, LADDER, form))


@pytest.mark.parametrize(
    ("algorithm", "wrap", "outside", "cause"),
    [
        (A2C, SecretlyScrambled, bare, "function of the node"),
        (A2C, Noisy, bare, "function of the node"),
        (A2C, wrappers.FlattenObservation, lambda e: VecFrameStack(e, 2), "function of the node"),
        (A2C, lambda e: wrappers.TransformAction(e, lambda a: 1 - a, None), bare, "changes the"),
        (MaskablePPO, lambda e: ActionMasker(e, lambda _: np.array([1, 0])), bare, "masks some"),
    ],
)
def test_a_hidden_greedy_path_is_unavailable(algorithm, wrap, outside, cause):
    envs, unwatched, record = outside(vec(wrap)), outside(vec(wrap)), RecordCallback()
    model_of(algorithm, envs).learn(64, record)
    model_of(algorithm, unwatched).learn(64)
    assert record.total_regret() == unwatched.env_method("total_regret")[0] > 0
    with pytest.raises(SRPError, match=f"unavailable: .*{cause}"):
        record.convergence()
    own = RecordCallback(greedy_path=lambda: FAULTY.optimal_path)
    model_of(algorithm, envs).learn(64, own)
    assert own.convergence() == (1, True)


@pytest.mark.parametrize(
    "batch",
    [
        lambda makers: SubprocVecEnv(makers, start_method="fork"),
        lambda makers: VecEnvAdapter(SyncVectorEnv(makers * 2, autoreset_mode="SameStep")),
    ],
)
@pytest.mark.parametrize(
    ("wrap", "form"), [(wrappers.FlattenObservation, ""), (flat_list, "-Bandit")]
)
def test_other_vec_envs(batch, wrap, form):
    envs, record = vec(wrap, form=form, batch=batch), RecordCallback()
    model = model_of(A2C, envs).learn(32, record)
    assert record._greedy_path() == played(model, vec(wrap, LADDER, form))
    envs.close()


def test_the_record_of_ars_ends_at_the_budget():
    envs, record = vec(bare), RecordCallback(episodes=10)
    model_of(ARS, envs).learn(100, record)
    assert record.episodes() == 10 < envs.env_method("episodes")[0]
    assert record.total_regret() == envs.env_method("regret_curve")[0].regret[9]
