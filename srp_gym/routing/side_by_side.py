"""The disjoint union of many graphs, so that one compiled call can search them all."""

import numpy as np

from srp_gym.kernel.arrays import Ints
from srp_gym.kernel.graph import Graph, flatten


def side_by_side(nodes: int, edges: Ints, ends: Ints) -> tuple[Graph, Ints]:
    """Return the union, and each graph's source and goal as nodes of the union.

    `edges` has the shape (graphs, edges, 2), and may be padded with self-loops. `ends` has the
    shape (graphs, 2). The nodes of graph `i` are numbered from `i * nodes`.
    """
    first = nodes * np.arange(len(edges))
    joined = (edges + first[:, None, None]).reshape(-1, 2)
    return flatten(nodes * len(edges), joined), ends + first[:, None]
