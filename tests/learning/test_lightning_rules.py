"""The rules of Lightning nodes, against values worked out from their sources."""

import math
import pickle

import numpy as np
import pytest
from support import DIAMOND, env_for, play

import srp_gym
from srp_baselines.ldk import chance_between
from srp_baselines.lnd import capacity_factor
from srp_gym import Router, SRPError, Topology, make_agent
from srp_gym.learning.observations import OBSERVATION, Totals
from srp_gym.world.context import Context

pytestmark = pytest.mark.usefixtures("interpreted")

BIMODAL = "LND,estimator=bimodal"
RULES = ["LND", BIMODAL, "LDK", "XPay"]
HOUR, DAY = 60, 1440
OWN, HOP, BACK, OTHER, THIRD = 0, 2, 3, 4, 6


def star(capacity=1e6):
    """The sender s, and a hub with channels to a, b and c."""
    edges = [(0, 1), (1, 0), (1, 2), (2, 1), (1, 3), (3, 1), (1, 4), (4, 1)]
    data = {"capacity": [capacity] * 8, "channel": np.arange(8) // 2}
    return Topology(["s", "hub", "a", "b", "c"], edges, 0, 2, edge_data=data)


def after(name, *events, capacity=1e6):
    """An event is (what, amount), and may go on with its time and its edge."""
    agent = make_agent(name, star(capacity), 0)
    for event in events:
        what, amount, time, edge = *event, *(0, HOP)[len(event) - 2 :]
        agent.set_time(time)
        agent.update((OWN, edge), 1 + (what != "fail"), amount=amount, probe=what == "pass")
    return agent


def chance(agent, amount, time=0, edge=HOP, sender=0):
    return agent.estimates(Context(sender, 2, float(time), float(amount)), np.array([edge]))[0, 0]


def near(expected, places=6):
    return pytest.approx(expected, abs=10**-places)


BRACKET = ("pass", 200_000), ("fail", 600_000)


def test_lnds_apriori_estimator_with_amounts():
    assert capacity_factor(0.9) == near(0.9909715, 7)
    agent = after("LND", *BRACKET)
    chances = [chance(agent, amount, HOUR) for amount in (200_000, 400_000, 600_000, 950_000)]
    assert chances == near([0.95, 0.6, 0.2, 0.188038])
    untried = [chance(agent, amount, HOUR, OTHER) for amount in (200_000, 400_000, 600_000)]
    assert untried == near([0.775, 0.6, 0.4])
    assert chance(agent, 200_000, HOUR, BACK) == near(0.6)


def test_lnd_has_no_capacity_factor_without_capacities():
    assert chance(make_agent("LND", DIAMOND.topology), 5e9, edge=1) == 0.6


def test_lnds_results_replace_each_other():
    assert chance(after("LND", ("fail", 300), ("fail", 500, 0.9)), 400, 0.9) < 0.01
    assert chance(after("LND", ("fail", 300), ("fail", 500, 1)), 400, 1) == near(0.6)
    agent = after("LND", ("fail", 300), ("settle", 500, HOUR))
    assert [chance(agent, amount, HOUR) for amount in (500, 501)] == near([0.95, 0.2])
    agent = after("LND", ("pass", 500), ("fail", 300))
    assert [chance(agent, amount) for amount in (299, 300)] == near([0.95, 0])


@pytest.mark.parametrize(
    ("events", "expected"),
    [([], 0.684), ([("pass", 200_000)], 0.851), ([("fail", 5_000_000)], 0.368)],
)
def test_lnds_own_values_for_the_bimodal_estimator(events, expected):
    agent = after(f"{BIMODAL},scale=400000", *events, capacity=1e7)
    assert chance(agent, 400_000) == near(expected, 3)


def test_bimodal_bounds_relax_and_a_nodes_other_channels_count():
    agent = after(BIMODAL, *BRACKET)
    assert [chance(agent, 400_000, time) for time in (0, DAY)] == near([0.448315, 0.471751])
    assert [chance(agent, amount) for amount in (200_000, 600_000)] == [1, 0]
    kept = math.exp(-1 / 7)
    expected = (0.5 + 0.2 * kept) / (1 + 0.4 * kept)
    assert chance(agent, 500_000, DAY, OTHER) == near(expected)
    # A pair's old results do not count a second time, as those of its node.
    alone = after(f"{BIMODAL},node_weight=0", *BRACKET)
    assert chance(agent, 400_000, 8 * DAY) == near(chance(alone, 400_000, 8 * DAY))


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([], [0.601891, 0.451282, 0.451282]),
        ([("fail", 600_000)], [0.431878, 0.164099, 0.977807]),
        (BRACKET, [1, 0.664494, 0.613258]),
        ([("settle", 200_000)], [1, 0.833493, 0.260979]),
    ],
)
def test_ldks_historical_chances(events, expected):
    agent = after("LDK", *events)
    chances = chance(agent, 100_000), chance(agent, 400_000), chance(agent, 400_000, edge=BACK)
    assert chances == near(expected)


