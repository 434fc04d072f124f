"""Payments over hidden balances, against a brute-force simulation and their stated laws."""

import copy
import functools
import json
import math
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from scipy import stats
from support import DIAMOND, all_paths

import srp_gym
from srp_gym import Instance, SRPError, Topology
from srp_gym.harness.env_loop import play_in_env
from srp_gym.harness.request import check_can_play
from srp_gym.harness.run import run
from srp_gym.harness.task import Task
from srp_gym.harness.workers import pools
from srp_gym.learning.catalogue import find_agent
from srp_gym.world.dynamics import Balances
from srp_gym.world.scenario import scenario_of
from srp_gym.world.traffic import Payments
from srp_gym.wrappers import RecordRegret

pytestmark = pytest.mark.usefixtures("interpreted")

BANDIT = "SRP-Custom-Bandit-v0"
ONE_RUN = {"topologies": 1, "seeds": 1, "jobs": 1}


def network(edges, goal=1, **data):
    topology = Topology(range(np.max(edges) + 1), edges, 0, goal, edge_data=data)
    return Instance(topology, np.ones(len(edges)))


def small_network():
    """It has parallel channels, one with a single direction, limits, and shuffled edges."""
    rng = np.random.default_rng(0)
    links = np.array([(0, 1), (0, 2), (1, 2), (1, 3), (1, 3), (2, 3), (2, 4), (3, 4)])
    order = rng.permutation(15)
    channel = np.tile(np.arange(8), 2)[order]
    capacity = np.array([900, 400, 700, 500, 150, 800, 300, 600])[channel]
    return network(
        np.concatenate([links, links[:, ::-1]])[order],
        capacity=capacity,
        channel=7 * channel + 3,
        htlc_min=rng.choice([1, 1, 40], 15),
        htlc_max=capacity * rng.choice([0.4, 1, 2], 15),
        base_fee=rng.choice([0, 0.25, 1], 15),
        fee_ppm=rng.integers(50_000, size=15),
    )


SMALL = small_network()
AMOUNTS = "Payments,low=10,high=1000,retries=2"
PARALLEL = network([(0, 1)] * 1000, capacity=np.full(1000, 1e6))
paths_of = functools.cache(functools.partial(all_paths, SMALL.topology))


def make(instance=SMALL, dynamics="Balances,memory=10", traffic=AMOUNTS):
    return gymnasium.make(BANDIT, instance=instance, dynamics=dynamics, traffic=traffic)


def twins_that_fit(edge, amount):
    edges, data = SMALL.topology.edges, SMALL.topology.edge_data
    most = np.minimum(data["htlc_max"], data["capacity"])
    fit = (data["htlc_min"] <= amount) & (amount <= most)
    return np.flatnonzero((edges == edges[edge]).all(axis=1) & fit).tolist()


def hops_of(path, amount, balances):
    for place, edge in enumerate(path):
        twins = twins_that_fit(edge, amount)
        if not (any(balances[twin] >= amount for twin in twins) if place else edge in twins):
            return place
    return len(path)


def fee_of(path, amount):
    data, msat = SMALL.topology.edge_data, int(1000 * amount)
    for edge in reversed(path[1:]):
        msat += max(
            int(1000 * data["base_fee"][twin]) + msat * int(data["fee_ppm"][twin]) // 10**6
            for twin in [edge, *twins_that_fit(edge, msat / 1000)]
        )
    return msat / 1000 - amount


def wander_through(env, attempts, choices=0, seed=None):
    """Play random paths. Each row has the reset's info, the balances before, and the step."""
    rng, rows = np.random.default_rng(choices), []
    for attempt in range(attempts):
        _, asked = env.reset(seed=None if attempt else seed)
        paths, before = paths_of(asked["source"], asked["goal"]), env.unwrapped.balances
        seen, reward, _, _, info = env.step(paths[rng.integers(len(paths))])
        rows.append(
            (asked, before.tolist(), (int(seen["hops"]), reward, info["path"], info["fee"]))
        )
    return rows


