"""What commit e22213a gave and saved, this version gives and opens."""

import functools
import pickle
import shutil

import pytest
import scenes_0_1
import scenes_0_2
import scenes_0_3 as scenes
from recordings import closely, recorded, unpickled_twice

import srp_gym

pytestmark = pytest.mark.slow
DATA, RELEASED, PICKLES = recorded("0.3")
unpickled = functools.partial(unpickled_twice, PICKLES)
LATER = RELEASED["after unpickling"]
SAVED = RELEASED["files"]["routers"]
FILTERS = 1e-9  # a filter passes each last-bit difference on to the next outcome


@pytest.mark.parametrize("domain", scenes_0_1.DOMAINS)
def test_the_new_agents_have_their_released_results(domain):
    assert scenes.fixed_sweep(domain) == closely(RELEASED["fixed"][domain])


@pytest.mark.parametrize("name", scenes_0_2.SCENARIOS)
def test_path_track_has_its_released_results_under_change(name):
    assert scenes.changing_sweep(name) == closely(RELEASED["changing"][name])


@pytest.mark.parametrize("name", scenes.BALANCES)
def test_payments_have_their_released_results(name):
    assert scenes.payment_rows(scenes.payment_sweep(name)) == closely(RELEASED["payments"][name])


@pytest.mark.parametrize("name", scenes.ROUTERS)
def test_a_router_makes_its_released_choices(name):
    chosen = scenes.retries(scenes.new_router(name), 0, 130)
    assert chosen == closely(RELEASED["routers"][name], FILTERS)


@pytest.mark.parametrize("name", scenes.PAYERS)
def test_a_router_makes_its_released_payments(name):
    paid = scenes.paid_routes(scenes.paying_router(name), 0, 50)
    assert paid == closely(RELEASED["paying routers"][name], FILTERS)


def test_a_log_a_merge_and_late_reports_lead_to_the_released_choices(tmp_path):
    chosen = scenes.retries(scenes.gathered(tmp_path), 50, 30)
    assert chosen == closely(RELEASED["gathered"], FILTERS)


def test_route_and_replay_give_their_released_answers():
    assert scenes.commands(DATA) == closely(RELEASED["commands"], FILTERS)


@pytest.mark.parametrize("name", scenes.NEW_AGENTS)
def test_a_pickled_agent_carries_on(name):
    assert scenes_0_2.episodes(*unpickled(name), 60) == closely(LATER[name])


@pytest.mark.parametrize("name", scenes.PAYERS)
def test_a_pickle_in_the_middle_of_payments_carries_on(name):
    key = f"{name}, paying"
    assert scenes.payments(*unpickled(key), 40) == closely(LATER[key])


def test_a_pickled_router_carries_on():
    router, route = unpickled("router")
    assert scenes.retries(router, 51, 30) == closely(LATER["router"], FILTERS)
    router.report(route, 0, time=scenes.START + 900)
    assert f"{route.nodes[0]} -> {route.nodes[1]}" in str(route)


def test_pickled_results_and_an_instance_file_open():
    assert scenes.payment_rows(unpickled("results")) == LATER["results"]
    assert srp_gym.load_instance(DATA / "instance-3.json") == scenes.CHANNELS


def test_a_store_opens_and_no_run_is_repeated(tmp_path):
    shutil.copy(DATA / "results-3.sqlite", tmp_path / "results.sqlite")
    assert scenes.payment_rows(srp_gym.load_results(tmp_path)) == RELEASED["files"]["store"]
    assert scenes.payment_sweep("settling", scenes.PAYERS[:2], 50, tmp_path).reused == 4


def test_a_saved_router_carries_on_and_knows_its_log():
    router = srp_gym.Router.load(DATA / "router-2.json")
    assert router.report_log(DATA / "log.csv").new == 0
    assert scenes.retries(router, 50, 30) == closely(SAVED["default"], FILTERS)


def test_a_saved_node_knows_its_export():
    router = srp_gym.Router.load(DATA / "router-2-node.json")
    assert router.report_log(DATA / "payments.json").new == 0
    assert scenes.node_answer(router) == closely(SAVED["node"], FILTERS)


@pytest.mark.parametrize(("number", "name"), list(enumerate(scenes.PAYERS)))
def test_a_saved_router_goes_on_paying(number, name):
    router = srp_gym.Router.load(DATA / f"router-2-payer-{number}.json")
    assert scenes.paid_routes(router, 30, 20) == closely(SAVED[name], FILTERS)


def test_a_pickle_finds_every_public_name_where_the_release_had_it():
    for module, name in RELEASED["public names"]:
        assert pickle.loads(f"c{module}\n{name}\n.".encode()).__name__ == name
