"""Every column, key and line of a file is used, known to be harmless, or reported."""

import math
import unicodedata

import numpy as np
import pytest

from srp_gym import SRPError
from srp_gym.networks.links.measures import LinkOptions
from srp_gym.networks.links.modelling import apply_model
from srp_gym.networks.readers.formats import read_network
from srp_gym.report.inspection import read_once

pytestmark = pytest.mark.filterwarnings("error")


def links(instance):
    edges = instance.to_networkx().edges(data="p")
    return " ".join(sorted(f"{tail}{head}{round(p, 9):g}" for tail, head, p in edges))


def node_link(*records, nodes="abc", **more):
    nodes = [{"id": node} if isinstance(node, str) else node for node in nodes]
    return {"nodes": nodes, "links": list(records), **more}


def link(ends, **attributes):
    return {"source": ends[0], "target": ends[1], **attributes}


def netjson(*costs, nodes=()):
    records = [link(ends, cost=cost) for ends, cost in costs]
    return node_link(*records, nodes=nodes or "abc", type="NetworkGraph", metric="ETX")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Source,Target,Type,p\na,b,Undirected,.9\nb,c,Directed,.8", "ab0.9 ba0.9 bc0.8"),
        ("from,to,is_directed,p\na,b,0,.9\nb,c,1,.8", "ab0.9 ba0.9 bc0.8"),
        ("from,to,p,Bidirectional\na,b,.9,yes\nb,c,.8,no", "ab0.9 ba0.9 bc0.8"),
        ("from,to,p,direction\na,b,.9,<->\nc,b,.8,reverse", "ab0.9 ba0.9 bc0.8"),
        ("from,to,p,type\na,b,.9,wifi\nb,c,.8,cable", "ab0.9 bc0.8"),
        ([link("ab", p=0.9, directed=False), link("bc", p=0.8)], "ab0.9 ba0.9 bc0.8"),
        (node_link(link("ba", p=0.9, directed=True), link("bc", p=0.8)), "ba0.9 bc0.8 cb0.8"),
        (
            node_link(*(link(ends, p=0.5, oneway=False) for ends in ("ab", "ba")), directed=True),
            "ab0.5 ba0.5",
        ),
        ("to_town,from_town,p\nb,a,.9", "ab0.9"),
        ("Destination City,Origin City,p\nb,a,.9", "ab0.9"),
        ("nodeTo,nodeFrom,port_to,port_from,p\nb,a,1,2,.9", "ab0.9"),
        ("a,b,.9,undirected", "ab0.9 ba0.9"),
        ("rx,tx,pdr\nb,a,.9", "ab0.9"),
    ],
)
def test_a_stated_direction_is_obeyed(load, content, expected):
    assert links(load(content)) == expected


@pytest.mark.parametrize(
    ("heading", "cell", "options", "expected"),
    [
        *((name, 10, {}, 0.9) for name in ("% loss", "loss [%]", "pct_loss", "lossPercent")),
        ("loss (%)", 0.5, {"links": "loss"}, 0.995),
        ("loss (‰)", 5, {}, 0.995),
        ("loss_ppm", 5000, {}, 0.995),
        ("Zuverlässigkeit [%]", 0.5, {"links": "probability"}, 0.005),
        ("p (0-1)", 0.5, {}, 0.5),
        ("Distance [mi]", 10, {}, math.exp(-0.02 * 16.09344)),
        ("length,unit", "500,m", {}, math.exp(-0.01)),
        ("miles", 10, {}, math.exp(-0.02 * 16.09344)),
        ("length_ft", 10_000, {}, math.exp(-0.02 * 3.048)),
        ("length / m", 500, {}, math.exp(-0.01)),
        ("span (m)", 500, {"links": "fibre"}, math.exp(-0.01)),
        ("Strecke in Meter", 500, {"links": "fibre"}, math.exp(-0.01)),
        ("capacity_msat", 19_000, {"amount": 10}, 0.5),
        ("Capacity (BTC)", 0.00000019, {"amount": 10}, 0.5),
        ("km,loss (dB/km)", "50,0.2", {}, 0.1),
        ("km,attenuation [dB/m]", "50,0.0002", {}, 0.1),
        ("length\n-,-,m", 500, {"column": "length"}, math.exp(-0.01)),
        ("loss\n,,[%]", 0.5, {}, 0.995),
        ("p\nstring,string,float", 0.5, {}, 0.5),
        ("p\n---,---,---", 0.5, {}, 0.5),
    ],
)
def test_units_count_however_they_are_written(load, heading, cell, options, expected):
    instance = load(f"source,target,{heading}\na,b,{cell}\n", **options)
    assert instance.probabilities == pytest.approx([expected])


