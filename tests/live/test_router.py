import copy
import math
from concurrent.futures import ThreadPoolExecutor

import gymnasium
import networkx as nx
import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from scipy import stats
from support import DIAMOND, all_paths, instances, product, standard_error

import srp_gym
from srp_gym import Instance, Router, SRPError
from srp_gym.live.routes import product_of_betas
from srp_gym.wrappers import RecordRegret

GRID = srp_gym.make_instance("SRP-Grid-v0", size=3, p_min=0.3)


def drive(router, instance, episodes, seed=0):
    env = RecordRegret(gymnasium.make("SRP-Custom-Bandit-v0", instance=instance).unwrapped)
    env.reset(seed=seed)
    ends = [instance.topology.nodes[end] for end in instance.topology.pair()]
    for _ in range(episodes):
        route = router.route(*ends)
        router.report(route, env.step(route.edges)[0])
    return env.total_regret()


def alone(name, instance, episodes, seed):
    agent = srp_gym.make_agent(name, instance.topology, seed)
    env = RecordRegret(gymnasium.make("SRP-Custom-Bandit-v0", instance=instance).unwrapped)
    env.reset(seed=seed)
    for _ in range(episodes):
        agent.update(path := agent.select(), env.step(path)[0])
    return env.total_regret()


@pytest.mark.parametrize("name", ["PathTS", "PathUCB,rho=1"])
def test_it_plays_a_log_dijkstra_agent_move_for_move(name):
    assert drive(Router(GRID.topology, 3, agent=name), GRID, 300, 3) == alone(name, GRID, 300, 3)


def test_it_has_path_detours_regret():
    """The router plans at every call, where the agent waits for news, so their moves differ."""
    problems = [srp_gym.make_instance("SRP-Grid-v0", seed, size=3) for seed in range(25)]
    pairs = [
        (
            drive(Router(one.topology, agent="PathDetour"), one, 300),
            alone("PathDetour", one, 300, 0),
        )
        for one in problems
    ]
    gaps = np.subtract(*np.transpose(pairs))
    assert abs(gaps.mean()) < 3 * standard_error(gaps) < np.mean(pairs) / 2


@settings(max_examples=25)
@given(instances())
def test_the_best_route_is_brute_forces_with_or_without_a_node(instance):
    router, topology = Router(instance, prior_weight=3), instance.topology
    drive(router, instance, 5)
    means = [row["reliability"] for row in router.links()]
    for avoided in ([], [topology.num_nodes - 1]):
        paths = [p for p in all_paths(topology) if not set(avoided) & {*topology.path_nodes(p)}]
        if not paths:
            for ask in (router.best, router.route):
                with pytest.raises(SRPError, match="no route without what is avoided"):
                    ask(0, 1, avoid_nodes=avoided)
            continue
        best = router.best(0, 1, avoid_nodes=avoided)
        assert best.reliability == pytest.approx(max(product(means, path) for path in paths))
        assert {best.edges, router.route(0, 1, avoid_nodes=avoided).edges} <= set(paths)


def test_a_link_to_avoid_may_be_named_in_three_ways():
    router = Router(DIAMOND, prior_weight=1000)
    best = router.best("s", "g")
    assert (best.nodes, best.reliability) == (("s", "a", "g"), pytest.approx(0.72, abs=0.002))
    for link in (("a", "g"), best.links[1], best.edges[1]):
        assert router.route("s", "g", avoid_links=[link]).nodes == ("s", "b", "g")


def test_the_interval_of_a_product_matches_sampling():
    alphas, betas = np.array([3.0, 40, 1.5]), np.array([1.0, 12, 0.4])
    draws = stats.beta(alphas, betas).rvs((100_000, 3), random_state=0).prod(axis=1)
    mean, (low, high) = product_of_betas(alphas / (alphas + betas), alphas + betas)
    assert mean == pytest.approx(draws.mean(), abs=0.003)
    assert np.mean((low < draws) & (draws < high)) == pytest.approx(0.9, abs=0.02)


