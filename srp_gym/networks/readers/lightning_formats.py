"""Channel graphs from LND's `describegraph` and Core Lightning's `listchannels`."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from srp_gym.networks.contents import Contents, counted
from srp_gym.networks.limits import check_size


def read_lnd(document: dict[str, Any]) -> Contents:
    labels = {node["pub_key"]: node.get("alias") for node in document.get("nodes", ())}
    directions, dropped = [], Counter[str]()
    for channel in document["edges"]:
        ends = channel["node1_pub"], channel["node2_pub"]
        for end in ends:
            labels.setdefault(end, None)
        # A node's policy governs the payments that it forwards.
        for (tail, head), side in ((ends, "node1_policy"), (ends[::-1], "node2_policy")):
            policy = channel.get(side)
            if policy is None:
                dropped["directions with no policy"] += 1
            elif policy.get("disabled"):
                dropped["disabled directions"] += 1
            else:
                # Light clients cannot see the funding transaction, and report a capacity of 0.
                capacity = int(channel.get("capacity") or 0) or _satoshis(
                    policy.get("max_htlc_msat", 0)
                )
                directions.append((tail, head, capacity))
    in_file = counted(len(labels), len(document["edges"]), "channels")
    return _contents("LND describegraph", labels, directions, in_file, dropped)


def read_core_lightning(document: dict[str, Any]) -> Contents:
    listed = document["channels"]
    labels = {end: None for one in listed for end in (one["source"], one["destination"])}
    directions = [
        (
            one["source"],
            one["destination"],
            _satoshis(one["amount_msat"]) if "amount_msat" in one else int(one["satoshis"]),
        )
        for one in listed
        if one.get("active", True)
    ]
    dropped = +Counter({"inactive directions": len(listed) - len(directions)})
    in_file = counted(len(labels), len(listed), "directions")
    return _contents("Core Lightning listchannels", labels, directions, in_file, dropped)


def _satoshis(millisatoshis: int | str) -> int:
    return int(str(millisatoshis).removesuffix("msat")) // 1000


def _contents(
    format: str,
    labels: dict[str, Any],
    directions: Iterable[tuple[str, str, int]],
    in_file: str,
    dropped: Counter[str],
) -> Contents:
    index = {key: place for place, key in enumerate(labels)}
    table = np.array(
        [(index[tail], index[head], size) for tail, head, size in directions], np.int64
    )
    check_size(len(table))
    table = table.reshape(-1, 3)
    return Contents(
        format,
        list(map(str, labels)),
        table[:, :2],
        np.zeros(len(table), np.bool_),
        {"capacity_sat": table[:, 2].astype(np.float64).tolist()},
        labels=[str(label) if label else None for label in labels.values()],
        named_by_id=True,  # anyone may claim any alias
        per_direction=True,
        in_file=in_file,
        dropped=dropped,
    )
