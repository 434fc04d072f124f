"""Fully connected layers between a source and a goal."""

import itertools
from collections.abc import Hashable

import numpy as np

from srp_gym.errors import check_integer
from srp_gym.networks.links.formulas import P_MAX, P_MIN, uniform
from srp_gym.parsing.limits import check_size
from srp_gym.problem.instance import Instance
from srp_gym.problem.network import Network


def layered_dag(
    rng: np.random.Generator,
    source: Hashable | None = None,
    goal: Hashable | None = None,
    layers: int = 5,
    width: int = 3,
    p_min: float = P_MIN,
    p_max: float = P_MAX,
) -> Instance:
    """`layers` inner layers of `width` nodes, so `width ** layers` paths."""
    layers, width = check_integer("layers", layers), check_integer("width", width)
    check_size(2 * width + (layers - 1) * width**2)
    last = layers * width + 1
    columns = [np.array([0]), *np.arange(1, last).reshape(layers, width), np.array([last])]
    edges = np.concatenate(
        [
            np.column_stack([left.repeat(len(right)), np.tile(right, len(left))])
            for left, right in itertools.pairwise(columns)
        ]
    )
    positions = [
        (x, (len(column) - 1) / 2 - y)
        for x, column in enumerate(columns)
        for y in range(len(column))
    ]
    probabilities = uniform(rng, len(edges), p_min, p_max)
    network = Network(
        tuple(range(last + 1)),
        edges,
        probabilities,
        p_min,
        np.array(positions),
        source=0,
        goal=last,
    )
    return network.instance(rng, source, goal)
