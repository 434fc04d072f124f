"""What commit d7c3b3e gave and saved, this version gives and opens."""

import copy
import functools
import pickle
import shutil

import pytest
import scenes_0_4 as scenes
from recordings import closely, recorded, unpickled_twice
from scenes_0_2 import rows

import srp_gym

pytestmark = pytest.mark.slow
DATA, RELEASED, PICKLES = recorded("0.4")
unpickled = functools.partial(unpickled_twice, PICKLES)
LATER = RELEASED["after unpickling"]
SAVED = RELEASED["files"]["routers"]
FILTERS = 1e-9  # a filter passes each last-bit difference on to the next outcome
# A corrected fault: these links seem to go up and down, so they have no interval.
FAST_LINKS = {"router-3-old-PathTrack.json": [(1, 2), (10, 11)]}


@pytest.mark.parametrize("kind", scenes.KINDS)
def test_each_kind_of_feedback_has_its_released_results(kind):
    assert scenes.feedback_sweep(kind, "Fixed") == closely(RELEASED["fixed"][kind])
    assert scenes.listened(*scenes.listener(kind), 40) == closely(RELEASED["listening"][kind])


@pytest.mark.parametrize("kind", RELEASED["changing"])
def test_the_new_kinds_have_their_released_results_under_change(kind):
    assert scenes.feedback_sweep(kind, "Switching,every=100") == closely(RELEASED["changing"][kind])


@pytest.mark.parametrize("name", scenes.TEAMS)
def test_teams_have_their_released_results(name):
    assert rows(scenes.team_sweep(name)) == closely(RELEASED["teams"][name])


@pytest.mark.parametrize("actions", RELEASED["rounds"])
def test_a_team_plays_its_released_rounds_and_its_pickle_carries_on(actions):
    assert scenes.rounds(*scenes.team(actions), 20) == closely(RELEASED["rounds"][actions])
    assert scenes.rounds(*unpickled(actions), 20) == closely(LATER[actions])


def test_the_teams_optima_are_the_released_ones():
    assert scenes.optima() == closely(RELEASED["optima"])


def test_the_meta_form_gives_its_released_history():
    for is_vector, released in zip((False, True), RELEASED["history"], strict=True):
        assert scenes.observations(scenes.history(is_vector)[0], 8) == closely(released)
    assert scenes.observations(unpickled("history"), 4) == closely(LATER["history"])
    assert scenes.history_sweep() == closely(RELEASED["history sweep"])


@pytest.mark.parametrize("agent", scenes.ROUTER_AGENTS)
def test_a_router_makes_its_released_choices_from_every_kind_of_report(agent):
    chosen = scenes.mixed_reports(scenes.new_router(agent), 0, 90)
    assert chosen == closely(RELEASED["routers"][agent], FILTERS)


def test_a_route_has_its_released_hops():
    assert scenes.hops(DATA) == closely(RELEASED["hops"], FILTERS)


@pytest.mark.parametrize("kind", scenes.KINDS)
def test_a_pickle_with_each_kind_of_feedback_carries_on(kind):
    assert scenes.listened(*unpickled(kind), 40) == closely(LATER[kind])


def test_a_pickled_router_carries_on():
    assert scenes.mixed_reports(unpickled("router"), 30, 30) == closely(LATER["router"], FILTERS)


@pytest.mark.parametrize("name", SAVED)
def test_a_saved_router_carries_on(name):
    router = srp_gym.Router.load(DATA / name)
    released = copy.deepcopy(SAVED[name])
    for row in released[-1]:
        if (row["source"], row["target"]) in FAST_LINKS.get(name, ()):
            row.update(low=0.0, high=1.0)
    assert scenes.mixed_reports(router, 100, 30) == closely(released, FILTERS)


def test_a_saved_router_knows_its_log():
    router = srp_gym.Router.load(DATA / "router-3-young-PathTrack.json")
    assert router.report_log(DATA / "log.csv").new == 0


def test_a_teams_results_open_and_no_run_is_repeated(tmp_path):
    assert rows(unpickled("results")) == LATER["results"]
    shutil.copy(DATA / "results-3-team.sqlite", tmp_path / "results.sqlite")
    assert rows(srp_gym.load_results(tmp_path)) == RELEASED["files"]["store"]
    assert scenes.team_sweep("three", scenes.MEMBERS[2:4], 50, tmp_path).reused == 4


def test_a_pickle_finds_every_public_name_where_the_release_had_it():
    for module, name in RELEASED["public names"]:
        assert pickle.loads(f"c{module}\n{name}\n.".encode()).__name__ == name
