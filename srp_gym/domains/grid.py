"""Square grids."""

from collections.abc import Hashable

import numpy as np

from srp_gym.errors import check_integer
from srp_gym.networks.links.formulas import P_MAX, P_MIN, uniform
from srp_gym.parsing.limits import check_size
from srp_gym.problem.instance import Instance
from srp_gym.problem.network import Network, both_ways


def grid(
    rng: np.random.Generator,
    source: Hashable | None = None,
    goal: Hashable | None = None,
    size: int = 6,
    p_min: float = P_MIN,
    p_max: float = P_MAX,
) -> Instance:
    """A `size` by `size` grid from top left to bottom right. Each direction has its own p."""
    size = check_integer("size", size, low=2)
    check_size(4 * size * (size - 1))
    cells = np.arange(size * size).reshape(size, size)
    across = np.column_stack([cells[:, :-1].ravel(), cells[:, 1:].ravel()])
    down = np.column_stack([cells[:-1].ravel(), cells[1:].ravel()])
    edges = both_ways(np.concatenate([across, down]))
    rows, columns = np.divmod(cells.ravel(), size)
    network = Network(
        nodes=tuple(range(cells.size)),
        edges=edges,
        probabilities=uniform(rng, len(edges), p_min, p_max),
        p_min=p_min,
        positions=np.column_stack([columns, -rows]).astype(float),
        source=0,
        goal=cells.size - 1,
    )
    return network.instance(rng, source, goal)
