"""A link that leaves the network keeps its evidence, and changes no other link's."""

import random
from pathlib import Path

import networkx as nx
import pytest

from srp_gym import Router
from srp_gym.live import retention

pytestmark = [
    pytest.mark.usefixtures("in_tmp"),
    pytest.mark.filterwarnings("ignore:this network lacks"),
]
RATES = {"sa": 0.1, "ag": 0.95, "sb": 0.8, "bg": 0.6, "ab": 0.3}
WHOLE = nx.DiGraph(list(RATES))


def moved(router, network):
    router.save("state")
    return Router.load("state", network)


def without(link):
    return nx.DiGraph([other for other in RATES if other != link])


def chances(router, time):
    return {row["source"] + row["target"]: row["reliability"] for row in router.links(time=time)}


@pytest.fixture(scope="module")
def veteran():
    """It has summed old outcomes, over a change, so its journal cannot give its state back."""
    router, rng = Router(WHOLE, 0), random.Random(0)
    router.warm_up()
    for time in range(900):
        for link, rate in RATES.items():
            chance = 0.9 if link == "ab" and time < 450 else rate
            router.report(list(link), int(rng.random() < chance), time=time)
    return router


@pytest.mark.parametrize("link", RATES)
def test_every_link_is_as_it_was_after_one_has_left_and_come_back(veteran, link):
    before, smaller = chances(veteran, 900), moved(veteran, without(link))
    assert before == pytest.approx(RATES, abs=0.1)
    assert chances(smaller, 900) | {link: before[link]} == pytest.approx(before)
    assert chances(moved(moved(smaller, None), WHOLE), 900) == pytest.approx(before)


@pytest.mark.parametrize("settings", [{}, {"agent": "PathTS"}, {"half_life": 10**4}])
@pytest.mark.parametrize("arrival", ["load", "load of a long history", "merge", "report"])
def test_a_dead_link_that_has_left_still_explains_its_losses(settings, arrival, monkeypatch):
    if "long" in arrival:
        monkeypatch.setattr(retention, "_ROWS_AT_ONCE", 0)
    whole, smaller = Router(WHOLE, 0, **settings), Router(without("ag"), 0, **settings)
    dead = whole.best("s", "g", avoid_nodes=["b"], time=0)
    for router in [whole, smaller][: 2 if arrival == "report" else 1]:
        for time in range(40):
            router.report(dead, delivered=False, time=time)
            router.report(list("sabg"), delivered=time % 10 > 0, time=time)
    if arrival == "merge":
        smaller.merge(whole)
    elif arrival != "report":
        smaller = moved(whole, without("ag"))
    expected = chances(whole, 40)
    assert expected.pop("ag") < 0.1 < 0.6 < expected["sa"]
    assert chances(smaller, 40) == pytest.approx(expected, abs=0.02)
    assert smaller.route("s", "g", time=40).nodes[-2] == "b"


@pytest.mark.parametrize("both_leave_first", [False, True])
def test_a_change_in_the_number_of_parallel_links_gets_a_warning(both_leave_first, interpreted):
    router = Router(nx.MultiDiGraph([("s", "g", "x"), ("s", "g", "y")]))
    router.report(["s", "g"], 1)
    if both_leave_first:
        router = moved(router, WHOLE)
    with pytest.warns(UserWarning, match="from 's' to 'g' has changed.*shared out anew"):
        assert moved(router, nx.MultiDiGraph([("s", "g", "x")])).links()[0]["tries"] == 1


def test_a_link_with_no_id_that_gains_a_parallel_one_gets_a_warning(interpreted):
    Path("one.csv").write_text("source,target\ns,g\n")
    Path("two.csv").write_text("source,target\ns,g\ns,g\n")
    router = Router("one.csv")
    router.report(["s", "g"], 1)
    with pytest.warns(UserWarning, match="follows their order"):
        moved(router, "two.csv")
