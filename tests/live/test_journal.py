"""A router counts each attempt once, in a state that stays small."""

import json
import random
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srp_gym import Router

pytestmark = pytest.mark.usefixtures("interpreted")
FORK = nx.DiGraph([("s", "a"), ("a", "g"), ("s", "b"), ("b", "g")])


def tries(router):
    return sum(row["tries"] for row in router.links(time=0) if row["source"] == "s")


@pytest.mark.parametrize("agent", ["PathTS", "LND"])
@pytest.mark.parametrize("more", [0, 7])
def test_its_own_evidence_counts_once_after_others_have_folded_it(agent, more, tmp_path):
    router, path = Router(FORK, agent=agent), tmp_path / "state"
    for _ in range(100):
        router.report(["s", "a", "g"], 2, time=0)
    router.save(path)
    for _ in range(12):
        job = Router.load(path)
        job.report(["s", "b", "g"], 2, time=0)
        job.save(path)
    for _ in range(more):
        router.report(["s", "a", "g"], 0, time=0)
    for _ in range(2):
        router.merge(path)
        job.merge(router)
    assert tries(router) == tries(job) == 112 + more
    assert router.links()[0]["successes"] == job.links()[0]["successes"] == 100


@settings(max_examples=5)
@given(st.randoms(use_true_random=False))
def test_any_pattern_of_restarts_and_merges_counts_each_attempt_once(tmp_path_factory, rng):
    path = tmp_path_factory.mktemp("states") / "state"
    routers, known = [Router(FORK, agent="MRHOF") for _ in range(3)], [set(), set(), set()]
    for attempt in range(40):
        one, other = rng.sample(range(3), 2)
        routers[one].report(["s", "a"], 1, time=0)
        known[one].add(attempt)
        routers[one].save(path)
        routers[one] = Router.load(path) if rng.random() < 0.8 else routers[one]
        if rng.random() < 0.3:
            routers[other].merge(path)
            known[other] |= known[one]
    for router, own in zip(routers, known, strict=True):
        assert f" {len(own)} attempts" in repr(router)
        assert tries(router) == pytest.approx(len(own))


@pytest.mark.parametrize("settings", [{"agent": "LND"}, {"agent": "PathTS"}, {"half_life": 10}])
def test_a_hub_of_short_jobs_stays_small_whatever_its_file_is_called(settings, tmp_path):
    hub, rng, sizes = Router(FORK, **settings), random.Random(0), []
    for job_number in range(60):
        job = Router(FORK, **settings)
        for number in range(150):
            job.report(["s", "a"], rng.randrange(2), time=3600 * job_number + number * rng.random())
        hub.merge(job)
        hub.save(path := tmp_path / f"hub-{job_number}")
        sizes.append(path.stat().st_size)
    assert sizes[-1] < 1.5 * sizes[11]
    assert "9,000 attempts" in repr(hub)


def test_a_folded_peer_that_comes_back_with_sums_counts_once_with_a_warning(tmp_path):
    hub, peer = Router(FORK, agent="PathTS"), Router(FORK, agent="PathTS")
    hub.warm_up()
    peer.report(["s", "a"], 1)
    hub.merge(peer)
    for _ in range(9):
        (job := Router(FORK, agent="PathTS")).report(["s", "b"], 1)
        hub.merge(job)
    hub.save(tmp_path / "state")
    for _ in range(5000):
        peer.report(["s", "a"], 1)
    with pytest.warns(UserWarning, match="counts are estimated"):
        hub.merge(peer)
    assert tries(hub) == pytest.approx(5010)


def best_way(cli, log, text, *more):
    Path(log).write_text(text)
    words = "route", "--log", log, "--source", "s", "--goal", "g", "--json", *more
    status, output, errors = cli(*words)
    assert status == 0, errors
    return json.loads(output)["best"]["nodes"][1], errors


@pytest.mark.parametrize("grows", [False, True])
def test_a_log_without_times_stays_old(cli, grows):
    old = "route,hops\n" + "".join(f"s>a>g,2\ns>b>g,{2 if n % 4 else 1}\n" for n in range(100))
    new = "route,hops,time\n" + "".join(f"s>a>g,1,{1e9 + n}\n" for n in range(30))
    assert best_way(cli, "old.csv", old, "--state", "state")[0] == "a"
    assert best_way(cli, "new.csv", new, "--state", "state")[0] == "b"
    assert best_way(cli, "old.csv", old + "s>b>g,2\n" * grows, "--state", "state")[0] == "b"


@pytest.mark.parametrize(("year", "said"), [(2204, "in the future"), (2021, "check their dates")])
def test_a_mistyped_year_under_a_half_life_is_pointed_out(cli, year, said):
    rows = [f"2020-05-01 10:{n:02},s>{'a>g,1' if n % 2 else 'b>g,2'}" for n in range(60)]
    rows[31] = f"{year}-05-01 10:31,s>a>g,2"
    text = "\n".join(["time,route,hops", *rows, ""])
    way, errors = best_way(cli, "log.csv", text, "--half-life", 86_400)
    assert said in errors
    assert way == "b" or year == 2021


def test_replay_counts_each_attempt_of_a_log_of_links_as_a_tick(cli):
    rng = random.Random(0)
    rows = [f"a,b,{n // 10 % 2},{rng.randrange(1000, 900_000)}" for n in range(60)]
    Path("net.csv").write_text("source,target,capacity\na,b,1000000\nb,c,1000000\n")
    losses = []
    for heading, times in ("", [""] * 60), (",time", [f",{n}" for n in range(1, 61)]):
        lines = [f"source,target,success,amount{heading}", *map(str.__add__, rows, times), ""]
        Path("log.csv").write_text("\n".join(lines))
        words = "--network", "net.csv", "--links", "lightning", "--log", "log.csv", "--json"
        losses.append(json.loads(cli("replay", *words, "--agents", "PathTrack")[1])["agents"])
    assert losses[0] == losses[1]


def test_a_folded_peer_that_comes_back_twice_is_counted_exactly_or_with_a_warning(tmp_path):
    hub, peer = Router(FORK, agent="PathTS"), Router(FORK, agent="PathTS")

    def report(router, hops, count):
        for _ in range(count):
            router.report(["s", "a"], hops, time=0)
        return router

    hub.merge(report(peer, 0, 1500))
    for _ in range(9):
        hub.merge(report(Router(FORK, agent="PathTS"), 1, 1))
    hub.save(tmp_path / "state")
    hub.merge(report(peer, 1, 1))
    assert (tries(hub), hub.links()[0]["successes"]) == (1510, 10)
    with pytest.warns(UserWarning, match="counts are estimated"):
        hub.merge(report(peer, 1, 3500))
    assert "5,010 attempts" in repr(hub)


@pytest.mark.parametrize("agent", ["PathTS", "MRHOF"])
def test_a_folded_peers_late_reports_are_not_taken_for_ones_that_were_counted(agent, tmp_path):
    hub, peer = Router(FORK, agent=agent), Router(FORK, agent=agent)
    for _ in range(300):
        peer.report(["s", "a"], 0, time=100)
    hub.merge(peer)
    for _ in range(9):
        (job := Router(FORK)).report(["a", "g"], 1, time=100)
        hub.merge(job)
    hub.save(tmp_path / "state")
    for _ in range(4500):
        peer.report(["s", "a"], 1, time=50)
    with pytest.warns(UserWarning, match="counts are estimated"):
        hub.merge(peer)
    assert tries(hub) == pytest.approx(4800, rel=0.05)
