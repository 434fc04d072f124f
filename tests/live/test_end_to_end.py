"""A Router that is told only whether an attempt arrived, or what each link did."""

import copy
import json
import random
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from srp_gym import Router, SRPError
from srp_gym.learning.joint_fit import joint_fit
from srp_gym.live import doubt

CHANCES = {"sa": 0.9, "sb": 0.5, "am": 1.0, "bm": 1.0, "mc": 0.5, "md": 0.9, "cg": 1.0, "dg": 1.0}
NETWORK = nx.DiGraph(list(CHANCES))
TRIED = "samcg", "sbmdg", "sbmcg"  # and never the best, samdg


def truth(route):
    return np.prod([CHANCES[tail + head] for tail, head in nx.utils.pairwise(route)])


def results(count, seed=0):
    rng = random.Random(seed)
    return [(TRIED[n % 3], rng.random() < truth(TRIED[n % 3]), float(n)) for n in range(count)]


def told(reports, **settings):
    router = Router(NETWORK, 0, **settings)
    router.warm_up()
    for route, delivered, time in reports:
        router.report(list(route), delivered=delivered, time=time)
    return router


def as_log(reports):
    rows = [f"{'>'.join(route)},{delivered},{time}" for route, delivered, time in reports]
    Path("log.csv").write_text("\n".join(["route,success,time", *rows, ""]))
    return "log.csv"


def table(router, time=0):
    return {row["source"] + row["target"]: row for row in router.links(time=time)}


def figures(router, time):
    columns = "tries", "successes", "shared_losses", "reliability", "low", "high"
    return np.array([[row[name] for name in columns] for row in router.links(time=time)])


@pytest.mark.parametrize("agent", ["PathTrack", "PathTS"])
def test_a_loss_is_never_read_as_a_failure_of_the_first_hop(agent, in_tmp):
    logged = Router(NETWORK, agent=agent)
    Path("log.csv").write_text("route,hops,success\ns>a>m,,false\n")
    logged.report_log("log.csv")
    for router in told([("sam", False, 0)], agent=agent), logged:
        rows = table(router)
        assert rows["sa"]["reliability"] == pytest.approx(rows["am"]["reliability"])
        assert rows["sa"]["reliability"] < rows["sb"]["reliability"]
        assert (rows["am"]["tries"], rows["am"]["shared_losses"]) == (1, 1)


@pytest.mark.parametrize("agent", ["PathTrack", "PathDetour"])
def test_results_are_the_same_by_report_log_merge_state_and_in_any_order(agent, in_tmp):
    reports = results(90)
    router, logged, merged = (told(own, agent=agent) for own in (reports, [], reports[::2]))
    assert [logged.report_log(as_log(own)).new for own in (reports[:50], reports)] == [50, 40]
    merged.merge(told(reports[1::2], agent=agent))
    logged.save("state")
    loaded = Router.load("state")
    assert loaded.report_log("log.csv").new == 0
    shuffled = told(random.Random(0).sample(reports, 90), agent=agent)
    for other in logged, merged, loaded, shuffled, copy.deepcopy(router):
        assert figures(other, 90) == pytest.approx(figures(router, 90), rel=1e-4)


@pytest.fixture(scope="module")
def veteran():
    return told(results(3000))


def test_intervals_are_narrow_for_tried_routes_and_wide_for_links_never_seen_apart(veteran):
    rows = table(veteran, 3000)
    assert all(rows[link]["low"] < 0.62 and rows[link]["high"] > 0.9 for link in ("sb", "bm"))
    tried = veteran.best("s", "g", avoid_nodes=["d"], time=3000)
    low, high = tried.interval
    assert low < truth(tried.nodes) < high < low + 0.12
    best = veteran.best("s", "g", time=3000)
    assert best.nodes == tuple("samdg")
    assert best.interval[0] < truth(best.nodes) < best.interval[1]


def test_summed_losses_merge_without_making_routes_look_worse(veteran):
    hub = told([])
    hub.merge(veteran)
    best = hub.best("s", "g", avoid_nodes=["d"], time=3000)
    assert best.reliability == pytest.approx(truth(best.nodes), abs=0.07)
    assert figures(hub, 3000)[:, :3] == pytest.approx(figures(veteran, 3000)[:, :3])


def test_a_late_loss_changes_only_its_own_links(veteran):
    router = copy.deepcopy(veteran)
    router.report(list("sam"), delivered=False, time=2900.5)
    before, after = table(veteran, 3000), table(router, 3000)
    for link, row in before.items():
        change = abs(after[link]["reliability"] - row["reliability"])
        assert 0 < change < 0.05 if link in ("sa", "am") else change == 0


