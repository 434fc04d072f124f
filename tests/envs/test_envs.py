import copy
import pickle
import subprocess
import sys
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from scipy import stats
from support import BANDIT_IDS, DIAMOND, STEP_IDS, all_paths, instance_of, make

from srp_gym import SRPError
from srp_gym.rendering.renderer import render_metadata

SURE = instance_of([("s", "a", 1), ("s", "pit", 1), ("s", "g", 0), ("a", "g", 1), ("a", "s", 1)])


def started(instance):
    env = gymnasium.make("SRP-Custom-v0", instance=instance)
    env.reset(seed=0)
    return env


@pytest.mark.parametrize("env_id", STEP_IDS + BANDIT_IDS)
def test_gymnasiums_checker_passes_with_no_warning(env_id, monkeypatch):
    monkeypatch.setitem(render_metadata(), "render_fps", 1000)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(make(env_id).unwrapped)
    assert gymnasium.spec(env_id).additional_wrappers == ()


def test_importing_loads_nothing_heavy():
    heavy = "{'torch', 'numba', 'matplotlib', 'scipy', 'networkx'} & set(sys.modules)"
    code = "import sys; from srp_gym.cli.app import app; app(['run', '--help']); "
    code += f"sys.exit(len({heavy}))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_the_prefixed_id_works_in_spawned_workers():
    envs = gymnasium.make_vec("srp_gym:SRP-SURFnet-Bandit-v0", 2, "async", {"context": "spawn"})
    envs.reset(seed=0)
    paths = envs.action_space.sample()
    *_, terminated, _, info = envs.step(paths)
    envs.close()
    assert terminated.all()
    assert tuple(info["path"]) == paths


def test_reset_seeds_only_the_outcomes():
    env = make("SRP-SURFnet-Bandit-v0", instance_seed=3)
    instance = env.unwrapped.instance

    def outcomes(seed):
        env.reset(seed=seed, options={"unknown": 1})
        return [env.step(instance.optimal_path)[0] for _ in range(50)]

    assert outcomes(1) == outcomes(np.int64(1)) != outcomes(2)
    assert env.unwrapped.instance is instance


def test_each_way_that_an_episode_ends():
    def last_step(*actions):
        env = started(SURE)
        node, *rest, info = [env.step(action) for action in actions][-1]
        assert info["action_mask"].any()
        return SURE.topology.nodes[node], *rest, info["invalid_action"], info["is_success"]

    assert last_step(0, 0) == ("g", 1.0, True, False, False, True)
    assert last_step(2) == ("s", 0.0, True, False, False, False)
    assert last_step(1) == ("pit", 0.0, True, False, False, False)
    assert last_step(0, 2) == ("s", 0.0, True, False, True, False)
    assert last_step(*[0, 1] * 3, 0) == ("a", 0.0, False, False, False, False)
    assert last_step(*[0, 1] * 4) == ("s", 0.0, False, True, False, False)


def test_stepping_past_the_end_raises():
    env = started(SURE)
    env.step(2)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)


@pytest.mark.parametrize("action", [-1, 3, 0.0, "0", None, [0, 1]])
def test_an_action_outside_the_space_raises(action):
    with pytest.raises(SRPError, match="from 0 to 2"):
        started(SURE).unwrapped.step(action)


@pytest.mark.parametrize("action", [0, np.int32(0), np.int64(0), np.array(0)])
def test_the_types_that_go_in_and_come_out(action):
    env = started(SURE)
    _, reward, terminated, truncated, info = env.step(action)
    assert (type(reward), type(terminated), type(truncated)) == (float, bool, bool)
    assert info["action_mask"].dtype == np.int8
    assert info["action_mask"].tolist() == env.unwrapped.action_masks().tolist() == [1, 1, 0]
    assert set(info) == {"action_mask", "node", "edge", "invalid_action", "is_success"}


def test_masks_are_fresh():
    env = started(SURE)
    env.reset()[1]["action_mask"][:] = 0
    env.unwrapped.action_masks()[:] = False
    assert env.reset()[1]["action_mask"].all()


def test_the_bandit_stops_at_the_first_failure():
    env = make("SRP-Custom-Bandit-v0")
    env.reset(seed=0)
    steps = [env.step([0, 1]) for _ in range(5000)]
    assert all(
        step[1:] == (step[0] == 2, True, False, {"path": (0, 1), "is_success": step[0] == 2})
        for step in steps
    )
    counts = np.bincount([step[0] for step in steps])
    assert stats.chisquare(counts, 5000 * np.array([0.1, 0.18, 0.72])).pvalue > 0.001
    with pytest.raises(SRPError, match="not simple"):
        env.step((0, 4, 0, 1))


def test_the_path_space_samples_every_path_and_only_paths():
    space = make("SRP-Grid-Bandit-v0", size=3).action_space
    space.seed(0)
    assert {space.sample() for _ in range(500)} == set(all_paths(space.topology))
    assert not any(x in space for x in [(), (0,), "path", None, 3, [[0]]])
    huge = make("SRP-Grid-Bandit-v0", size=100).action_space
    assert huge.sample() in huge


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_mid_episode_continues_identically(clone):
    def go_on(env):
        seen = []
        for _ in range(200):
            node, _, terminated, truncated, _ = env.step(0)
            seen.append(env.reset()[0] - 1 if terminated or truncated else node)
        return seen

    env = gymnasium.make("SRP-Custom-v0", instance=DIAMOND, render_mode="rgb_array")
    env.reset(seed=0)
    while env.step(0)[2]:
        env.reset()
    env.render()
    twin = clone(env)
    assert go_on(env) == go_on(twin)
