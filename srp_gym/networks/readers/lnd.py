"""The channel graph from LND's `describegraph`."""

from collections import Counter
from typing import Any

from srp_gym.networks.contents import Contents, counted
from srp_gym.networks.readers.assembly import other_keys
from srp_gym.networks.readers.channels import Direction, channel_contents, satoshis
from srp_gym.networks.readers.documents import first_has

_POLICY = "fee_base_msat", "fee_rate_milli_msat", "min_htlc", "max_htlc_msat", "time_lock_delta"
_KNOWN = (
    "channel_id scid scid_str chan_point last_update capacity custom_records auth_proof "
    "node1_pub node2_pub node1_policy node2_policy"
)


def recognises(document: Any) -> bool:
    return first_has(document, "edges", "node1_pub")


def read(document: dict[str, Any]) -> Contents:
    aliases = {node["pub_key"]: node.get("alias") for node in document.get("nodes", ())}
    directions, dropped = [], Counter[str]()
    for channel in document["edges"]:
        ends = channel["node1_pub"], channel["node2_pub"]
        for end in ends:
            aliases.setdefault(end, None)
        # A node's policy governs the payments that it forwards.
        for (tail, head), side in ((ends, "node1_policy"), (ends[::-1], "node2_policy")):
            policy = channel.get(side)
            if policy is None:
                dropped["directions with no policy"] += 1
            elif policy.get("disabled"):
                dropped["disabled directions"] += 1
            else:
                capacity, values = _capacity(channel, policy), tuple(map(policy.get, _POLICY))
                directions.append(
                    Direction(tail, head, capacity, channel.get("channel_id"), values)
                )
    return channel_contents(
        "LND describegraph",
        aliases,
        directions,
        in_file=counted(len(aliases), len(document["edges"]), "channels"),
        dropped=dropped,
        unread=other_keys(document["edges"], _KNOWN) + other_keys([document], "nodes edges"),
    )


def _capacity(channel: dict[str, Any], policy: dict[str, Any]) -> float:
    """The capacity, or an HTLC limit for light clients, which report a capacity of 0."""
    policies = filter(None, (policy, channel.get("node1_policy"), channel.get("node2_policy")))
    limits = (satoshis(one.get("max_htlc_msat", 0), 1000) for one in policies)
    return satoshis(channel.get("capacity") or 0) or next(filter(None, limits), 0.0)
