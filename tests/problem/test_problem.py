import math
import pickle

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from support import DIAMOND, all_paths, instance_of, instances, product

import srp_gym
from srp_gym import Instance, SRPError, Topology, most_reliable_path


@settings(max_examples=300)
@given(instances())
def test_both_searches_agree_with_brute_force(instance):
    p, paths = instance.probabilities, all_paths(instance.topology)
    best = max(product(p, path) for path in paths)
    found = most_reliable_path(instance.topology, p)
    assert found in paths
    assert instance.optimal_path in paths
    assert math.isclose(product(p, found), best, rel_tol=1e-12)
    assert math.isclose(instance.optimal_reliability, best, rel_tol=1e-12)
    assert math.isclose(instance.values[0], best, rel_tol=1e-9)
    for path in paths:
        if not 1e-10 < 1 - product(p, path) / best < 1e-8:
            assert instance.is_optimal(path) == (product(p, path) > best * (1 - 1e-9))


@pytest.mark.parametrize("scale", [1, 1e-20])
@pytest.mark.parametrize("env", ["Grid", "Mesh", "Lightning", "ErdosRenyi"])
def test_search_agrees_with_networkx_on_larger_graphs(env, scale):
    for seed in range(5):
        instance = srp_gym.make_instance(
            f"SRP-{env}-v0", seed, **({"size": 25} if env == "Grid" else {})
        )
        graph, costs = instance.to_networkx(), -np.log(instance.probabilities * scale)
        nx.set_edge_attributes(
            graph, {(u, v): costs[e] for u, v, e in graph.edges(data="index")}, "cost"
        )
        best = nx.dijkstra_path_length(graph, graph.graph["source"], graph.graph["goal"], "cost")
        found = most_reliable_path(instance.topology, instance.probabilities * scale)
        assert costs[list(instance.topology.check_path(found))].sum() == pytest.approx(
            best, rel=1e-12
        )


def test_long_chains_do_not_underflow():
    links = [(hop, hop + 1, p) for hop in range(500) for p in (0.009, 0.01)]
    instance = instance_of([*links, (0, 500, 0.0)], 0, 500)
    best = tuple(range(1, 1000, 2))
    assert (
        instance.optimal_path
        == most_reliable_path(instance.topology, instance.probabilities)
        == best
    )
    assert not instance.is_optimal((0, *best[1:]))
    assert not instance.is_optimal((1000,))


def test_search_gives_a_path_when_every_weight_is_zero():
    assert most_reliable_path(DIAMOND.topology, np.zeros(6)) in all_paths(DIAMOND.topology)


@pytest.mark.parametrize(
    ("path", "reason"),
    [
        ((), "empty"),
        ((1,), "does not start at the source"),
        ((0, 3), "does not continue from 'a'"),
        ((0,), "ends at 'a'"),
        ((0, 4, 0, 1), "visits 's' twice"),
        ((0, 99), "edge 99"),
        ((-6, 1), "edge -6"),
        ((0.0, 1.0), "edge indices"),
        (None, "edge indices"),
    ],
)
def test_a_bad_path_is_refused_with_the_reason(path, reason):
    with pytest.raises(SRPError, match=reason):
        DIAMOND.reliability(path)


@pytest.mark.parametrize(
    ("links", "goal", "reason"),
    [
        ([("s", "g", 1.5)], "g", "outside"),
        ([("s", "g", -0.1)], "g", "outside"),
        ([("s", "g", math.nan)], "g", "nan"),
        ([("s", "g", "high")], "g", "must be numbers"),
        ([("s", "g", 0.0)], "g", "unreachable.*p > 0"),
        ([("g", "s", 0.5)], "g", "unreachable"),
        ([("s", "g", 0.5)], "s", "same node"),
    ],
)
def test_a_bad_instance_is_refused(links, goal, reason):
    with pytest.raises(SRPError, match=reason):
        instance_of(links, goal=goal)


@pytest.mark.parametrize("edges", [[], [(0, 2)], [(0, -1)], [(0.0, 1.0)], [(0, 1), (1,)]])
def test_bad_edges_are_refused(edges):
    with pytest.raises(SRPError, match="edge"):
        Topology("ab", edges, 0, 1)


@given(instances())
def test_round_trips_keep_the_instance(instance):
    assert Instance.from_networkx(instance.to_networkx(), 0, 1) == instance
    copy = pickle.loads(pickle.dumps(instance))
    assert (copy, copy.fingerprint) == (instance, instance.fingerprint)


def test_an_undirected_graph_gives_both_directions():
    graph = nx.Graph([("a", "b", {"p": 0.5}), ("b", "c", {"p": 0.4})])
    assert Instance.from_networkx(graph, "c", "a").optimal_reliability == 0.2
    with pytest.raises(SRPError, match="no attribute 'q'"):
        Instance.from_networkx(graph, "c", "a", attribute="q")


def test_an_instance_cannot_be_changed_by_accident():
    for array in (DIAMOND.probabilities, DIAMOND.topology.edges, DIAMOND.values):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_a_topology_does_not_depend_on_the_probabilities():
    one, other = (instance_of([("s", "g", p)]).topology for p in (0.001, 0.9))
    assert pickle.dumps(one) == pickle.dumps(other)