@pytest.mark.parametrize("any_source", [False, True])
@pytest.mark.parametrize("settle", [False, True])
def test_outcomes_regret_fees_and_balances_equal_a_brute_force_simulation(settle, any_source):
    traffic = Payments(low=10, high=1000, retries=2, any_source=any_source)
    env = RecordRegret(make(SMALL, Balances(shape=1, memory=math.inf, settle=settle), traffic))
    data, rows = SMALL.topology.edge_data, wander_through(env, 200, seed=1)
    balances, regret, possible, fees, retry, last = np.array(rows[0][1]), 0, 0, 0.0, 0, {}
    for asked, before, (hops, reward, path, fee) in rows:
        amount, paths = asked["amount"], paths_of(asked["source"], asked["goal"])
        assert (asked["retry"], asked["probe"]) == (retry, not settle)
        assert retry == 0 or asked == last | {"retry": retry}
        assert any(hops_of(one, amount, data["capacity"]) == len(one) for one in paths)
        assert before == pytest.approx(balances)
        assert hops == hops_of(path, amount, balances)
        assert reward == (hops == len(path))
        assert fee == pytest.approx(reward * fee_of(path, amount))
        is_possible = any(hops_of(one, amount, balances) == len(one) for one in paths)
        regret += is_possible and not reward
        possible, fees = possible + (is_possible and retry == 0), fees + fee
        retry, last = 0 if reward or retry == 2 else retry + 1, asked
        for named in path[1:] if reward and settle else ():
            edge = max(twins_that_fit(named, amount), key=balances.__getitem__)
            balances[data["channel"] == data["channel"][edge]] += amount
            balances[edge] -= 2 * amount
    assert 0 < regret == env.total_regret() <= 200 - env.deliveries()
    assert env.unwrapped._schedule.totals() == (possible, pytest.approx(fees))
    assert len({asked["source"] for asked, *_ in rows}) == (5 if any_source else 1)
    assert {asked["goal"] for asked, *_ in rows} >= {1, 2, 3, 4}


def test_the_sides_of_a_channel_always_add_up_to_its_capacity():
    data = SMALL.topology.edge_data
    opposite = (data["channel"][:, None] == data["channel"]) & ~np.eye(15, dtype=bool)
    one, other = np.nonzero(opposite)
    rows = wander_through(make(dynamics="Balances,memory=10,wander=0.2"), 100, seed=0)
    balances = np.array([before for _, before, _ in rows])
    assert np.allclose(balances[:, one] + balances[:, other], data["capacity"][one])
    assert ((balances >= 0) & (balances <= data["capacity"])).all()


def test_each_hop_carries_the_fees_of_the_later_ones():
    policies = {"base_fee": [9, 1, 0], "fee_ppm": [9, 100, 2000]}
    line = network([(0, 1), (1, 2), (2, 3)], capacity=[1e9] * 3, **policies)
    env = make(line, "Balances,shape=1000", "Payments,low=1000,high=1000")
    fees = {}
    for attempt in range(20):
        _, asked = env.reset(seed=None if attempt else 0)
        fees[asked["goal"]] = env.step(tuple(range(asked["goal"])))[4]["fee"]
    assert fees == pytest.approx({1: 0, 2: 1.1, 3: 3.1})


def shares_over(payments, dynamics):
    env = make(PARALLEL, dynamics, "Payments,retries=0")
    shares = []
    for payment in range(payments):
        env.reset(seed=None if payment else 0)
        shares.append(env.unwrapped.balances / 1e6)
    return np.array(shares)


@pytest.mark.parametrize("shape", [0.2, 0.44, 1, 5])
def test_balances_follow_their_beta_at_first_and_when_drawn_again(shape):
    first, second = shares_over(2, Balances(shape=shape, memory=1))
    assert not (first == second).any()
    for shares in (first, second):
        assert stats.kstest(shares, stats.beta(shape, shape).cdf).pvalue > 1e-3


def test_balances_are_drawn_again_at_their_rate_and_each_on_its_own():
    changed = np.diff(shares_over(13, "Balances,memory=4"), axis=0) != 0
    assert stats.binomtest(changed.sum(), changed.size, 1 / 4).pvalue > 1e-3
    for both in (changed[1:] & changed[:-1], changed[:, 1:] & changed[:, :-1]):
        assert both.mean() == pytest.approx(1 / 16, abs=0.01)
    assert changed[:, 0].any()
    assert changed[:, -1].any()


def test_wandering_balances_take_steps_of_their_size():
    steps = np.diff(shares_over(2, "Balances,shape=50,memory=inf,wander=0.01"), axis=0)[0]
    assert stats.kstest(steps, stats.norm(0, 0.01).cdf).pvalue > 1e-3


def test_amounts_are_whole_and_log_uniform_and_goals_are_even():
    star = network([(0, 1), (0, 2), (0, 3)], capacity=[1e6] * 3)
    env = make(star, "Balances", "Payments,retries=0")
    asked = [env.reset(seed=None if payment else 0)[1] for payment in range(600)]
    amounts = np.array([one["amount"] for one in asked])
    assert (amounts % 1 == 0).all()
    assert stats.kstest(amounts, stats.loguniform(1e3, 1e6).cdf).pvalue > 1e-3
    assert stats.chisquare(np.bincount([one["goal"] for one in asked])[1:]).pvalue > 1e-3


