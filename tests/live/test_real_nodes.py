"""Lightning as nodes run it: failure codes, parallel channels, inbound fees, sendable routes."""

import itertools
import json
import random
from pathlib import Path

import gymnasium
import networkx as nx
import pytest
from support import AGENT_CLASSES, ESTIMATING_AGENTS

import srp_gym
from srp_gym import Router, SRPError

pytestmark = [pytest.mark.usefixtures("interpreted", "in_tmp")]
START, LACK = 1_700_000_000, "TEMPORARY_CHANNEL_FAILURE"


def channel(one, other, capacity=5_000_000, base=0, ppm=0, lock=40, inbound=(0, 0)):
    """It is usable from `one` to `other`, whose inbound fee is in msat and ppm."""
    forward = {"fee_base_msat": base, "fee_rate_milli_msat": ppm, "time_lock_delta": lock}
    back = {"inbound_fee_base_msat": inbound[0], "inbound_fee_rate_milli_msat": inbound[1]}
    policies = {"node1_policy": forward, "node2_policy": back | {"disabled": True}}
    return {"node1_pub": one, "node2_pub": other, "capacity": capacity} | policies


def graph(*channels):
    edges = [own | {"channel_id": str(number)} for number, own in enumerate(channels, 1)]
    Path("graph.json").write_text(json.dumps({"nodes": [], "edges": edges}))
    return "graph.json"


def export(*attempts):
    """Each is its channels and nodes, its amount, when it was sent and resolved, and its code."""
    htlcs = [
        {
            "attempt_id": number,
            "status": "FAILED" if code else "SUCCEEDED",
            "attempt_time_ns": (START + sent) * 10**9,
            "resolve_time_ns": (START + resolved) * 10**9,
            "route": {
                "total_amt": amount,
                "hops": [
                    {"chan_id": own, "pub_key": key, "amt_to_forward": amount} for own, key in hops
                ],
            },
            "failure": code and {"code": code, "failure_source_index": len(hops) - 1},
        }
        for number, (hops, amount, sent, resolved, code) in enumerate(attempts, 1)
    ]
    Path("payments.json").write_text(json.dumps([{"payment_index": 1, "htlcs": htlcs}]))
    return "payments.json"


def chances(router, amount):
    return [row["reliability"] for row in router.links(amount=amount, time=START + 20)]


BY_HUB = [(1, "hub"), (2, "shop")]
TWINS = [channel("me", "hub"), *[channel("hub", "shop")] * 2, channel("hub", "shop", 100_000)]


@pytest.mark.parametrize("code", ["FEE_INSUFFICIENT", "UNKNOWN_NEXT_PEER", 12, 18, 14])
def test_other_codes_keep_the_earlier_hops_and_say_nothing_of_the_failed_one(code):
    router = Router(
        graph(channel("me", "a"), channel("a", "b"), channel("b", "shop")), agent="XPay"
    )
    before = chances(router, 100_000)
    reading = router.report_log(export(([(1, "a"), (2, "b"), (3, "shop")], 200_000, 0, 1, code)))
    assert chances(router, 100_000)[1:] == [1, before[2]]
    assert reading.dropped == {"failed hops whose code says nothing of a balance": 1}
    assert router.report_log("payments.json").new == 0


@pytest.mark.parametrize("agent", ["PathTrack", "XPay", "LDK"])
@pytest.mark.parametrize("is_logged", [True, False])
def test_a_failure_speaks_for_the_parallel_channels_that_fit(agent, is_logged):
    router = Router(graph(*TWINS), agent=agent)
    small = chances(router, 50_000)[3]
    if is_logged:
        router.report_log(export((BY_HUB, 200_000, 0, 1, 15)))
    else:
        router.report(["me", "hub", "shop"], 1, amount=200_000, time=START + 19)
    assert max(chances(router, 210_000)[1:3]) < 0.05
    assert chances(router, 50_000)[3] == pytest.approx(small, abs=0.15)


@pytest.mark.parametrize("agent", ["PathTrack", "PathTS"])
def test_a_retry_leaves_the_pair_of_nodes_unless_its_own_channel_failed(agent):
    sides = channel("me", "side"), channel("side", "shop", ppm=9000), channel("me", "hub")
    for hops, way in (1, "side"), (0, "hub"):
        router = Router(graph(*TWINS, *sides), agent=agent)
        router.report(first := router.route("me", "shop", amount=200_000), hops)
        retry = router.route("me", "shop", amount=200_000, retry=1)
        assert (retry.nodes[1], retry.edges[0] != first.edges[0]) == (way, True)


