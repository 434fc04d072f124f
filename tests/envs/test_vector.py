import copy

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from support import DIAMOND, instance_of, make

from srp_gym import SRPError
from srp_gym.wrappers import RecordRegret, VectorRecordConvergence, VectorRecordRegret

MODES = [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP]
SURE = instance_of([("s", "a", 1), ("s", "pit", 1), ("s", "g", 0), ("a", "s", 1), ("a", "g", 1)])


def native(count, mode, instance=DIAMOND):
    return gymnasium.make_vec("SRP-Custom-v0", count, instance=instance, autoreset_mode=mode)


def present(info):
    """Only the entries that a vector info marks as present."""
    return {
        key: present(value)
        if isinstance(value, dict)
        else np.array(value[info[f"_{key}"]].tolist())
        for key, value in info.items()
        if not key.startswith("_") and info[f"_{key}"].any()
    }


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("limit", [None, 2])
def test_with_sure_edges_it_is_a_sync_vector_env_step_for_step(mode, limit):
    shared = {"instance": SURE, "max_episode_steps": limit, "render_mode": "ansi"}
    sync = gymnasium.make_vec("SRP-Custom-v0", 4, "sync", {"autoreset_mode": mode}, **shared)
    own = gymnasium.make_vec("SRP-Custom-v0", 4, autoreset_mode=mode, **shared)
    ours, theirs = both = VectorRecordRegret(own), VectorRecordRegret(sync)

    def agree(mine, yours):
        assert data_equivalence(mine[:-1], yours[:-1])
        assert data_equivalence(present(mine[-1]), present(yours[-1]))
        assert ours.render() == theirs.render()
        assert data_equivalence(own.call("action_masks"), sync.call("action_masks"))
        return mine

    for envs in both:
        with pytest.raises(gymnasium.error.ResetNeeded):
            envs.step(np.zeros(4, np.int64))
    agree(*(envs.reset(seed=[1, None, 3, 4]) for envs in both))
    rng, truncations = np.random.default_rng(0), 0
    for actions in rng.choice(3, (300, 4), p=[0.85, 0.05, 0.1]):
        _, _, terminated, truncated, _ = agree(*(envs.step(actions) for envs in both))
        truncations += truncated.sum()
        by_hand = rng.random(4) < 0.02
        if mode is AutoresetMode.DISABLED:
            by_hand |= terminated | truncated
        if by_hand.any():
            agree(*(envs.reset(options={"reset_mask": by_hand}) for envs in both))
    assert truncations > 10
    assert data_equivalence(ours.regret_curve(), theirs.regret_curve())


def test_attributes_are_each_copys_as_in_a_sync_vector_env():
    def answers(envs):
        envs.set_attr("stage", 0)
        envs.set_attr("level", [1, 2])
        return list(map(envs.get_attr, ["stage", "level", "instance", "action_space"]))

    sync = gymnasium.make_vec("SRP-Custom-v0", 2, "sync", instance=DIAMOND)
    assert answers(native(2, "NextStep")) == answers(sync)


def test_without_autoreset_an_ended_copy_needs_a_reset():
    envs = native(2, AutoresetMode.DISABLED, SURE)
    envs.reset()
    envs.step([0, 2])
    with pytest.raises(gymnasium.error.ResetNeeded):
        envs.step([0, 0])


def test_a_list_of_no_seeds_is_no_seed():
    def after(seed):
        envs = native(3, "NextStep")
        envs.reset(seed=0)
        envs.reset(seed=seed)
        return [envs.step([0, 0, 0])[0].tolist() for _ in range(50)]

    assert after([None] * 3) == after(None) != after([1, None, 3])
    with pytest.raises(SRPError, match="3 entries"):
        after([1, 2])


@pytest.mark.parametrize("mode", MODES)
def test_it_agrees_with_the_single_env_in_distribution(mode):
    rng, episodes = np.random.default_rng(0), 20_000
    single = RecordRegret(gymnasium.wrappers.Autoreset(make("SRP-Custom-v0")))
    single.reset(seed=0)
    expected = 0
    while single.episodes() < episodes:
        expected += single.step(rng.integers(3))[1]
    envs = VectorRecordRegret(native(64, mode))
    envs.reset(seed=0)
    rewards = ends = 0
    while envs.episodes() < episodes:
        _, reward, terminated, truncated, _ = envs.step(rng.integers(3, size=64))
        rewards, ends = rewards + reward.sum(), ends + (terminated | truncated).sum()
    assert ends == envs.episodes()
    assert rewards / ends == pytest.approx(expected / episodes, abs=0.011)
    assert envs.total_regret() / ends == pytest.approx(single.total_regret() / episodes, abs=0.01)


@pytest.mark.parametrize("mode", MODES)
def test_the_budget_and_convergence_count_episodes(mode):
    envs = VectorRecordRegret(native(4, mode, SURE), budget=30)
    envs = VectorRecordConvergence(envs, lambda: (0, 4) if envs.env.episodes() >= 8 else None)
    envs.reset(seed=0)
    for _ in range(20):
        envs.step(np.full(4, 2))
    assert (envs.env.episodes(), envs.env.total_regret()) == (30, 30)
    assert envs.convergence() == (5, True)


def test_seeds_copies_and_partial_resets():
    envs = VectorRecordRegret(native(3, AutoresetMode.NEXT_STEP))
    envs.reset(seed=[1, 2, 3])
    twin = copy.deepcopy(envs)
    actions = np.zeros(3, np.int32)
    assert data_equivalence(
        [envs.step(actions) for _ in range(30)], [twin.step(actions) for _ in range(30)]
    )
    sure = VectorRecordRegret(native(2, AutoresetMode.NEXT_STEP, SURE))
    sure.reset(seed=np.int64(0))
    sure.step([0, 0])
    assert sure.reset(options={"reset_mask": np.array([True, False])})[0].tolist() == [0, 1]
    assert (sure.episodes(), sure.total_regret()) == (1, 1)
    with pytest.raises(SRPError, match="2 entries"):
        sure.reset(options={"reset_mask": np.ones(64, bool)})


@pytest.mark.parametrize("actions", [[0, 3], [-1, 0], [0], [0.0, 0.0]])
def test_bad_actions_raise(actions):
    envs = native(2, AutoresetMode.NEXT_STEP)
    envs.reset()
    with pytest.raises(SRPError, match="2 whole numbers"):
        envs.step(actions)


@pytest.mark.parametrize("mode", MODES)
def test_the_bandit_form_in_sync_mode(mode):
    envs = gymnasium.make_vec(
        "SRP-Custom-Bandit-v0", 2, "sync", {"autoreset_mode": mode}, instance=DIAMOND
    )
    envs = VectorRecordRegret(envs)
    envs.reset(seed=0)
    regrets = [envs.step(((0, 1), (2, 3)))[4]["regret"] for _ in range(4)]
    assert regrets[0] == pytest.approx([0, 0.52])
    assert envs.episodes() == (4 if mode is AutoresetMode.NEXT_STEP else 8)
