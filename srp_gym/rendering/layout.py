"""Where each node goes in a picture."""

import networkx as nx
import numpy as np

from srp_gym.kernel.arrays import Floats
from srp_gym.problem.instance import Instance
from srp_gym.routing.distances import hop_matrix, hops_from

_MOST_SPRINGS = 400  # a spring layout takes quadratic time
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))  # its multiples spread evenly around a circle


def layout(instance: Instance) -> Floats:
    topology = instance.topology
    if instance.positions is not None:
        return instance.positions
    if topology.num_nodes <= _MOST_SPRINGS:
        graph = nx.empty_graph(topology.num_nodes)
        graph.add_edges_from(topology.edges.tolist())
        return np.array(list(nx.spring_layout(graph, seed=0).values()))
    # Rings by distance from the source, with unreachable nodes outermost.
    hops = hops_from(hop_matrix(topology.num_nodes, topology.edges), topology.source)
    radius = np.nan_to_num(hops, posinf=hops[np.isfinite(hops)].max() + 1)
    angle = np.arange(topology.num_nodes) * _GOLDEN_ANGLE
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
