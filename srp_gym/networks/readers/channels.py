"""What the dumps of Lightning nodes have in common."""

import math
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from srp_gym.networks.contents import Contents
from srp_gym.networks.flags import as_ids
from srp_gym.networks.links.edge_facts import POLICY
from srp_gym.parsing.limits import check_size
from srp_gym.parsing.numbers import as_number, is_blank


class Direction(NamedTuple):
    tail: str
    head: str
    capacity: float  # satoshis
    channel_id: Any
    policy: Sequence[Any]  # the file's values for `POLICY`, with amounts in millisatoshis


def satoshis(amount: Any, per_satoshi: int = 1) -> float:
    if type(amount) is int:  # the usual case, and a dump has many
        return float(amount // per_satoshi)
    try:
        return float(int(str(amount).removesuffix("msat").removesuffix(".0")) // per_satoshi)
    except ValueError:
        if is_blank(amount):
            return math.nan
        raise


def _policy_columns(directions: Sequence[Direction]) -> dict[str, Sequence[Any]]:
    """The fees and limits as columns. One that is left out is 0, or the capacity for `htlc_max`."""
    columns: dict[str, Sequence[Any]] = {}
    for place, name in enumerate(POLICY):
        cells = [direction.policy[place] for direction in directions]
        scale = 1 if name in ("fee_ppm", "time_lock") else 1000
        number = {
            cell: as_number(str(cell or 0).removesuffix("msat")) / scale for cell in set(cells)
        }
        columns[name] = list(map(number.__getitem__, cells))
        if unclear := [cell for cell, value in number.items() if not 0 <= value < math.inf]:
            warnings.warn(
                f"{str(unclear[0])[:40]!r} is not a valid {name}, so no channel's {name} was read",
                stacklevel=2,
            )
    limits = zip(columns["htlc_max"], directions, strict=True)
    return columns | {"htlc_max": [limit or direction.capacity for limit, direction in limits]}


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
        {"capacity_sat": [one.capacity for one in directions], **_policy_columns(directions)},
        link_ids=as_ids([direction.channel_id for direction in directions]),
        labels=[str(alias) if alias else None for alias in aliases.values()],
        named_by_id=True,  # anyone may claim any alias
        per_direction=True,
        notes=["fees, time locks and limits on HTLCs count only where payments have amounts"],
        used=set(POLICY),
        **details,
    )
