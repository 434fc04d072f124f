import contextlib
import copy
import gzip
import random
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas
import pytest
from support import DIAMOND

from srp_gym import Router, SRPError
from srp_gym.live.logs import table
from srp_gym.live.logs.matching import own_network
from srp_gym.parsing import limits

PLAIN = "route,hops\ns>a>g,2\ns>a>g,1\ns>b>g,0\n"
COUNTS = {"sa": (2, 2), "ag": (2, 1), "sb": (1, 0)}


def counts(router, time=None):
    rows = [row for row in router.links(time=time) if row["tries"]]
    return {row["source"] + row["target"]: (row["tries"], row["successes"]) for row in rows}


def random_attempts(count, seed=0, start=0):
    rng = random.Random(seed)
    return [(rng.choice(["sag", "sbg"]), rng.randint(0, 2), start + 10 * at) for at in range(count)]


def as_csv(attempts, timed=True):
    rows = [[">".join(nodes), hops, time] for nodes, hops, time in attempts]
    rows = [["route", "hops", "time"], *rows]
    return "".join(",".join(map(str, row[: 2 + timed])) + "\n" for row in rows)


def reported(attempts, **settings):
    router = Router(DIAMOND.topology, **settings)
    for nodes, hops, time in attempts:
        router.report(list(nodes), hops, time=time)
    return router


@pytest.mark.parametrize("half_life", [None, 300])
def test_a_log_teaches_what_single_reports_do(read, half_life):
    attempts = random_attempts(200)
    random.Random(0).shuffle(attempts)
    router, reading = read(as_csv(attempts), Router(DIAMOND.topology, half_life=half_life))
    expected = reported(attempts, half_life=half_life)
    assert (reading.attempts, reading.new) == (200, 200)
    tables = (pandas.DataFrame(one.links(time=2100)) for one in (router, expected))
    pandas.testing.assert_frame_equal(*tables)
    assert router.route("s", "g", time=2100).nodes == expected.route("s", "g", time=2100).nodes


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace(",", ";").replace("\n", "\r\n").encode("utf-16"),
        PLAIN.replace("s>b>g", "\x1b[31ms>b>g\x1b[0m"),
        gzip.compress(PLAIN.encode(), mtime=0),
        'Attempts, March\n\nHops worked\tPath\n2.0\ts -> a -> g\n# restart\n1\t"s→a→g"\n0\ts>b>g',
        "# route hops\ns>a>g 2\ns>a>g 1\ns>b>g 0\n",
        "source,target,route,hops,ok\ns,g,s>a>g,2,1\ns,g,s>a>g,1,0\ns,g,s>b>g,0,no\n",
        "source,target,success\ns,a,1\na,g,TRUE\ns,a,ok\na,g,0\ns,b,failed\n",
        "route,hops,status\ns>a>g,2,SETTLED\ns>a>g,1,NO_ROUTE\ns>b>g,0,failed\n",
        "to,from,lost\na,s,0\ng,a,0\na,s,no\ng,a,1\nb,s,lost\n",
    ],
)
def test_one_log_in_many_forms(read, content, recwarn):
    assert counts(read(content)[0]) == COUNTS
    assert not recwarn


