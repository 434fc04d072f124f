import json
from pathlib import Path

import networkx as nx
import pytest
from support import all_paths, product
from test_payments import htlc, payments

import srp_gym
from srp_gym import Router
from srp_gym.live.searches import ranked

ROWS = "a>b>d,2\n" * 18 + "a>b>d,1\n" * 2 + "a>c>d,0\n" * 8 + "a>c>d,2\n" * 2


@pytest.fixture
def ask(cli):
    Path("log.csv").write_text("route,hops\n" + ROWS)
    Path("links.csv").write_text("source,target\nb,a\nb,d\na,c\nc,d\n")

    def ask(*more, source="a", goal="d"):
        status, output, errors = cli("route", "--source", source, "--goal", goal, "--json", *more)
        assert status == 0, errors
        return json.loads(output)

    return ask


def test_it_says_what_a_router_does(ask, cli):
    answer = ask("--log", "log.csv")
    router = Router(nx.DiGraph(["ab", "bd", "ac", "cd"]))
    for row in ROWS.split():
        router.report(row[:5].split(">"), int(row[-1]))
    best = router.best("a", "d")
    assert answer["best"]["nodes"] == answer["try_next"]["nodes"] == ["a", "b", "d"]
    assert answer["best"]["reliability"] == pytest.approx(best.reliability)
    assert answer["best"]["interval"] == pytest.approx(best.interval)
    assert [route["nodes"] for route in answer["runners_up"]] == [["a", "c", "d"]]
    assert (
        ask("--log", "log.csv", "--network", "links.csv", "--undirected")["best"] == answer["best"]
    )
    _, text, _ = cli("route", "--log", "log.csv", "--source", "a", "--goal", "d", "--draw", "a.svg")
    assert f"Best route: {best}" in text
    assert "Weakest link: b -> d" in text
    assert "from 18 of 20 tries" in text
    assert "<svg" in Path("a.svg").read_text()


def test_it_accounts_for_the_network_as_inspect_does(ask, cli):
    Path("km.csv").write_text("source,target,km,owner\na,b,9,x\nb,d,9,x\nd,d,1,y\n")
    _, inspected, _ = cli("inspect", "km.csv")
    _, text, _ = cli("route", "--network", "km.csv", "--source", "a", "--goal", "d")
    account = ask("--network", "km.csv", "--state", "state")["network"]
    assert "Not read: owner" in account
    assert all(one.startswith("\n".join(account)) for one in (text, inspected))
    assert ask("--state", "state")["network"] == []
    bare = ask("--network", "links.csv", "--undirected")["network"]
    assert "Link model none: only the links are used" in bare


def test_runners_up_are_brute_forces():
    instance = srp_gym.make_instance("SRP-Grid-v0", size=3)
    router = Router(instance)
    means = [row["reliability"] for row in router.links()]
    expected = sorted(all_paths(instance.topology), key=lambda path: -product(means, path))
    assert list(ranked(router._ask(0, 8, 0))) == expected


def test_a_state_counts_a_growing_log_once_and_gains_its_links(ask):
    options = "--log", "log.csv", "--state", "state"
    first, again = ask(*options), ask(*options)
    assert (first["log"]["new"], again["log"]["new"], again["best"]) == (30, 0, first["best"])
    Path("log.csv").write_text("route,hops\n" + ROWS + "a>e>d,2\n" * 90)
    assert (ask(*options)["attempts"], ask("--state", "state")["attempts"]) == (120, 120)
    assert Router.load("state").best("a", "d").nodes == ("a", "e", "d")


def test_a_half_life_goes_by_the_logs_own_clock(ask, cli):
    rows = "a>b>d,2,0\n" * 50 + "a>b>d,0,900\na>c>d,2,900\n" * 4
    Path("log.csv").write_text("route,hops,time\n" + rows)
    assert ask("--log", "log.csv", "--agent", "PathDetour")["best"]["nodes"] == ["a", "b", "d"]
    assert ask("--log", "log.csv")["best"]["nodes"] == ["a", "c", "d"]
    assert ask("--log", "log.csv", "--half-life", 60)["best"]["nodes"] == ["a", "c", "d"]
    text = cli("route", "--log", "log.csv", "--half-life", 60, "--source", "a", "--goal", "d")[1]
    assert "as of the latest: 900 s" in text


def test_payments_alone_start_at_the_source(ask):
    Path("lnd.json").write_text(payments(htlc("sabg", "FAILED", 1, 2), htlc("sag", "SUCCEEDED", 5)))
    assert ask("--log", "lnd.json", source="me", goal="g")["best"]["nodes"] == ["me", "a", "g"]
    assert ask("--log", "lnd.json", source="b", goal="g")["best"]["nodes"] == ["b", "g"]


def test_names_stay_text(cli):
    Path("log.csv").write_text("route,hops\na>\x1b[2J{x}$_$>d,1\n")
    _, text, _ = cli("route", "--log", "log.csv", "--source", "a", "--goal", "d")
    assert r"a -> \x1b[2J{x}$_$ -> d" in text


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--source a --goal z", "unknown node 'z'"),
        ("--source d --goal a", "no route"),
        ("--source a --goal d --network links.csv", "line 2: there is no link from 'a' to 'b'"),
        ("--source a --goal d --half-life 5", "cannot change"),
        ("--source a --goal d --undirected", "needs --network"),
        ("--source a --goal d --draw links.csv", "--draw needs"),
        ("--source a --goal d --draw no/a.png", "no folder"),
    ],
)
def test_bad_input_leaves_the_state_alone(ask, cli, options, reason):
    ask("--log", "log.csv", "--state", "state")
    Path("log.csv").write_text("route,hops\n" + ROWS * 2)
    before = Path("state").read_bytes()
    status, _, errors = cli("route", "--log", "log.csv", "--state", "state", *options.split())
    assert (status, Path("state").read_bytes()) == (2, before)
    assert reason in errors
