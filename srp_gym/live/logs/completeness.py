"""Noticing that an export of LND's payments lacks its failures, or is cut short.

LND numbers its payments in sequence, and its attempts too, so gaps show what is missing.
"""

import warnings
from itertools import pairwise
from typing import Any, NamedTuple

from srp_gym.live.logs.exports import Export

_DEFAULT_PAGE = 100  # payments that LND lists unless it is given a maximum, since version 0.20
_BLOCK = 1000  # LND reserves numbers in blocks, and skips to the next block when it restarts
_HARMLESS_SHARE = 0.05  # payments that run at once leave a few gaps at the ends of an export
_FAILED = "FAILED", 3
_REFUSED_BY_RECIPIENT = "FAILURE_REASON_INCORRECT_PAYMENT_DETAILS", 4
_KEEP = "run LND with keep-failed-payment-attempts=true"
_INCLUDE = "export with --include_incomplete"


class PaymentSummary(NamedTuple):
    number: int  # 0 if the export does not give it, as for an attempt's id
    status: Any
    failure_reason: Any
    attempt_ids: list[int]
    attempt_statuses: list[str]


def check_completeness(payments: list[PaymentSummary], export: Export) -> list[str]:
    """Warns where the export shows that something is missing. Returns notes on weaker signs."""
    numbers = sorted({one.number for one in payments} - {0})
    count, notes = len(numbers) or len(payments), []
    skipped = sum(_gap(*pair) for pair in pairwise(numbers))
    has_gaps = skipped > _HARMLESS_SHARE * count
    if bias := _missing_failures(payments, numbers, has_gaps):
        warnings.warn(bias, stacklevel=2)
    elif has_gaps:
        notes.append(f"{skipped:,} payments between its first and its last are not listed")

    remedy = "export with a large --max_payments"
    if export.total > count:
        problem = f"the log has only {count:,} of the node's {export.total:,} payments"
        warnings.warn(f"{problem}; {remedy} and --include_incomplete", stacklevel=2)
    elif not export.total and set(export.page_sizes or [len(payments)]) == {_DEFAULT_PAGE}:
        problem = f"LND lists {_DEFAULT_PAGE} payments by default, so this log may be cut short"
        if numbers[:1] == [1]:  # it starts at the node's first payment, so it may well be whole
            notes.append(f"{problem}; if so, {remedy}")
        else:
            warnings.warn(f"{problem}; {remedy}", stacklevel=2)
    return notes


def _missing_failures(payments: list[PaymentSummary], numbers: list[int], has_gaps: bool) -> str:
    """A warning if failed attempts seem to be missing, and otherwise no text."""
    statuses = {status for one in payments for status in one.attempt_statuses}
    has_ids = len({own for one in payments for own in one.attempt_ids} - {0}) > 1
    failed = [one for one in payments if one.status in _FAILED]
    empty = [one for one in failed if not one.attempt_ids]
    retried = [one for one in payments if len(one.attempt_ids) > 1]
    retried = [one for one in retried if "FAILED" in one.attempt_statuses]
    # A payment that found no route has no attempt either, but one that was refused had one.
    were_deleted = (
        _has_gaps_in_attempts(payments, numbers, retried)
        or any(one.failure_reason in _REFUSED_BY_RECIPIENT for one in empty)
        or (empty and not has_ids and not retried)
    )
    if "SUCCEEDED" in statuses and "FAILED" not in statuses:
        if were_deleted or has_gaps or not has_ids:
            return (
                "no attempt in the log failed; if the failures are missing, every estimate is too "
                f"high, so {_KEEP}, and {_INCLUDE}"
            )
    elif were_deleted:
        return (
            "failed attempts seem to have been deleted, as LND does by default, so the estimates "
            f"are too high; {_KEEP}"
        )
    elif has_gaps and all(one.attempt_statuses.count("SUCCEEDED") for one in payments):
        return f"the log skips the payments that failed, so the estimates are too high; {_INCLUDE}"
    return ""


def _has_gaps_in_attempts(
    payments: list[PaymentSummary], numbers: list[int], retried: list[PaymentSummary]
) -> bool:
    """Whether attempt ids are missing that no unlisted payment can account for."""
    # Two payments have the same offset if the export lists every payment between them.
    offsets = {number: number - rank for rank, number in enumerate(numbers)}
    ids = {own: offsets.get(one.number) for one in payments for own in one.attempt_ids if own}
    # A payment that shows its retries proves that LND kept failed attempts from then on.
    kept_from = min((min(one.attempt_ids) for one in retried), default=max(ids, default=0))
    pairs = pairwise(sorted(own for own in ids if own <= kept_from))
    missing = sum(_gap(earlier, later) for earlier, later in pairs if ids[earlier] == ids[later])
    return missing > _HARMLESS_SHARE * len(ids)


def _gap(earlier: int, later: int) -> int:
    """How many numbers are missing between these two, unless a restart explains the jump."""
    return 0 if later % _BLOCK <= 1 else later - earlier - 1
