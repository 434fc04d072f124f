"""Files that are easy to misread get the right links, a warning, or advice that works."""

import io
import math

import openpyxl
import pytest

from srp_gym import SRPError

pytestmark = pytest.mark.filterwarnings("error")
PAJEK = '*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n'


def links(instance):
    edges = instance.to_networkx().edges(data="p")
    return {tail + head: round(p, 9) for tail, head, p in edges}


def graph(nodes, **attributes):
    """The line a, b, c. Each attribute has a value for each of its two links."""
    records = [
        {"source": tail, "target": head} | {name: own[at] for name, own in attributes.items()}
        for at, (tail, head) in enumerate(["ab", "bc"])
    ]
    nodes = [
        {"id": name, "lat": lat, "lon": lon} for name, (lat, lon) in zip("abc", nodes, strict=True)
    ]
    return {"directed": True, "nodes": nodes, "links": records}


@pytest.mark.parametrize(
    ("headings", "counts"),
    [
        ("tx_count,rx_count", "200,150"),
        ("Packets Sent,Packets Received", "200,150"),
        ("numTx,numTxAck", "200,150"),
        ("attempts,failures", "200,50"),
    ],
)
def test_packet_counts_are_pointed_out_and_can_be_used(load, headings, counts):
    table = f"source,target,distance_m,{headings}\na,b,10,{counts}"
    with pytest.warns(UserWarning, match=f"{headings.split(',')[1]}.*--links counts"):
        load(table)
    assert links(load(table, links="counts")) == {"ab": 0.75}
    with pytest.raises(SRPError, match="--links counts"):
        load(f"source,target,{headings}\na,b,{counts}")


def test_odd_packet_counts_are_refused(load):
    with pytest.raises(SRPError, match=r"line 2.*more packets"):
        load("source,target,sent,received\na,b,5,6", links="counts")
    untried = "source,target,sent,received\na,b,0,0"
    with pytest.raises(SRPError, match=r"line 2.*--missing"):
        load(untried, links="counts")
    assert links(load(untried, links="counts", missing=0.5)) == {"ab": 0.5}
    with pytest.raises(SRPError, match="one column called sent"):
        load("source,target,p\na,b,1", links="counts")


@pytest.mark.parametrize(
    "other", ["den haag", "Den\u00a0Haag", "Den  Haag", "\uff24en Haag", "Den Haag\u200b"]
)
def test_names_that_look_alike_stay_apart_with_a_warning(load, other):
    with pytest.warns(UserWarning, match="letter case or spacing"):
        instance = load(f"source,target,p\na,Den Haag,.9\n{other},b,.9")
    assert instance.topology.num_nodes == 4


@pytest.mark.parametrize("wrap", [dict, lambda inner: {"version": 1, "batadv": inner}])
def test_an_inverse_quality_is_never_advised_as_a_percentage(load, wrap):
    document = wrap(graph([(None, None)] * 3, tq=[1.25, 4]))
    with pytest.raises(SRPError, match=r"--links etx --column 'tq'$") as caught:
        load(document)
    assert "percent" not in str(caught.value)
    assert links(load(document, links="etx", column="tq")) == {"ab": 0.8, "bc": 0.25}


def test_a_quality_above_100_is_not_advised_as_a_percentage(load):
    with pytest.raises(SRPError, match=r"\[0, 1\]; if it is on a scale up to 255"):
        load("source,target,tq\na,b,255\nb,c,80")


def test_lengths_are_checked_against_coordinates(load):
    nodes = [(52, 4), (52.001, 4), (52.002, 4)]
    with pytest.warns(UserWarning, match="metres or another unit"):
        load(graph(nodes, distance=[111, 111]))
    assert links(load(graph(nodes, distance_m=[111, 111])))["ab"] == round(math.exp(-0.00222), 9)


def test_a_node_at_0_0_has_no_position_unless_the_network_is_there(load):
    with pytest.warns(UserWarning, match="1 of 2 links have no length"):
        lost = load(graph([(0, 0), (52, 4), (52.1, 4)]))
    made_up = load(graph([(0, 0), (0.1, 0), (0.2, 0)]))
    for instance in (lost, made_up):
        assert instance.topology.edge_data["length"] == pytest.approx([11.12, 11.12], abs=0.01)


