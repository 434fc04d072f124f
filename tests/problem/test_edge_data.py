import copy
import pickle

import networkx as nx
import numpy as np
import pytest

import srp_gym
from srp_gym import Instance, SRPError, Topology, load_instance, make_instance, save_instance

EDGES = [(0, 1), (1, 0), (1, 2)]
DATA = {"length": [5, 5, 7.5], "capacity": [9, 9, 4], "channel": [0, 0, 1], "tilt": [-1, 0, 1]}


class Described(Topology):
    def __init__(self, colour):
        super().__init__("sag", EDGES, 0, 2, edge_data=DATA)
        self.colour = colour


def as_lists(instance):
    return {name: values.tolist() for name, values in instance.topology.edge_data.items()}


@pytest.fixture
def instance():
    return Instance(Topology("sag", EDGES, 0, 2, edge_data=DATA), [0.5, 0.6, 0.7])


def test_edge_data_is_a_read_only_copy_in_floats():
    lengths = np.array([1.0, 2.0, 3.0])
    data = Topology("sag", EDGES, 0, 2, edge_data=DATA | {"length": lengths}).edge_data
    lengths[0] = 9
    assert data["length"].tolist() == [1, 2, 3]
    assert all(array.dtype == float and not array.flags.writeable for array in data.values())
    with pytest.raises(TypeError):
        data["length"] = lengths
    assert dict(Topology("sag", EDGES, 0, 2).edge_data) == {}


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        ([1, 2, 3], "must be a dict"),
        ({1: [1, 2, 3]}, "must be text"),
        ({"x": [1, 2]}, "each of the 3 edges"),
        ({"x": [1, None, 3]}, "only numbers"),
        ({"x": [1, np.nan, 3]}, "nan at edge 1"),
        ({"length": [1, 2, -3]}, "at least 0"),
        ({"channel": [0.5, 1, 2]}, "whole number"),
        ({"channel": [2**60, 2**60 + 1, 2]}, "whole number"),
        ({"channel": [0, 0, 0]}, "more than two"),
        ({"channel": [0, 1, 1]}, "not opposite"),
        ({"channel": [0, 0, 1], "capacity": [1, 2, 3]}, "two different capacities"),
    ],
)
def test_bad_edge_data_is_refused(data, reason):
    with pytest.raises(SRPError, match=reason):
        Topology("sag", EDGES, 0, 2, edge_data=data)


def test_edge_data_survives_every_round_trip(instance, tmp_path):
    save_instance(instance, tmp_path / "saved.json")
    nx.write_graphml(instance.to_networkx(), tmp_path / "graph.graphml")
    for back in (
        pickle.loads(pickle.dumps(instance)),
        copy.copy(instance),
        load_instance(tmp_path / "saved.json"),
        load_instance(tmp_path / "saved.json", "a", "s"),
        Instance.from_networkx(instance.to_networkx(), "s", "g"),
        Instance.from_networkx(nx.read_graphml(tmp_path / "graph.graphml"), "s", "g"),
    ):
        assert as_lists(back) == DATA
        assert not back.topology.edge_data["tilt"].flags.writeable


def test_a_subclass_and_its_attributes_survive_a_pickle_and_new_ends():
    instance = Instance(Described("red"), [0.5, 0.6, 0.7])
    moved = make_instance("SRP-Custom-v0", instance=instance, source="a")
    for back in (pickle.loads(pickle.dumps(instance)), moved):
        assert (type(back.topology), back.topology.colour) == (Described, "red")
        assert as_lists(back) == DATA
    assert (moved.topology.source, instance.topology.source) == (1, 0)


def test_a_sweep_hands_the_agent_the_whole_topology():
    class Reader:
        def __init__(self, topology, seed):
            assert (topology.colour, topology.edge_data["tilt"][0]) == ("red", -1)

        def select(self):
            return 0, 2

        def update(self, path, hops):
            pass

    problem = {"instance": Instance(Described("red"), [0.5, 0.6, 0.7])}
    settings = {"episodes": 3, "topologies": 1, "seeds": 1, "jobs": 1}
    (run,) = srp_gym.evaluate("SRP-Custom-v0", Reader, env_args=problem, **settings)
    assert run.regret == 0


def test_surfnet_gives_nominal_lengths_which_do_not_reveal_the_drift():
    exact = make_instance("SRP-SURFnet-v0", sigma=0, efficiency=0.5)
    lengths = exact.topology.edge_data["length"]
    assert exact.probabilities == pytest.approx(np.maximum(0.5 * np.exp(-0.02 * lengths), 0.01))
    assert as_lists(make_instance("SRP-SURFnet-v0", instance_seed=3)) == as_lists(exact)


def test_the_lightning_domain_keeps_each_channels_data_whatever_the_amount():
    whole = make_instance("SRP-Lightning-v0", amount=0).topology
    some = make_instance("SRP-Lightning-v0", amount=1_000_000)
    kept = whole.edge_data["capacity"] >= 1_000_000
    assert 0 < kept.sum() < whole.num_edges
    assert np.array_equal(some.topology.edges, whole.edges[kept])
    assert some.topology.edge_data == whole.edge_data.take(np.flatnonzero(kept))
    capacity = some.topology.edge_data["capacity"]
    assert some.probabilities == pytest.approx((capacity + 1 - 1_000_000) / (capacity + 1))
    Topology(whole.nodes, whole.edges, whole.source, whole.goal, edge_data=dict(whole.edge_data))
