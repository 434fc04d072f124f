"""Generated wireless meshes."""

from collections.abc import Hashable

import numpy as np
from scipy.spatial import KDTree
from scipy.special import expit

from srp_gym.errors import check_integer, check_number, check_positive
from srp_gym.networks.links.formulas import P_MAX, P_MIN
from srp_gym.parsing.limits import check_size
from srp_gym.problem.instance import Instance
from srp_gym.problem.network import Network, both_ways

_HALF_DELIVERY = 0.7  # the share of the radio range at which half the packets arrive
_STEEPNESS = 6.0


def mesh(
    rng: np.random.Generator,
    source: Hashable | None = None,
    goal: Hashable | None = None,
    nodes: int = 40,
    degree: float = 8.0,
    shadowing: float = 0.5,
) -> Instance:
    """Radios scattered on a square, whose delivery falls with distance along a logistic curve.

    The radio range is set so that a node far from the border has `degree` neighbours on average.
    Gaussian noise with standard deviation `shadowing` is added to each direction's log-odds.
    """
    check_size(check_integer("nodes", nodes, low=2) * max(1, check_positive("degree", degree)))
    positions = rng.random((nodes, 2))
    radio_range = np.sqrt(degree / (np.pi * (nodes - 1)))
    links = KDTree(positions).query_pairs(radio_range, output_type="ndarray")
    edges = both_ways(np.column_stack(np.divmod(np.sort(links[:, 0] * nodes + links[:, 1]), nodes)))
    distances = np.linalg.norm(positions[edges[:, 0]] - positions[edges[:, 1]], axis=1)
    log_odds = _STEEPNESS * (_HALF_DELIVERY - distances / radio_range)
    log_odds += check_number("shadowing", shadowing) * rng.standard_normal(len(edges))
    probabilities = np.clip(expit(log_odds), P_MIN, P_MAX)
    network = Network(tuple(range(nodes)), edges, probabilities, P_MIN, positions)
    return network.instance(rng, source, goal)
