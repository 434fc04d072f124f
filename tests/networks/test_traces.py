import csv
import gzip
import io
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srp_gym import SRPError
from srp_gym.parsing import limits

pytestmark = pytest.mark.filterwarnings("error")


def k7(*rows, channels=(11, 12)):
    header = json.dumps({"channels": channels}) + "\ndatetime,src,dst,channel,mean_rssi,pdr\n"
    lines = (
        f"2018-01-11T16:{at:02}:00.0,{row[0]},{row[1]},{row[2]},-70,{row[3]}" for at, *row in rows
    )
    return header + "\n".join(lines)


def timed(*times):
    return "time,from,to,p\n" + "".join(f'"{t}",a,b,0.{n + 1}\n' for n, t in enumerate(times))


def test_a_k7_survey_is_a_round_of_the_channels_and_an_absent_row_is_0(load):
    first = (0, 0, 1, 11, 1), (1, 1, 2, 11, 0.5), (2, 0, 1, 12, 0.5)
    second = (3, 0, 1, 11, 0.25), (4, 0, 1, 12, 0.25)
    instance = load(gzip.compress(k7(*first, *second).encode()), 0, 2)
    assert instance.trace.tolist() == [[0.75, 0.25], [0.25, 0]]
    assert instance.probabilities.tolist() == [0.5, 0.125]
    assert not instance.trace.flags.writeable
    assert load(k7(*second, *first), 0, 2) == instance
    assert load(k7(*first), 0, 2).trace is None


def test_k7_files_in_other_orders(load):
    by_link = [
        (t, *ends, c, 0.5 + t / 2) for t in (0, 1) for ends in ("01", "12") for c in (11, 12)
    ]
    every_channel = [(t, *ends, "", 0.5 + t / 2) for t in (0, 1) for ends in ("01", "12")]
    downwards = [(t, tail, head, 23 - c, pdr) for t, tail, head, c, pdr in by_link]
    for rows in (by_link, every_channel, downwards):
        assert load(k7(*rows), 0, 2).trace.tolist() == [[0.5, 0.5], [1, 1]]


def test_a_k7_file_that_was_edited_is_still_one(load):
    text = k7((0, 0, 1, 11, 1), (1, 0, 1, 12, 0.5), (2, 0, 1, 11, 0.5), (3, 0, 1, 12, 0))
    edited = ["# " + text, text.replace("datetime,src", "DateTime,Src")]
    for separator in ",;\t":
        padded = ([*row, *[""] * (6 - len(row))] for row in csv.reader(text.splitlines()))
        csv.writer(saved := io.StringIO(), delimiter=separator).writerows(padded)
        edited.append(saved.getvalue())
    for content in edited:
        assert load(content).trace.tolist() == [[0.75], [0.25]]
    with pytest.warns(UserWarning, match="'channel' was not read"):
        assert len(load(text.partition("\n")[2]).trace) == 4


@pytest.mark.parametrize(
    ("rows", "warning", "expected"),
    [
        ([(0, 0, 1, 11, 1)], "cut short", 0.5),
        ([(0, 0, 1, "", 1), (0, "", 1, 11, 1)], "no src or dst", 1),
        ([(0, 0, 1, 11, 1), (1, 0, 1, 11, 0), (2, 0, 1, 12, 1)], "twice", 0.75),
    ],
)
def test_an_odd_k7_file_gets_a_stated_reading(load, rows, warning, expected):
    with pytest.warns(UserWarning, match=warning):
        assert load(k7(*rows)).probabilities.tolist() == [expected]


