"""The rules of real routers, against values worked out from their sources."""

import numpy as np
import pytest
from support import DIAMOND, ROUTER_AGENTS, instance_of

import srp_gym
from srp_gym import SRPError, make_agent
from srp_gym.world.context import Context

# A sender, a forwarding node with four pairs out (the last in two channels), and a far link.
HUB = instance_of(
    [("s", "hub", 1), *(("hub", end, 1) for end in "abcgg"), ("x", "y", 1), ("s", "x", 1)]
).topology
TO_A, TO_B, TO_C, TO_G, TO_G_TOO, FAR = 1, 2, 3, 4, 5, 6


def lnd_after(events, **parameters):
    """Each event is (edge, worked, hours ago). An hour is 4 episodes."""
    agent = make_agent("LND", HUB, 0, half_life=4, **parameters)
    for edge, worked, hours in events:
        agent.set_time(100 - 4 * hours)
        agent.update((edge,), int(worked))
    return lambda edge, sender=0: agent.estimates(Context(sender, 1, 100.0), np.array([edge]))[0, 0]


MIXED = [(TO_B, False, 3), (TO_C, True, 3), (TO_A, False, 2)]


@pytest.mark.parametrize(
    ("events", "weight", "untried", "towards_a"),
    [
        ([], 0.5, 0.6, 0.6),
        ([(TO_A, True, 9)], 0.5, 0.775, 0.95),
        ([(TO_A, False, 0)], 0.5, 0.3, 0),
        ([(TO_A, True, 2), (TO_A, False, 1)], 0.5, 0.4, 0.2),
        (MIXED, 0.5, 0.652632, 0.489474),
        (MIXED, 0.75, 0.628571, 0.471429),
        (MIXED, 1, 0.6, 0.45),
    ],
)
def test_lnds_probabilities(events, weight, untried, towards_a):
    chance = lnd_after(events, weight=weight)
    assert (chance(TO_G), chance(TO_A)) == pytest.approx((untried, towards_a), abs=1e-6)


def test_lnds_sender_trusts_its_own_channels_and_parallel_ones_share_a_record():
    chance = lnd_after([(TO_G, False, 1)])
    assert (chance(TO_A, sender=1), chance(TO_G_TOO, sender=1)) == (0.95, 0.475)


def test_contikis_moving_average():
    agent, seen = make_agent("MRHOF", HUB), []
    for worked in (1, 1, 0, 1, 0):
        agent.update((FAR,), worked)
        seen.append(agent.links.etx[FAR])
    assert seen == [224, 200, 566, 522, 636]
    for _ in range(15):
        agent.update((TO_A,), 1)
    agent.update((FAR,), 1)  # its freshness has halved to 2, so the average moves fast again
    assert agent.links.etx[FAR] == (636 * 75 + 128 * 25) // 100


@pytest.mark.parametrize(("gain", "episodes_kept"), [(191, 11), (192, 0)])
def test_mrhof_changes_parent_for_a_large_gain_or_a_lasting_one(gain, episodes_kept):
    agent = make_agent("MRHOF", HUB)
    assert agent.select() == (0, TO_G)
    agent.links.etx[TO_G] += gain
    assert agent.greedy_path() == (0, TO_G_TOO)
    for _ in range(episodes_kept):
        assert agent.select() == (0, TO_G)
        agent.update((FAR,), 1)
    assert agent.select() == (0, TO_G_TOO)


@pytest.mark.parametrize("name", ROUTER_AGENTS)
def test_a_path_agent_serves_any_pair_with_a_route(name):
    grid = srp_gym.make_instance("SRP-Grid-v0", size=3).topology
    agent, rng = make_agent(name, grid, 0), np.random.default_rng(0)
    for _ in range(300):
        source, goal = rng.choice(9, 2, replace=False)
        path = grid.check_path(agent.select(source, goal), source, goal)
        agent.update(path, rng.integers(len(path) + 1))
        assert grid.check_path(agent.greedy_path(source, goal), source, goal)
    agent = make_agent(name, DIAMOND.topology, 0)
    for pair, reason in [((2, 0), "unreachable"), ((1, 1), "same node"), ((0, 9), "from 0 to 4")]:
        with pytest.raises(SRPError, match=reason):
            agent.select(*pair)
    assert agent.greedy_path(2, 0) is None


def test_what_is_learnt_on_one_pair_serves_another():
    agent = make_agent("PathTS", DIAMOND.topology, 0)
    for _ in range(50):
        agent.update((1,), 0)
        agent.update((2,), 1)
    assert agent.greedy_path() == (2, 3)


@pytest.mark.parametrize(
    "name", ["PathDetour", "PathTS", "PathUCB", "PathKLUCB", "PathScout", "CUCB", "CombCascade"]
)
def test_evidence_fades_by_its_half_life(name):
    agent, rng = make_agent(f"{name},half_life=20", DIAMOND.topology, 0), np.random.default_rng(0)
    hops = rng.integers(3, size=50)
    for count in hops:
        agent.update((0, 1), count)
    weights, evidence = 0.5 ** (np.arange(50)[::-1] / 20), agent.evidence
    assert evidence.tries[:2] == pytest.approx([weights.sum(), weights @ (hops > 0)])
    assert evidence.successes[:2] == pytest.approx([weights @ (hops > 0), weights @ (hops > 1)])
    for _ in range(20):
        agent.update((2, 3), 0)
    assert evidence.widths[0] == pytest.approx((weights.sum() / 2) ** -0.5)
    for _ in range(800):
        agent.update((2, 3), 0)
    assert (evidence.tries[0], evidence.means[0]) == (0, 1)
