"""The JSON of LND's listpayments."""

import itertools
import json
import re
import warnings

import numpy as np
import pytest
from test_logs import counts

from srp_gym import Router, SRPError
from srp_gym.live.logs.payments import read as read_payments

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
    advice = ["--include_incomplete" in str(one.message) for one in caught]
    assert advice == ([True] if attempt[1] == "SUCCEEDED" else [])


def test_a_private_channel_and_a_new_key_are_reported(read, graph):
    attempt = htlc("sabz", "FAILED", 5, 2) | {"novelty": 1}
    with pytest.warns(UserWarning, match="1 of the log's 3 channels are not in the network"):
        assert read(payments(attempt), graph)[1].unread == ["htlcs.novelty"]
    assert counts(graph) == {"sa": (1, 1), "ab": (1, 1)}


def test_a_network_without_channel_ids_needs_the_sender(read):
    router, _ = read(payments(htlc("sag", "FAILED", 5, 1)), sender="s")
    assert counts(router) == {"sa": (1, 1), "ag": (1, 0)}


@pytest.mark.filterwarnings("ignore:failed attempts seem")
def test_later_exports_and_pages_count_each_attempt_once(read, graph):
    first, third, fourth = (htlc("sag", "FAILED", time, 1) for time in (10, 30, 50))
    slow = htlc("sag", "SUCCEEDED", 20) | {"resolve_time_ns": str(40 * 10**9)}
    read(payments(first, htlc("sag", "IN_FLIGHT", 20), third), graph)
    read(payments(first, slow) + payments(slow, third), graph)
    read(payments(slow, third, fourth), graph)
    assert counts(graph) == {"sa": (4, 4), "ag": (4, 1)}


def payment(index, *htlcs):
    status = htlcs[-1]["status"] if htlcs else "FAILED"
    known = {"payment_hash": f"{index:x}", "payment_index": str(index), "status": status}
    return known | {"htlcs": list(htlcs)}


def camel_case(text):
    return re.sub(r'_([a-z])(?=[a-z_]*":)', lambda found: found[1].upper(), text)


RETRIED = payment(1, htlc("sag", "FAILED", 1, 1), htlc("sag", "SUCCEEDED", 2))
UNDER_WAY = payment(1, RETRIED["htlcs"][0], htlc("sag", "IN_FLIGHT", 2))


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(RETRIED),
        json.dumps([RETRIED]),
        json.dumps({"payments": [RETRIED, RETRIED]}),
        camel_case(json.dumps({"payments": [RETRIED]})),
        "\n".join(json.dumps({"result": one}) for one in (UNDER_WAY, RETRIED)),
        "\n".join(map(json.dumps, RETRIED["htlcs"])),
    ],
    ids=["one payment", "list", "repeated", "camel case", "stream", "sendtoroute"],
)
def test_one_export_in_many_forms(read, graph, content, recwarn):
    assert read(content, graph)[1].unread == []
    assert counts(graph) == {"sa": (2, 2), "ag": (2, 1)}
    assert not recwarn


def numbered(indices, ids=None):
    """Payments of one attempt each, of which every third fails."""
    statuses = ("SUCCEEDED" if index % 3 else "FAILED" for index in indices)
    attempts = map(htlc, itertools.repeat("sag"), statuses, ids or indices)
    return list(map(payment, indices, attempts))


@pytest.mark.parametrize(
    ("export", "remedy"),
    [
        ({"payments": numbered(range(1, 61))}, None),
        ({"payments": numbered([1, 2, 3, 4], [1, 2, 1001, 1002])}, None),
        ({"payments": numbered([1, 2, 3, 4], [4, 8, 9, 13])}, "keep-failed-payment-attempts"),
        ({"payments": [*numbered([3]), payment(4)]}, "keep-failed-payment-attempts"),
        ({"payments": numbered([1, 2, 4, 5, 7])}, "--include_incomplete"),
        ({"payments": numbered(range(901, 1001))}, "--max_payments"),
        ({"payments": numbered([1, 2, 3]), "total_num_payments": "50"}, "--max_payments"),
    ],
)
def test_an_incomplete_export_gets_its_remedy(export, remedy, recwarn):
    read_payments(export)
    assert [remedy in str(one.message) for one in recwarn] == ([True] if remedy else [])


@pytest.mark.parametrize(
    ("route", "reason"),
    [
        ({"hops": []}, "without --omit_hops"),
        ({"total_amt_msat": "-5"}, "total_amt_msat"),
        ({"total_amt_msat": "lots"}, "wrong kind of value"),
    ],
)
def test_a_bad_route_is_refused(route, reason):
    attempt = htlc("sag", "FAILED", 1, 2)
    attempt["route"] |= route
    with pytest.raises(SRPError, match=f"payment 1.*{reason}"):
        read_payments(payment(1, attempt))


def test_each_hop_carries_what_the_node_before_it_forwards():
    bare = htlc("sag", "FAILED", 1, 1)
    probe = htlc("sabg", "FAILED", 2, 3, "INCORRECT_OR_UNKNOWN_PAYMENT_DETAILS")
    paid = htlc("sabg", "SUCCEEDED", 3)
    for route in probe["route"], paid["route"]:
        route["total_amt_msat"] = "1003100"
        facts = zip(route["hops"], (1002000, 10**6, 10**6), (50_000, 0, 1000), strict=True)
        for hop, forwarded, capacity in facts:
            hop |= {"amt_to_forward_msat": str(forwarded), "chan_capacity": str(capacity)}
    log, unknown = read_payments(payment(1, bare, probe, paid)), [np.nan, np.nan]
    np.testing.assert_array_equal(log.amounts, unknown + [1003.1, 1002, 1000] * 2)
    np.testing.assert_array_equal(log.capacities, unknown + [50_000, *unknown] * 2)
    assert (list(log.hops), log.settled.tolist()) == ([1, 3, 3], [False, False, True])


@pytest.mark.parametrize(
    "rounded", [float, lambda own: int(float(own)), lambda own: own // 1000 * 1000]
)
def test_rounded_channel_ids_are_matched(read, tmp_path, rounded, recwarn):
    ids = [(800_000 << 40) + (transaction << 16) + 1 for transaction in range(3)]
    rows = [
        {"source": tail, "destination": head, "short_channel_id": str(own), "amount_msat": 1e9}
        for (tail, head), own in zip(["sa", "ag", "ag"], ids, strict=True)
    ]
    (file := tmp_path / "graph.json").write_text(json.dumps({"channels": rows}))
    router, attempt = Router(file), htlc("sag", "FAILED", 1, 1)
    for written, new in (rounded, 1), (str, 0):
        for hop, own in zip(attempt["route"]["hops"], ids[::2], strict=True):
            hop["chan_id"] = written(own)
        _, reading = read(payments(attempt), router)
        assert (reading.new, sum("rounded" in note for note in reading.notes)) == (new, new)
        assert [(row["tries"], row["successes"]) for row in router.links()] == [
            (1, 1),
            (0, 0),
            (1, 0),
        ]
    assert not recwarn