def test_all_that_is_not_used_is_reported(read):
    text = "My log\nroute,hops,ms,count\ns>a,1,7,3\n# note\ns>a,,9\n-----\nroute,hops,ms,count\n"
    with pytest.warns(UserWarning, match="'count' was not read|line 5 has no result") as caught:
        _, reading = read(text)
    assert (len(caught), reading.attempts, reading.unread) == (2, 1, ["ms", "count"])
    assert reading.dropped == {
        "titles and repeated headers": 2,
        "comments": 1,
        "attempts with no result": 1,
        "ruled lines": 1,
    }


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("time", "1709337540", "1709337600"),
        ("timestamp", "1709337540000", "1709337600000"),
        ("t", "1709337540000000000", "1709337600000000000"),
        ("time (min)", "28488959", "28488960"),
        ("time", "2024-03-02T00:59:00+01:00", "2024-03-02T00:00:00Z"),
        ("date,time", "2024-03-01,23:59", "2024-03-02,00:00"),
        ("time,date", "23:59,2024-03-01", "00:00,2024-03-02"),
        ("timestamp", "20240301235900", "20240302000000"),
        ("time", "202403012359", "202403020000"),
        ("time", "20240301T235900Z", "20240302T000000Z"),
        ("date,time", "20240301,235900", "20240302,000000"),
        ("time_ms,timestamp", "1000,2024-03-01 23:59", "12.5,2024-03-02 00:00"),
        ("time,created_at", "0.25,1709337540", "0.01,1709337600"),
        ("time", "01 Mar 2024 23:59", "02 Mar 2024 00:00"),
    ],
)
def test_times_a_minute_apart(read, heading, first, second):
    text = f"route,hops,{heading}\ns>a,1,{first}\ns>a,0,{second}\n"
    router, _ = read(text, Router(DIAMOND.topology, half_life=60))
    assert counts(router, 1709337660)["sa"] == pytest.approx((0.75, 0.25))


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (PLAIN + "s>a>gg,1", "line 5: unknown node 'gg'"),
        (PLAIN + "s>g,1", "line 5: there is no link from 's' to 'g'"),
        (PLAIN + "s>a,2", "line 5: hops must be a whole number from 0 to 1"),
        (PLAIN + "s>a,0.5", "hops must be"),
        (PLAIN + "s>a,1,1", "too many cells"),
        (PLAIN + "s-a,1", "no route; write its nodes as in a>b>c"),
        (PLAIN + "s>>a,1", "name is missing"),
        (PLAIN + ",3", "line 5: it names no nodes"),
        (PLAIN + "s>s,1", "to itself"),
        (PLAIN + '"s>a,1', "never closed"),
        ("route,hops,success\ns>a>g,2,0", "not the route's length"),
        ("route,path,hops\ns>a,s>b,1", "unclear whether to read 'route' or 'path'"),
        ("source,target,route,success\ns,a,s>b>a,1", "no link from 'b' to 'a'"),
        ("source,target,success\ns,a,0.7", "line 2: '0.7' is no outcome"),
        ("s>a,1\n", "needs the header"),
        ("", "it is empty"),
        ("route,hops,time\ns>a,1,01/02/2024", "line 2: .* the day or the month first"),
        ("route,hops,time\ns>a,1,5\ns>a,1,soon", "line 3: 'soon' is not a time"),
        ("route,hops,time\ns>a,1,5\ns>a,1,1e999", "line 3: '1e999' is not a time"),
        ("route;hops;time\ns>a;1;900\ns>a;1;1,800", "line 3: .* no thousands mark"),
        ("route,hops,time\ns>a,1,23:59\ns>a,1,00:01", "pass midnight"),
        ("route,hops,date\ns>a,1,240131", "write dates as"),
        ("route,hops,status\ns>a>g,2,failed\n", "'failed' under 'status' disagrees"),
        ("route,hops,state\ns>a>g,2,NO_ROUTE\n", "'NO_ROUTE' is no outcome"),
        ("route,hops,amount\ns>a,1,-5\n", "line 2: an amount must be"),
        ("route,hops,amount\ns>a,1,1e999\n", "line 2: an amount must be"),
        ("route,hops,amount\ns>a,1,lots\n", "line 2: an amount must be"),
        ('route,hops,amount\ns>a,1,"1,000"\n', "no thousands separator"),
        ("route,hops,amount,probe\ns>a,1,5,maybe\n", "probe must be true or false"),
        ('{"payments": [{"id": 1}]}', "not LND's listpayments"),
        ('{"payments": [{"htlcs": [{"status": "SUCCEEDED"}]}]}', "payment 1 lacks .* 'route'"),
        ('{"payments": [{"htlcs": [{"status": "ODD"}]}]}', "unknown status"),
        ('{"payments": [{"htlcs": 5}]}', "wrong kind of value"),
        ('{"payments": [', "truncated"),
        (b"PAR1\0", "Parquet"),
    ],
)
def test_a_bad_log_is_named_and_changes_nothing(read, content, reason):
    router = Router(DIAMOND.topology)
    with pytest.raises(SRPError, match=f"log: .*{reason}"):
        read(content, router)
    assert not counts(router)


def test_a_half_life_needs_times_and_a_log_has_a_limit(read, monkeypatch):
    with pytest.raises(SRPError, match="a half-life needs a time for each attempt"):
        read(PLAIN, Router(DIAMOND, half_life=5))
    monkeypatch.setattr(limits, "MAX_EDGES", 2)
    with pytest.raises(SRPError, match="the limit is 2 rows"):
        read(PLAIN)


def test_a_log_that_has_faded_by_today_gets_one_warning(read, recwarn):
    router, _ = read(as_csv(random_attempts(9)), Router(DIAMOND.topology, half_life=60))
    assert counts(router, time=80)
    assert not recwarn
    assert counts(router) == counts(router) == {}
    assert ["pass time=" in str(one.message) for one in recwarn] == [True]


