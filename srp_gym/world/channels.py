"""The public facts of payment channels, as compiled code reads them. Amounts are in satoshis."""

import math
from typing import NamedTuple

import numpy as np

from srp_gym.kernel.arrays import Flags, Floats, Ints
from srp_gym.kernel.jit import compiled
from srp_gym.problem.topology import Topology

_MSAT = 1000  # in a satoshi
_UNKNOWN_CAPACITY = 1e6  # assumed for agents that need a capacity, if the network gives none


@compiled
class Channels(NamedTuple):
    """Each array has one value for each edge, which is one direction of a channel."""

    channel: Ints  # numbered from 0
    is_reverse: Flags  # True if the stored balance is that of the opposite direction
    capacity: Floats
    least: Floats  # the smallest amount that it forwards
    most: Floats  # the largest amount that its capacity and its policy allow
    base_fee: Floats
    fee_ppm: Floats
    size: int  # the number of channels

    def allows(self, edge: int, amount: float) -> bool:
        return bool(self.least[edge] <= amount <= self.most[edge])

    def fee(self, edge: int, amount: float) -> float:
        """What the edge's tail charges to forward an amount, rounded down to a millisatoshi."""
        msat = math.floor(amount * _MSAT + 0.5)
        return float(self.base_fee[edge] + math.floor(msat * self.fee_ppm[edge] / 1e6) / _MSAT)

    def fees(self, path: Ints, length: int, amount: float) -> float:
        """The path's total fee. A hop forwards later hops' fees too, and the first is free."""
        total = 0.0
        for place in range(length - 1, 0, -1):
            total += self.fee(path[place], amount + total)
        return total


def channels_of(topology: Topology) -> Channels:
    """Without `channel` data each edge is its own channel. Without `capacity`, any amount fits."""
    edges, data = topology.num_edges, topology.edge_data

    def column(name: str, default: float) -> Floats:
        return np.array(data[name]) if name in data else np.full(edges, default)

    numbers = data.get("channel", np.arange(edges))
    _, first, channel = np.unique(numbers, return_index=True, return_inverse=True)
    return Channels(
        channel,
        is_reverse=first[channel] != np.arange(edges),
        capacity=column("capacity", _UNKNOWN_CAPACITY),
        least=column("htlc_min", 0.0),
        most=np.minimum(column("capacity", math.inf), column("htlc_max", math.inf)),
        base_fee=column("base_fee", 0.0),
        fee_ppm=column("fee_ppm", 0.0),
        size=len(first),
    )
