"""New evidence is added to what a router has learnt, and changes only its own links."""

import copy
import random

import networkx as nx
import numpy as np
import pytest
from support import ORDERED_AGENTS, ROUTER_AGENTS

from srp_gym import Router
from srp_gym.live import retention
from srp_gym.live.model import Model

START = 1.7e9
WAYS = [("s", "a"), ("a", "g"), ("s", "b"), ("b", "g")]


def network(ways=WAYS):
    graph = nx.DiGraph()
    graph.add_edges_from(ways, capacity=1e6)
    return graph


def chances(router, time, amount=None):
    rows = router.links(time=time, amount=amount)
    return {(row["source"], row["target"]): row["reliability"] for row in rows}


def history(count, seed=0):
    """Both ways in turn, a second apart. The link from a to g dies for the last twenty."""
    rng = random.Random(seed)
    for number in range(count):
        chance = 0.8 if number % 2 else 0.98 * (number < count - 20)
        yield ["s", "ab"[number % 2], "g"], 1 + (rng.random() < chance), START + number


def taught(reports, **settings):
    router = Router(network(), 0, **settings)
    router.warm_up()
    for route, hops, time in reports:
        router.report(route, hops, time=time)
    return router


@pytest.fixture(scope="module")
def veteran():
    return taught(history(3000))


@pytest.fixture
def router(veteran, monkeypatch):
    """It has summed its old outcomes, and may never start again from them."""
    router = copy.deepcopy(veteran)
    monkeypatch.setattr(Model, "_relearn", None)
    return router


NOW = START + 3000


def by_report(router, route, hops, time, folder):
    router.report(route, hops, time=time)


def by_merge(router, route, hops, time, folder):
    peer = Router(network())
    peer.report(route, hops, time=time)
    router.merge(peer)


def by_log(router, route, hops, time, folder):
    (folder / "log.csv").write_text(f"route,hops,time\n{'>'.join(route)},{hops},{time}\n")
    router.report_log(folder / "log.csv")


@pytest.mark.parametrize("arrive", [by_report, by_merge, by_log])
@pytest.mark.parametrize("lateness", [5.5, 2000.5, 10_000])
def test_late_evidence_changes_only_its_own_links(router, arrive, lateness, tmp_path):
    before = chances(router, NOW)
    arrive(router, ["s", "b", "g"], 1, NOW - lateness, tmp_path)
    after = chances(router, NOW)
    assert after["a", "g"] == before["a", "g"] < 0.1
    assert after["s", "a"] == before["s", "a"]
    assert before["b", "g"] - 0.05 < after["b", "g"] != before["b", "g"]


@pytest.mark.parametrize(("hops", "lateness"), [(2, 30.5), (2, 2000.5), (1, 5.5)])
def test_a_late_report_about_a_dead_link_does_not_revive_it(router, hops, lateness):
    router.report(["s", "a", "g"], hops, time=NOW - lateness)
    assert chances(router, NOW)["a", "g"] < 0.1


def test_a_link_keeps_its_state_on_a_newer_network(router, tmp_path):
    router.save(tmp_path / "state")
    newer = Router.load(tmp_path / "state", network([("x", "s"), *WAYS[::-1]]))
    assert chances(newer, NOW).items() >= chances(router, NOW).items()


def test_a_link_that_comes_back_finds_its_evidence(router, tmp_path):
    router.save(path := tmp_path / "state")
    with pytest.warns(UserWarning, match="lacks 1"):
        Router.load(path, network(WAYS[:-1])).save(path)
    before, after = chances(router, NOW), chances(Router.load(path, network()), NOW)
    assert after["a", "g"] == before["a", "g"]
    assert after["b", "g"] == pytest.approx(before["b", "g"], abs=0.03)


def test_a_peer_that_is_merged_again_adds_exactly_what_it_has_learnt_since():
    """These links do not change, so PathTrack's estimate is a count of all their outcomes."""
    hops = random.Random(0).choices([0, 1], [1, 3], k=12_000)
    hub, peer = taught([]), taught([])
    for number, worked in enumerate(hops):
        peer.report(["s", "b"], worked, time=START + number)
        if number % 6000 == 5999:
            hub.merge(peer)
            hub.links(time=START + number)
    assert chances(hub, START + 12_000)["s", "b"] == pytest.approx(np.mean(hops), abs=2e-4)
    assert hub.links()[1]["tries"] == 12_000


@pytest.mark.parametrize("agent", ORDERED_AGENTS)
@pytest.mark.parametrize("amount", [None, 40_000])
@pytest.mark.slow
def test_a_long_history_that_is_partly_late_is_within_the_stated_tolerance(agent, amount):
    reports = list(history(1200))
    late = reports[:-60] + random.Random(0).sample(reports[-60:], 60)
    found = []
    for order in reports, late:
        router = taught([], agent=agent)
        for route, hops, time in order:
            router.report(route, hops, time=time, amount=amount, probe=True)
        found.append(chances(router, START + 1200, amount))
    assert found[1] == pytest.approx(found[0], abs=0.05)


