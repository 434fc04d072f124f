"""Naming the two end columns, and files whose first row or first column is not what it seems."""

import io
import json

import openpyxl
import pandas as pd
import pytest

import srp_gym
from srp_gym import SRPError
from srp_gym.cli.options import Problem
from srp_gym.report.inspection import read_once

pytestmark = pytest.mark.filterwarnings("error")
EXPECTED = [("1", "2", 0.9), ("2", "3", 0.8)]
TABLE = "carrier,peer,here,p\nNorth,2,1,0.9\nSouth,3,2,0.8\n"
RECORDS = pd.read_csv(io.StringIO(TABLE)).to_dict("records")
ENDS = {"source_column": "here", "target_column": "peer"}


def links(instance):
    return sorted(instance.to_networkx().edges(data="p"))


def workbook():
    book = openpyxl.Workbook()
    for row in [RECORDS[0].keys(), *(record.values() for record in RECORDS)]:
        book.active.append(list(row))
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "source", "target"),
    [
        (TABLE, "here", "peer"),
        (TABLE, "HERE", "Peer"),
        (TABLE, 3, "2"),
        ("Our links\n" + TABLE.replace(",", ";"), "here", "peer"),
        ("# " + TABLE.replace(",", " "), "here", "peer"),
        ("source,target,p\n2,1,.9\n3,2,.8", "target", "source"),
        ("e 1 2 0.9\ne 2 3 0.8", 2, 3),
        (RECORDS, "here", "peer"),
        ({"sites": [{"name": 1}], "spans": RECORDS}, "here", "peer"),
        ({"directed": True, "links": RECORDS}, "here", "peer"),
        (pd.DataFrame(RECORDS).to_json(), "here", "peer"),
        pytest.param(workbook(), "here", "peer", id="xlsx"),
    ],
)
def test_the_end_columns_can_be_named(load, content, source, target):
    assert links(load(content, source_column=source, target_column=target)) == EXPECTED


def test_a_dataframes_columns_go_by_their_labels():
    assert links(srp_gym.load_instance(pd.DataFrame(RECORDS), **ENDS)) == EXPECTED
    numbered = pd.DataFrame([[2, 1, 0.9], [3, 2, 0.8]])
    assert links(srp_gym.load_instance(numbered, source_column=1, target_column=0)) == EXPECTED


def test_the_end_columns_reach_every_reader_of_networks(written):
    path = written(TABLE)
    assert srp_gym.Router(path, **ENDS).best("1", "3").nodes == ("1", "2", "3")
    _, lines = read_once(Problem(**ENDS).env_args(str(path)))
    assert "Direction: one way, from 'here' to 'peer'" in lines


@pytest.mark.parametrize(
    ("content", "options", "reason"),
    [
        (TABLE.replace(",1,", ",x,").replace(",2,", ",y,"), {}, "--source-column and --target"),
        (RECORDS, {}, "--source-column and --target"),
        ({"links": RECORDS}, {}, "--source-column and --target"),
        (TABLE, {"source_column": "here"}, "give both"),
        (TABLE, ENDS | {"source_column": "hier"}, "unknown column 'hier'"),
        (TABLE, ENDS | {"source_column": "peer"}, "the same column"),
        ("1 2 .9", {"source_column": 0, "target_column": 1}, "columns are 1 to 3"),
        ("*Vertices 2\n*Arcs\n1 2 .9", ENDS, "fixes the ends"),
        ("e 1 2 .9\ne 2 3 .8", {"column": "4"}, "keyword.*--source-column 2 --target-column 3"),
        ("a 1 2 .9\na 1 3 .8", {"column": "4"}, "keyword"),
        ("edge 1 2\nedge 2 3", {"links": "percent"}, "keyword"),
        ("L1 a b\nL2 b c", {"links": "uniform"}, "keyword or a label"),
    ],
)
def test_unclear_ends_are_refused_with_the_options_that_settle_them(load, content, options, reason):
    with pytest.raises(SRPError, match=reason):
        load(content if isinstance(content, str) else json.dumps(content), **options)


def test_a_star_starts_with_no_keyword(load):
    assert len(links(load("hub 1 90\nhub 2 80", links="percent"))) == 2
    assert len(links(load("hub 1 1\nhub 2 1"))) == 2


@pytest.mark.parametrize("pair", ["Site A,Site Z", "A End,Z End", "Hut 1,Hut 2"])
def test_a_pair_of_headings_is_found_among_other_names(load, pair):
    table = f"Circuit ID,{pair},Carrier,p\nC-1,a,b,North,.9\nC-2,b,c,South,.8"
    assert links(load(table)) == [("a", "b", 0.9), ("b", "c", 0.8)]


@pytest.mark.parametrize("headings", ["mac,srcmac", "dstaddr,srcaddr", "rxmote,mote"])
def test_headings_that_suggest_the_opposite_direction_are_pointed_out(load, headings):
    with pytest.warns(UserWarning, match="opposite direction.*--source-column"):
        load(f"{headings},pdr\nb,a,.9")
    load(",".join(reversed(headings.split(","))) + ",pdr\na,b,.9")


@pytest.mark.parametrize("counts", ["3 2", "3 3 2", "3 2 1 3"])
def test_a_line_of_counts_is_no_link(load, counts):
    with pytest.warns(UserWarning, match="line 1 was skipped as a count"):
        assert links(load(f"{counts}\n1 2 0.9\n2 3 0.8")) == EXPECTED


@pytest.mark.parametrize("counts", ["3 7", "3 3 7"])
def test_no_option_is_advised_that_would_make_wrong_counts_a_link(load, counts):
    with pytest.warns(UserWarning, match="if it counts"), pytest.raises(SRPError) as caught:
        load(f"{counts}\n1 2 0.9\n2 3 0.8")
    assert "counts the nodes and links" in str(caught.value)
    assert "--" not in str(caught.value)


def test_a_line_of_counts_that_looks_like_the_links_is_pointed_out(load):
    with pytest.warns(UserWarning, match="line 1 was read as a link; if it counts"):
        load("4 3\n0 1\n1 2\n2 3", links="uniform")


def test_guessed_ends_that_share_no_node_are_pointed_out(load):
    with pytest.warns(UserWarning, match="no name in common.*--source-column"):
        load("Circuit,Here,There,Carrier,p\nC-1,1,2,North,.9\nC-2,2,3,South,.8")


def test_a_first_link_with_no_value_stays_if_it_cannot_be_the_counts(load):
    with pytest.warns(UserWarning, match="line 1 was read as a link"):
        assert ("1", "2", 0.5) in links(load("1 2\n2 3 0.8\n3 4 0.4", missing=0.5))


def test_counts_after_keywords_are_not_advised_as_links(load):
    with pytest.raises(SRPError, match=r"line 1.*counts the nodes and links[^-]*$"):
        load("nodes 3\nlinks 2\n1 2 0.9\n2 3 0.8")


def test_a_matrix_may_start_with_its_size(load):
    assert load("3\n0 .9 0\n0 0 .8\n0 0 0", 0, 2).optimal_reliability == pytest.approx(0.72)
