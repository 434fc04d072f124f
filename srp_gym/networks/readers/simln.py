"""The simulated channel graph of SimLN, a generator of Lightning payments."""

from typing import Any

from srp_gym.networks.contents import Contents, counted
from srp_gym.networks.readers.assembly import other_keys
from srp_gym.networks.readers.channels import Direction, channel_contents, satoshis
from srp_gym.networks.readers.documents import first_has

_POLICY = "base_fee fee_rate_prop min_htlc_size_msat max_htlc_size_msat cltv_expiry_delta"


def recognises(document: Any) -> bool:
    return first_has(document, "sim_network", "node_1")


def read(document: dict[str, Any]) -> Contents:
    channels = document["sim_network"]
    ends = [channel[end] for channel in channels for end in ("node_1", "node_2")]
    aliases = dict.fromkeys(end["pubkey"] for end in ends)
    aliases |= {end["pubkey"]: end["alias"] for end in ends if end.get("alias")}
    directions = [
        Direction(
            channel[tail]["pubkey"],
            channel[head]["pubkey"],
            satoshis(channel["capacity_msat"], 1000),
            channel.get("scid"),
            tuple(map(channel[tail].get, _POLICY.split())),
        )
        for channel in channels
        for tail, head in (("node_1", "node_2"), ("node_2", "node_1"))
    ]
    unread = other_keys(ends, f"pubkey alias {_POLICY}") + other_keys([document], "sim_network")
    in_file = counted(len(aliases), len(channels), "channels")
    return channel_contents("SimLN", aliases, directions, in_file=in_file, unread=unread)