@pytest.mark.parametrize("agent", ORDERED_AGENTS)
def test_balances_move_to_a_newer_network(agent, tmp_path):
    router, rng = taught([], agent=agent), random.Random(0)
    for number in range(2500):
        amount = rng.randrange(1000, 900_000)
        way, balance = rng.choice([("a", 200_000), ("b", 700_000)])
        hops = 1 + (amount < balance)
        router.report(["s", way, "g"], hops, amount=amount, probe=True, time=START + number)
    router.save(tmp_path / "state")
    newer = Router.load(tmp_path / "state", network([("x", "s"), *WAYS[::-1]]))
    before, after = (chances(one, START + 2500, 400_000) for one in (router, newer))
    assert {link: after[link] for link in before} == pytest.approx(before)
    assert agent == "MRHOF" or after["a", "g"] < 0.1 < 0.8 < after["b", "g"]


@pytest.mark.parametrize("agent", ROUTER_AGENTS)
def test_a_mask_leaves_no_trace_and_a_retry_takes_the_only_way_that_worked(agent, interpreted):
    ways = [*(("s", way) for way in "abcd"), *((way, "g") for way in "abcd")]
    router = Router(network(ways), 0, agent=agent)
    for way, hops in [("c", 2), ("d", 0), ("b", 0), ("a", 0)]:
        router.report(["s", way, "g"], hops, time=0)
    assert router.route("s", "g", retry=3, time=1).nodes[1] == "c"
    assert router.route("s", "g", avoid_nodes=["b", "c", "d"], time=1).nodes[1] == "a"
    assert router.route("s", "c", time=1).nodes == ("s", "c")


def reported(router, way, hops, count, start):
    for number in range(count):
        router.report(["s", way, "g"], hops, time=start + number)
    return router


@pytest.mark.parametrize("peers_agent", ["PathTrack", "PathTS"])
@pytest.mark.parametrize("failures", [10, 30])
def test_a_peers_long_good_record_of_the_past_does_not_revive_a_link(peers_agent, failures):
    """A peer that counts dates its sum by its last outcome, which is later than ours."""
    router = reported(taught([]), "a", 0, failures, 6000)
    peer = reported(taught([], agent=peers_agent), "a", 2, 2047, 0)
    reported(reported(peer, "a", 0, 1, 6041), "b", 2, 1, 6042)
    router.merge(peer)
    assert chances(router, 6043)["s", "a"] < 0.2


def test_a_peers_log_without_times_does_not_pass_for_news(tmp_path):
    (tmp_path / "log.csv").write_text("route,hops\n" + "s>a>g,2\n" * 200)
    router, peer = reported(taught([]), "a", 0, 30, START), Router(network())
    peer.report_log(tmp_path / "log.csv")
    router.merge(peer)
    assert chances(router, START + 30)["s", "a"] < 0.2


def test_a_late_delivery_does_not_clear_a_newer_failure_from_a_retry():
    router = reported(taught([], agent="PathUCB,rho=0.01"), "a", 2, 9, 0)
    reported(reported(router, "b", 1, 1, 10), "b", 2, 1, 11)
    reported(reported(router, "a", 1, 1, 20), "a", 2, 1, 15)
    assert router.route("s", "g", retry=1, time=21).nodes[1] == "b"


@pytest.fixture
def restless(monkeypatch):
    """Makes a router that has seen a link go up and down, and may never start again."""
    monkeypatch.setattr(retention, "_ROWS_AT_ONCE", 0)

    def restless(agent, amount=None):
        router = taught([], agent=agent)
        for number in range(400):
            hops = number // 50 % 2
            router.report(["s", "a"], hops, amount=amount, probe=True, time=START + number)
        monkeypatch.setattr(router._models["plain"], "_relearn", None)
        return router

    return restless


@pytest.mark.parametrize(
    ("agent", "has_amounts"), [*((name, False) for name in ORDERED_AGENTS), ("PathTrack", True)]
)
def test_a_late_report_rewinds_its_link(restless, agent, has_amounts):
    """Repeated on top of the present, these few outcomes would count twice."""
    reports = [(0, 400_000, 400), (0, 500_000, 401), (0, 300_000, 402), (1, 200_000, 403)]
    found = []
    for order in (0, 1, 2, 3), (0, 2, 3, 1):
        router = restless(agent, 400_000 if has_amounts else None)
        for hops, amount, time in map(reports.__getitem__, order):
            router.report(
                ["a", "g"], hops, amount=amount if has_amounts else None, time=START + time
            )
        found.append(chances(router, START + 410, 200_000 if has_amounts else None)["a", "g"])
    assert found[1] == pytest.approx(found[0], abs=0.02)


@pytest.mark.parametrize("agent", ["PathTrack", "MRHOF"])
def test_a_late_report_leaves_alone_the_links_that_shared_a_loss_with_its_own(restless, agent):
    """These agents keep nothing for a node, so no link speaks for another."""
    router = restless(agent)
    for number in range(400, 420):
        router.report(["s", "b", "g"], delivered=number % 3 == 0, time=START + number)
    before = chances(router, START + 420)
    router.report(["b", "g"], 1, time=START + 417.5)
    after = chances(router, START + 420)
    assert after.pop(("b", "g")) > before.pop(("b", "g"))
    assert after == before
