"""A Router drives the same estimators as the harness, and keeps their evidence whole."""

import collections
import copy
import ipaddress
import os
import random
import time as clock
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from support import DIAMOND, ESTIMATING_AGENTS

import srp_gym
from srp_gym import Router, SRPError
from srp_gym.learning.catalogue import find_agent
from srp_gym.live.settings import in_seconds
from srp_gym.world.context import Context

pytestmark = pytest.mark.usefixtures("interpreted")
GRID = srp_gym.make_instance("SRP-Grid-v0", size=3, p_min=0.3)
FORK = nx.DiGraph([("s", "a"), ("a", "g"), ("s", "b"), ("b", "g")])


def attempts(count, seed=0):
    """Routes of the grid as names, with their hops and times. Half way, its links get worse."""
    rng, walker = random.Random(seed), srp_gym.make_agent("Random", GRID.topology, seed)
    for number in range(count):
        path, scale = walker.select(), 1 if number < count // 2 else 0.6
        worked = [rng.random() < scale * GRID.probabilities[edge] for edge in path]
        yield path, [*worked, False].index(False), 100.0 + 7 * number


def fed(router, reports):
    for path, hops, time in reports:
        router.report(GRID.topology.path_nodes(path), hops, time=time)
    return router


def chances(router, time):
    return np.array([row["reliability"] for row in router.links(time=time)])


@pytest.mark.parametrize(
    ("name", "half_life"),
    [
        *((name, None) for name in ESTIMATING_AGENTS),
        ("PathScout", 90),
        ("PathDetour", 90),
        ("LND", 90),
    ],
)
def test_a_router_and_the_agent_alone_give_the_same_estimates(name, half_life, tmp_path):
    reports, now = list(attempts(40)), 400.0
    spec = in_seconds(find_agent(name), half_life)
    agent = spec.agent_class(GRID.topology, 0, **spec.parameters)
    if half_life and not agent.order_matters:
        agent = srp_gym.make_agent(name, GRID.topology, 0, half_life=half_life)
    for path, hops, time in reports:
        agent.set_time(time)
        agent.update(path, hops)
    agent.advance(now)
    expected = agent.estimates(Context(-1, -1, now), np.arange(24))[0]

    def new():
        return Router(GRID.topology, 0, agent=name, half_life=half_life)

    router, from_log, merged, shuffled = fed(new(), reports), new(), new(), new()
    lines = [f"{'>'.join(map(str, GRID.topology.path_nodes(p)))},{h},{t}" for p, h, t in reports]
    (tmp_path / "log.csv").write_text("\n".join(["route,hops,time", *lines, ""]))
    from_log.report_log(tmp_path / "log.csv")
    for part in reports[::2], reports[1::2], reports[::2][:0]:
        merged.merge(fed(new(), part))
    fed(shuffled, random.Random(0).sample(reports, len(reports)))
    for one in router, from_log, merged, shuffled, copy.deepcopy(router):
        assert chances(one, now) == pytest.approx(expected, rel=1e-9)
    assert copy.deepcopy(router).route(0, 8, time=now).edges == agent.select()


@pytest.mark.parametrize("name", ["PathTrack", "LND", "MRHOF"])
@pytest.mark.slow
def test_a_merge_of_long_histories_stays_within_the_stated_tolerance(name, monkeypatch):
    monkeypatch.setenv("SRP_GYM_INTERPRET_SECONDS", "0.1")
    reports = list(attempts(3000))
    router, merged = (Router(GRID.topology, agent=name) for _ in range(2))
    merged.merge(fed(router, reports))
    now = reports[-1][2]
    assert np.abs(chances(merged, now) - chances(router, now)).mean() < 0.05


class FirstWay:
    """An agent with no estimator, which takes no pair."""

    heard = collections.Counter()  # noqa: RUF012

    def __init__(self, topology):
        self.topology = topology

    def select(self):
        return srp_gym.most_reliable_path(self.topology, np.full(self.topology.num_edges, 0.5))

    def update(self, path, hops):
        self.heard[tuple(path), hops] += 1


@pytest.mark.parametrize("agent", ["Random", FirstWay])
def test_an_agent_with_no_estimator_chooses_and_counts_give_the_estimates(agent):
    router = Router(FORK, 0, agent=agent)
    for _ in range(3):
        router.report(route := router.route("s", "g", avoid_nodes=["a"]), 2)
    assert route.nodes == router.best("s", "g").nodes == ("s", "b", "g")
    assert router.best("s", "g").reliability == pytest.approx(0.8**2)
    router.report(router.route("s", "a"), 0)
    assert agent == "Random" or FirstWay.heard[(0,), 0] == 1


