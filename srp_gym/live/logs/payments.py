"""LND's `listpayments`, as `lnrpc/lightning.proto` defines it. Fields at zero may be left out."""

import warnings
from typing import Any

import numpy as np

from srp_gym.errors import SRPError, check_integer
from srp_gym.live.links import channel_id
from srp_gym.live.logs.attempts import SENDER, Hop, Log
from srp_gym.networks.readers.assembly import other_keys

Fields = dict[str, Any]

_KNOWN = {
    "": "payments first_index_offset last_index_offset total_num_payments",
    "payments.": "htlcs payment_hash value creation_date fee payment_preimage value_sat value_msat "
    "payment_request status fee_sat fee_msat creation_time_ns payment_index failure_reason",
    "htlcs.": "attempt_id status route attempt_time_ns resolve_time_ns failure preimage",
    "route.": "hops total_time_lock total_fees total_amt total_fees_msat total_amt_msat",
    "hops.": "chan_id pub_key chan_capacity amt_to_forward fee expiry amt_to_forward_msat fee_msat "
    "tlv_payload mpp_record amp_record custom_records",
    "failure.": "code failure_source_index channel_update htlc_msat onion_sha_256 cltv_expiry "
    "flags height",
}
_STATUSES = "IN_FLIGHT", "SUCCEEDED", "FAILED"
_UNPLACED = "INTERNAL_FAILURE", 997, "UNREADABLE_FAILURE", 999  # their index of 0 blames nobody


def read(document: Any) -> Log:
    pages = document if isinstance(document, list) else [document]
    if not pages or not all(_is_page(page) for page in pages):
        raise SRPError("this JSON is not LND's listpayments; other logs must be CSV")
    log, times, unread = Log("LND listpayments", are_payments=True), list[int](), set[str]()
    payments = [payment for page in pages for payment in page["payments"]]
    seen, has_failures = set[tuple[Any, ...]](), False
    for number, payment in enumerate(payments, start=1):
        where = f"payment {number}"
        try:
            htlcs = payment.get("htlcs") or []
            log.dropped["payments with no attempt"] += not htlcs
            unread.update(_other_keys(payment, htlcs))
            if len(pages) > 1:  # they may overlap
                listed, htlcs = htlcs, [one for one in htlcs if _key(payment, one) not in seen]
                seen.update(_key(payment, one) for one in htlcs)
                log.dropped["attempts listed twice"] += len(listed) - len(htlcs)
            for htlc in htlcs:
                has_failures |= _status(htlc) == "FAILED"
                if _add(log, htlc, where):
                    times.append(_nanoseconds(payment, htlc))
        except KeyError as error:
            raise SRPError(f"{where} lacks the field {error}") from None
        except SRPError as error:
            raise SRPError(f"{where}: {error}") from None
        except (TypeError, ValueError, AttributeError, OverflowError) as error:
            raise SRPError(f"{where} has the wrong kind of value: {str(error)[:200]}") from None
    if times and not has_failures:
        warnings.warn(
            "no attempt in the log failed; if it was made without --include_incomplete, or failed "
            "attempts were deleted, every estimate is too high",
            stacklevel=2,
        )
    log.times = np.array(times, np.float64) / 1e9 if times and all(times) else None
    log.unread = other_keys(pages, _KNOWN[""]) + sorted(unread)
    log.notes.append("amounts and fees are not modelled")
    return log


def _is_page(page: Any) -> bool:
    """Core Lightning's `listsendpays` has payments too, but none of their routes."""
    payments = page.get("payments") if isinstance(page, dict) else None
    return isinstance(payments, list) and (
        not payments or any(isinstance(one, dict) and "htlcs" in one for one in payments)
    )


def _add(log: Log, htlc: Fields, where: str) -> bool:
    """Whether the attempt says anything."""
    status, failure = _status(htlc), htlc.get("failure") or {}
    if status == "IN_FLIGHT":
        log.dropped["attempts in flight"] += 1
        return False
    if status == "FAILED" and (not failure or failure.get("code") in _UNPLACED):
        log.dropped["failures at an unknown place"] += 1
        return False
    hops = htlc["route"]["hops"]
    # The node that reports a failure was reached. If that is the recipient, every hop worked.
    reached = len(hops) if status == "SUCCEEDED" else failure.get("failure_source_index", 0)
    reached = check_integer("failure_source_index", _integer(reached), 0, len(hops))
    way, node = [], SENDER
    for hop in hops:
        if not (key := hop["pub_key"]) or not isinstance(key, str):
            raise SRPError(f"a hop's pub_key must be text, not {str(key)[:40]!r}")
        channel = _integer(channel_id(str(hop.get("chan_id", 0))))
        if not channel:  # the rest of the route is hidden
            break
        way.append(Hop(node, node := key, str(channel)))
    log.dropped["hops with no channel"] += len(hops) - len(way)
    if not way:
        raise SRPError("a route has no first hop with a chan_id")
    log.add(log.route_of(way, where), min(reached, len(way)))
    return True


def _status(htlc: Fields) -> str:
    status = htlc.get("status", 0)
    status = dict(enumerate(_STATUSES)).get(status, status)
    if status not in _STATUSES:
        raise SRPError(f"an attempt has the unknown status {str(status)[:40]!r}")
    return str(status)


def _nanoseconds(payment: Fields, htlc: Fields) -> int:
    """When the result came, so that a later export adds attempts only at the end."""
    given = htlc.get("resolve_time_ns"), htlc.get("attempt_time_ns")
    times = (_integer(one or 0) for one in (*given, payment.get("creation_time_ns")))
    return check_integer("a time", next(filter(None, times), 0), 0, 2**63)


def _integer(value: Any) -> int:
    """JSON holds 64 bits as text. A float that has lost digits has an exponent, and fails."""
    return int(str(value).removesuffix(".0"))


def _key(payment: Fields, htlc: Fields) -> tuple[Any, ...]:
    own = htlc.get("attempt_id"), htlc.get("attempt_time_ns"), _status(htlc)
    return payment.get("payment_hash"), *own


def _other_keys(payment: Fields, htlcs: list[Fields]) -> list[str]:
    routes = [htlc.get("route") or {} for htlc in htlcs]
    levels = {
        "payments.": [payment],
        "htlcs.": htlcs,
        "route.": routes,
        "hops.": [hop for route in routes for hop in route.get("hops", ())],
        "failure.": [htlc.get("failure") or {} for htlc in htlcs],
    }
    return [key for at, records in levels.items() for key in other_keys(records, _KNOWN[at], at)]
