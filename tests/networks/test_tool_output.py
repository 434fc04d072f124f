"""What users' tools write reads back as the graph that they were given."""

import bz2
import contextlib
import datetime
import io
import json
import lzma
import zipfile
from fractions import Fraction

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from srp_gym import SRPError, load_instance
from srp_gym.networks.readers import documents, workbook
from srp_gym.parsing import decoding, limits

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

NAMES = ["a", "b", "start", "end", "source", "target", "u", "v", "Zürich", "n#1", "p", "7", "NA"]


def written_by(write, *given, **options):
    write(*given, file := io.BytesIO(), **options)
    return file.getvalue()


def table(graph):
    return nx.to_pandas_edgelist(graph)[["source", "target", "p"]]


def weighted(graph):
    copy = graph.copy()
    for *_, data in copy.edges(data=True):
        data["weight"] = data.pop("p")
    return copy


def matrix_market(matrix):
    scipy.io.mmwrite(file := io.BytesIO(), matrix)
    return file.getvalue()


def adjacency(graph):
    return nx.to_pandas_adjacency(graph, weight="p")


GRAPHS = {
    "GML": lambda graph: written_by(nx.write_gml, graph),
    "GraphML": lambda graph: written_by(nx.write_graphml, graph),
    "GEXF": lambda graph: written_by(nx.write_gexf, graph),
    "Pajek": lambda graph: written_by(nx.write_pajek, weighted(graph)),
    "node-link": lambda graph: nx.node_link_data(graph, edges="links"),
    "adjacency": nx.adjacency_data,
    "Cytoscape": nx.cytoscape_data,
}
LISTS = {
    "dicts": lambda graph: written_by(nx.write_edgelist, graph),
    "dicts and commas": lambda graph: written_by(nx.write_edgelist, graph, delimiter=","),
    "dicts and tabs": lambda graph: written_by(nx.write_edgelist, graph, delimiter="\t"),
    "weights": lambda graph: written_by(nx.write_weighted_edgelist, weighted(graph)),
    "bzip2": lambda graph: bz2.compress(table(graph).to_csv().encode()),
    "xz": lambda graph: lzma.compress(table(graph).to_csv().encode(), preset=0),
    "xlsx": lambda graph: written_by(table(graph).to_excel),
    "JSON Lines": lambda graph: table(graph).to_json(orient="records", lines=True),
    **{
        f"JSON {orient}": lambda graph, orient=orient: table(graph).to_json(orient=orient)
        for orient in ("records", "columns", "index", "split", "table", "values")
    },
}
MATRICES = {
    "labelled": lambda graph: adjacency(graph).to_csv(),
    "with gaps": lambda graph: adjacency(graph).replace(0, np.nan).to_csv(sep=";", decimal=","),
    "as R's": lambda graph: adjacency(graph).to_csv(sep=" ", index_label=False),
}
NUMBERED = {
    "sparse": lambda graph: matrix_market(nx.to_scipy_sparse_array(graph, weight="p")),
    "dense": lambda graph: matrix_market(nx.to_numpy_array(graph, weight="p")),
}
WRITERS = GRAPHS | LISTS | MATRICES | NUMBERED


@st.composite
def graphs(draw, parallel):
    kinds = [nx.Graph, nx.DiGraph] + [nx.MultiGraph, nx.MultiDiGraph] * parallel
    graph = draw(st.sampled_from(kinds))()
    pairs = st.lists(st.sampled_from(NAMES), min_size=2, max_size=2, unique=True)
    for tail, head in draw(st.lists(pairs, min_size=1, max_size=6)):
        graph.add_edge(tail, head, p=draw(st.integers(1, 99)) / 100)
    return graph


def edges_of(graph):
    return sorted(graph.to_directed().edges(data="p"))


@pytest.mark.parametrize("form", WRITERS)
@settings(max_examples=8)
@given(data=st.data())
def test_any_graph_reads_back_the_same(load, form, data):
    graph = data.draw(graphs(parallel=form in GRAPHS | LISTS))
    instance = load(WRITERS[form](graph), undirected=form in LISTS and not graph.is_directed())
    if form in NUMBERED:
        graph = nx.relabel_nodes(graph, {node: str(n) for n, node in enumerate(graph, start=1)})
    assert edges_of(instance.to_networkx()) == edges_of(graph)