@pytest.mark.parametrize("seconds", [0, 0.01, 60])
def test_the_default_leaves_a_dead_link_and_returns_to_it(seconds, monkeypatch, tmp_path):
    monkeypatch.setenv("SRP_GYM_INTERPRET_SECONDS", "0.1")
    router, rng = Router(FORK), random.Random(0)
    rows = [f"s>b>g,{2 if n % 5 else 1},{n * seconds}" for n in range(200)]
    rows += [f"s>a>g,{2 if n % 100 else 1},{n * seconds}" for n in range(200, 20_000)]
    (tmp_path / "log.csv").write_text("\n".join(["route,hops,time", *rows, ""]))
    router.report_log(tmp_path / "log.csv")

    def takes_a(number, chance):
        route = router.route("s", "g", time=number * seconds)
        is_a = route.nodes[1] == "a"
        router.report(route, 1 + (rng.random() < (chance if is_a else 0.8)), time=number * seconds)
        return is_a

    while_dead = [takes_a(number, 0) for number in range(20_000, 20_200)]
    assert while_dead.index(False) <= 10
    assert sum(while_dead) <= 30
    assert all([takes_a(number, 1) for number in range(20_200, 21_000)][-100:])


def test_attempts_in_flight_are_not_all_the_same_test():
    router = Router(FORK)
    for _ in range(40):
        router.report(["s", "a", "g"], 2, time=0)
        router.report(["s", "a", "g"], 1, time=0)
    sent = [router.route("s", "g", time=0).nodes[1] for _ in range(100)]
    assert sent[0] == "b"
    assert sent.count("b") < 50


@pytest.mark.parametrize("agent", ["PathTrack", "PathDetour"])
def test_a_retry_avoids_the_links_that_failed_until_no_route_is_left(agent):
    router, tried = Router(DIAMOND, agent=agent, prior_weight=1000), []
    for retry in range(3):
        tried.append(router.route("s", "g", retry=retry))
        router.report(tried[-1], 1)
    assert [route.nodes[1] for route in tried] == ["a", "b", "a"]


def test_the_default_takes_a_files_figures_as_they_are(tmp_path):
    (file := tmp_path / "links.csv").write_text("source,target,p\na,b,.999\nb,d,.999\na,d,.95\n")
    best = Router(file).best("a", "d")
    assert (best.nodes, best.reliability) == (("a", "b", "d"), pytest.approx(0.999**2))


@pytest.mark.parametrize("settings", [{"agent": "PathTS"}, {"half_life": 1e9}, {"agent": "LND"}])
def test_any_state_merges_into_the_default(settings):
    other, router = Router(FORK, **settings), Router(FORK)
    for number in range(100):
        other.report(["s", "a"], int(number % 4 > 0), time=number)
    for _ in range(2):
        router.merge(other)
    row = router.links(time=100)[0]
    assert (row["tries"], row["reliability"]) == pytest.approx((100, 0.75), rel=0.03)


def test_a_forked_worker_writes_a_tally_of_its_own(monkeypatch, tmp_path):
    parent, merged = Router(FORK), Router(FORK)
    parent.report(["s", "a"], 1)
    for process, count in (1, 5), (2, 3):
        child = Router(FORK)
        child._journal = copy.deepcopy(parent._journal)
        child._models.clear()
        monkeypatch.setattr(os, "getpid", lambda own=process: own)
        for _ in range(count):
            child.report(["s", "a"], 1)
        merged.merge(child)
    merged.merge(parent)
    assert merged.links()[0]["tries"] == 9


@pytest.mark.parametrize("settings", [{"half_life": 3600}, {}, {"agent": "LND"}])
def test_one_time_in_the_future_does_not_freeze_a_link(settings):
    router = Router(FORK, **settings)
    router.report(["s", "b", "g"], 2)
    router.report(["s", "a", "g"], 2, time=clock.time() * 1000)
    with pytest.warns(UserWarning, match="in the future"):
        router.report(["s", "a", "g"], 1)
    for _ in range(20):
        router.report(["s", "a", "g"], 1)
    assert router.best("s", "g").nodes == ("s", "b", "g")


@pytest.mark.parametrize("settings", [{"agent": "PathTS"}, {"half_life": 60}])
def test_restarts_do_not_grow_a_state_and_old_copies_still_count_once(settings, tmp_path):
    path, sizes = tmp_path / "state", []
    Router(nx.path_graph(40), **settings).save(path)
    for day in range(20):
        router = Router.load(path)
        router.report(range(40), 39, time=day * 86_400)
        router.save(path)
        sizes.append(path.stat().st_size)
        if day in (2, 9):
            (tmp_path / f"copy {day}").write_bytes(path.read_bytes())
    assert sizes[-1] < 1.25 * sizes[5]
    older = Router.load(tmp_path / "copy 9")
    older.merge(path)
    for day in (2, 9):
        router.merge(tmp_path / f"copy {day}")
    assert all("20 attempts" in repr(one) for one in (router, older))


def test_threads_that_save_leave_the_latest_state(tmp_path):
    router = Router(FORK, agent="PathTS")

    def work(_):
        router.report(["s", "a"], 1)
        router.save(tmp_path / "state")

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(40)))
    assert Router.load(tmp_path / "state").links()[0]["tries"] == 40


