"""Generated payment channel networks."""

from collections.abc import Hashable

import numpy as np

from srp_gym.errors import SRPError, check_integer, check_number, check_positive
from srp_gym.kernel.arrays import Ints
from srp_gym.networks.links import formulas
from srp_gym.parsing.limits import check_size
from srp_gym.problem.instance import Instance
from srp_gym.problem.network import Network, both_ways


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
    amount are left out.
    """
    nodes = check_integer("nodes", nodes, low=2)
    check_size(2 * nodes * check_integer("channels", channels, high=nodes - 1))
    links = preferential_attachment(rng, nodes, channels)
    spread = rng.lognormal(0, check_number("capacity_sigma", capacity_sigma, high=10), len(links))
    capacities = np.round(check_positive("median_capacity", median_capacity) * spread)
    usable = capacities >= check_number("amount", amount, low=1)
    if not usable.any():
        raise SRPError(f"no channel can carry {amount:,g} satoshis; lower amount")
    probabilities = formulas.lightning(capacities[usable], amount).repeat(2)
    network = Network(tuple(range(nodes)), both_ways(links[usable]), probabilities)
    return network.instance(rng, source, goal)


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