LINKS = ("a", "b", 0.9), ("b", "c", 0.8), ("a", "c", 0.5)
TRIANGLE = nx.DiGraph((tail, head, {"p": p}) for tail, head, p in LINKS)
BY_PLACE = [{"source": "abc".index(u), "target": "abc".index(v), "p": p} for u, v, p in LINKS]
RECORDS = table(TRIANGLE).to_dict("records")
LGL = "# a\nb 0.9\nc 0.5\n# b\nc 0.8\n"


@pytest.mark.parametrize(
    "content",
    [
        {"directed": True, "nodes": [{"name": name} for name in "abc"], "links": BY_PLACE},
        {"directed": True, "nodes": [{"id": name} for name in "abc"], "links": BY_PLACE},
        {"directed": True, "nodes": [{"name": name} for name in "abc"], "links": RECORDS},
        {"directed": True, "nodes": list("abc"), "edges": RECORDS},
        {"directed": True, "elements": [{"data": one} for one in RECORDS]},
        {"graph": {"nodes": {name: {} for name in "abc"}, "edges": RECORDS}},
        {"options": {"type": "directed"}, "nodes": [{"key": n} for n in "abc"], "edges": RECORDS},
        {"jsonrpc": "2.0", "id": 1, "result": RECORDS},
        {"connections": RECORDS},
        {"directed": True, "edges": LINKS},
        {"directed": True, "edges": list(TRIANGLE.edges(data=True))},
        table(TRIANGLE).to_dict("list"),
        "Our links\nfrom\\to,a,b,c\na,-,.9,.5\nb,,-,.8\nc,,,-",
        "loss (%),c,b\na,50,10\nb,20,",
        "a,b,c\n0,.9,.5\n0,0,.8\n0,0,0",
        "a,0,.9,.5\nb,0,0,.8\nc,0,0,0",
        table(TRIANGLE).pivot(index="source", columns="target", values="p").to_csv(),
        '% ours\n*Network x\n*vertices 3\n1 "a" 0.1 0.2\n2 b\n3 c\n*Matrix\n0 .9 .5\n0 0 .8\n0 0 0',
        '*Vertices 3\n1 a\n2 b\n3 c\n*Arcs\n1 2 1.0 p 0.9\n2 3 1.0 p "0.8"\n1 3 1.0 p 0.5 c Red',
    ],
)
def test_other_layouts_of_one_graph(load, content):
    assert edges_of(load(content).to_networkx()) == edges_of(TRIANGLE)


def test_formats_with_links_of_both_kinds(load):
    pajek = "*Vertices 3\n*Arcs\n1 2 0.5\n*Edges\n2 3 0.5"
    gexf = """<gexf><graph defaultedgetype="directed"><nodes><node id="1"/><node id="2"/>
    <node id="3"/></nodes><edges><edge source="1" target="2" weight="0.5"/>
    <edge source="2" target="3" type="undirected" weight="0.5"/></edges></graph></gexf>"""
    for content in (pajek, gexf):
        assert load(content, links="probability").topology.edges.tolist() == [
            [0, 1],
            [1, 2],
            [2, 1],
        ]


def test_lgl_is_told_from_a_list_under_a_comment(load):
    assert edges_of(load(LGL).to_networkx()) == edges_of(TRIANGLE.to_undirected())
    assert load("# a\nb\nc\n# d\n").topology.nodes == ("a", "b", "c", "d")
    assert load("# links\n1 2\n2 3\n").topology.edges.tolist() == [[0, 1], [1, 2]]


def test_the_totals_of_a_pivot_table_are_no_node(load):
    pivot = table(TRIANGLE).pivot_table("p", "source", "target", margins=True)
    for totalled in (pivot, pivot.iloc[:-1], pivot.iloc[:, :-1]):
        with pytest.warns(UserWarning, match="'All'.*total"):
            assert edges_of(load(totalled.to_csv()).to_networkx()) == edges_of(TRIANGLE)


