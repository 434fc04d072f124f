"""What commit 338acfd gave and saved, this version gives and opens."""

import pickle
import pkgutil

import gymnasium
import pytest
import scenes_0_1 as scenes
from gymnasium.envs.registration import EnvSpec
from recordings import closely, recorded

import srp_gym

pytestmark = pytest.mark.slow
DATA, RELEASED, PICKLES = recorded("0.1")


@pytest.mark.parametrize("domain", scenes.DOMAINS)
def test_every_agent_has_its_released_regret_and_convergence(domain):
    assert scenes.sweep(domain) == closely(RELEASED["sweeps"][domain])


@pytest.mark.parametrize("form", scenes.FORMS)
def test_every_form_has_its_released_trajectory(form):
    assert scenes.trajectory(form) == closely(RELEASED["trajectories"][form])


@pytest.mark.parametrize("form", scenes.FORMS)
def test_a_pickled_env_carries_on(form):
    env = pickle.loads(pickle.dumps(pickle.loads(PICKLES[form])))
    assert scenes.steps(form, env, 30) == closely(RELEASED["after unpickling"][form])


@pytest.mark.parametrize("name", scenes.AGENTS)
def test_a_pickled_agent_carries_on(name):
    agent, env = pickle.loads(PICKLES[name])
    assert scenes.episodes(agent, env, 60) == closely(RELEASED["after unpickling"][name])


def test_pickled_results_open():
    results = pickle.loads(PICKLES["results"])
    assert results.curves() == RELEASED["after unpickling"]["results"]
    assert [run.episodes for run in results] == [50, 50]


@pytest.mark.parametrize("saved", RELEASED["specs"], ids=range(len(RELEASED["specs"])))
def test_a_saved_spec_makes_the_same_problem(saved):
    spec = EnvSpec.from_json(saved)
    for entry_point in filter(None, [spec.entry_point, spec.vector_entry_point]):
        assert callable(pkgutil.resolve_name(entry_point))
    env = gymnasium.make_vec(spec) if "num_envs" in spec.kwargs else gymnasium.make(spec)
    assert env.unwrapped.instance == srp_gym.make_instance("SRP-Grid-v0", **scenes.RELIABLE)
    env.reset(seed=0)
    assert len(env.step(env.action_space.sample())) == 5


def test_a_pickle_finds_every_public_name_where_the_release_had_it():
    for line in (DATA / "public_names.txt").read_text().splitlines():
        module, name = line.split()
        assert pickle.loads(f"c{module}\n{name}\n.".encode()).__name__ == name
