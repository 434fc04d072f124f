"""The topology that olsrd's jsoninfo plugin reports."""

from typing import Any

from srp_gym.networks.contents import Contents
from srp_gym.networks.readers.assembly import as_id, other_keys, table_contents
from srp_gym.networks.readers.documents import first_has
from srp_gym.parsing.numbers import as_number

_KNOWN = "lastHopIP destinationIP linkQuality neighborLinkQuality"


def recognises(document: Any) -> bool:
    return first_has(document, "topology", "lastHopIP")


def read(document: dict[str, Any]) -> Contents:
    listed = document["topology"]
    tails, heads = ([as_id(one[key]) for one in listed] for key in ("lastHopIP", "destinationIP"))
    # The scale of `tcEdgeCost` depends on olsrd's version, but that of the qualities does not.
    quality = [
        as_number(one["linkQuality"]) * as_number(one["neighborLinkQuality"]) for one in listed
    ]
    return table_contents(
        "olsrd jsoninfo",
        tails,
        heads,
        {"link quality": quality},
        per_direction=True,
        notes=["a link's quality is linkQuality times neighborLinkQuality, which is 1 / ETX"],
        unread=other_keys(listed, _KNOWN) + other_keys([document], "topology"),
    )
