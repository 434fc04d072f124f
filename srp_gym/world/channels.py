"""The public facts of payment channels, as compiled code reads them. Amounts are in satoshis.

A node may forward over any of its channels to the next node, whichever one the sender named. So
parallel channels, or *twins*, are one hop. Only the sender's own hop is over the channel it chose.
"""

import math
from typing import NamedTuple

import numpy as np

from srp_gym.kernel.arrays import Flags, Floats, Ints
from srp_gym.kernel.jit import compiled
from srp_gym.problem.edge_data import INBOUND_FEES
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
    # These are empty where they would change nothing.
    twins: Ints = np.zeros(0, np.int64)  # a ring through each set of parallel edges
    time_lock: Floats = np.zeros(0)
    inbound_fees: Floats = np.zeros((0, 2))  # that the edge's head adds: a base, and ppm

    def next_twin(self, edge: int) -> int:
        """Following this leads through all the edge's twins, and back to the edge."""
        return int(self.twins[edge]) if len(self.twins) else int(edge)

    def allows(self, edge: int, amount: float) -> bool:
        return bool(self.least[edge] <= amount <= self.most[edge])

    def fee(self, edge: int, amount: float) -> float:
        """What the edge's tail charges to forward an amount, rounded down to a millisatoshi."""
        msat = math.floor(amount * _MSAT + 0.5)
        return float(self.base_fee[edge] + math.floor(msat * self.fee_ppm[edge] / 1e6) / _MSAT)

    def dearest(self, edge: int, amount: float) -> tuple[float, float]:
        """The highest fee and the longest time lock, of the edge and its twins that fit."""
        fee, lock, twin = 0.0, 0.0, int(edge)
        while True:
            if twin == edge or self.allows(twin, amount):
                fee = max(fee, self.fee(twin, amount))
                lock = max(lock, self.time_lock[twin] if len(self.time_lock) else 0.0)
            twin = self.next_twin(twin)
            if twin == edge:
                return fee, lock

    def inbound_fee(self, edge: int, amount: float, outbound_fee: float, is_own: bool) -> float:
        """What the edge's head adds to its outbound fee, which `amount` includes.

        It is the highest among the twins that fit. A discount cannot exceed the outbound fee.
        """
        if not len(self.inbound_fees):
            return 0.0
        fee, msat, twin = -outbound_fee, math.floor(amount * _MSAT + 0.5), int(edge)
        while True:
            if twin == edge or self.allows(twin, amount):
                share = math.trunc(msat * self.inbound_fees[twin, 1] / 1e6) / _MSAT
                fee = max(fee, self.inbound_fees[twin, 0] + share)
            twin = self.next_twin(twin)
            if twin == edge or is_own:
                return fee

    def fees(self, path: Ints, length: int, amount: float) -> float:
        """The path's total fee. A hop forwards later hops' fees too, and the first is free."""
        total = 0.0
        for place in range(length - 1, 0, -1):
            fee = self.dearest(path[place], amount + total)[0]
            total += fee
            total += self.inbound_fee(path[place - 1], amount + total, fee, place == 1)
        return total


def channels_of(topology: Topology) -> Channels:
    """Without `channel` data each edge is its own channel. Without `capacity`, any amount fits."""
    edges, data = topology.num_edges, topology.edge_data

    def column(name: str, default: float) -> Floats:
        return np.array(data[name]) if name in data else np.full(edges, default)

    numbers = data.get("channel", np.arange(edges))
    _, first, channel = np.unique(numbers, return_index=True, return_inverse=True)
    inbound = np.column_stack([column(name, 0.0) for name in INBOUND_FEES])
    return Channels(
        channel,
        is_reverse=first[channel] != np.arange(edges),
        capacity=column("capacity", _UNKNOWN_CAPACITY),
        least=column("htlc_min", 0.0),
        most=np.minimum(column("capacity", math.inf), column("htlc_max", math.inf)),
        base_fee=column("base_fee", 0.0),
        fee_ppm=column("fee_ppm", 0.0),
        size=len(first),
        twins=_rings(topology.edges[:, 0] * topology.num_nodes + topology.edges[:, 1]),
        time_lock=np.array(data.get("time_lock", ()), np.float64),
        inbound_fees=inbound if inbound.any() else np.zeros((0, 2)),
    )


def _rings(keys: Ints) -> Ints:
    """For each place, the next one with the same key, and for the last such place, the first."""
    order = np.argsort(keys, kind="stable")
    keys, rings = keys[order], np.empty_like(order)
    is_last = np.append(keys[1:] != keys[:-1], True)
    rings[order] = order[np.where(is_last, np.searchsorted(keys, keys), np.arange(len(keys)) + 1)]
    return np.zeros(0, np.int64) if is_last.all() else rings
