"""A Router with amounts: limits, fees, the cost of an attempt, and LND's logs."""

import json
import math
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from support import DIAMOND, all_paths

import srp_gym
from srp_gym import Router, SRPError

pytestmark = pytest.mark.usefixtures("interpreted")


def dump(path, *channels):
    """Each is its two nodes, its capacity, its base fee in msat, and its fee in ppm."""
    rows = [
        {
            "source": ends[0],
            "destination": ends[1],
            "short_channel_id": f"0x0x{number + 1}",
            "amount_msat": 1000 * capacity,
            "base_fee_millisatoshi": base,
            "fee_per_millionth": ppm,
            "htlc_minimum_msat": 2000,
        }
        for number, (pair, capacity, base, ppm) in enumerate(channels)
        for ends in (pair, pair[::-1])
    ]
    path.write_text(json.dumps({"channels": rows}))
    return path


@pytest.fixture
def graph(tmp_path):
    """By a is dear and large, by b is cheap and middling, and by c is free and tiny."""
    ways = ("a", 10**7, 150_000), ("b", 200_000, 10_000), ("c", 5000, 0)
    channels = [
        one
        for way, size, fee in ways
        for one in ((f"s{way}", size, 9, 9), (f"{way}g", size, fee, 0))
    ]
    return dump(tmp_path / "graph.json", *channels)


def payment(way, amount, time, failed_at=None):
    numbers = {"a": (1, 2), "b": (3, 4)}[way]
    hops = [
        {"chan_id": str(number), "pub_key": node, "amt_to_forward_msat": str(1000 * amount)}
        | {"chan_capacity": {"a": "10000000", "b": "200000"}[way]}
        for number, node in zip(numbers, way + "g", strict=True)
    ]
    failure = failed_at and {"code": "TEMPORARY_CHANNEL_FAILURE", "failure_source_index": failed_at}
    attempt = {
        "attempt_id": str(time),
        "status": "FAILED" if failed_at else "SUCCEEDED",
        "route": {"hops": hops, "total_amt_msat": str(1000 * amount)},
        "resolve_time_ns": str((1_700_000_000 + time) * 10**9),
        "failure": failure,
    }
    return {"htlcs": [attempt]}


def test_fees_grow_backwards_and_the_senders_own_hop_is_free(tmp_path):
    line = ("sa", 10**6, 5000, 5000), ("ab", 10**6, 1000, 100), ("bg", 10**6, 0, 2000)
    route = Router(dump(tmp_path / "line.json", *line)).route("s", "g", amount=1000)
    assert (route.amount, route.fee) == (1000, 3.1)


def test_a_hop_must_have_room_for_the_later_fees(tmp_path):
    router = Router(dump(tmp_path / "line.json", ("sa", 20_000, 0, 0), ("ag", 10**6, 1000, 0)))
    assert router.best("s", "g", amount=19_999).fee == 1
    with pytest.raises(SRPError, match="capacities and limits allow 20,000"):
        router.best("s", "g", amount=20_000)


def test_the_fee_is_traded_against_the_chance(graph):
    router = Router(graph, agent="XPay")  # its untried channels are uniform

    def way(amount, **options):
        return router.best("s", "g", amount=amount, **options).nodes[1]

    # At 100,000, a costs 150 + cost / 0.99, and b costs 10 + cost / 0.5.
    assert (way(100_000), way(100_000, attempt_cost=140), way(100_000, attempt_cost=143)) == tuple(
        "aba"
    )
    assert (way(100, attempt_cost=0), way(100, attempt_cost=math.inf), way(300_000)) == tuple("caa")
    assert "c" not in {row["source"] for row in router.links()}
    assert Router(graph, attempt_cost=0).route("s", "g", amount=100_000).fee == 10


def test_with_no_fees_the_route_is_brute_forces_most_likely():
    topology = srp_gym.make_instance("SRP-Lightning-v0", nodes=8, channels=2, amount=0).topology
    data = {name: topology.edge_data[name] for name in ("capacity", "channel")}
    free = srp_gym.Topology(topology.nodes, topology.edges, *topology.pair(), edge_data=data)
    router, rng = Router(free), np.random.default_rng(0)
    for _ in range(15):
        route = router.route(*free.pair(), amount=20_000, time=0)
        chances = np.array([row["reliability"] for row in router.links(amount=20_000, time=0)])
        chances[list(free.out_edges(free.source))] = (
            data["capacity"][list(free.out_edges(free.source))] >= 20_000
        )
        assert route.reliability == pytest.approx(
            max(chances[list(path)].prod() for path in all_paths(free))
        )
        router.report(route, rng.integers(1, len(route.edges) + 1), time=0)