def test_node_numbers_that_became_floats_in_one_column_are_pointed_out(load):
    frame = pd.DataFrame({"source": [1.0, 2.0], "target": [2, 3], "p": [0.5, 0.6]})
    with pytest.warns(UserWarning, match="2 and 2.0 are two nodes"):
        load(frame.to_csv(index=False))


def test_a_matrix_of_ones_has_no_probabilities(load):
    with pytest.warns(UserWarning, match="drawn at random"):
        assert load("0 1 1\n1 0 0\n1 0 0").topology.num_edges == 4
    assert load("s,1,2\n1,2,3\n2,3,4", links="fibre").topology.nodes == ("s", "1", "2", "3")
    assert load("0.1 0.2 1\n0.2 0.3 1\n0.1 0.3 1").topology.nodes == ("0.1", "0.2", "0.3")
    assert load("0 1 0.9\n1 2 0.8\n0 2 0.5").probabilities.tolist() == [0.9, 0.8, 0.5]


@pytest.mark.parametrize("delimiter", " ,")
def test_any_attribute_dict_is_read_and_nothing_in_it_is_run(load, delimiter):
    graph = nx.grid_2d_graph(2, 2)
    others = {
        "matrix": np.eye(2),
        "when": datetime.date(2024, 1, 31),
        "thing": object(),
        "text": 'a, "b" # <c> {d}',
        "limit": -np.inf,
        5: {1, 2},
    }
    halves = np.float32(0.5), np.array(0.5), Fraction(1, 2), 0.5
    for (*_, data), half in zip(graph.edges(data=True), halves, strict=True):
        data.update(others, p=half)
    instance = load(written_by(nx.write_edgelist, graph, delimiter=delimiter), "(0, 0)", "(1, 1)")
    assert instance.probabilities.tolist() == [0.5] * 4
    with pytest.raises(SRPError, match="not a number"):
        load("a b {'p': float(len('x'))}")


def test_a_dataframe_is_a_network():
    links = table(TRIANGLE)
    for frame in (
        links,
        links.set_index(["source", "target"]),
        links.set_axis(range(3), axis=1),
        links.iloc[::-1],
        adjacency(TRIANGLE),
    ):
        assert edges_of(load_instance(frame).to_networkx()) == edges_of(TRIANGLE)
    mixed = pd.DataFrame({"u": [1.0, 2.0], "v": [2, 3], "p": pd.array([0.5, None], "Float64")})
    assert load_instance(mixed, 1, 3, missing=0.5).optimal_reliability == 0.25
    assert load_instance(pd.DataFrame([[0, 0.5], [0, 0]]), 0, 1).optimal_reliability == 0.5


def book(**sheets):
    made = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = made.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return made


