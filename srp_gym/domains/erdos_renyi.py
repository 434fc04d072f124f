"""Directed Erdős–Rényi graphs."""

from collections.abc import Hashable

import numpy as np

from srp_gym.errors import SRPError, check_integer, check_positive
from srp_gym.networks.links.formulas import P_MAX, P_MIN, uniform
from srp_gym.parsing.limits import check_size
from srp_gym.problem.instance import Instance
from srp_gym.problem.names import find_node
from srp_gym.problem.network import Network
from srp_gym.routing.distances import hop_matrix, hops_from

_REDRAWS = 1000


def erdos_renyi(
    rng: np.random.Generator,
    source: Hashable | None = None,
    goal: Hashable | None = None,
    nodes: int = 13,
    edge_probability: float = 0.4,
    p_min: float = P_MIN,
    p_max: float = P_MAX,
) -> Instance:
    """A random directed graph with random ends, redrawn until the goal is reachable."""
    nodes = check_integer("nodes", nodes, low=2)
    pairs = nodes * (nodes - 1)
    check_size(max(nodes, pairs * check_positive("edge_probability", edge_probability, high=1)))
    names = tuple(range(nodes))
    given = [None if name is None else find_node(names, name) for name in (source, goal)]
    for _ in range(_REDRAWS):
        chosen = rng.choice(pairs, rng.binomial(pairs, edge_probability), replace=False)
        tail, other = np.divmod(np.sort(chosen), nodes - 1)
        edges = np.column_stack([tail, other + (other >= tail)])
        free = (node for node in rng.permutation(nodes).tolist() if node not in given)
        start, end = (next(free) if node is None else node for node in given)
        if np.isfinite(hops_from(hop_matrix(nodes, edges), start)[end]):
            network = Network(names, edges, uniform(rng, len(edges), p_min, p_max), p_min)
            return network.instance(rng, start, end)
    raise SRPError(f"the goal was unreachable in {_REDRAWS} draws; raise edge_probability")