@pytest.mark.parametrize(
    ("heading", "options"),
    [
        ("length (furlongs)", {}),
        ("length (leagues)", {"column": "length (leagues)", "links": "fibre"}),
        ("distance_leagues", {"links": "fibre"}),
        ("delay (ms)", {"links": "fibre"}),
        ("loss (dB)", {}),
        ("length [in]", {}),
        ("length\n(m)", {}),
        ("loss_db", {"links": "loss", "column": "loss_db"}),
        ("capacity (Gbps)", {"amount": 1}),
        ("length\n-,-,leagues", {}),
    ],
)
def test_an_unknown_unit_is_refused(load, heading, options):
    with pytest.raises(SRPError, match="unit"):
        load(f"source,target,{heading}\na,b,0.5\n", **options)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("p_link", 0.9), ("success_chance", 0.9), ("mean PDR %", 90), ("failure_chance", 0.1)],
)
def test_the_users_own_probability_wins(load, heading, cell):
    placed = [{"id": name, "lat": lat, "lon": 0} for lat, name in enumerate("ab")]
    for content in (
        f"from,to,km,{heading}\na,b,5,{cell}",
        node_link(link("ab", **{heading: cell}), nodes=placed, directed=True),
    ):
        with pytest.warns(UserWarning, match=heading):
            assert links(load(content)) == "ab0.9"


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("from,to,p,active\na,b,.9,TRUE\na,c,1,FALSE", "ab0.9"),
        ("from,to,p,disabled\na,b,.9,0\na,c,,1", "ab0.9"),
        ("from,to,p,Link Status\na,b,.9,In service\na,c,off,Out of service", "ab0.9"),
        ("from,to,p,up,down\na,b,.9,100,20\na,c,.5,0,1", "ab0.9 ac0.5"),
        ("a b {'p': 0.9}\na c {'p': 1, 'enabled': np.False_}", "ab0.9"),
        (node_link(link("ab", p=0.9), link("ac", p=1, data={"state": "DOWN"})), "ab0.9 ba0.9"),
        (
            node_link(
                link("ab", p=0.9), link("ac", p=1), nodes=[*"ab", {"id": "c", "is_online": False}]
            ),
            "ab0.9 ba0.9",
        ),
        (node_link(link("ba", source_tq=0.9, target_tq=0.7)), "ab0.7 ba0.9"),
        (
            netjson(("ax", 2), nodes=["a", {"id": "b", "local_addresses": ["x"]}]),
            "ab0.5 ba0.5",
        ),
        (netjson(("ab", 2), ("ac", "INFINITE"), ("bc", math.inf)), "ab0.5 ba0.5"),
    ],
)
def test_links_that_are_down_are_left_out_and_mesh_keys_count(load, content, expected):
    assert links(load(content)) == expected


@pytest.mark.parametrize(
    ("content", "warning", "expected"),
    [
        (node_link(link("ab", source_tq=0.9, target_tq=0)), "unreported", "ab0.9 ba0.9"),
        (netjson(("ab", 2048), ("ac", 2**22)), "times 1024", "ab0.5 ba0.5"),
        ("from,to,etx\na,b,1000", "scale", "ab0.001"),
        ("from,to,p,status\na,b,.9,planned", "'planned'.*kept", "ab0.9"),
        ("from,to,p,direction\na,b,.9,north", "'north'.*not read", "ab0.9"),
        ("from,to,p,loss\na,b,.9,.5", "not from column 'loss'", "ab0.9"),
        ("from,to,p,p_back\na,b,.9,.5", "not from column 'p_back'", "ab0.9"),
        ("from,to,km,score\na,b,0,.9\na,c,0,.5", "not from column 'score'", "ab1 ac1"),
        ("from,to,km,loss_db\na,b,0,3", "not from column 'loss_db'", "ab1"),
        ("from,to,p,port\na,b,.9,down", "'port' was not read", "ab0.9"),
        ("# lengths in m\nfrom,to,length\na,b,0", "mentions 'm'", "ab1"),
        ("from,to,loss\nall of it in percent\na,b,.5", "note|mentions 'percent'", "ab0.5"),
        ("# Undirected graph\na b .9", "--undirected", "ab0.9"),
        ("from,to,p\n(dry, in spring)\na,b,.9", "line 2.*note", "ab0.9"),
        ("from,to,p\na,b,.9\nMeasured in spring", "line 3.*note", "ab0.9"),
        ("0,1,2\na,b,.9", "line 1.*header", "ab0.9"),
        (
            node_link(link("ab", p=1), nodes=["a", {"id": "b", "uptime": 0.9}]),
            "nodes' 'uptime'",
            "ab1 ba1",
        ),
        ("from,to,success\na,b,1\na,b,0\na,b,1\na,b,1\na,c,0", "5 rows.*attempts", "ab0.75 ac0"),
        ("id,from,to,outcome\n1,a,b,ok\n2,a,b,fail", "attempts", "ab0.5"),
        ("from,to,loss\na,b,True\na,b,False\na,b,False\na,b,False", "attempts", "ab0.75"),
        ("a b 1\na b 0", "attempts", "ab0.5"),
        ("from,to,p,when\na,b,.1,x\na,b,.2,y\na,b,.3,z", "parallel", "ab0.1 ab0.2 ab0.3"),
    ],
)
def test_what_could_change_the_answer_is_a_warning(load, content, warning, expected):
    with pytest.warns(UserWarning, match=warning):
        assert links(load(content)) == expected