def test_ldks_density_histograms_and_price():
    assert chance_between(4, 2, 6, 10) == near(0.493781)
    lower, upper = after("LDK", *BRACKET).saved()["history"][HOP : HOP + 2]
    assert (lower[13], upper[0], upper[15], lower.sum() + upper.sum()) == (63, 31, 32, 126)
    amount, unknown = 1e8, chance(after("LDK", capacity=950_000), 100_000)
    price = 5120 + 655360 * amount / 2**30 - math.log10(unknown) * (50000 + 6250 * amount / 2**20)
    assert price == pytest.approx(211_056, abs=1)


def test_ldks_bounds_relax_in_steps_and_its_history_after_two_weeks():
    agent = after("LDK", ("fail", 600_000))
    assert chance(agent, 600_000) > chance(agent, 600_001) == 0
    assert [chance(agent, 799_999, time) for time in (29.9, 30)] == [0, 0.01]
    assert chance(agent, 800_001, 34.9) == 0
    ageing = [chance(agent, 400_000, time) for time in (14 * DAY, 14 * DAY + 5, 1e15, 0)]
    assert ageing == near([0.164099, 0.451282, 0.451282, 0.164099])
    agent = after("LDK", *BRACKET, ("fail", 900_000, 28 * DAY + 10))
    assert agent.saved()["history"][HOP, 13] == 63 * 511 // 1024 * 511 // 1024 - 1


def test_ldk_pays_for_each_hop():
    data = {"capacity": [1e9, 1e9, 1e6, 1e6]}
    topology = Topology("sabg", [(0, 1), (1, 2), (2, 3), (1, 3)], 0, 3, edge_data=data)
    agent = make_agent("LDK", topology, 0)
    agent.update((0, 1, 2), 3, amount=900_000, probe=True)
    assert chance(agent, 100, edge=1) * chance(agent, 100, edge=2) > chance(agent, 100, edge=3)
    assert agent.select(amount=100) == (0, 3)


def test_xpays_bounds_settling_and_expiry():
    agent = after("XPay", *BRACKET)
    assert [chance(agent, amount) for amount in (200_000, 400_000, 600_000)] == near([1, 0.5, 0])
    assert chance(agent, 400_000, edge=BACK) == near(0.6)
    agent = after("XPay", *BRACKET, ("settle", 100_000))
    times = 0, HOUR, HOUR + 1, 0
    assert [chance(agent, 400_000, time) for time in times] == near([0.25, 0.25, 0.6, 0.25])
    assert [chance(agent, amount, edge=BACK) for amount in (100_000, 550_000)] == near([1, 0.5])
    agent = after("XPay", ("pass", 700_000), ("fail", 600_000, 30))
    assert [chance(agent, amount, 30) for amount in (599_999, 600_000)] == [1, 0]
    assert chance(agent, 300_000, HOUR + 1) == near(0.5)


def test_xpay_drops_its_oldest_records_when_it_is_full():
    agent = after("XPay", ("fail", 600_000))
    kept = agent.kept()
    kept["written"].array[0] = len(kept["time"].array) - 1
    for expected in (0, 0.4):
        agent.update((OWN, OTHER), 1, amount=1000)
        assert chance(agent, 600_000) == near(expected)


@pytest.mark.parametrize("name", RULES)
def test_a_sender_knows_its_own_balances_and_nothing_exceeds_a_capacity(name):
    agent, fresh = after(name, ("settle", 900_000), ("fail", 5000)), after(name)
    sure = 0.95 if name == "LND" else 1
    assert chance(agent, 1e6, edge=OWN) == chance(agent, 1e6, sender=1) == sure
    asked = {"edge": OWN, "sender": -1}
    assert chance(agent, 400_000, **asked) == chance(fresh, 400_000, **asked)
    assert chance(agent, 1e6 + 1, edge=OWN) == chance(agent, 1e6 + 1, edge=OTHER) == 0


@pytest.mark.parametrize(("name", "expected"), [("LND", 0.475), (BIMODAL, 1 - math.exp(-1 / 168))])
def test_lnd_avoids_an_own_channel_that_failed(name, expected):
    agent = after(name)
    agent.update((OWN, HOP), 0, amount=500_000)
    assert chance(agent, 1000, HOUR, OWN) == near(expected)