@pytest.mark.parametrize(
    ("number_format", "value"),
    [
        *((form, 0.05) for form in ("0%_)", '0.0%;-0.0%;"-"', "%0", "[Red]0 %", '0%" lost"')),
        *((form, 5) for form in ("0\\%", '0" %"', '0"%";-0"%"', "0_%", "General")),
    ],
)
def test_a_workbooks_percentage_is_what_its_cell_shows(load, number_format, value):
    book = openpyxl.Workbook()
    book.active.append(["source", "target", "loss (%)"])
    book.active.append(["a", "b", value])
    book.active["C2"].number_format = number_format
    book.save(file := io.BytesIO())
    assert links(load(file.getvalue())) == {"ab": 0.95}


def test_pajek_ignores_the_sign_of_a_vertex(load):
    assert set(links(load(PAJEK + "*Arcslist\n1 -2 -3\n-2 3", links="uniform"))) == {
        "ab",
        "ac",
        "bc",
    }
    assert links(load(PAJEK + "*Arcs\n1 -2 0.5")) == {"ab": 0.5}


@pytest.mark.parametrize(
    "body",
    [
        '*Arcs :1 "radio"\n1 2 .9\n*Arcs :2 "noise"\n2 3 .8',
        '*Arcs :1 "radio"\n*Arcs :2 "noise"\n*Arcs\n1: 1 2 .9\n2: 2 3 .8',
    ],
)
def test_pajeks_relations_are_named(load, body):
    with pytest.warns(UserWarning, match=r'2 relations \("radio", "noise"'):
        assert links(load(PAJEK + body)) == {"ab": 0.9, "bc": 0.8}
    load(PAJEK + '*Arcs :1 "radio"\n1 2 .9\n*Edges :1 "radio"\n2 3 .8')


def test_a_link_that_health_reports_leave_out_is_not_dead(load):
    def reports(first_line, pairs):
        rows = (f"{time},{pair},,{pdr}\n" for time, (pair, pdr) in enumerate(pairs))
        return first_line + "\ndatetime,src,dst,channel,pdr\n" + "".join(rows)

    pairs = [("a,b", 0.9), ("c,d", 0.4), *[("b,c", 0.5)] * 8, ("a,b", 0.7)]
    marked = reports('{"type": "SOL_TYPE_DUST_NOTIF_HRNEIGHBORS"}', pairs)
    assert links(load(marked)) == {"ab": 0.8, "bc": 0.5, "cd": 0.4}
    assert links(load(marked, missing=0)) == {"ab": 0.2, "bc": 0.5, "cd": 0.05}
    with pytest.warns(UserWarning, match="read as health reports"):
        assert load(reports('{"location": "x"}', pairs)) == load(marked)


def test_olsrds_topology_gives_the_inverse_of_etx(load):
    link = {"lastHopIP": "a", "destinationIP": "b", "linkQuality": 0.5, "neighborLinkQuality": 0.8}
    assert links(load({"links": [{"remoteIP": "b"}], "topology": [link]})) == {"ab": 0.4}


def test_simln_gives_each_direction_its_own_policy(load):
    ends = {"node_1": {"pubkey": "a", "base_fee": 2000}, "node_2": {"pubkey": "b", "alias": "Bo"}}
    instance = load({"sim_network": [{"scid": 1, "capacity_msat": 19_999_000, **ends}]}, "a", "Bo")
    assert links(instance) == {"ab": 0.5, "ba": 0.5}
    assert instance.topology.edge_data["base_fee"].tolist() == [2, 0]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ({"elements": [{"uid": "A", "type": "Roadm"}], "connections": []}, "GNPy.*length_km"),
        ({"links": [{"localIP": "a", "remoteIP": "b"}]}, "olsrd.*/topology"),
        ("Table: Links\nLocal IP\tRemote IP\tLQ\na\tb\t1", "olsrd.*/topology"),
        ({"nodes": [{"id": "a", "macaroon": "path"}]}, "SimLN.*describegraph"),
        ({"channels": [{"source": "a", "destination": "b", "active": False}]}, "1 inactive"),
        ([{"source": "a", "target": "", "p": 1}], "a node has no name"),
        (",A,B\na,0,.9\nb,.8,0", "labels differ in case"),
        ('{"links": [],}', "no trailing commas"),
    ],
)
def test_a_refusal_names_the_cause(load, content, reason):
    with pytest.raises(SRPError, match=reason):
        load(content)