def test_all_agents_meet_the_same_payments_and_nothing_changes_between_retries():
    def history(choices, seed, settle):
        env = make(dynamics=Balances(memory=3, settle=settle))
        wander_through(env, choices, seed=9)  # a seeded reset must undo these
        rows, payments = wander_through(env, 90, choices, seed), []
        for asked, before, _ in rows:
            if asked["retry"] == 0:
                payments.append((asked["goal"], asked["amount"], before))
            assert before == payments[-1][2]
        return [payment[:2] if settle else payment for payment in payments[:30]]

    assert history(0, 1, False) == history(5, 1, False) != history(0, 2, False)
    assert history(0, 1, True) == history(5, 1, True)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_in_mid_payment_continues_identically(clone):
    env = RecordRegret(make())
    wander_through(env, 20, seed=0)
    while (asked := env.reset()[1])["retry"] == 0:
        env.step(paths_of(0, asked["goal"])[0])
    twin, path = clone(env), paths_of(0, asked["goal"])[-1]
    assert env.step(path)[:2] == twin.step(path)[:2]
    assert wander_through(env, 40) == wander_through(twin, 40)
    assert env.total_regret() == twin.total_regret() > 0


@pytest.mark.parametrize("traffic", ["Payments", "Payments,any_source=True"])
def test_gymnasiums_checker_passes(traffic):
    env = gymnasium.make("SRP-Lightning-Bandit-v0", nodes=10, traffic=traffic)
    check_env(env.unwrapped, skip_render_check=True)


class Plain:
    def __init__(self, topology):
        self.given = []

    def select(self, source, goal):
        return self.choose(source, goal)

    def choose(self, source, goal, **facts):
        self.given.append(facts)
        return paths_of(source, goal)[0]

    def update(self, path, hops):
        pass


class NeedsAmount(Plain):
    def select(self, source, goal, amount):
        return self.choose(source, goal, amount=amount)


class TakesRetry(Plain):
    def select(self, source, goal, *, retry=None, other=None):
        return self.choose(source, goal, retry=retry)


class TakesNoPair(Plain):
    def select(self, amount=0, retry=0):
        return (0,)


class TakesAll(Plain):
    def select(self, source, goal, **facts):
        return self.choose(source, goal, **facts)


def sweep(agents, dynamics="Balances", traffic=AMOUNTS, instance=SMALL, **options):
    arguments = {"instance": instance, "dynamics": dynamics, "traffic": traffic}
    return srp_gym.evaluate(BANDIT, agents, episodes=20, env_args=arguments, **ONE_RUN, **options)


@pytest.mark.parametrize(
    ("agent", "types"),
    [
        (Plain, {}),
        (NeedsAmount, {"amount": float}),
        (TakesRetry, {"retry": int}),
        (TakesAll, {"amount": float, "retry": int, "probe": bool}),
    ],
)
def test_a_users_agent_gets_the_keywords_that_it_accepts(agent, types):
    spec, scenario = find_agent(agent), scenario_of(SMALL, None, AMOUNTS)
    check_can_play(spec, scenario, ())
    play_in_env(Task(spec, SMALL, 0, 0, 20, scenario=scenario), mine := agent(SMALL.topology))
    assert [{key: type(facts[key]) for key in facts} for facts in mine.given] == [types] * 20


class Jammer:
    """It kills the first edge of the last path, if that edge worked."""

    jammed = None

    def probabilities(self, instance, episode, rng):
        return [float(edge != self.jammed) for edge in range(instance.topology.num_edges)]

    def observe(self, path, hops):
        assert (type(path), type(hops)) == (tuple, int)
        self.jammed = path[0] if hops else None


class Stubborn(Plain):
    def select(self):
        return 0, 1


def test_a_users_dynamics_hears_each_attempt_in_the_env():
    env = make(DIAMOND, Jammer(), None)
    for _ in range(2):  # a seeded reset starts from a fresh copy
        env.reset(seed=0)
        paths = (0, 1), (0, 1), (0, 1), (2, 3), (0, 1)
        assert [env.step(path)[0] for path in paths] == [2, 0, 2, 2, 2]


def test_a_users_dynamics_hears_each_attempt_in_a_run_of_any_agent():
    scenario = scenario_of(DIAMOND, Jammer())
    tasks = (
        Task(find_agent(one), DIAMOND, 0, 0, 20, scenario=scenario) for one in ("Random", Stubborn)
    )
    ours, theirs = map(run, tasks)
    assert (theirs.curve.regret[-1], theirs.deliveries) == (10, 10)
    assert 0 < ours.curve.regret[-1] == 20 - ours.deliveries


