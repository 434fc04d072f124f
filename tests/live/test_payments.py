"""The JSON of LND's listpayments."""

import itertools
import json
import warnings

import pytest
from test_logs import counts

from srp_gym import Router

CHANNELS = {"sa": 11, "ab": 12, "bg": 13, "ag": 14, "gx": 0}


def htlc(nodes, status, time, index=None, code="TEMPORARY_CHANNEL_FAILURE"):
    hops = [
        {"chan_id": str(CHANNELS.get(tail + head, 99)), "pub_key": head, "fee_msat": "1000"}
        for tail, head in itertools.pairwise(nodes)
    ]
    failure = {"code": code, "failure_source_index": index} if index else {"code": code}
    return {
        "attempt_id": str(time),
        "status": status,
        "route": {"hops": hops},
        "attempt_time_ns": str(time * 10**9),
        "resolve_time_ns": "0" if status == "IN_FLIGHT" else str((time + 1) * 10**9),
        "failure": failure if status == "FAILED" else None,
    }


def payments(*htlcs):
    return json.dumps({"payments": [{"htlcs": [one]} for one in htlcs], "last_index_offset": "9"})


@pytest.fixture
def graph(tmp_path):
    rows = [
        {"source": tail, "destination": head, "short_channel_id": f"0x0x{own}", "amount_msat": 1e9}
        for (tail, head), own in [*CHANNELS.items(), ("ab", 15)]
    ]
    (file := tmp_path / "graph.json").write_text(json.dumps({"channels": rows}))
    return Router(file)


@pytest.mark.parametrize(
    ("attempt", "expected"),
    [
        (("sabg", "SUCCEEDED", 5), {"sa": (1, 1), "ab": (1, 1), "bg": (1, 1)}),
        (("sabg", "FAILED", 5, 0), {"sa": (1, 0)}),
        (("sabg", "FAILED", 5, 1), {"sa": (1, 1), "ab": (1, 0)}),
        (
            ("sag", "FAILED", 5, 2, "INCORRECT_OR_UNKNOWN_PAYMENT_DETAILS"),
            {"sa": (1, 1), "ag": (1, 1)},
        ),
        (("sagx", "FAILED", 5, 2), {"sa": (1, 1), "ag": (1, 1)}),
        (("sabg", "IN_FLIGHT", 5), {}),
        (("sabg", "FAILED", 5, 0, "UNREADABLE_FAILURE"), {}),
    ],
)
def test_what_one_lightning_attempt_says(read, graph, attempt, expected):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        _, reading = read(payments(htlc(*attempt)), graph)
    assert counts(graph) == expected
    assert bool(expected) != any(kind.startswith(("attempts", "fail")) for kind in reading.dropped)
    assert ["--include_incomplete" in str(one.message) for one in caught] == [True] * (
        attempt[1] == "SUCCEEDED"
    )


def test_a_private_channel_and_a_new_key_are_reported(read, graph):
    attempt = htlc("sabz", "FAILED", 5, 2) | {"novelty": 1}
    with pytest.warns(UserWarning, match="1 of the log's 3 channels are not in the network"):
        assert read(payments(attempt), graph)[1].unread == ["htlcs.novelty"]
    assert counts(graph) == {"sa": (1, 1), "ab": (1, 1)}


def test_a_network_without_channel_ids_needs_the_sender(read):
    router, _ = read(payments(htlc("sag", "FAILED", 5, 1)), sender="s")
    assert counts(router) == {"sa": (1, 1), "ag": (1, 0)}


def test_later_exports_and_pages_count_each_attempt_once(read, graph):
    first, third, fourth = (htlc("sag", "FAILED", time, 1) for time in (10, 30, 50))
    slow = htlc("sag", "SUCCEEDED", 20) | {"resolve_time_ns": str(40 * 10**9)}
    read(payments(first, htlc("sag", "IN_FLIGHT", 20), third), graph)
    read(payments(first, slow) + payments(slow, third), graph)
    read(payments(slow, third, fourth), graph)
    assert counts(graph) == {"sa": (4, 4), "ag": (4, 1)}