def test_commands_that_share_a_state_take_turns(tmp_path):
    from srp_gym.cli.route import route

    def command(number):
        (log := tmp_path / f"{number}.csv").write_text(f"route,hops,time\ns>g,1,{number}\n")
        route(source="s", goal="g", log=log, state=tmp_path / "state", agent="PathTS")

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(command, range(8)))
    assert Router.load(tmp_path / "state").links()[0]["tries"] == 8


class Site(collections.UserString):
    pass


@pytest.mark.parametrize("kind", [ipaddress.ip_address, Site, str.encode])
def test_names_of_other_types_are_saved(kind, tmp_path):
    graph = nx.DiGraph([ends := (kind("10.0.0.1"), kind("10.0.0.2"))])
    router = Router(graph)
    router.report(ends, 1)
    router.save(tmp_path / "state")
    for loaded in Router.load(tmp_path / "state"), Router.load(tmp_path / "state", graph):
        loaded.report(loaded.best(*ends), 0)
        assert (loaded.links()[0]["tries"], loaded.best(*ends).nodes) == (2, ends)


def test_a_name_that_cannot_last_is_pointed_out_at_the_start(tmp_path):
    with pytest.warns(UserWarning, match="cannot be saved"):
        router = Router(nx.DiGraph([(object(), "g")]))
    with pytest.raises(SRPError, match="cannot save the node"):
        router.save(tmp_path / "state")


def test_parallel_links_without_ids_are_pointed_out_if_the_file_changes(tmp_path, recwarn):
    (file := tmp_path / "links.csv").write_text("source,target,name\ns,g,fibre\ns,g,radio\n")
    router = Router(file)
    router.report(router.best("s", "g"), 0)
    router.save(tmp_path / "state")
    Router.load(tmp_path / "state", file)
    assert not recwarn
    file.write_text("source,target,name\ns,g,radio\ns,g,fibre\n")
    with pytest.warns(UserWarning, match="follows their order"):
        Router.load(tmp_path / "state", file)


def failing_after_successes(folder, stray=None):
    """A log in which the way by a has just died, and the way by b mostly works."""
    rows = [f"s>b>g,{2 if n % 5 else 1}" for n in range(20)] + ["s>a>g,2"] * 60 + ["s>a>g,1"] * 12
    if stray:
        rows = [f"{row},{stray if n == 30 else 1.7e9 + n}" for n, row in enumerate(rows)]
    heading = "route,hops,time" if stray else "route,hops"
    (folder / "log.csv").write_text("\n".join([heading, *rows, ""]))
    return folder / "log.csv"


def test_a_log_with_no_times_is_recent(tmp_path):
    router = Router(FORK)
    router.report_log(failing_after_successes(tmp_path))
    assert router.best("s", "g").nodes[1] == "b"
    for _ in range(30):
        router.report(["s", "a", "g"], 2)
    router.save(tmp_path / "state")
    assert Router.load(tmp_path / "state", FORK.reverse().reverse()).best("s", "g").nodes[1] == "a"


def test_one_mistyped_year_in_a_log_is_moved_back(cli, tmp_path):
    log = failing_after_successes(tmp_path, stray=9e9)
    _, text, errors = cli("route", "--log", log, "--source", "s", "--goal", "g")
    assert "in the future" in errors
    assert "Best route: s -> b -> g" in text


def test_a_report_from_a_clock_that_is_a_little_ahead_does_not_stay_the_latest():
    router = Router(FORK, agent="LND")
    router.report(["s", "a", "g"], 2, time=clock.time() + 300)
    router.report(["s", "a", "g"], 1)
    assert router.best("s", "g").nodes[1] == "b"


def test_routes_in_flight_outlast_a_rebuild_but_not_a_long_silence():
    router = Router(FORK)
    router.route("s", "g", time=0)

    def in_flight():
        router.best("s", "g", time=9)
        return router._state().agents["plain"]["in_flight"].sum()

    for time in 2, 1:
        router.report(["s", "b"], 1, time=time)
    assert in_flight() == pytest.approx(2, abs=1)
    for _ in range(9):
        router.report(["s", "b"], 1, time=3)
    assert in_flight() == 0


@pytest.mark.parametrize("agent", ["PathTrack", "PathTS"])
def test_merging_a_peer_again_takes_in_what_it_has_learnt_since(agent):
    reports = list(attempts(30))
    hub, peer, whole = (Router(GRID.topology, 0, agent=agent) for _ in range(3))
    for part in reports[:10], reports[10:]:
        hub.merge(fed(peer, part))
    assert chances(hub, 400) == pytest.approx(chances(fed(whole, reports), 400))


def test_a_second_retry_avoids_both_links_that_failed():
    ways = nx.DiGraph([*(("s", way) for way in "abc"), *((way, "g") for way in "abc")])
    router = Router(ways, 0, agent="PathUCB,rho=0.01")
    for way, hops in [("a", 2), ("b", 2)] * 20 + [("c", 1), ("c", 2), ("b", 1), ("a", 1)]:
        router.report(["s", way, "g"], hops)
    assert [router.route("s", "g", retry=retry).nodes[1] for retry in (1, 2)] == ["b", "c"]
