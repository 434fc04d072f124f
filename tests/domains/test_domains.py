import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from support import STEP_IDS, all_paths, arguments, instance_of

from srp_gym import SRPError, make_instance
from srp_gym.domains.lightning import preferential_attachment
from srp_gym.problem.network import Network


def test_surfnet_has_the_tied_optimum():
    instance = make_instance("SRP-SURFnet-v0", sigma=0, source="Delft", goal="Enschede")
    topology = instance.topology
    assert (topology.num_nodes, topology.num_edges) == (25, 86)
    assert instance.optimal_reliability == pytest.approx(math.exp(-0.02 * 215))
    optimal = {
        topology.path_nodes(path)[3:-1] for path in all_paths(topology) if instance.is_optimal(path)
    }
    assert optimal == {("Arnhem",), ("Amersfoort", "Apeldoorn")}


def test_surfnet_drifts_by_two_km_with_distant_ends():
    nominal = make_instance("SRP-SURFnet-v0", sigma=0).probabilities
    drifts = []
    for seed in range(60):
        instance = make_instance("SRP-SURFnet-v0", seed)
        graph = instance.to_networkx()
        assert nx.shortest_path_length(graph, graph.graph["source"], graph.graph["goal"]) >= 3
        assert all(p == graph[head][tail]["p"] for tail, head, p in graph.edges(data="p"))
        drifts.extend(np.log(nominal / instance.probabilities)[::2] / 0.02)
    assert stats.kstest(drifts, stats.norm(0, 2).cdf).pvalue > 0.001


def test_drawn_ends_are_uniform_over_the_distant_pairs():
    line = [(a, b, 0.5) for hop in range(5) for a, b in ((hop, hop + 1), (hop + 1, hop))]
    whole = Network.of(instance_of(line, 0, 5))
    network, rng = Network(whole.nodes, whole.edges, whole.probabilities), np.random.default_rng(0)
    drawn = Counter(
        (t.source, t.goal) for t in (network.instance(rng).topology for _ in range(600))
    )
    assert set(drawn) == {(a, b) for a in range(6) for b in range(6) if abs(a - b) >= 3}
    assert stats.chisquare(list(drawn.values())).pvalue > 0.001


def test_the_sizes_are_the_papers():
    layered = make_instance("SRP-LayeredDAG-v0").topology
    assert (layered.num_nodes, layered.num_edges, len(all_paths(layered))) == (17, 42, 3**5)
    grid = make_instance("SRP-Grid-v0")
    assert nx.is_isomorphic(grid.to_networkx(), nx.grid_2d_graph(6, 6).to_directed())
    assert (grid.topology.source, grid.topology.goal, len(set(grid.probabilities))) == (0, 35, 120)


def test_path_trap():
    trap = make_instance("SRP-PathTrap-v0", shortcuts=2)
    found = sorted(trap.reliability(path) for path in all_paths(trap.topology))
    assert found == pytest.approx([0.55, 0.5625, 0.5625, 0.95**7])


def test_erdos_renyi_has_its_density_and_uniform_probabilities():
    drawn = [make_instance("SRP-ErdosRenyi-v0", seed) for seed in range(100)]
    assert np.mean([one.topology.num_edges for one in drawn]) / (13 * 12) == pytest.approx(
        0.4, abs=0.012
    )
    assert all(nx.number_of_selfloops(one.to_networkx()) == 0 for one in drawn)
    pooled = np.concatenate([one.probabilities for one in drawn])
    assert stats.kstest(pooled, stats.uniform(0.01, 0.98).cdf).pvalue > 0.001


def test_erdos_renyi_redraws_for_given_ends_and_keeps_its_graph_across_ranges():
    for seed in range(10):
        sparse = make_instance("SRP-ErdosRenyi-v0", seed, edge_probability=0.05, source="0", goal=1)
        assert (sparse.topology.source, sparse.topology.goal) == (0, 1)
    low, high = (make_instance("SRP-ErdosRenyi-v0", p_min=p, p_max=p + 0.4) for p in (0.05, 0.55))
    assert np.array_equal(low.topology.edges, high.topology.edges)
    assert high.probabilities == pytest.approx(low.probabilities + 0.5)


def test_lightning_has_hubs_and_heavy_tails():
    instance = make_instance("SRP-Lightning-v0", nodes=2000)
    degrees = np.bincount(instance.topology.edges[:, 0])
    capacities = 250_000 / (1 - instance.probabilities) - 1
    assert degrees.max() > 15 * np.median(degrees)
    assert capacities.max() > 50 * np.median(capacities)
    assert capacities.min() >= 250_000 - 1e-3


def test_preferential_attachment_has_the_degrees_of_networkx():
    ours = nx.Graph(preferential_attachment(np.random.default_rng(0), 20_000, 3).tolist())
    theirs = nx.barabasi_albert_graph(20_000, 3, seed=0)
    assert (len(ours), ours.size(), nx.number_of_selfloops(ours)) == (20_000, theirs.size(), 0)
    degrees = ([degree for _, degree in graph.degree] for graph in (ours, theirs))
    assert stats.ks_2samp(*degrees).pvalue > 0.001


def test_mesh_delivery_falls_with_distance():
    instance = make_instance("SRP-Mesh-v0", nodes=300)
    tail, head = instance.positions[instance.topology.edges.T]
    assert stats.spearmanr(np.linalg.norm(tail - head, axis=1), instance.probabilities)[0] < -0.8


@pytest.mark.parametrize("env_id", STEP_IDS)
def test_the_instance_seed_fixes_the_instance(env_id):
    first, again, other = (
        make_instance(env_id, s, **arguments(env_id)) for s in (3, np.int64(3), 4)
    )
    assert first == again
    assert (first == other) == ("PathTrap" in env_id or "Custom" in env_id)


@pytest.mark.parametrize(
    ("env", "parameters", "reason"),
    [
        ("SURFnet", {"source": "Delf"}, "did you mean 'Delft'"),
        ("SURFnet", {"sigm": 1}, "did you mean 'sigma'"),
        ("SURFnet", {"sigma": -1}, "sigma"),
        ("SURFnet", {"source": "Delft", "goal": 3}, "same node"),
        ("Grid", {"size": 2.5}, "size"),
        ("Grid", {"size": 10**6}, "too large"),
        ("Grid", {"p_min": 0.9, "p_max": 0.1}, "above p_max"),
        ("PathTrap", {"p_chain": 1.2}, "p_chain"),
        ("LayeredDAG", {"source": 5, "goal": 0}, "unreachable"),
        ("ErdosRenyi", {"edge_probability": 1e-9}, "unreachable"),
        ("Lightning", {"amount": 1e15}, "lower amount"),
        ("Custom", {}, "instance"),
        ("SURFnett", {}, "did you mean 'SRP-SURFnet-v0'"),
    ],
)
def test_bad_parameters_are_refused(env, parameters, reason):
    with pytest.raises(SRPError, match=reason):
        make_instance(f"SRP-{env}-v0", **parameters)
