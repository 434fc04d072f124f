"""Many graphs as the separate parts of one, so that one compiled call can search them all."""

import numpy as np

from srp_gym.kernel.arrays import Ints
from srp_gym.kernel.graph import Graph, flatten


def side_by_side(nodes: int, edges: Ints, ends: Ints) -> tuple[Graph, Ints]:
    """From (graphs, edges, 2) and (graphs, 2) arrays: the whole, and each part's ends in it.

    Part `i` has the nodes from `i * nodes` on. Its edges may be padded with self-loops.
    """
    first = nodes * np.arange(len(edges))
    joined = (edges + first[:, None, None]).reshape(-1, 2)
    return flatten(nodes * len(edges), joined), ends + first[:, None]
