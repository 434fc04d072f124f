"""What commit d8276a3 gave and saved, this version gives and opens."""

import functools
import pickle
import shutil

import gymnasium
import pytest
import scenes_0_1
import scenes_0_2 as scenes
from gymnasium.envs.registration import EnvSpec
from recordings import closely, recorded, unpickled_twice

import srp_gym

pytestmark = pytest.mark.slow
DATA, RELEASED, PICKLES = recorded("0.2")
unpickled = functools.partial(unpickled_twice, PICKLES)
LATER = RELEASED["after unpickling"]
SUMS = 1e-9  # faded counts may be added up in another order


@pytest.mark.parametrize("domain", scenes_0_1.DOMAINS)
def test_the_new_agents_have_their_released_results(domain):
    assert scenes.fixed_sweep(domain) == closely(RELEASED["fixed"][domain])


@pytest.mark.parametrize("name", scenes.SCENARIOS)
def test_every_kind_of_dynamics_and_traffic_has_its_released_results(name):
    assert scenes.changing_sweep(name) == closely(RELEASED["changing"][name])


def test_the_deep_agents_have_their_released_results():
    assert scenes.deep_sweep() == closely(RELEASED["deep"])


@pytest.mark.parametrize("form", scenes.FORMS)
def test_every_form_has_its_released_trajectory(form):
    assert scenes.trajectory(form) == closely(RELEASED["trajectories"][form])


@pytest.mark.parametrize("name", scenes.ROUTERS)
def test_a_router_makes_its_released_choices(name):
    chosen = scenes.attempts(scenes.new_router(name), 0, 150)
    assert chosen == closely(RELEASED["routers"][name], SUMS)


@pytest.mark.parametrize("form", scenes.FORMS)
def test_a_pickled_env_carries_on(form):
    assert scenes_0_1.steps(form, unpickled(form), 12) == closely(LATER[form])


@pytest.mark.parametrize("name", scenes.PATH_AGENTS + scenes.STEP_AGENTS)
def test_a_pickled_agent_carries_on(name):
    play = scenes.episodes if name in scenes.PATH_AGENTS else scenes_0_1.episodes
    assert play(*unpickled(name), 60) == closely(LATER[name])


def test_a_pickled_router_carries_on():
    router, route, reading = unpickled("router")
    assert router.best(0, 15, time=400).links == route.links
    assert reading.attempts == 30
    assert scenes.attempts(router, 40, 40) == closely(LATER["router"], SUMS)


def test_pickled_results_and_instances_open():
    assert scenes.rows(unpickled("results")) == LATER["results"]
    assert unpickled("instance") == scenes.traced()


def test_instance_files_open():
    assert srp_gym.load_instance(DATA / "instance-1.json") == scenes.GRID
    assert srp_gym.load_instance(DATA / "instance-2.json") == scenes.traced()


def test_weights_and_suite_files_give_their_released_results():
    for name, runs in scenes.file_runs(DATA).items():
        assert runs == closely(RELEASED["files"][name])


def test_a_store_opens_and_no_run_is_repeated(tmp_path):
    shutil.copy(DATA / "results-2.sqlite", tmp_path / "results.sqlite")
    assert scenes.rows(srp_gym.load_results(tmp_path)) == RELEASED["files"]["store"]
    assert scenes.stored_sweep(tmp_path).reused == 8


def test_a_saved_router_carries_on_and_knows_its_log(tmp_path):
    router = srp_gym.Router.load(DATA / "router-1.json")
    assert router.report_log(scenes.write_log(tmp_path)).new == 0
    assert scenes.attempts(router, 40, 40) == closely(RELEASED["files"]["router"], SUMS)


@pytest.mark.parametrize("saved", RELEASED["specs"], ids=range(len(RELEASED["specs"])))
def test_a_saved_spec_makes_an_env(saved):
    spec = EnvSpec.from_json(saved)
    env = gymnasium.make_vec(spec) if "num_envs" in spec.kwargs else gymnasium.make(spec)
    assert env.reset(seed=0)[0] in env.observation_space


def test_a_pickle_finds_every_public_name_where_the_release_had_it():
    for module, name in RELEASED["public names"]:
        assert pickle.loads(f"c{module}\n{name}\n.".encode()).__name__ == name