def test_a_failure_speaks_of_larger_amounts_and_of_the_other_direction(graph, tmp_path):
    router = Router(graph)
    router.report(list("sbg"), 1, amount=50_000, time=0)
    router.save(tmp_path / "state")
    for one in router, Router.load(tmp_path / "state"), Router.load(tmp_path / "state", graph):
        rows = {amount: one.links(amount=amount, time=0) for amount in (100, 60_000)}
        chance = {
            (amount, row["source"] + row["target"]): row["reliability"]
            for amount in rows
            for row in rows[amount]
        }
        assert chance[60_000, "bg"] < 0.01 < 0.5 < chance[100, "bg"]
        assert chance[60_000, "gb"] > 0.99


def test_a_delivery_moves_the_balance_and_a_probe_does_not(graph):
    for probe, low, high in (True, 0.99, 1), (False, 0, 0.01):
        router = Router(graph)
        router.report(list("sbg"), 2, amount=150_000, probe=probe, time=0)
        assert (
            low
            <= router.best("s", "g", amount=100_000, avoid_nodes=["a"], time=0).reliability
            <= high
        )


@pytest.mark.parametrize("amount", [-1, 0, math.nan, math.inf, "ten", True, 10**8, 1])
def test_a_bad_amount_is_refused_and_changes_nothing(graph, amount):
    router = Router(graph)
    with pytest.raises(SRPError, match=r"amount|satoshis"):
        router.route("s", "g", amount=amount)
    if amount is True or amount != 1:
        with pytest.raises(SRPError, match=r"amount|satoshis"):
            router.report(list("sag"), 2, amount=amount)
    assert "0 attempts" in repr(router)


def test_an_amount_needs_capacities():
    with pytest.raises(SRPError, match="needs a capacity"):
        Router(DIAMOND).route("s", "g", amount=5)


@pytest.mark.filterwarnings("ignore")
def test_the_commands_learn_from_the_amounts_in_lnds_log(graph, cli):
    listed = [payment("b", 1000 + time, 2 * time) for time in range(10)]
    listed += [payment("b", 90_000 + time, 2 * time + 1, failed_at=1) for time in range(10)]
    Path("log.json").write_text(json.dumps({"payments": listed}))
    pair = "route", "--source", "s", "--goal", "g", "--state", "state", "--json"

    def best(*options):
        status, output, errors = cli(*pair, *options)
        assert status == 0, errors
        return json.loads(output)["best"]

    first = best("--network", graph, "--log", "log.json", "--amount", 95_000)
    assert (first["nodes"], first["fee"]) == (list("sag"), 150)
    assert (
        best("--amount", 6000)["nodes"],
        best("--amount", 10, "--attempt-cost", 1)["nodes"],
    ) == (
        list("sbg"),
        list("scg"),
    )
    assert best()["fee"] is None
    for network in ("--network", graph), ():
        scores = json.loads(cli("replay", "--log", "log.json", *network, "--json")[1])
        assert list(scores["agents"]) == [
            "PathTrack",
            "LND",
            "LND,estimator=bimodal",
            "LDK",
            "XPay",
        ]
        assert scores["hops"] == 20
        assert scores["agents"]["PathTrack"]["log_loss"] < 0.5 < scores["constant"]["log_loss"]


def test_late_reports_are_put_in_their_place(graph):
    reports = [("sbg", 1, 0), ("agb", 2, 30), ("sag", 2, 600_000)]
    tables = []
    for order in reports, reports[::-1]:
        router = Router(graph)
        for nodes, hops, time in order:
            router.report(list(nodes), hops, amount=150_000, time=time)
        tables.append([row["reliability"] for row in router.links(amount=9000, time=600_000)])
    assert tables[0] == pytest.approx(tables[1])


def test_a_log_of_single_links_teaches_their_balances(graph, tmp_path):
    (tmp_path / "log.csv").write_text("source,target,success,amount,probe\nb,g,1,190000,true\n")
    router = Router(graph)
    router.report_log(tmp_path / "log.csv")
    assert router.best("s", "g", amount=180_000, avoid_nodes=["a"]).reliability > 0.99


def test_time_locks_are_charged_as_lnd_charges_them():
    """The way by a saves a satoshi. Locking a million for 100 more blocks costs 1.5."""

    def way(blocks_by_a):
        graph = nx.DiGraph()
        for middle, fee, blocks in ("a", 0, blocks_by_a), ("b", 1, 40):
            graph.add_edge("s", middle, capacity=1e8, base_fee=0, time_lock=40)
            graph.add_edge(middle, "g", capacity=1e8, base_fee=fee, time_lock=blocks)
        return Router(graph).best("s", "g", amount=1e6).nodes[1]

    assert (way(100), way(140)) == ("a", "b")
