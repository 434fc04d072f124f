"""What the dumps of Lightning nodes have in common."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from srp_gym.networks.contents import Contents
from srp_gym.networks.flags import as_ids
from srp_gym.parsing.limits import check_size
from srp_gym.parsing.numbers import is_blank

Direction = tuple[str, str, float, Any]  # from, to, satoshis, and the channel's id


def satoshis(amount: Any, per_satoshi: int = 1) -> float:
    try:
        return float(int(str(amount).removesuffix("msat").removesuffix(".0")) // per_satoshi)
    except ValueError:
        if is_blank(amount):
            return math.nan
        raise


def channel_contents(
    format: str, aliases: dict[str, Any], directions: Sequence[Direction], **details: Any
) -> Contents:
    check_size(len(directions))
    index = {key: place for place, key in enumerate(aliases)}
    ends = [index[key] for direction in directions for key in direction[:2]]
    return Contents(
        format,
        list(map(str, aliases)),
        np.array(ends, np.int64).reshape(-1, 2),
        np.zeros(len(directions), np.bool_),
        {"capacity_sat": [direction[2] for direction in directions]},
        link_ids=as_ids([direction[3] for direction in directions]),
        labels=[str(alias) if alias else None for alias in aliases.values()],
        named_by_id=True,  # anyone may claim any alias
        per_direction=True,
        notes=["fees, time locks and limits on HTLCs are not modelled"],
        **details,
    )
