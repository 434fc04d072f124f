"""The channel graph from LND's `describegraph`."""

import math
from collections import Counter
from typing import Any

from srp_gym.errors import SRPError
from srp_gym.networks.contents import Contents, counted
from srp_gym.networks.readers.assembly import other_keys
from srp_gym.networks.readers.channels import Direction, channel_contents, satoshis
from srp_gym.networks.readers.documents import first_has
from srp_gym.parsing.numbers import as_number
from srp_gym.problem.edge_data import INBOUND_FEES

_POLICY = "fee_base_msat", "fee_rate_milli_msat", "min_htlc", "max_htlc_msat", "time_lock_delta"
_INBOUND = "inbound_fee_base_msat", "inbound_fee_rate_milli_msat"
_KNOWN = (
    "channel_id scid scid_str chan_point last_update capacity custom_records auth_proof "
    "node1_pub node2_pub node1_policy node2_policy"
)


def recognises(document: Any) -> bool:
    return first_has(document, "edges", "node1_pub")


def read(document: dict[str, Any]) -> Contents:
    aliases = {node["pub_key"]: node.get("alias") for node in document.get("nodes", ())}
    directions, inbound, dropped = [], [], Counter[str]()
    for channel in document["edges"]:
        ends = channel["node1_pub"], channel["node2_pub"]
        for end in ends:
            aliases.setdefault(end, None)
        # A node's policy governs the payments that it forwards.
        policies = channel.get("node1_policy"), channel.get("node2_policy")
        for (tail, head), (policy, of_head) in ((ends, policies), (ends[::-1], policies[::-1])):
            if policy is None:
                dropped["directions with no policy"] += 1
            elif policy.get("disabled"):
                dropped["disabled directions"] += 1
            else:
                capacity, values = _capacity(channel, policy), tuple(map(policy.get, _POLICY))
                directions.append(
                    Direction(tail, head, capacity, channel.get("channel_id"), values)
                )
                inbound.append(_inbound_fees(of_head or {}))
    contents = channel_contents(
        "LND describegraph",
        aliases,
        directions,
        in_file=counted(len(aliases), len(document["edges"]), "channels"),
        dropped=dropped,
        unread=other_keys(document["edges"], _KNOWN) + other_keys([document], "nodes edges"),
    )
    if any(map(any, inbound)):
        contents.columns.update(zip(INBOUND_FEES, zip(*inbound, strict=True), strict=True))
        contents.used.update(INBOUND_FEES)
    return contents


def _inbound_fees(policy: dict[str, Any]) -> tuple[float, float]:
    """What a node adds for a payment that arrives over this channel: satoshis, and ppm."""
    if not (policy.get(_INBOUND[0]) or policy.get(_INBOUND[1])):  # as usual, and a dump has many
        return 0.0, 0.0
    base, ppm = (as_number(str(policy.get(key) or 0)) for key in _INBOUND)
    if not math.isfinite(base + ppm):
        raise SRPError(f"{' and '.join(_INBOUND)} must be numbers")
    return base / 1000, ppm


def _capacity(channel: dict[str, Any], policy: dict[str, Any]) -> float:
    """The capacity, or an HTLC limit for light clients, which report a capacity of 0."""
    policies = filter(None, (policy, channel.get("node1_policy"), channel.get("node2_policy")))
    limits = (satoshis(one.get("max_htlc_msat", 0), 1000) for one in policies)
    return satoshis(channel.get("capacity") or 0) or next(filter(None, limits), 0.0)