def test_intervals_cover_on_uniform_probabilities():
    rng, covered = np.random.default_rng(0), []
    topology = srp_gym.Topology(range(9), GRID.topology.edges, 0, 8)  # it promises no floor
    for _ in range(300):
        instance, router = Instance(topology, rng.random(24)), Router(topology)
        for _ in range(15):
            route = router.route(0, 8)
            worked = rng.random(len(route.edges)) < instance.probabilities[list(route.edges)]
            router.report(route, worked.cumprod().sum())
        best = router.best(0, 8)
        covered.append(best.interval[0] <= instance.reliability(best.edges) <= best.interval[1])
    assert 0.85 <= np.mean(covered) <= 0.95


def test_evidence_fades_in_seconds_whatever_order_it_comes_in():
    reports = [("sag", 2, 100), ("sag", 0, 40), ("sbg", 1, 160), ("sag", 1, 160)]
    tables = []
    for order in (reports, reports[::-1]):
        router = Router(DIAMOND.topology, half_life=60)
        for nodes, hops, time in order:
            router.report(list(nodes), hops, time=time)
            router.best("s", "g")  # at the clock's time, when all of this is forgotten
        tables.append(pandas.DataFrame(router.links(time=220)))
    pandas.testing.assert_frame_equal(*tables)
    assert tables[0].tries[:4].tolist() == pytest.approx([0.875, 0.75, 0.5, 0.5])
    assert tables[0].successes[:4].tolist() == pytest.approx([0.75, 0.25, 0.5, 0])


def test_names_alone_share_a_try_among_parallel_links():
    router = Router(nx.MultiGraph([("a", "b"), ("a", "b")]))
    router.report(["b", "a"], 1)
    assert [row["tries"] for row in router.links() if row["source"] == "b"] == [0.5, 0.5]


def test_a_file_needs_only_its_links(tmp_path, recwarn):
    (file := tmp_path / "links.csv").write_text("source,target\na,b\nb,c\n")
    assert Router(file, undirected=True).best("c", "a").reliability == pytest.approx(0.25)
    assert not recwarn
    file.write_text("source,target,weight\na,b,7\n")
    with pytest.warns(UserWarning, match="only the links were read"):
        assert Router(file).best("a", "b").reliability == pytest.approx(0.5)
    file.write_text("source,target,p\na,b,0.9\n")
    router = Router(file, agent="PathDetour", prior_weight=8)
    assert router.best("a", "b").reliability == pytest.approx(8.2 / 10)


def test_threads_lose_no_report():
    router = Router(GRID.topology, half_life=1e9)

    def work(_):
        for _ in range(100):
            router.report(router.route(0, 8, time=0), 0, time=0)
        router.merge(router)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    assert sum(row["tries"] for row in router.links(time=0)) == 400


@pytest.mark.parametrize(
    ("misuse", "reason"),
    [
        (lambda r: r.route("s", "gg"), "unknown node 'gg'"),
        (lambda r: r.route("s", "s"), "same node"),
        (lambda r: r.route("g", "s"), "no route"),
        (lambda r: r.best("pit", "s"), "no route"),
        (lambda r: r.route("s", "g", avoid_nodes=["a", "b"]), "no route"),
        (lambda r: r.route("s", "g", avoid_nodes="a"), "is a list"),
        (lambda r: r.route("s", "g", avoid_links=[("s", "g")]), "no link from 's' to 'g'"),
        (lambda r: r.report(["s", "a", "b"], 1), "no link from 'a' to 'b'"),
        (lambda r: r.report(["s", "a", "g"], 3), "hops must be a whole number from 0 to 2"),
        (lambda r: r.report(["s", "a"], True), "hops must be"),
        (lambda r: r.report("sa", 1), "a list of two or more names"),
        (lambda r: r.report(["s", "a"], 1, time=math.nan), "time must be"),
        (lambda r: r.merge(Router(DIAMOND, half_life=5)), "half_life"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(misuse, reason):
    router = Router(DIAMOND.topology, 0, agent="PathTS")
    twin = copy.deepcopy(router)
    with pytest.raises(SRPError, match=reason):
        misuse(router)
    assert router.links() == twin.links()
    assert [router.route("s", "g") for _ in range(20)] == [twin.route("s", "g") for _ in range(20)]


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"agent": "RTDP"}, "chooses whole paths"),
        ({"agent": "PathTS,half_life=9"}, "fades in seconds"),
        ({"half_life": 0}, "above 0"),
        ({"undirect": True}, "did you mean 'undirected'"),
    ],
)
def test_bad_settings_are_refused(settings, reason):
    with pytest.raises(SRPError, match=reason):
        Router(DIAMOND, **settings)