@settings(max_examples=25)
@given(seed=st.integers(0, 2**32), surveys=st.integers(2, 12), undirected=st.booleans())
def test_rows_in_any_order_give_the_trace_back(load, seed, surveys, undirected):
    rng = np.random.default_rng(seed)
    trace = rng.uniform(0.1, 0.9, (surveys, 3))
    pairs = [("a", "b"), ("b", "c"), ("a", "c")]
    rows = [f"{u},{v},{t},{trace[t, e]}" for t in range(surveys) for e, (u, v) in enumerate(pairs)]
    instance = load("\n".join(["src,dst,t,pdr", *rng.permutation(rows)]), undirected=undirected)
    nodes = instance.topology.nodes
    order = [pairs.index(tuple(sorted((nodes[u], nodes[v])))) for u, v in instance.topology.edges]
    assert len(order) == 3 + 3 * undirected
    assert (instance.trace == trace[:, order]).all()
    assert instance.probabilities == pytest.approx(trace.mean(axis=0)[order])


@pytest.mark.parametrize(
    "times",
    [
        ("10", "9.5"),
        ("1700000000000000002", "1700000000000000001"),
        ("2024-02-01", "2024-01-31 23:00"),
        ("2024-01-01T12:00Z", "2024-01-01T13:00+02:00"),
        ("01.02.2024", "31.01.2024"),
        ("2/1/2024 9:00 AM", "1/31/2024 1:00 PM"),
        ("10:00", "9:30"),
        ("10:00:00.5", "10:00:00.25"),
        ("1/13/2018 16:11:23.0", "1/13/2018 16:11:22.0"),
        ("Feb 1, 2024", "Jan 31, 2024"),
        ("2,700", "1,800"),
    ],
)
def test_times_are_put_in_order(load, times):
    assert load(timed(*times)).trace.tolist() == [[0.2], [0.1]]


def test_a_date_and_an_hour_make_one_time(load):
    rows = "9:00,2024-01-02,a,b,.3\n10:00,2024-01-01,a,b,.2\n9:00,2024-01-01,a,b,.1"
    assert load("time,date,from,to,p\n" + rows).trace.tolist() == [[0.1], [0.2], [0.3]]


@pytest.mark.parametrize(
    ("headings", "times"),
    [
        ("time,date", ["23:00,2024-01-01", "00:00,2024-01-02", "01:00,2024-01-02"]),
        ("year,month,day", ["2023,12,31", "2024,1,1", "2024,1,2"]),
        ("hour,minute", ["1,50", "2,0", "2,10"]),
        ("Day,Time", ["1,2300", "2,0", "2,100"]),
        ("month,date,hour", ["12,2023-12-31,5", "1,2024-01-01,5", "1,2024-01-01,6"]),
        ("day,date,time", ["Sun,31.12.2023,9:00", "Mon,1.1.2024,7:00", "Mon,1.1.2024,8:00"]),
        ("hour,timestamp", ["23,1704150000", "0,1704153600", "1,1704157200"]),
        ("date,round", ["2024-01-02,1", "2024-01-01,2", "2024-01-01,3"]),
    ],
)
def test_a_time_in_several_columns_is_ordered_by_the_coarsest(load, headings, times):
    rows = [f"{time},a,b,0.{place + 1}" for place, time in enumerate(times)]
    instance = load("\n".join([f"{headings},from,to,p", *rows[::-1]]))
    assert instance.trace.tolist() == [[0.1], [0.2], [0.3]]


def test_times_of_day_that_pass_midnight_are_pointed_out(load):
    with pytest.warns(UserWarning, match="midnight"):
        load(timed("23:50", "00:10"))


def test_surveys_that_are_read_as_parallel_links_are_pointed_out(load):
    rows = "1,1,a,b,.1\n2,1,b,c,.5\n1,2,b,c,.6\n2,2,a,b,.2"
    links = [{"source": u, "target": v, "time": t, "p": 0.5} for u, v in ("ab", "bc") for t in "12"]
    graph = {"directed": True, "nodes": [{"id": name} for name in "abc"], "links": links}
    for content in ("x,observed_at,from,to,p\n" + rows, "id,time,from,to,p\n" + rows, graph):
        with pytest.warns(UserWarning, match="parallel links; if they are surveys"):
            assert load(content).trace is None