def test_balances_that_are_never_drawn_again_survive_a_store_and_a_spec(tmp_path):
    first = sweep(["XPay"], "Balances,memory=inf", out=tmp_path)
    assert list(srp_gym.load_results(tmp_path)) == list(first)
    assert list(sweep(["XPay"], Balances(memory=math.inf), out=tmp_path)) == list(first)
    with pytest.raises(SRPError, match="other settings"):
        sweep(["XPay"], "Balances", out=tmp_path)
    env = gymnasium.make("SRP-Lightning-Bandit-v0", nodes=6, dynamics=Balances(memory=math.inf))
    twin = gymnasium.make(gymnasium.envs.registration.EnvSpec.from_json(env.spec.to_json()))
    assert env.reset(seed=0)[1] == twin.reset(seed=0)[1]
    assert twin.unwrapped.instance.topology == env.unwrapped.instance.topology


@pytest.mark.parametrize("parts", [{"dynamics": "balances"}, {"traffic": Payments()}])
def test_no_channel_is_dropped_for_its_size(parts, tmp_path, monkeypatch):
    tasks = []

    def run_and_note(task, gauge, real=pools.run_safely):
        tasks.append(task)
        return real(task, gauge)

    monkeypatch.setattr(pools, "run_safely", run_and_note)
    rows = [
        {"source": tail, "destination": head, "short_channel_id": f"1x1x{own}", "amount_msat": msat}
        for own, (ends, msat) in enumerate([("ab", 10**9), ("bc", 10**9), ("cd", 2 * 10**6)])
        for tail, head in (ends, ends[::-1])
    ]
    (dump := tmp_path / "channels.json").write_text(json.dumps({"channels": rows}))
    sizes = {"Lightning": ({"nodes": 20}, 2 * 3 * 17), "Custom": ({"network": dump}, 6)}
    for domain, (arguments, edges) in sizes.items():
        env_id = f"SRP-{domain}-Bandit-v0"
        assert gymnasium.make(env_id, **arguments).unwrapped.instance.topology.num_edges < edges
        env = gymnasium.make(env_id, **arguments, **parts)
        assert env.unwrapped.instance.topology.num_edges == edges
        srp_gym.evaluate(env_id, ["Random"], episodes=2, env_args=arguments | parts, **ONE_RUN)
        assert tasks[-1].instance.topology == env.unwrapped.instance.topology


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"dynamics": "Balances,shape=0"}, "shape must be a number"),
        ({"dynamics": "Balances,memory=0.5"}, "memory must be"),
        ({"dynamics": "Balances,memory=nan"}, "memory must be .*or inf"),
        ({"dynamics": "Balances,settle=2"}, "settle must be True or False"),
        ({"dynamics": "Balances,wander=1"}, "wander must be"),
        ({"dynamics": "Balances,memry=5"}, "did you mean 'memory'"),
        ({"traffic": "Payments,low=-1"}, "low must be"),
        ({"traffic": "Payments,low=many"}, "low must be"),
        ({"traffic": "Payments,low=10,high=5"}, "high must be"),
        ({"traffic": "Payments,low=2e6"}, "high must be"),
        ({"traffic": "Payments,retries=-1"}, "retries must be"),
        ({"traffic": "Payments,any_source=3"}, "any_source must be True or False"),
        ({"traffic": "Payments,low=1e12,high=1e13"}, "no channel of .* can carry an amount"),
        ({"traffic": "Payments", "dynamics": "Drift"}, "Drift cannot go with Payments"),
        ({"traffic": "AnyPair", "dynamics": "Balances"}, "Balances cannot go with AnyPair"),
        ({"traffic": "Payments", "amount": 5000}, "draws its own amounts"),
    ],
)
def test_bad_settings_are_refused(arguments, reason):
    with pytest.raises(SRPError, match=reason):
        gymnasium.make("SRP-Lightning-Bandit-v0", nodes=10, **arguments)


def test_other_networks_forms_and_agents_are_refused():
    with pytest.raises(SRPError, match="needs a capacity for each edge"):
        gymnasium.make("SRP-Grid-Bandit-v0", dynamics="Balances")
    for build in (gymnasium.make, gymnasium.make_vec):
        for form in ("", "-Meta"):
            with pytest.raises(SRPError, match="needs the bandit form"):
                build(f"SRP-Lightning{form}-v0", nodes=10, traffic="Payments")
    for agent in ("QLearning", Stubborn, TakesNoPair):
        with pytest.raises(SRPError, match="cannot play"):
            sweep([agent])
    with pytest.raises(SRPError, match="cannot play"):
        sweep(["RTDP"], Jammer(), None, DIAMOND)
    assert not hasattr(make(DIAMOND, None, None).unwrapped, "balances")