def test_a_spreadsheets_day_numbers_get_a_warning(read):
    with pytest.warns(UserWarning, match=r"call it time \(days\)"):
        read("route,hops,time\ns>a,1,45719.375")


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("source,target,status\ns,a,0\n", "1 under 'status' was read as a success"),
        ("route,hops,verdict\ns>a,1,failed\n", "line 2 counts as delivered, but 'verdict'"),
        ("route,hops,reason\ns>a,1,no_route\n", "every attempt counts as delivered"),
        ("route,hops,date,time\ns>a,1,20250301,930\n", "'date' was read as .* not 'time'"),
        ("route,hops,time,date\ns>a,1,9:30,2025-03-01 00:00:00\n", "and not 'time'"),
        ("route,hops,exit code\ns>a,1,2\n", "every attempt counts as delivered"),
        ("route,hops,time (ms)\ns>a,1,9\ns>a,1,7\ns>a,1,8\n", "such as a round trip"),
    ],
)
def test_a_column_that_may_be_misread_gets_a_warning(read, content, warning):
    with pytest.warns(UserWarning, match=warning):
        read(content)


def test_amounts_and_settling_in_a_table():
    rows = "s>a>g,2,5000,\ns>a>g,1,1500,no\ns>a,1,,\ns>b,1,7000,yes\n"
    log = table.read(f"route,hops,amount (msat),probe\n{rows}")
    np.testing.assert_array_equal(log.amounts, [5, 5, 1.5, 1.5, np.nan, 7])
    np.testing.assert_array_equal(log.capacities, [np.nan] * 6)
    assert (log.settled.tolist(), log.unread) == ([True, False, False, False], [])
    plain = table.read("route,hops,probe\ns>a>g,2,6012\n")
    np.testing.assert_array_equal(plain.amounts, [np.nan] * 2)
    assert (plain.settled.tolist(), plain.unread) == ([False], ["probe"])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("route,hops,time", lambda at, route, hops: f"{route},{hops},{1_700_000_000 + at // 10}"),
        ("route,hops,time", lambda at, route, hops: f"{route},{hops},{1_700_000_000.25 + at}"),
        ("route,hops,time", lambda at, route, hops: f"{route},{hops},{81 + at}"),
        ("route,hops,time", lambda at, route, hops: f"{route},{hops},2025-03-01 10:{at:02}:30"),
        ("hops,route", lambda at, route, hops: f"{hops},{route}"),
        ("source,target,result", lambda at, route, hops: f"s,a,{['ok', 'timeout'][hops % 2]}"),
    ],
)
def test_a_log_that_is_read_within_a_line_counts_each_attempt_once(read, header, row):
    rows = [row(at, f"s>{'ab'[at % 2]}>g", at % 3) + "\n" for at in range(25)]
    start, whole = (f"{header}\n" + "".join(rows[:stop]) for stop in (19, 25))
    expected = counts(read(whole)[0])
    for cut in range(len(start), len(start) + len(rows[19])):
        router = Router(DIAMOND.topology)
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(SRPError):
            read(whole[:cut], router)
        assert counts(read(whole, router)[0]) == expected, whole[len(start) : cut]
    assert counts(read(whole.rstrip())[0]) == expected


@pytest.mark.parametrize("other", ["den haag", "Den\xa0Haag"])
def test_names_that_look_alike_are_pointed_out(other):
    earlier = own_network(table.read("route,hops\nDelft>Den Haag,1\n"), None, None)
    with pytest.warns(UserWarning, match="'Den Haag' and .* differ only in letter case"):
        links = own_network(table.read(f"route,hops\n{other}>Arnhem,1\n"), earlier, None)
    assert len(links.names) == 4


def test_names_that_are_numbers(read):
    router, _ = read("route,hops\n0>1>2,1\n", Router(nx.path_graph(3, nx.DiGraph)))
    assert [(row["tries"], row["successes"]) for row in router.links()] == [(1, 1), (1, 0)]