@pytest.mark.parametrize("agent", ["PathTrack", "XPay"])
def test_a_part_that_drained_a_channel_is_no_refill(agent):
    router = Router(graph(*TWINS[:2]), agent=agent)
    router.report_log(export((BY_HUB, 200_000, 0, 9, None), (BY_HUB, 200_000, 1, 2, LACK)))
    assert chances(router, 200_000)[1] < 0.1


def test_the_parts_of_one_payment_are_no_sign_that_balances_change_fast():
    router = Router(graph(*TWINS[:2]))
    whole, half = (BY_HUB, 400_000, 0, 1, LACK), (BY_HUB, 200_000, 20, 50, None)
    router.report_log(export(whole, half, (BY_HUB, 200_000, 40, 41, LACK)))
    assert chances(router, 200_000)[1] < 0.1


def test_a_part_that_held_funds_and_then_failed_is_added_to_a_siblings_failure():
    router = Router(graph(*TWINS[:2], channel("shop", "far")), agent="XPay")
    holding = [*BY_HUB, (3, "far")], 200_000, 0, 9, LACK
    router.report_log(export(holding, (BY_HUB, 200_000, 1, 2, LACK)))
    assert [chances(router, amount)[1] for amount in (200_000, 300_000, 400_000)] == [1, 0.5, 0]


def test_an_export_that_release_0_3_has_read_adds_nothing():
    """That state has read this export, with a stale fee and a part in flight."""
    router = Router.load(Path(__file__).parent / "data" / "router-format-2-with-parts.json")
    assert router.report_log(export(*OLD_EXPORT)).new == 0
    assert "3 attempts" in repr(router)


OLD_EXPORT = (BY_HUB, 9000, 0, 1, 12), (BY_HUB, 200_000, 2, 9, None), (BY_HUB, 200_000, 3, 4, LACK)


def ends_of(channel):
    return channel["node1_pub"], channel["node2_pub"]


def sendpay_hops(channels, named, msat):
    """By the rules of BOLT 7 and of LND's inbound fees, in whole millisatoshis.

    A hop pays the fee of the channel that it names. It allows for the time lock and the inbound fee
    of any parallel one, since the node may forward over that.
    """
    hops, delay, outbound = [], 18, None
    for place, chosen in reversed(list(enumerate(named))):
        twins = [one for one in channels if ends_of(one) == ends_of(chosen)] if place else [chosen]
        if outbound is not None:
            fees = [list(twin["node2_policy"].values())[:2] for twin in twins]
            msat += max(-outbound, *(base + int(msat * ppm / 10**6) for base, ppm in fees))
        hops.insert(0, (chosen["node2_pub"], msat, delay))
        base, ppm, _ = chosen["node1_policy"].values()
        outbound = base + msat * ppm // 10**6
        msat += outbound
        delay += max(twin["node1_policy"]["time_lock_delta"] for twin in twins)
    return hops


@pytest.mark.parametrize("seed", range(40))
def test_the_cheapest_sendable_route_and_its_hops_are_those_of_a_brute_force(seed):
    rng, pairs = random.Random(seed), list(itertools.permutations("sabcdg", 2))
    channels = [
        channel(
            *pair,
            base=rng.randrange(50_000),
            ppm=rng.randrange(3000),
            lock=rng.choice([40, 40, 700, 1400]),
            inbound=(rng.randrange(-40_000, 5000), rng.randrange(-2000, 500)),
        )
        for pair in [*rng.choices(pairs, k=24), "sa", "ag"]
        if set(pair) != {"s", "g"}
    ]
    route = Router(graph(*channels)).best("s", "g", amount=10_000, attempt_cost=0)
    network = nx.MultiDiGraph((*ends_of(one), place, {}) for place, one in enumerate(channels))
    every = [
        sendpay_hops(channels, [channels[place] for *_, place in path], 10**7)
        for path in nx.all_simple_edge_paths(network, "s", "g")
    ]
    named = [channels[int(hop["channel"]) - 1] for hop in route.hops]
    expected = sendpay_hops(channels, named, 10**7)
    assert [(hop["id"], hop["amount_msat"], hop["delay"]) for hop in route.hops] == expected
    assert route.fee == (expected[0][1] - 10**7) / 1000
    least = min(hops[0][1] for hops in every if hops[0][2] <= 2016)
    assert expected[0][2] <= 2016
    assert expected[0][1] <= least + 350  # the search also charges for time locks


def test_a_route_has_at_most_twenty_hops_even_where_a_longer_one_is_free():
    def best(length):
        chain = ["fork", *map(str, range(length - 2)), "shop"]
        free = [channel(*pair, lock=1) for pair in itertools.pairwise(["me", *chain])]
        router = Router(graph(*free, channel("fork", "shop", ppm=900)))
        return len(router.best("me", "shop", amount=10_000, attempt_cost=0).edges)

    assert (best(20), best(21)) == (20, 2)


