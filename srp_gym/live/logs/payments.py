"""Reading the attempts of LND's payments, which LND calls HTLCs."""

import contextlib
import math
from typing import Any, NamedTuple

import numpy as np

from srp_gym.errors import SRPError, check_integer
from srp_gym.live.links import channel_id
from srp_gym.live.logs.attempts import NOT_A_BALANCE, SENDER, Hop, Log
from srp_gym.live.logs.completeness import PaymentSummary, check_completeness
from srp_gym.live.logs.exports import Export, Fields, export_of, integer

# Each enum may come as a name or as a number.
_STATUSES = {0: "IN_FLIGHT", 1: "SUCCEEDED", 2: "FAILED"}
_NO_KNOWN_SOURCE = "INTERNAL_FAILURE", 997, "UNREADABLE_FAILURE", 999
_LACK_OF_BALANCE = "TEMPORARY_CHANNEL_FAILURE", 15, "15", "RESERVED", 0, None  # or no code at all
_TURN_NANOSECONDS = 1000  # the least that a time in seconds can tell apart
_MAX_MSAT = 21 * 10**17  # all the bitcoin that there can be


def read(document: Any) -> Log:
    """The attempts in an export's parsed JSON, with a warning if the export seems incomplete."""
    reader, summaries = _Reader(export_of(document)), []
    for number, payment in enumerate(reader.export.payments, start=1):
        where = f"payment {number}"
        try:
            summaries.append(reader.add_payment(payment, where))
        except KeyError as error:
            raise SRPError(f"{where} lacks the field {error}") from None
        except SRPError as error:
            raise SRPError(f"{where}: {error}") from None
        except (TypeError, ValueError, AttributeError, OverflowError) as error:
            raise SRPError(f"{where} has the wrong kind of value: {str(error)[:200]}") from None
    log, times = reader.log, reader.times
    log.times = np.array(times, np.float64) / 1e9 if times and all(times) else None
    log.settled, log.leads = np.array(reader.settled, np.bool_), np.array(reader.leads)
    log.amounts, log.capacities = np.array(reader.amounts), np.array(reader.capacities)
    log.unread = sorted(reader.export.unread)
    log.notes += check_completeness(summaries, reader.export)
    return log


class _Part(NamedTuple):
    """One attempt of a payment. It holds its amounts on the hops that it has passed."""

    links: list[Hop]
    amounts: list[float]
    passed: int
    sent: int
    resolved: float
    is_settled: bool

    def is_in_flight_during(self, other: "_Part") -> bool:
        return 0 < self.sent <= other.sent and other.resolved < self.resolved

    def holds(self, hop: Hop) -> float:
        """After the sender's own hop, any channel between the two nodes may have been used."""
        for link, amount in zip(self.links[: self.passed], self.amounts, strict=False):
            if link == hop or (link[:2] == hop[:2] and hop.source != SENDER):
                return amount if amount > 0 else 0.0
        return 0.0


class _Reader:
    def __init__(self, export: Export) -> None:
        self.export = export
        self.log = Log("LND listpayments", are_payments=True)
        self.times: list[int] = []  # in nanoseconds, for each attempt of the log
        self.settled: list[bool] = []
        self.leads: list[float] = []
        self.amounts: list[float] = []
        self.capacities: list[float] = []
        self._seen: set[tuple[Any, ...]] = set()

    def add_payment(self, payment: Fields, where: str) -> PaymentSummary:
        htlcs = [self.export.fields(one, "htlcs.") for one in payment.get("htlcs") or []]
        self.log.dropped["payments with no attempt"] += not htlcs
        parts: list[_Part] = []
        counted = []
        for place, htlc in enumerate(htlcs):
            failure = self.export.fields(htlc.get("failure") or {}, "failure.")
            status, has_source = _status(htlc), failure.get("code") not in _NO_KNOWN_SOURCE
            if status == "IN_FLIGHT":
                self.log.dropped["attempts in flight"] += 1
                with contextlib.suppress(SRPError, KeyError):  # its route may not be listed yet
                    parts.append(self._part(htlc, None, math.inf)[0])
            elif self._is_repeat(payment, htlc, place):
                self.log.dropped["attempts listed twice"] += 1
            elif status == "FAILED" and not (failure and has_source):
                self.log.dropped["failures at an unknown place"] += 1
            else:
                self.times.append(_nanoseconds(payment, htlc))
                cause = failure if status == "FAILED" else None
                part, hops = self._part(htlc, cause, self.times[-1])
                parts.append(part)
                counted.append((part, hops, cause))
        for part, hops, cause in counted:
            self._add_attempt(part, hops, cause, parts, where)
        self.leads += _leads([part for part, _, _ in counted], parts)
        return PaymentSummary(
            integer(payment.get("payment_index")),
            payment.get("status"),
            payment.get("failure_reason"),
            [integer(htlc.get("attempt_id")) for htlc in htlcs],
            list(map(_status, htlcs)),
        )

    def _is_repeat(self, payment: Fields, htlc: Fields, place: int) -> bool:
        """Whether the attempt was listed before, as in overlapping pages or a stream of updates."""
        number, name = integer(htlc.get("attempt_id")), payment.get("payment_hash")
        # As floats, the times also equal those of a copy in which JavaScript has rounded them.
        times = [float(integer(htlc.get(key))) for key in ("attempt_time_ns", "resolve_time_ns")]
        if not (number or name or any(times)):
            return False
        key = name, number, *times, _status(htlc), None if number or any(times) else place
        is_repeat = key in self._seen
        self._seen.add(key)
        return is_repeat

    def _part(
        self, htlc: Fields, failure: Fields | None, resolved: float
    ) -> tuple[_Part, list[Fields]]:
        route = self.export.fields(htlc["route"], "route.")
        hops = [self.export.fields(hop, "hops.") for hop in route.get("hops") or []]
        if not hops:
            raise SRPError("its route has no hops; export the payments again without --omit_hops")
        # The node that reports a failure was reached. If that is the recipient, every hop worked.
        reached = len(hops) if failure is None else integer(failure.get("failure_source_index"))
        reached = check_integer("failure_source_index", reached, 0, len(hops))
        links, sent = _links(hops), integer(htlc.get("attempt_time_ns"))
        amounts = _amounts(route, hops)[: len(links)]
        is_settled = _status(htlc) == "SUCCEEDED"
        return _Part(links, amounts, min(reached, len(links)), sent, resolved, is_settled), hops

    def _add_attempt(
        self,
        part: _Part,
        hops: list[Fields],
        failure: Fields | None,
        parts: list[_Part],
        where: str,
    ) -> None:
        """Its route, its hops and its time stay as LND gave them, since they identify it."""
        log, amounts = self.log, list(part.amounts)
        log.dropped["hops with no channel"] += len(hops) - len(part.links)
        log.add(log.route_of(part.links, where), part.passed)
        self.capacities += map(_capacity, hops, amounts)
        self.settled.append(part.is_settled)
        if failure is not None and part.passed < len(amounts):
            if failure.get("code") in _LACK_OF_BALANCE:
                amounts[part.passed] += _held_by_others(part, parts)
            else:
                amounts[part.passed] = NOT_A_BALANCE
                log.dropped["failed hops whose code says nothing of a balance"] += 1
        self.amounts += amounts


