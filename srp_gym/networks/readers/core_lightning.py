"""The channel graph from Core Lightning's `listchannels`."""

from collections import Counter
from typing import Any

from srp_gym.networks.contents import Contents, counted
from srp_gym.networks.readers.assembly import other_keys
from srp_gym.networks.readers.channels import Direction, channel_contents, satoshis
from srp_gym.networks.readers.documents import first_has

_POLICY = "base_fee_millisatoshi fee_per_millionth htlc_minimum_msat htlc_maximum_msat delay"
_KNOWN = (
    "source destination short_channel_id direction public satoshis amount_msat active features "
    f"message_flags channel_flags last_update {_POLICY}"
)


def recognises(document: Any) -> bool:
    return first_has(document, "channels", "destination") or document == {"channels": []}


def read(document: dict[str, Any]) -> Contents:
    listed, policy_keys = document["channels"], _POLICY.split()
    aliases = {end: None for one in listed for end in (one["source"], one["destination"])}
    directions = [
        Direction(
            one["source"],
            one["destination"],
            satoshis(one["amount_msat"], 1000)
            if "amount_msat" in one
            else satoshis(one["satoshis"]),
            one.get("short_channel_id"),
            tuple(map(one.get, policy_keys)),
        )
        for one in listed
        if one.get("active", True)
    ]
    return channel_contents(
        "Core Lightning listchannels",
        aliases,
        directions,
        in_file=counted(len(aliases), len(listed), "directions"),
        dropped=+Counter({"inactive directions": len(listed) - len(directions)}),
        unread=other_keys(listed, _KNOWN) + other_keys([document], "channels"),
    )