def test_an_unreported_quality_takes_the_missing_option(load):
    assert links(load(node_link(link("ab", source_tq=0.9, target_tq=0)), missing=0)) == "ab0.9 ba0"


def test_perfect_parallel_links_are_no_log(load):
    assert links(load("from,to,p\na,b,1\na,b,1")) == "ab1 ab1"


def test_a_floor_that_changes_the_best_path_says_how_to_lift_it(load):
    text = "from,to,km\na,b,130\nb,c,130\na,c,900"
    with pytest.warns(UserWarning, match="floor of 0.01 changes the best path.*p_min=1e-08"):
        assert load(text, "a", "c").optimal_path == (2,)
    assert load(text, "a", "c", p_min=1e-8).optimal_path == (0, 1)
    assert load(text, "a", "b").optimal_path == (0,)


def test_one_name_in_two_unicode_forms_is_one_node(load):
    one, other = (unicodedata.normalize(form, "é") for form in ("NFC", "NFD"))
    for content in (
        f"a,{other},.9\n{one},c,.8",
        node_link(link(["a", other], p=0.9), link([one, "c"], p=0.8), nodes=["a", one, "c"]),
    ):
        assert load(content, "a", "c").topology.nodes == ("a", one, "c")
        assert load(content, other, "c").topology.source == 1
    assert load(f"a,{other},.9", "a", one).topology.nodes == ("a", other)


@pytest.mark.parametrize(
    "content",
    [
        *(f"from,to,p\na,b,{word}" for word in ("NaN", "nan", "#N/A", "<NA>")),
        "a b nan",
        ",a,b\na,nan,nan\nb,0,nan",
        "start end nan",
        "a b {'p': np.float64(nan)}",
        [link("ab", p=math.nan)],
        "graph [ directed 1 node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 p nan ] ]",
        "*Vertices 2\n*Arcs\n1 2 NaN",
        "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 nan",
        {"channels": [{"source": "a", "destination": "b", "amount_msat": math.nan}]},
    ],
)
def test_nan_is_a_missing_value(load, content):
    with pytest.raises(SRPError, match="--missing"):
        load(content)
    assert load(content, missing=0.25).probabilities.tolist() == [0.25]


@pytest.mark.parametrize(
    "text",
    [
        "von,nach,Güte\n1,2,.9\n2,3,.8",
        "Unser Netz\nKnoten;Nachbar;Güte\n1;2;0,9\n2;3;0,8",
        "V1 V2 V3\n1 2 .9\n2 3 .8",
        ",始,終,率\n0,1,2,.9\n1,2,3,.8",
    ],
)
def test_an_unknown_header_is_no_link(load, text):
    assert links(load(text, links="probability")) == "120.9 230.8"


@pytest.mark.parametrize(
    ("text", "edges"),
    [("Site 1,Site 2\na,b", 1), ("left,right\n1,2", 1), ("x,y\na,b", 2), ("n1,n2\nn3,n4", 2)],
)
def test_a_first_row_that_may_be_a_header_is_announced(load, text, edges):
    with pytest.warns(UserWarning, match="line 1.*header"):
        assert load(text, links="uniform").topology.num_edges == edges


def test_inspect_reports_what_it_read(written):
    text = "# ours\nto,from,loss (%),type,state,owner\nb,a,5,Undirected,up,x\nc,b,5,Directed,up,y"
    path = written(text + "\nc,a,1,Directed,down,z")
    assert read_once({"network": path})[1] == [
        f"Read {path} (edge list): 3 nodes, 3 links",
        "Direction: 1 links both ways and the others one way, as column 'type' says",
        "Link model loss-percent: 1 - column 'loss (%)'",
        "Not read: owner",
        "Dropped: 1 titles and repeated headers, 1 links marked inactive or down",
        "Kept: 3 nodes, 3 directed edges",
    ]
    document = node_link(link("ab", p=1, hue=2), nodes=[{"id": "a", "x": 1}, "b"], extra=[1])
    assert "Not read: hue, node.x, extra" in read_once({"network": written(document)})[1]


LND = {"channel_id": "77", "node1_pub": "a", "node2_pub": "b", "capacity": "99"}
CLN = {"source": "a", "destination": "b", "short_channel_id": "1x2x0", "satoshis": 9}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ({"edges": [LND | {"node1_policy": {}, "node2_policy": {}}]}, ("77", "77")),
        ({"channels": [CLN]}, ("1x2x0",)),
        ("id,from,to,weight\nx,a,a,7\ny,a,b,8\n,a,b,9", ("y", None)),
        (node_link(link("cb", key="x"), link("ab", key="y")), ("y", "y", "x", "x")),
        ("index,from,to\n0,a,b", None),
    ],
)
def test_each_edge_keeps_the_id_of_its_link(written, content, expected):
    contents, bare = read_network(written(content)), LinkOptions(links="uniform")
    assert apply_model(contents, bare, np.random.default_rng(0)).network.link_ids == expected
