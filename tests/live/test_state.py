"""Saving, loading and merging a router."""

import json
import os
import random
from pathlib import Path

import networkx as nx
import pytest
from support import DIAMOND

import srp_gym
from srp_gym import Router, SRPError

MESH = srp_gym.make_instance("SRP-Mesh-v0", nodes=15)


def play(router, count, seed):
    rng, routes = random.Random(seed), []
    for time in range(count):
        routes.append(router.route(*MESH.topology.pair(), time=1000 * seed + time))
        router.report(routes[-1], rng.randint(0, len(routes[-1].edges)), time=1000 * seed + time)
    return [route.edges for route in routes]


def counts(router):
    return {
        (r["source"], r["target"], r["id"]): (r["tries"], r["successes"])
        for r in router.links()
        if r["tries"]
    }


@pytest.mark.parametrize("settings", [{}, {"half_life": 5000}, {"agent": "PathTS,alpha=2"}])
def test_a_loaded_router_makes_the_same_next_choices(tmp_path, settings):
    saved, never_saved = (Router(MESH.topology, 1, **settings) for _ in range(2))
    assert play(saved, 150, 0) == play(never_saved, 150, 0)
    saved.save(tmp_path / "state")
    expected = play(never_saved, 150, 1)
    assert play(Router.load(tmp_path / "state"), 150, 1) == expected == play(saved, 150, 1)
    assert len(set(expected)) > 3


def test_what_is_merged_counts_once_by_any_way_round(tmp_path):
    first, second = Router(DIAMOND.topology, 0), Router(DIAMOND.topology, 0)
    first.report(["s", "a"], 1)
    second.report(["s", "a"], 1)  # the same values, but another attempt
    first.save(tmp_path / "old")
    fork = Router.load(tmp_path / "old")
    fork.report(["s", "a"], 0)
    first.report(["s", "a"], 0)
    for _ in range(2):
        second.merge(first)
        first.merge(second)
        first.merge(fork)
        second.merge(tmp_path / "old")
    assert counts(first) == counts(second) == {("s", "a", None): (4, 2)}


def channels(path, *listed):
    keys = "source", "destination", "short_channel_id"
    rows = [dict(zip(keys, one.split(), strict=True), amount_msat=10**9) for one in listed]
    path.write_text(json.dumps({"channels": rows}))
    return path


def test_evidence_follows_its_channel_into_newer_dumps(tmp_path):
    old = channels(tmp_path / "old.json", "a b 1x1x0", "a b 2x1x0", "b c 3x1x0", "c d 4x1x0")
    router = Router(old)
    in_flight = router.best("a", "d", avoid_links=[0])
    router.report(in_flight, 2)
    router.save(tmp_path / "state")
    new = channels(tmp_path / "new.json", "z a 9x1x0", "c d 5x1x0", "a b 2x1x0", "a b 6x1x0")
    with pytest.warns(UserWarning, match="lacks 2 of the 3 links with evidence.*'b' to 'c'"):
        router = Router.load(tmp_path / "state", network=new)
    router.report(in_flight, 0)
    assert counts(router) == {("a", "b", str(2 << 40 | 1 << 16)): (2, 1)}
    router.save(tmp_path / "state")  # links that come back find their evidence kept
    assert sorted(counts(Router.load(tmp_path / "state", old)).values()) == [(1, 0), (1, 1), (2, 1)]


def test_evidence_survives_rows_that_are_numbered_afresh(tmp_path):
    (file := tmp_path / "links.csv").write_text("id,source,target\n1,a,b\n2,b,c\n")
    router = Router(file, undirected=True)
    router.report(["c", "b", "a"], 1)
    router.save(tmp_path / "state")
    file.write_text("id,source,target\n1,x,c\n2,b,a\n3,b,c\n")
    found = counts(Router.load(tmp_path / "state", file))
    assert found == {("b", "a", "2"): (1, 0), ("c", "b", "3"): (1, 1)}


def test_names_keep_their_types(tmp_path):
    router = Router(nx.grid_2d_graph(2, 2))
    router.report([(0, 0), (0, 1)], 1)
    router.save(tmp_path / "state")
    assert Router.load(tmp_path / "state").links() == router.links()


def test_a_state_of_format_1_opens():
    router = Router.load(Path(__file__).parent / "data" / "router-format-1.json")
    row = router.links(time=60)[0]
    assert (row["source"], row["target"], row["tries"], row["successes"]) == ("s", "a", 1.5, 0.5)


def test_a_state_of_format_2_opens():
    """It has one failure of a payment of 50,000, and one of an attempt with no amount."""
    router = Router.load(Path(__file__).parent / "data" / "router-format-2.json")
    rows = router.links(amount=50_000, time=0)
    assert sum(row["tries"] - row["successes"] for row in rows) == 2
    assert sum(row["reliability"] < 0.01 for row in rows) == 1


def test_a_damaged_or_newer_file_is_refused_by_name(tmp_path):
    router, file, rng = Router(DIAMOND), tmp_path / "my.state", random.Random(0)
    router.report(["s", "a", "g"], 1)
    router.save(file)
    sound = file.read_bytes()
    for _ in range(300):
        damaged = bytearray(sound)
        damaged[rng.randrange(len(sound) - 1)] ^= 1 << rng.randrange(8)
        file.write_bytes(damaged)
        try:
            assert Router.load(file).links() == router.links()
        except SRPError as error:
            assert "my.state" in str(error)  # noqa: PT017
    for content, reason in [(sound[:99], "damaged"), (sound.replace(b": 3,", b": 4,"), "newer")]:
        file.write_bytes(content)
        with pytest.raises(SRPError, match=f"my.state: it is .*{reason}"):
            Router.load(file)


def test_an_interrupted_save_leaves_the_old_file(tmp_path, monkeypatch):
    def interrupt(descriptor):
        raise KeyboardInterrupt

    router = Router(DIAMOND)
    router.save(file := tmp_path / "state")
    before = file.read_bytes()
    router.report(["s", "a"], 1)
    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        router.save(file)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_loading_never_runs_code_that_the_file_names(tmp_path):
    mine = "srp_agents.path_ts:PathTS"
    Router(DIAMOND, agent=mine).save(tmp_path / "state")
    with pytest.raises(SRPError, match="give it again as agent="):
        Router.load(tmp_path / "state")
    assert Router.load(tmp_path / "state", agent=mine).best("s", "g").nodes == ("s", "a", "g")