def test_the_command_gives_hops_with_the_dumps_own_ids(cli):
    ids = {"ab": "870123x1450x1", "bc": "865001x22x0"}
    rows = [
        {"source": tail, "destination": head, "short_channel_id": own, "amount_msat": 10**10}
        | {"base_fee_millisatoshi": 1000, "delay": 40}
        for (tail, head), own in ids.items()
    ]
    Path("graph.json").write_text(json.dumps({"channels": rows}))
    words = [
        "route",
        "--source",
        "a",
        "--goal",
        "c",
        "--amount",
        "5000",
        "--state",
        "state",
        "--json",
    ]
    cli(*words, "--network", "graph.json")
    best = json.loads(cli(*words, "--final-delay", 9)[1])["best"]
    assert best["hops"] == [
        {"id": "b", "channel": ids["ab"], "amount_msat": 5_001_000, "delay": 49},
        {"id": "c", "channel": ids["bc"], "amount_msat": 5_000_000, "delay": 9},
    ]
    assert best["links"][0]["id"] == str(870123 << 40 | 1450 << 16 | 1)


def test_a_sender_with_private_channels_is_told_the_flag():
    router = Router(graph(channel("me", "side"), channel("hub", "shop")))
    with pytest.raises(SRPError, match=r"unknown node 'you'.*--include_unannounced"):
        router.route("you", "shop", amount=5)
    with pytest.warns(UserWarning, match="--include_unannounced"):
        router.report_log(export(([(7, "hub"), (2, "shop")], 5, 0, 1, LACK)), sender="me")


def test_a_simulated_node_forwards_over_its_fullest_channel_for_the_dearest_fee():
    twins = channel("hub", "shop", 10**6, base=1000), channel("hub", "shop", 10**6, base=7000)
    network = graph(channel("me", "hub", inbound=(-2000, 0)), *twins)
    instance = srp_gym.load_instance(network, source="me", goal="shop", amount=0)
    traffic, outcomes = "Payments,low=300000,high=300000", set()
    env = gymnasium.make("SRP-Custom-Bandit-v0", instance=instance, traffic=traffic).unwrapped
    for seed in range(40):
        if env.reset(seed=seed)[1]["goal"] == instance.topology.goal:
            balances = env.balances[1:]
            _, reward, *_, info = env.step((0, 1))
            assert reward == (balances.max() >= 300_000)
            outcomes.add((reward, balances.argmax(), info["fee"]))
            balances[balances.argmax()] -= 300_000 * reward
            assert env.balances[1:] == pytest.approx(balances)
    assert {(1, 0, 5), (1, 1, 5)} < outcomes


UNEQUAL_TWINS = [
    channel("me", "hub"),
    channel("hub", "shop", ppm=50),
    channel("hub", "shop", ppm=900),
]


def named(route):
    return [hop["channel"] for hop in route.hops]


@pytest.mark.parametrize("agent", ESTIMATING_AGENTS)
def test_a_retry_takes_another_pair_then_an_untried_twin_and_then_a_failed_channel(agent):
    sides = channel("me", "side"), channel("side", "shop", ppm=5000)
    router, tried = Router(graph(*UNEQUAL_TWINS, *sides), agent=agent), []
    for retry in range(4):
        route = router.route("me", "shop", amount=300_000, retry=retry, attempt_cost=0)
        router.report(route, hops=1)
        tried.append((named(route)[1], route.fee))
    assert tried[:3] == [("2", 15), ("5", 1500), ("3", 270)]
    assert tried[3] in tried[:3]


# PathDetour's prior follows the share of attempts that arrive, and a probe does.
@pytest.mark.parametrize("agent", [name for name in ESTIMATING_AGENTS if name != "PathDetour"])
@pytest.mark.parametrize("place", [0, 1, 2])
def test_a_refusal_teaches_just_what_a_probe_of_the_hops_before_it_does(agent, place):
    nodes = ["me", "a", "b", "shop"]
    network = graph(*itertools.starmap(channel, itertools.pairwise(nodes)))
    refused, probed = Router(network, agent=agent), Router(network, agent=agent)
    worked = [True] * place + [None] * (3 - place)
    refused.report(nodes, worked=worked, delivered=False, amount=200_000, time=START)
    if place:
        probed.report(nodes[: place + 1], place, amount=200_000, probe=True, time=START)
    assert chances(refused, 200_000) == pytest.approx(chances(probed, 200_000))
    assert [row["tries"] for row in refused.links()] == [1] * place + [0] * (3 - place)
    assert "1 attempts" in repr(refused)