@pytest.mark.parametrize("agent", ["PathTrack", "PathDetour", "PathArms"])
def test_a_retry_takes_another_route_while_there_is_one(agent):
    router, tried = told([("samdg", True, 0)] * 50, agent=agent), []
    for retry in range(5):
        tried.append(router.route("s", "g", retry=retry, time=1))
        router.report(tried[-1], delivered=False, time=1)
    assert len({route.nodes for route in tried[:4]}) == 4


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({}, "say how"),
        ({"hops": 2, "delivered": False, "worked": [True, True]}, "not both"),
        ({"hops": 1, "delivered": True}, "hop 2 failed"),
        ({"worked": [True, False], "delivered": True}, "hop 2 failed"),
        ({"worked": [True]}, "1 values.* 2 hops"),
        ({"worked": [True, None]}, "delivered="),
        ({"worked": "no"}, "is a list"),
        ({"worked": [1, 2]}, "True or False"),
        ({"delivered": "false"}, "True or False"),
        ({"hops": 2, "delivered": False}, "worked="),
    ],
)
def test_a_report_that_is_unclear_is_refused_and_changes_nothing(given, reason):
    router = Router(NETWORK)
    with pytest.raises(SRPError, match=reason):
        router.report(list("sam"), **given)
    assert "0 attempts" in repr(router)


def test_kinds_may_be_mixed():
    router = told([], agent="PathTS")
    router.report(list("samc"), 1)
    router.report(list("samc"), worked=[False, True, None])
    router.report(list("samc"), worked=[True, True, True], delivered=False)
    router.report(list("samc"), delivered=True)
    chances = [table(router)[link]["reliability"] for link in ("sa", "am", "mc")]
    assert chances == pytest.approx([3 / (5 + 1 / 3), 3 / (5 + 1 / 3), 2 / (3 + 1 / 3)])


class NeedsHops:
    def __init__(self, topology): ...
    def select(self): ...
    def update(self, path, hops): ...


def test_what_needs_the_failed_hop_refuses_a_loss_without_one(in_tmp):
    router = Router(NETWORK, agent=NeedsHops)
    with pytest.raises(SRPError, match="receive"):
        router.report(list("sam"), delivered=False)
    with pytest.raises(SRPError, match="receive"):
        router.report_log(as_log(results(9)))
    nx.set_edge_attributes(channels := NETWORK.copy(), 1e6, "capacity")
    with pytest.raises(SRPError, match="only with the hop that failed"):
        Router(channels).report(list("sam"), delivered=False, amount=5)


def test_the_command_names_no_weakest_link_among_those_always_used_together(cli):
    words = "route", "--log", as_log(results(300)), "--source", "s", "--goal", "m"
    assert "cannot tell which of these" in cli(*words)[1]
    answer = json.loads(cli(*words, "--json")[1])
    assert (answer["weakest_link"], len(answer["may_be_weakest"])) == (None, 2)


def test_replay_scores_whole_attempts_before_it_learns_them(cli):
    reports = [("sam", False, 1), ("sam", True, 2)]
    answer = json.loads(cli("replay", "--log", as_log(reports), "--agents", "PathTS", "--json")[1])
    by_hand = -np.log2([1 - 0.5**2, (1 / 2.5) ** 2]).mean()
    assert (answer["attempts"], answer["agents"]["PathTS"]["log_loss"]) == (
        2,
        pytest.approx(by_hand),
    )


@pytest.mark.parametrize("agent", ["PathTrack", "PathTS"])
@pytest.mark.parametrize("twins", [2, 3])
def test_parallel_links_are_one_hop_of_a_route_that_was_lost(agent, twins):
    found = []
    for count in 1, twins:
        router = Router(nx.MultiDiGraph(["sa", "ag"] * count), 0, agent=agent)
        router.warm_up()
        for time in range(600):
            router.report(list("sag"), delivered=time % 5 in (0, 3), time=time)
        found.append(router.best("s", "g", time=time))
    assert found[1].reliability == pytest.approx(found[0].reliability, abs=0.04)
    assert found[1].interval[0] < 0.4 < found[1].interval[1]


@pytest.mark.parametrize("dead_routes", [40, 300])
def test_a_counting_peers_losses_keep_their_routes_worth_on_any_size_of_network(dead_routes):
    """The larger network has more suspects than one dense fit takes."""
    routes = [["s", *((way, hop) for hop in range(3)), "g"] for way in range(dead_routes + 1)]
    network = nx.DiGraph(link for route in routes for link in nx.utils.pairwise(route))
    peer, router = Router(network, agent="PathTS"), Router(network)
    for time in range(1000):
        peer.report(routes[0], delivered=time % 10 in (0, 3, 7), time=time)
    for route in routes[1:] * 4:
        peer.report(route, delivered=False, time=time)
    router.merge(peer)
    others = [route[1] for route in routes[1:]]
    best = router.best("s", "g", avoid_nodes=others, time=time)
    assert best.reliability == pytest.approx(0.3, abs=0.04)


@pytest.mark.parametrize("settings", [{}, {"agent": "PathTS"}, {"half_life": 1000}])
def test_the_suspects_are_fitted_again_only_after_news(settings, monkeypatch):
    router, fits = told(results(30), **settings), []
    monkeypatch.setattr(doubt, "joint_fit", lambda rows: fits.append(1) or joint_fit(rows))
    for time in 30, 31, 32:
        router.best("s", "g", time=time)
        router.links(time=time)
    assert len(fits) == 1
    router.report(list(TRIED[0]), delivered=False, time=33)
    router.best("s", "g", time=33)
    assert len(fits) == 2


def test_an_interval_widens_as_losses_fade():
    router = told(results(300), half_life=1000)
    router.best("s", "g", time=300)
    assert figures(router, 9000) == pytest.approx(figures(told(results(300), half_life=1000), 9000))