def test_a_missing_link_is_down_unless_told_otherwise(load):
    text = timed(1, 2) + "1,b,c,.5"
    with pytest.warns(UserWarning, match="missing from a survey.*--missing"):
        assert load(text).trace.tolist() == [[0.1, 0.5], [0.2, 0]]
    assert load(text, missing=0.5).trace.tolist() == [[0.1, 0.5], [0.2, 0.5]]
    marked = "t,from,to,p,status\n1,a,b,.5,down\n2,a,b,.5,up"
    assert load(marked).trace.tolist() == [[0], [0.5]]


def test_the_fibre_floor_does_not_revive_a_missing_link(load):
    with pytest.warns(UserWarning, match="has p = 0$"):
        instance = load("time,from,to,km\n1,a,b,10\n1,b,c,20\n2,a,b,900", "a", "c")
    assert instance.trace[1].tolist() == [0.01, 0]


def test_a_link_twice_in_a_survey_has_the_mean_unless_ids_tell_them_apart(load):
    with pytest.warns(UserWarning, match="line 3.*twice"):
        assert load(timed(1, 1, 2)).trace.ravel() == pytest.approx([0.15, 0.3])
    text = "t,id,from,to,p\n1,x,a,b,.1\n1,y,a,b,.2\n2,y,a,b,.4\n2,x,a,b,.3"
    assert load(text).trace.tolist() == [[0.1, 0.2], [0.3, 0.4]]


@pytest.mark.parametrize("heading", ["time", "last_update", "date"])
def test_a_list_whose_links_stand_once_is_no_trace(load, heading):
    plain = load("from,to,p\nb,c,.8\na,b,.9\nb,a,.5", undirected=True)
    assert load(f"from,to,p,{heading}\nb,c,.8,3\na,b,.9,x\nb,a,.5,1", undirected=True) == plain


def test_parallel_links_with_a_latency_or_one_time_are_no_trace(load):
    with pytest.warns(UserWarning, match="parallel"):
        assert load(timed(12, 15) + "7,b,c,.5").probabilities.tolist() == [0.1, 0.2, 0.5]
    assert load(timed(1, 1)).probabilities.tolist() == [0.1, 0.2]


def test_a_timed_log_of_attempts_is_not_taken_for_a_trace_in_silence(load):
    with pytest.warns(UserWarning, match="attempts.*times were not used"):
        instance = load("time,from,to,success\n1,a,b,1\n2,b,c,1\n3,a,b,0")
    assert (instance.trace, instance.probabilities.tolist()) == (None, [0.5, 1])
    with pytest.warns(UserWarning, match="0 or 1.*replayed"):
        assert load("time,from,to,success\n1,a,b,1\n2,a,b,0").trace.tolist() == [[1], [0]]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (timed("01/02/2024", "02/01/2024"), "day or the month"),
        (timed(1, "soon"), "line 3.*'soon'"),
        (timed(1, ""), "line 3"),
        (timed(900, "1,800"), "line 3.*thousands"),
        (k7(channels="12"), "must be a list"),
        (timed("2024-01-01T12:00Z", "2024-01-01T13:00"), "time zone"),
        (timed(1, 2) + "3,b,c,.5\n4,b,c,.5", "no surveys"),
        (k7((0, 0, 1, 11, 1.5)), "line 3.*pdr"),
        (k7((0, 0, 1, 13, 1)), "line 3.*channels"),
        (k7().replace("pdr", "x"), "needs the columns"),
        (k7(), "no usable links"),
    ],
)
def test_a_bad_trace_is_refused(load, content, reason):
    with pytest.raises(SRPError, match=reason):
        load(content)


def test_times_with_no_measure_give_only_the_links(load):
    with pytest.warns(UserWarning, match="drawn at random"):
        instance = load("date,from,to\n2024-01-01,a,b\n2024-01-02,a,b")
    assert (instance.trace, instance.topology.num_edges) == (None, 1)


def test_surveys_times_edges_are_bounded(load, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TRACE", 3)
    assert load(timed(1, 2, 3)).trace.size == 3
    with pytest.raises(SRPError, match="2 surveys of 2 edges"):
        load(timed(1, 2), undirected=True)