def test_a_retry_avoids_the_hop_that_refused():
    router = Router(graph(*TWINS[:2], channel("me", "side"), channel("side", "shop", ppm=9000)))
    router.report(router.route("me", "shop", amount=9000), worked=[True, None], delivered=False)
    ways = [router.route("me", "shop", amount=9000, retry=retry).nodes[1] for retry in (0, 1)]
    assert ways == ["hub", "side"]


@pytest.mark.parametrize(
    ("outcome", "cause"),
    [({"worked": [True, True]}, "probe=True"), ({}, "hop")],
)
def test_a_failed_payment_with_no_place_is_refused(outcome, cause):
    with pytest.raises(SRPError, match=cause):
        Router(graph(*TWINS[:2])).report(
            ["me", "hub", "shop"], **outcome, delivered=False, amount=5
        )


def listchannels(*channels):
    """Each is its two ends and its id, and is listed in both directions."""
    rows = [
        {"source": tail, "destination": head, "short_channel_id": given, "amount_msat": 10**10}
        for *ends, given in channels
        for tail, head in (ends, ends[::-1])
    ]
    Path("graph.json").write_text(json.dumps({"channels": rows}))
    return "graph.json"


@pytest.mark.parametrize("spelling", ["7x1x0", "7:1:0", str(7 << 40 | 1 << 16)])
@pytest.mark.parametrize("amount", [None, 5000])
def test_a_channel_is_avoided_in_both_directions_by_any_spelling_of_its_id(spelling, amount):
    router = Router(listchannels(("a", "b", "7x1x0"), ("a", "c", "7x2x0"), ("c", "b", "7x3x0")))
    for ends in "ab", "ba":
        assert len(router.best(*ends, amount=amount).edges) == 1
        assert len(router.route(*ends, amount=amount, avoid_links=[spelling]).edges) == 2
    assert {row["channel"] for row in router.links(amount=amount)} == {"7x1x0", "7x2x0", "7x3x0"}
    with pytest.raises(SRPError, match="no channel has the id '7x9x0'"):
        router.route("a", "b", avoid_links=["7x9x0"])


def test_an_id_that_several_pairs_share_names_no_channel():
    router = Router(nx.MultiDiGraph([("a", "b", "x"), ("a", "b", "y"), ("b", "c", "x")]))
    with pytest.raises(SRPError, match="several pairs"):
        router.best("a", "c", avoid_links=["x"])


def test_a_sender_on_core_lightning_is_told_of_listpeerchannels():
    with pytest.raises(SRPError, match=r"unknown node 'me'.*listpeerchannels"):
        Router(listchannels(("hub", "shop", "7x1x0"))).route("me", "shop", amount=5)


def test_the_command_does_not_say_that_a_payments_amount_had_no_effect(cli):
    network = listchannels(("a", "b", "7x1x0"))
    words = "--links", "uniform", "--source", "a", "--goal", "b", "--amount", 5
    status, _, errors = cli("route", "--network", network, *words)
    assert (status, errors) == (0, "")
    assert "kappa had no effect" in cli("route", "--network", network, *words, "--kappa", 1)[2]


@pytest.mark.parametrize("order", [1, -1])
def test_a_payment_by_names_takes_the_same_twin_in_any_order_of_the_file(order):
    twins = [("hub", "shop", "2x1x0"), ("hub", "shop", "70x1x0")][::order]
    router = Router(listchannels(("me", "hub", "1x1x0"), *twins))
    router.report(["me", "hub", "shop"], 2, amount=600_000)
    assert {row["channel"] for row in router.links() if row["tries"]} == {"1x1x0", "2x1x0"}


@pytest.mark.parametrize("agent", ESTIMATING_AGENTS)
@pytest.mark.parametrize("is_logged", [True, False])
def test_one_failure_can_speak_for_many_parallel_channels(agent, is_logged):
    """PathTrack's table needs a row for each of them, and machine code does not check that."""
    router = Router(graph(channel("me", "hub"), *[channel("hub", "shop")] * 30), agent=agent)
    before = chances(router, 200_000)
    if is_logged:
        router.report_log(export((BY_HUB, 200_000, 0, 1, LACK)))
    else:
        router.report(["me", "hub", "shop"], 1, amount=200_000, time=START + 19)
    lower = [now < then for now, then in zip(chances(router, 200_000), before, strict=True)]
    assert all(lower[1:]) if AGENT_CLASSES[agent].reads_amounts else lower[1]
