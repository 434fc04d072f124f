"""Finding the payments in LND's JSON, however it was exported.

The fields are those of `lnrpc/lightning.proto`. `lncli` and REST write them all, in snake_case.
gRPC clients may write camelCase, give enums as numbers, and leave out any field that is zero.
"""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from srp_gym.errors import SRPError

Fields = dict[str, Any]

# For each kind of record, the keys that are read, or are known to say nothing about the channels.
_KEYS = {
    "": "payments first_index_offset last_index_offset total_num_payments",
    "payments.": "htlcs payment_hash value creation_date fee payment_preimage value_sat value_msat "
    "payment_request status fee_sat fee_msat creation_time_ns payment_index failure_reason "
    "first_hop_custom_records",
    "htlcs.": "attempt_id status route attempt_time_ns resolve_time_ns failure preimage",
    "route.": "hops total_time_lock total_fees total_amt total_fees_msat total_amt_msat "
    "first_hop_amount_msat custom_channel_data",
    "hops.": "chan_id pub_key chan_capacity amt_to_forward fee expiry amt_to_forward_msat fee_msat "
    "tlv_payload mpp_record amp_record custom_records metadata blinding_point encrypted_data "
    "total_amt_msat",
    "failure.": "code failure_source_index channel_update htlc_msat onion_sha_256 onion_sha256 "
    "cltv_expiry flags height",
}
_KNOWN = {kind: frozenset(keys.split()) for kind, keys in _KEYS.items()}
_ONLY_IN_LND = {"htlcs", "payment_index", "failure_reason"}  # Core Lightning lists payments too
_NOT_LND = "this JSON is not LND's listpayments or trackpayment; other logs must be CSV"


@dataclass
class Export:
    payments: list[Fields] = field(default_factory=list)
    page_sizes: list[int] = field(default_factory=list)
    total: int = 0  # of the node's payments, which LND counts only when it is asked to
    unread: set[str] = field(default_factory=set)

    def fields(self, record: Fields, kind: str) -> Fields:
        """The record with its keys in snake_case. Unknown keys are noted in `unread`."""
        if not record.keys() <= _KNOWN[kind]:
            record = {_snake_case(key): value for key, value in record.items()}
            self.unread.update(kind + key for key in record.keys() - _KNOWN[kind])
        return record


def export_of(document: Any) -> Export:
    """From pages of `listpayments`, payments or single attempts, alone or in lists."""
    export = Export()
    _gather(document, export)
    if export.payments and all(map(_ONLY_IN_LND.isdisjoint, export.payments)):
        raise SRPError(_NOT_LND)
    return export


def integer(value: Any) -> int:
    """JSON holds a 64-bit number as text. JavaScript may make it a float, or two halves."""
    if not value:
        return 0
    if isinstance(value, str) and value.isdecimal():
        return int(value)
    if isinstance(value, dict) and "low" in value:
        return int(value["high"]) << 32 | int(value["low"]) % 2**32
    text = str(value).removesuffix(".0")
    return int(float(text)) if "e+" in text.lower() else int(text)


def _gather(item: Any, export: Export) -> None:
    if isinstance(item, list):
        for part in item:
            _gather(part, export)
        return
    if not isinstance(item, dict):
        raise SRPError(_NOT_LND)
    keys = set(map(_snake_case, item))
    if keys == {"result"}:  # REST wraps each update of a stream
        _gather(next(iter(item.values())), export)
    elif keys <= _KNOWN[""] or "payments" in keys:
        page = export.fields(item, "")
        payments, total = page.get("payments") or [], str(page.get("total_num_payments"))
        if not isinstance(payments, list) or not all(isinstance(one, dict) for one in payments):
            raise SRPError(_NOT_LND)
        export.payments += [export.fields(one, "payments.") for one in payments]
        export.page_sizes.append(len(payments))
        export.total = max(export.total, int(total[:20]) if total.isdecimal() else 0)
    elif "htlcs" in keys or "payment_hash" in keys:
        export.payments.append(export.fields(item, "payments."))
    elif {"route", "attempt_time_ns"} <= keys:  # as `sendtoroute` prints it
        export.payments.append({"htlcs": [item]})
    elif error := item.get("error") or item.get("message"):
        raise SRPError(f"it holds an error in place of payments: {str(error)[:200]!r}")
    else:
        raise SRPError(_NOT_LND)


@lru_cache(maxsize=1024)
def _snake_case(key: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", key).lower()