def test_a_workbook_is_read_as_it_is_shown(load):
    made = book(Nodes=[["id", "x"], [1, 2]], Links=[["Ours"], [], ["from", "to", "loss (%)"]])
    made["Links"].append([1, 2.0, 0.07])
    made["Links"]["C4"].number_format = "0%"
    assert load(written_by(made.save), 1, 2).optimal_reliability == 1 - 0.07
    with pytest.warns(UserWarning, match="only the sheet 'May'"):
        load(written_by(book(May=[["a", "b", 0.5]], June=[["a", "b", 0.6]]).save))


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"PAR1\x15\x04\x00", "Parquet.*read_parquet"),
        (b"\x80\x04\x95\x00", "pickle"),
        (written_by(lambda file: np.save(file, np.eye(2))), "NumPy"),
        ('// ours\nstrict digraph "x y" {\n a -> b\n}', "DOT"),
        ("graph{a--b}", "DOT"),
        ("name: lab\r\nlinks:\r\n  - source: a\r\n    target: b\r\n    p: 0.5\r\n", "YAML"),
        ("# ours\n---\n- [a, b, 0.5]\n- [b, c, 0.6]\n", "YAML"),
        ("```csv\na,b,1\n```", "Markdown"),
        ('// ours\n{"links": []}', "JSON is malformed"),
        (",a,b\na,0,#DIV/0!\nb,1,0", "line 2.*'#DIV/0!'"),
        (("1," * 2999 + "1\n") * 2, "cells of a matrix"),
        ("\n<!-- x -->\n<HTML><body>", "web page"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1\n", "git lfs pull"),
        (written_by(nx.write_adjlist, TRIANGLE), "adjacency list"),
        ({"jsonrpc": "2.0", "error": {"message": "busy"}}, "an error.*busy"),
        (bz2.compress(b"a,b,1")[:-5], "bzip2 data is truncated"),
        (LISTS["xlsx"](TRIANGLE)[:-30], "workbook is truncated"),
        (NUMBERED["sparse"](TRIANGLE).rsplit(b"\n", 2)[0], "2 of its 3 entries"),
        ("%%MatrixMarket matrix coordinate real general\n2 3 0", "square"),
        ("*Vertices 1000000000", "limit"),
        ("%%MatrixMarket matrix array real general\n99999 99999", "limit"),
        ("from,to,p,Type\na,b,1,Directed\nb,c,1,Mixed", "line 3.*'Mixed'"),
        ("a,b," + "1" * 1_000_001, "line 1 is too long"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_what_is_not_read_is_refused_by_name(load, content, reason):
    with pytest.raises(SRPError, match=reason):
        load(content)


@pytest.mark.parametrize("form", WRITERS)
def test_every_format_has_the_limit_on_links(load, monkeypatch, form):
    monkeypatch.setattr(limits, "MAX_EDGES", 2)
    with pytest.raises(SRPError, match="too large"):
        load(WRITERS[form](TRIANGLE))


def test_json_is_counted_before_it_is_parsed(monkeypatch):
    monkeypatch.setattr(limits, "MAX_EDGES", 3)
    monkeypatch.setattr(documents, "_CHUNK", 3)
    documents.check_brackets(json.dumps({"a": [{}] * 3, "b": [{}] * 3, "c": '\\"[{' * 200}))
    with pytest.raises(SRPError, match="limit is 3 links or nodes"):
        documents.check_brackets('{"a": "\\\\", "b": [{}, {}, {}, {}, never parsed')


def test_packed_files_have_their_limits(load, monkeypatch):
    monkeypatch.setattr(decoding, "MAX_SLOW_BYTES", 10**6)
    with pytest.raises(SRPError, match="1 MB unpacked from bzip2"):
        load(bz2.compress(b" " * 2 * 10**6))
    monkeypatch.setattr(workbook, "MAX_BYTES", 10**6)
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b" " * 2 * 10**6)
    with pytest.raises(SRPError, match="workbook is 1 MB"):
        load(file.getvalue())
    monkeypatch.setattr(workbook, "MAX_CELLS", 1000)
    (made := book()).active["XFD1"] = 1
    with pytest.raises(SRPError, match="1,000 cells"):
        load(written_by(made.save))


SAMPLES = [
    *(write(TRIANGLE) for write in WRITERS.values()),
    LGL,
    "time,from,to,p,status,directed\n1,a,b,.5,up,no\n2,a,b,.6,down,no\n",
    '{"channels": [1, 2]}\ndatetime,src,dst,channel,pdr\n1,0,1,1,0.5\n2,0,1,2,1\n3,0,1,1,1\n',
]


@settings(max_examples=200)
@given(sample=st.sampled_from(range(len(SAMPLES))), data=st.data())
def test_a_mutated_file_gives_an_instance_or_our_error(load, sample, data):
    content = SAMPLES[sample]
    content = json.dumps(content) if isinstance(content, dict) else content
    content = bytearray(content.encode() if isinstance(content, str) else content)
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(content)))
        new = st.binary(max_size=2) | st.text('",;\n #*[]{}()<>-e09%\t', max_size=4).map(str.encode)
        content[start : start + data.draw(st.integers(0, 12))] = data.draw(new)
    with contextlib.suppress(SRPError):
        instance = load(bytes(content))
        assert instance.reliability(instance.optimal_path) == instance.optimal_reliability
