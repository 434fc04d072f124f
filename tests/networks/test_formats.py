import contextlib
import gc
import gzip
import json
import math

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DIAMOND, instances

from srp_gym import Instance, SRPError, load_instance, make_instance, save_instance
from srp_gym.parsing import decoding, limits

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

GML = """Creator "a tool" # with a "comment
graph [
  node [ id 0 label "Zürich" Longitude 0 Latitude 0 ]
  node [ id 1 label "Twin" Longitude 1.0 Latitude 0.0 note "two
lines [" ]
  node [ id 2 label "Twin" ]
  node [ id 3 ]
  edge [ source 0 target 1 key 0 ] edge [ source 1 target 0 key 0 ]
  edge [ source 1 target 2 ] edge [ source 2 target 2 ] edge [ source 2 target 3 ]
]"""
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="k" for="edge" attr.name="p"><default>0.25</default></key>
<graph edgedefault="directed"><node id="a"/><node id="b"/>
<edge id="e" source="a" target="b"><data key="k">0.5</data></edge>
<edge id="e" source="a" target="b" directed="false"/>
</graph></graphml>"""
LND = {
    "nodes": [
        {"pub_key": key, "alias": alias} for key, alias in zip("abc", ["b", "x", "x"], strict=True)
    ],
    "edges": [
        {
            "node1_pub": "a",
            "node2_pub": "b",
            "capacity": "99",
            "node1_policy": {},
            "node2_policy": {"disabled": True},
        },
        {
            "node1_pub": "c",
            "node2_pub": "b",
            "capacity": "0",
            "node1_policy": None,
            "node2_policy": {"max_htlc_msat": "19000"},
        },
        {
            "node1_pub": "a",
            "node2_pub": "c",
            "capacity": "9",
            "node1_policy": {},
            "node2_policy": {},
        },
    ],
}
CORE_LIGHTNING = {
    "channels": [
        {"source": "a", "destination": "b", "amount_msat": "99000msat", "active": True},
        {"source": "b", "destination": "a", "amount_msat": 99000, "active": False},
        {"source": "b", "destination": "c", "amount_msat": 19000, "active": True},
    ]
}
MESHVIEWER = {
    "nodes": [{"node_id": "01", "hostname": "a"}, {"node_id": "02", "hostname": "b"}],
    "links": [{"source": "01", "target": "02", "source_tq": 0.5, "target_tq": 1}],
}
NETJSON = {
    "type": "NetworkGraph",
    "metric": "ETX",
    "nodes": [{"id": name} for name in "abc"],
    "links": [
        {"source": tail, "target": head, "cost": cost}
        for tail, head, cost in [("a", "b", 2), ("b", "c", 0.1), ("c", "b", 4), ("a", "c", 4096)]
    ],
}
SEQUENCE = {
    "nodes": [*({"name": name} for name in "abc"), {"name": "m", "type": "BSMNode"}],
    "qconnections": [{"node1": "a", "node2": "b", "distance": 50_000, "attenuation": 0.0002}],
    "qchannels": [
        {"source": end, "destination": "m", "distance": 500, "attenuation": 0.01} for end in "bc"
    ],
}
NODE_LINK = {"nodes": [{"id": 0}, {"id": 1}], "links": [{"source": 0, "target": 1, "p": 0.5}]}
SAVED_FORMAT_1 = {
    "format": "srp_gym.instance",
    "version": 1,
    "source": 0,
    "goal": 1,
    "p_min": 0.01,
    "nodes": ["a", [1, 2]],
    "edges": [[0, 1]],
    "probabilities": [0.5],
    "positions": None,
}
DOCUMENTS = [LND, CORE_LIGHTNING, MESHVIEWER, NETJSON, SEQUENCE, NODE_LINK, SAVED_FORMAT_1]


def links(instance):
    return sorted(instance.to_networkx().edges(data="p"))


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (GRAPHML, {}, [("a", "b", 0.25), ("a", "b", 0.5), ("b", "a", 0.25)]),
        (LND, {"amount": 10}, [("a", "b", 0.9), ("b", "c", 0.5)]),
        (CORE_LIGHTNING, {"amount": 10}, [("a", "b", 0.9), ("b", "c", 0.5)]),
        (MESHVIEWER, {}, [("a", "b", 0.5), ("b", "a", 1)]),
        (NETJSON, {}, [("a", "b", 0.5), ("b", "a", 0.5), ("b", "c", 1), ("c", "b", 0.25)]),
        (SEQUENCE, {}, [(*pair, pytest.approx(0.0405)) for pair in ("ab", "ba", "bc", "cb")]),
        (NODE_LINK, {}, [("0", "1", 0.5), ("1", "0", 0.5)]),
        (SAVED_FORMAT_1, {}, [("a", (1, 2), 0.5)]),
        (
            "graph [ directed 1 node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 p 1e-3 ] ]",
            {},
            [("0", "1", 0.001)],
        ),
        ("from,to,length (m)\na,b,2000", {"kappa": 0.5}, [("a", "b", pytest.approx(math.exp(-1)))]),
    ],
)
def test_each_format_gives_its_links(load, content, options, expected):
    assert links(load(content, **options)) == expected


def test_gml_as_the_topology_zoo_writes_it(load):
    with pytest.warns(UserWarning, match="3 of 5 links have no length.*111.2 km"):
        instance = load(gzip.compress(GML.encode()), "Zürich", "3")
    assert instance.topology.nodes == ("Zürich", "Twin [1]", "Twin [2]", "3")
    assert instance.probabilities == pytest.approx([math.exp(-0.02 * 40_030 / 360)] * 8, rel=1e-4)
    assert load(GML, 0, 2).topology.goal == load(GML, 0, "Twin [2]").topology.goal == 2
    with pytest.raises(SRPError, match=r"choose one of 'Twin \[1\]', 'Twin \[2\]'"):
        load(GML, "Twin")
    with pytest.warns(UserWarning, match="5 of 5 links land on the probability floor.*--kappa"):
        assert set(load(GML, kappa=1).probabilities) == {0.01}


def test_an_alias_cannot_pass_for_a_key(load):
    assert load(LND, "b", amount=10).topology.source == 1
    with pytest.raises(SRPError, match="2 nodes are called 'x'"):
        load(LND, "a", "x", amount=10)


def test_networkxs_three_formats_give_one_instance(load):
    graph = nx.Graph(make_instance("SRP-SURFnet-v0").to_networkx().edges(data=True))
    texts = [
        "\n".join(nx.generate_gml(graph)),
        "".join(nx.generate_graphml(graph)),
        nx.node_link_data(graph, edges="edges"),
    ]
    first, *others = (load(text, "Delft", "Venlo") for text in texts)
    assert others == [first, first]
    assert links(first) == links(Instance.from_networkx(graph, "Delft", "Venlo"))


def test_a_bare_topology_gets_seeded_probabilities_and_distant_ends(load):
    ring = "\n".join(f"n{node} n{(node + 1) % 8}" for node in range(8))
    with pytest.warns(UserWarning, match="drawn at random"):
        drawn = [load(ring, undirected=True, instance_seed=seed) for seed in (0, 0, 1, 2, 3)]
    assert drawn[0] == drawn[1] != drawn[2]
    assert all(one.topology.hops_to_goal[one.topology.source] >= 3 for one in drawn)
    short = load("a,b,1\nb,c,1\nc,d,0\nx,y,1").topology
    assert (short.nodes[short.source], short.nodes[short.goal]) == ("a", "c")


def test_networks_by_name():
    assert load_instance("zoo:abilene", "New York", "Seattle", kappa=0.001).topology.num_edges == 28
    assert load_instance("sndlib:polska").topology.num_nodes == 12
    with pytest.raises(SRPError, match="did you mean 'Abilene'"):
        load_instance("zoo:Abilen")


@settings(max_examples=40)
@given(instance=instances())
def test_a_saved_instance_loads_exactly(tmp_path_factory, instance):
    save_instance(instance, path := tmp_path_factory.mktemp("saved") / "instance.json")
    assert load_instance(path) == instance


def test_a_saved_instance_keeps_its_map_and_takes_other_ends(tmp_path):
    save_instance(instance := make_instance("SRP-SURFnet-v0"), tmp_path / "map.json")
    assert (load_instance(tmp_path / "map.json").positions == instance.positions).all()
    save_instance(DIAMOND, tmp_path / "diamond.json")
    assert load_instance(tmp_path / "diamond.json", "a").optimal_reliability == 0.8


@pytest.mark.parametrize(
    ("content", "options", "reason"),
    [
        (GML[:-9], {}, "truncated"),
        (GRAPHML[:-9], {}, "truncated"),
        (json.dumps(LND)[:-9], {}, "truncated"),
        (gzip.compress(GML.encode(), mtime=0)[:-9], {}, "truncated"),
        (
            '<!DOCTYPE g [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><graphml>&b;</graphml>',
            {},
            "entities",
        ),
        ('{"a":' * 101 + "1" + "}" * 101, {}, "100 levels"),
        ("graph [ " + "a [ " * 200, {}, "100 levels"),
        ("<graphml>" + "<a>" * 200, {}, "100 levels"),
        ({"links": [{"source": "a"}]}, {}, "lacks the field 'target'"),
        ({"rows": []}, {}, "known layout"),
        (SAVED_FORMAT_1 | {"version": 4}, {}, "newer version"),
        (SAVED_FORMAT_1, {"kappa": 1}, "link options"),
        (LND, {"amount": 1000}, "lower --amount"),
        (LND, {"undirected": True}, "own directions"),
        (MESHVIEWER, {"links": "fiber-optic"}, "unknown link model"),
        (MESHVIEWER, {"links": "probability", "kappa": 1}, "does not apply"),
        (MESHVIEWER, {"kappa": 1}, "nothing for the fibre model"),
    ],
)
def test_a_bad_file_is_refused(load, content, options, reason):
    with pytest.raises(SRPError, match=reason):
        load(content, **options)


def test_brackets_in_text_are_not_nesting(load):
    assert load(NODE_LINK | {"note": '\\"' + "[" * 500}).optimal_reliability == 0.5


def test_the_limits_on_size(load, monkeypatch):
    monkeypatch.setattr(decoding, "MAX_BYTES", 10**6)
    with pytest.raises(SRPError, match="1 MB unpacked"):
        load(gzip.compress(b" " * 10**7))
    monkeypatch.setattr(limits, "MAX_EDGES", 1)
    for content in (GML, CORE_LIGHTNING, "a,b,1\nb,c,1"):
        with pytest.raises(SRPError, match="limit is 1 "):
            load(content)


def assert_instance_or_our_error(load, content):
    with contextlib.suppress(SRPError):
        instance = load(content)
        assert instance.reliability(instance.optimal_path) == instance.optimal_reliability


SAMPLES = [
    GML,
    GRAPHML,
    "from,to,p\na,b,0.5\nb,c,9%\n",
    "a b 1\nb c 0,5\n",
    *map(json.dumps, DOCUMENTS),
]
JUNK = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=3)
    | st.just(10**400),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=3,
)


@settings(max_examples=200)
@given(sample=st.sampled_from(SAMPLES), data=st.data())
def test_edited_bytes_give_an_instance_or_our_error(load, sample, data):
    content = bytearray(sample.encode())
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(content)))
        new = st.binary(max_size=3) | st.text('",;\n #[]{}<>-e9%\t', max_size=4).map(str.encode)
        content[start : start + data.draw(st.integers(0, 12))] = data.draw(new)
    assert_instance_or_our_error(load, bytes(content))


@settings(max_examples=200)
@given(sample=st.sampled_from(DOCUMENTS), data=st.data())
def test_edited_fields_give_an_instance_or_our_error(load, sample, data):
    def edit(value):
        if not (isinstance(value, dict | list) and value) or data.draw(st.integers(0, 9)) == 9:
            return data.draw(JUNK)
        key = data.draw(
            st.sampled_from(list(value) if isinstance(value, dict) else range(len(value)))
        )
        value = value.copy()
        value[key] = edit(value[key])
        return value

    assert_instance_or_our_error(load, json.dumps(edit(sample)))


@pytest.mark.parametrize("amount", [99_999, "99999", "99999msat", 99_999.0])
def test_a_capacity_is_rounded_down_however_it_is_written(load, amount):
    channel = {"source": "a", "destination": "b", "amount_msat": amount}
    assert load({"channels": [channel]}, amount=10).topology.edge_data["capacity"] == [99]


@pytest.mark.parametrize("collects", [False, True])
def test_reading_leaves_the_garbage_collector_as_it_was(load, collects):
    (gc.enable if collects else gc.disable)()
    try:
        load(NODE_LINK)
        assert gc.isenabled() == collects
        with pytest.raises(SRPError):
            load("{")
        assert gc.isenabled() == collects
    finally:
        gc.enable()