def _leads(counted: list[_Part], parts: list[_Part]) -> list[float]:
    """How many seconds before its result each attempt of a payment is taken to have acted.

    A part settles with the last of its payment, but its funds were gone once it was sent. Such
    parts explain each other's outcomes, so they act at one moment and in that order.
    """
    early = [one.is_settled and any(map(one.is_in_flight_during, parts)) for one in counted]
    if not any(early):
        return [0.0] * len(counted)
    resolved = np.array([one.resolved for one in counted])
    acted = np.where(early, [one.sent for one in counted], resolved)
    turn = acted.argsort(kind="stable").argsort()
    return list((resolved - acted.min() - turn * _TURN_NANOSECONDS).clip(0) / 1e9)


def _held_by_others(failed: _Part, parts: list[_Part]) -> float:
    """What parts that never settled were holding on a hop, when it failed this one."""
    others = [one for one in parts if one.is_in_flight_during(failed) and not one.is_settled]
    return sum(one.holds(failed.links[failed.passed]) for one in others)


def _links(hops: list[Fields]) -> list[Hop]:
    """The route up to its first hop with no channel id, after which it is blinded."""
    links, node = [], SENDER
    for hop in hops:
        given = hop.get("chan_id")
        if not (channel := integer(channel_id(given) if isinstance(given, str) else given)):
            break
        if not (key := hop["pub_key"]) or not isinstance(key, str):
            raise SRPError(f"a hop's pub_key must be text, not {str(key)[:40]!r}")
        links.append(Hop(node, key, str(channel)))
        node = key
    if not links:
        raise SRPError("a route has no first hop with a chan_id")
    return links


def _amounts(route: Fields, hops: list[Fields]) -> list[float]:
    """What each hop carries. An entry of `hops` gives what its node sends over the *next* hop."""
    forwarded = [_msat(hop, "amt_to_forward") for hop in hops]
    first = _msat(route, "total_amt")
    if not first and forwarded[0]:
        first = forwarded[0] + _msat(hops[0], "fee")
    return [msat / 1000 if msat else math.nan for msat in (first, *forwarded[:-1])]


def _capacity(hop: Fields, amount: float) -> float:
    given = check_integer("chan_capacity", integer(hop.get("chan_capacity")), 0, _MAX_MSAT // 1000)
    # For a channel that it does not know, LND writes the hop's amount as the capacity.
    return math.nan if given in (0, amount // 1) else float(given)


def _msat(record: Fields, key: str) -> int:
    """From the field in millisatoshis, or else the older one in satoshis; 0 if both are absent."""
    msat = integer(record.get(f"{key}_msat")) or 1000 * integer(record.get(key))
    return check_integer(f"{key}_msat", msat, 0, _MAX_MSAT)


def _status(htlc: Fields) -> str:
    status = htlc.get("status", 0)
    status = _STATUSES.get(status, status)
    if status not in _STATUSES.values():
        raise SRPError(f"an attempt has the unknown status {str(status)[:40]!r}")
    return str(status)


def _nanoseconds(payment: Fields, htlc: Fields) -> int:
    """When the result came. By that time, a later export adds attempts only at the end."""
    given = htlc.get("resolve_time_ns"), htlc.get("attempt_time_ns")
    times = map(integer, (*given, payment.get("creation_time_ns")))
    return check_integer("a time", next(filter(None, times), 0), 0, 2**63)
