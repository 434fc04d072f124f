"""Generated payment channel networks."""

from collections.abc import Hashable

import numpy as np

from srp_gym.errors import SRPError, check_integer, check_number, check_positive
from srp_gym.kernel.arrays import Floats, Ints
from srp_gym.networks.links import formulas
from srp_gym.parsing.limits import check_size
from srp_gym.problem.edge_data import EdgeData
from srp_gym.problem.instance import Instance
from srp_gym.problem.network import Network, both_ways

# Fee policies roughly follow those of the public network in 2026.
_BASE_FEES = 0.0, 1.0  # satoshis; each is about as common as the other
_MEDIAN_FEE_PPM, _FEE_SIGMA, _MAX_FEE_PPM = 100, 2.3, 10_000  # log-normal, with a cap
_TIME_LOCKS = 40.0, 80.0, 80.0, 144.0  # blocks


def lightning(
    rng: np.random.Generator,
    source: Hashable | None = None,
    goal: Hashable | None = None,
    nodes: int = 100,
    channels: int = 3,
    median_capacity: float = 1_000_000,
    capacity_sigma: float = 1.5,
    amount: float = 250_000,
) -> Instance:
    """A scale-free payment network with log-normal capacities, for payments of `amount` satoshis.

    Each new node opens `channels` channels by preferential attachment. Channels smaller than the
    amount are left out. An amount of 0 means that none is fixed, and keeps every channel.
    """
    nodes = check_integer("nodes", nodes, low=2)
    check_size(2 * nodes * check_integer("channels", channels, high=nodes - 1))
    links = preferential_attachment(rng, nodes, channels)
    spread = rng.lognormal(0, check_number("capacity_sigma", capacity_sigma, high=10), len(links))
    capacities = np.round(check_positive("median_capacity", median_capacity) * spread)
    usable = capacities >= check_number("amount", amount)
    if not usable.any():
        raise SRPError(f"no channel can carry {amount:,g} satoshis; lower amount")
    probabilities = formulas.lightning(capacities[usable], amount).repeat(2)
    # Spawning a stream takes no number from `rng`, so fees do not affect the rest of the instance.
    data = _channel_data(rng.spawn(1)[0], capacities).take(np.flatnonzero(usable.repeat(2)))
    network = Network(tuple(range(nodes)), both_ways(links[usable]), probabilities, edge_data=data)
    return network.instance(rng, source, goal)


def _channel_data(rng: np.random.Generator, capacities: Floats) -> EdgeData:
    """Channel `i` is edges `2i` and `2i + 1`, and each direction has a fee policy of its own."""
    edges = 2 * len(capacities)
    rates = np.round(_MEDIAN_FEE_PPM * rng.lognormal(0, _FEE_SIGMA, edges))
    return EdgeData(
        {
            "capacity": capacities.repeat(2),
            "base_fee": rng.choice(_BASE_FEES, edges),
            "fee_ppm": np.minimum(rates, _MAX_FEE_PPM),
            "htlc_min": np.ones(edges),
            "htlc_max": capacities.repeat(2),
            "time_lock": rng.choice(_TIME_LOCKS, edges),
            "channel": np.arange(edges) // 2,
        }
    )


def preferential_attachment(rng: np.random.Generator, nodes: int, channels: int) -> Ints:
    """The links of a Barabási–Albert graph grown from a star.

    networkx has the same model, but spends seconds on dictionaries at a million edges.
    """
    ends = np.zeros(2 * channels * (nodes - channels), np.int64)
    ends[::2] = np.arange(channels, nodes).repeat(channels)
    ends[: 2 * channels : 2] = np.arange(1, channels + 1)
    for first in range(2 * channels, len(ends), 2 * channels):
        peers: set[int] = set()
        while len(peers) < channels:  # a node is among the ends once for each of its links
            peers.add(ends.item(int(rng.random() * first)))
        ends[first + 1 : first + 2 * channels : 2] = sorted(peers)
    return ends.reshape(-1, 2)
