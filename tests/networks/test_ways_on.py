"""A refusal names its true cause, and a way on that works."""

import pytest

from srp_gym import SRPError

LINKS = [{"source": "k1", "target": "k2", "p": 0.5}, {"source": "k2", "target": "k3", "p": 0.5}]
GRAPHML = """<graphml><key id="d" attr.name="host"/><graph>
<node id="0"><data key="d">a</data></node><node id="1"><data key="d">b</data></node>
<edge source="a" target="b"/></graph></graphml>"""
GEXF = """<gexf><graph><nodes><node id="0" label="a"/><node id="1" label="b"/></nodes>
<edges><edge source="a" target="b"/></edges></graph></gexf>"""


def graph(key, count=3, **others):
    nodes = [
        {key: f"k{n}"} | {name: f"{start}{n}" for name, start in others.items()}
        for n in range(1, count + 1)
    ]
    return {"nodes": nodes, "links": LINKS}


@pytest.mark.parametrize(
    ("content", "key"),
    [
        (graph("pubkey"), "pubkey"),
        (graph("ID"), "ID"),
        (graph("address", name="town"), "address"),
        (graph("address", id="n"), "address"),
        (graph("pubkey", count=2), "pubkey"),
        (GRAPHML, "host"),
        (GEXF, "label"),
        ('*Vertices 2\n1 "a"\n2 "b"\n*Arcs\na b 0.5', "label"),
    ],
)
def test_nodes_listed_under_another_key_are_refused_by_that_key(load, content, key):
    with pytest.raises(SRPError, match=f"use the nodes' '{key}', so make that their 'id'"):
        load(content)


def test_a_node_that_is_absent_is_not_blamed_on_a_key(load):
    nodes = [{"id": "k1", "parent": "k3"}, {"id": "k2", "parent": "k1"}]
    with pytest.raises(SRPError, match=r"'k3', but no listed node has that id$"):
        load({"nodes": nodes, "links": LINKS})


@pytest.mark.parametrize("value", ["-67", "−67.5", "-67dBm"])
@pytest.mark.parametrize(
    "links", ["probability", "percent", "loss", "loss-percent", "etx", "fibre", "lightning"]
)
def test_negative_values_can_be_ignored_under_every_model(load, links, value):
    text = f"from,to,weight\na,b,{value}\nb,c,-80"
    with pytest.raises(SRPError, match=r"line 2: .*convert them, or ignore them with --links unif"):
        load(text, links=links)
    assert load(text, links="uniform").topology.num_edges == 2


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c\na,0,0.9,{0}\nb,{0},0,0.8\nc,0.7,{0},0",
        "km,a,b,c\na,0,10,{0}\nb,{0},0,20\nc,30,{0},0",
        "0 0.9 {0}\n{0} 0 0.8\n0.7 {0} 0",
        "*Vertices 3\n*Matrix\n0 0.9 {0}\n{0} 0 0.8\n0.7 {0} 0",
    ],
)
def test_a_matrix_with_negative_values_is_told_how_to_write_no_link(load, text):
    with pytest.raises(SRPError, match=r"'-1' .*missing link.*in a matrix write 0"):
        load(text.format(-1))
    assert load(text.format(0)).topology.num_edges == 3


def test_an_etx_of_zero_is_told_how_to_write_no_link(load):
    with pytest.raises(SRPError, match="line 2: an ETX cannot be 0; if it marks a missing link"):
        load("from,to,etx\na,b,0\nb,c,2")