@pytest.mark.parametrize(
    ("timed", "step", "parts"),
    [
        (False, 1, [(0, 3), (0, 3), (0, 50), (0, 3), (0, 100), (0, 50)]),
        (False, 1, [(0, 40), (40, 70), (40, 100), (0, 40)]),
        (False, -1, [(0, 100), (0, 100)]),
        (True, 1, [(0, 100), (0, 30), (60, 100)]),
        (True, 1, [(0, 50), (30, 80), (30, 80), (60, 100), (0, 100), (30, 80)]),
        (True, 1, [(50, 100), (0, 70)]),
        (True, -1, [(0, 3), (0, 50), (30, 100)]),
    ],
)
def test_an_attempt_counts_once_however_the_log_is_cut(read, tmp_path, recwarn, timed, step, parts):
    attempts, router, new = random_attempts(100), Router(DIAMOND.topology), 0
    for start, stop in parts:
        new += read(as_csv(attempts[start:stop][::step], timed), router)[1].new
        router.save(tmp_path / "state")
        router = Router.load(tmp_path / "state")
    assert (new, counts(router)) == (100, counts(reported(attempts)))
    assert not recwarn


def corrected(attempts, place):
    nodes, hops, time = attempts[place]
    return [*attempts[:place], (nodes, (hops + 1) % 3, time), *attempts[place + 1 :]]


def coarse(attempts, per_time):
    return [(nodes, hops, time // (10 * per_time)) for nodes, hops, time in attempts]


@pytest.mark.parametrize(("per_time", "step"), [(1, 1), (3, 1), (3, -1), (40, 1), (1000, 1)])
def test_a_rolling_log_counts_each_attempt_once(read, recwarn, per_time, step):
    rng, attempts = random.Random(per_time), coarse(random_attempts(600), per_time)
    router, start, stop = read(as_csv(attempts[:100][::step]))[0], 0, 100
    while stop < 600:
        start = rng.randint(start, stop - min(per_time + 1, 16))
        stop = min(max(stop + rng.randint(0, 60), start + 50), 600)
        read(as_csv(attempts[start:stop][::step]), router)
    assert counts(router) == counts(reported(attempts))
    assert not recwarn


@pytest.mark.parametrize("per_time", [1, 40])
@pytest.mark.parametrize("place", [20, 25, 45, 55, 79])
def test_a_correction_applies_also_after_the_log_has_rolled(read, place, per_time):
    attempts = coarse(random_attempts(100), per_time)
    router, _ = read(as_csv(attempts[20:80]), read(as_csv(attempts[:60]))[0])
    stale, fixed = copy.deepcopy(router), corrected(attempts, place)
    for learn in (lambda: read(as_csv(fixed[20:]), router), lambda: router.merge(stale)):
        with pytest.warns(UserWarning, match="differs from an earlier version"):
            learn()
        assert counts(router) == counts(reported(fixed))


def test_a_mistyped_time_hides_no_later_attempt(read):
    attempts = random_attempts(200)
    stray = (*attempts[30][:2], 10**6)
    router, _ = read(as_csv([*attempts[:30], stray, *attempts[31:60]]))
    for later in attempts[:60], attempts[40:]:
        with pytest.warns(UserWarning, match="removed or moved in time still count"):
            read(as_csv(later), router)
    assert counts(router) == counts(reported([*attempts, stray]))


def test_logged_attempts_have_a_limit(read, monkeypatch):
    monkeypatch.setattr("srp_gym.live.logs.counting.MAX_LOGGED", 5)
    router, _ = read(PLAIN)
    with pytest.raises(SRPError, match="at most 5 attempts"):
        read(as_csv(random_attempts(3)), router)
    assert counts(router) == COUNTS


def test_a_state_of_format_1_still_knows_its_log(read):
    router = Router.load(Path(__file__).parent / "data" / "router-format-1-with-log.json")
    assert read("route,hops,time\ns>a>g,1,5\ns>b>g,2,6\ns>a,0,7\n", router)[1].new == 1


def test_routers_that_read_one_log_merge_to_one_count(read):
    attempts = random_attempts(60)
    early, _ = read(as_csv(attempts[:20]))
    late, _ = read(as_csv(attempts), read(as_csv(attempts[:40]), read(as_csv(attempts[:20]))[0])[0])
    early.merge(late)
    assert counts(early) == counts(reported(attempts))


@pytest.mark.parametrize(
    ("timed", "first", "other"),
    [
        (True, random_attempts(50), random_attempts(50, 1, start=5)),
        (True, random_attempts(50), random_attempts(50, 1)),
        (True, coarse(random_attempts(20), 99), coarse(corrected(random_attempts(20), 9), 99)),
        (False, random_attempts(50), corrected(random_attempts(50), 3)),
    ],
)
def test_an_overlap_that_cannot_be_told_gets_a_warning(read, timed, first, other):
    router, _ = read(as_csv(first, timed))
    with pytest.warns(UserWarning, match="attempts in both count twice"):
        assert read(as_csv(other, timed), router)[1].new == len(other)