@pytest.mark.parametrize("name", RULES)
def test_summaries_and_unreached_hops_teach_no_balance(name):
    agent, fresh = after(name), after(name)
    rows = np.zeros(3, OBSERVATION)
    rows["edge"], rows["amount"] = (HOP, OTHER, THIRD), (0, 0, 500)
    rows["successes"], rows["failures"], rows["plays"] = (9, 0, 0), (1, 9, 0), (10, 9, 1)
    rows["is_summary"][:2] = True
    agent.take_in(rows, Totals())
    for edge in (HOP, OTHER, THIRD):
        assert chance(agent, 600_000, edge=edge) == chance(fresh, 600_000, edge=edge)


@pytest.mark.parametrize("name", RULES)
def test_without_amounts_each_leaves_a_dead_link_even_its_own(name):
    topology = Topology("sag", [(0, 2), (0, 1), (1, 2)], 0, 2)
    instance, agent = srp_gym.Instance(topology, [0, 1, 1]), make_agent(name, topology, 0)
    choices = play(agent, env_for(agent, instance), 20)
    assert choices[0] == (0,)
    assert choices.count((1, 2)) >= 17


@pytest.mark.parametrize("name", RULES)
def test_a_router_runs_the_same_rule_in_seconds_and_saves_it(name, tmp_path):
    rng, agent, router = np.random.default_rng(0), after(name), Router(star(), agent=name)
    # The gaps are on both sides of each of the rules' times.
    times = np.cumsum(rng.choice([0.5, 2, 20, 100, 8 * DAY, 15 * DAY], 24, p=[0.2] * 4 + [0.1] * 2))
    for time in times:
        edge, end = [(HOP, "a"), (OTHER, "b")][rng.integers(2)]
        hops, facts = (
            rng.integers(1, 3),
            {"amount": rng.integers(10**6), "probe": rng.random() < 0.5},
        )
        agent.set_time(time)
        agent.update((OWN, edge), hops, **facts)
        router.report(["s", "hub", end], hops, time=60 * time, **facts)
        for asked in (time + 3 * DAY, time - 5, time + 1):
            route = router.best("s", "a", amount=300_000, time=60 * asked)
        expected = chance(agent, 300_000, asked) * chance(agent, 300_000, asked, OWN)
        assert route.reliability == near(expected)
    router.save(tmp_path / "state")
    for twin in (Router.load(tmp_path / "state"), pickle.loads(pickle.dumps(router))):
        for amount in (None, 300_000):
            asked = {"amount": amount, "time": 60 * times[-1]}
            assert twin.links(**asked) == router.links(**asked)
        assert twin.route("s", "a", time=60 * times[-1]).nodes == ("s", "hub", "a")


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("LND,estimator=bimodel", "did you mean 'bimodal'"),
        (f"{BIMODAL},scale=0", "scale must be"),
        (f"{BIMODAL},half_life=5", "bimodal estimator has no half_life"),
        ("LND,decay_time=5", "apriori estimator has no decay_time"),
        ("LDK,step=0", "step must be"),
        ("XPay,memory=-1", "memory must be"),
    ],
)
def test_bad_parameters_are_refused(name, reason):
    with pytest.raises(SRPError, match=reason):
        after(name)


@pytest.mark.parametrize("name", ["PathTrack", *RULES])
def test_a_retry_avoids_the_channel_that_failed_whatever_its_estimate(name):
    """The sender's own channel is trusted most, and the other way is nearly hopeless."""
    edges, capacities = [(0, 3), (0, 1), (1, 2), (2, 3)], [1e6, 1e6, 1001, 1001]
    topology = Topology("sabg", edges, 0, 3, edge_data={"capacity": capacities})
    agent = make_agent(name, topology, 0)
    agent.update((1, 2, 3), 1, amount=500)
    assert agent.select(amount=1000, retry=0) == (0,)
    agent.update((0,), 0)
    assert agent.select(amount=1000, retry=1) == (1, 2, 3)


def test_without_its_price_for_each_hop_ldk_takes_the_likelier_of_two_ways():
    edges = [(0, 1), (1, 3), (1, 2), (2, 3)]
    topology = Topology("sabg", edges, 0, 3, edge_data={"capacity": [1e6, 7e4, 1e9, 1e9]})
    priced, free = (make_agent("LDK", topology, 0, **own) for own in ({}, {"hop_factor": 1}))
    assert priced.select(amount=5000) == (0, 1)
    assert free.select(amount=5000) == (0, 2, 3)
