"""The part of a network that is worth drawing, and where its nodes go."""

from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import connected_components

from srp_gym.kernel.arrays import Floats, Ints, Path
from srp_gym.problem.topology import Topology
from srp_gym.routing.distances import costs_to, hop_matrix

_WHOLE_NODES, _WHOLE_EDGES = 45, 130  # a network up to this size is drawn whole
_SHOWN_NODES, _SHOWN_EDGES = 22, 40  # drawn of a larger one, besides the paths asked for
_MOST_SPRINGS = 150  # the most nodes for a force-directed layout, which is slow
_CANDIDATES_PER_EDGE = 50  # how many detours are looked at for each edge that can be drawn


class Excerpt(NamedTuple):
    topology: Topology
    edges: Ints
    places: dict[int, Floats]  # of each node shown
    ends: tuple[int, ...]  # the source and the goal, if the picture is about a pair

    def caption(self) -> str:
        if len(self.edges) == self.topology.num_edges:
            return ""
        which = "nearest to the best route" if self.ends else "that were tried most"
        return f"The {len(self.edges)} of {self.topology.num_edges:,} edges {which}"


def excerpt(
    topology: Topology, probabilities: Floats, paths: list[Path], positions: Floats | None
) -> Excerpt:
    """The edges on and near the best routes from the topology's source to its goal."""
    edges = None if _fits(topology) else _on_best_routes(topology, probabilities, paths)
    if edges is None and positions is None:  # a separate component would squeeze the layout
        _, parts = connected_components(hop_matrix(topology.num_nodes, topology.edges))
        if parts.any():
            edges = np.flatnonzero(parts[topology.edges[:, 0]] == parts[topology.source])
    return _placed(topology, edges, positions, topology.pair())


def busiest(topology: Topology, tries: Floats, positions: Floats | None) -> Excerpt:
    edges = None if _fits(topology) else np.argsort(-tries, kind="stable")[:_SHOWN_NODES]
    return _placed(topology, edges, positions, ())


def _fits(topology: Topology) -> bool:
    return topology.num_nodes <= _WHOLE_NODES and topology.num_edges <= _WHOLE_EDGES


def _placed(
    topology: Topology, edges: Ints | None, positions: Floats | None, ends: tuple[int, ...]
) -> Excerpt:
    if edges is None:
        edges, nodes = np.arange(topology.num_edges), list(range(topology.num_nodes))
    else:  # their real positions may all lie in one corner of the map, so lay them out afresh
        nodes, positions = np.unique(topology.edges[edges]).tolist(), None
    places = _spread(topology.edges[edges], nodes, ends) if positions is None else positions[nodes]
    return Excerpt(topology, edges, dict(zip(nodes, places, strict=True)), ends)


def _on_best_routes(topology: Topology, probabilities: Floats, paths: list[Path]) -> Ints:
    """The edges of `paths`, and then of whole detours, most reliable first, while they fit."""
    count, (tail, head) = topology.num_nodes, topology.edges.T
    costs = -np.log(np.maximum(probabilities, 1e-100))
    before, back = costs_to(count, topology.edges[:, ::-1], costs, topology.source)
    after, onward = costs_to(count, topology.edges, costs, topology.goal)
    through = before[tail] + costs + after[head]
    chosen = {edge for path in paths for edge in path}
    room = len(chosen) + _SHOWN_EDGES, len(chosen) + _SHOWN_NODES
    order = np.argsort(through, kind="stable")
    _, firsts = np.unique((tail * count + head)[order], return_index=True)  # one of parallel edges
    for edge in order[np.sort(firsts)][: _CANDIDATES_PER_EDGE * room[0]].tolist():
        if edge in chosen or through[edge] == np.inf:
            continue
        detour = [edge]
        while tail[detour[-1]] != topology.source:
            detour.append(back[tail[detour[-1]]])
        detour.reverse()
        while head[detour[-1]] != topology.goal:
            detour.append(onward[head[detour[-1]]])
        if len(np.unique(topology.edges[detour])) == len(detour) + 1:
            grown = chosen.union(detour)
            if len(grown) > room[0] or len(np.unique(topology.edges[list(grown)])) > room[1]:
                break
            chosen = grown
    return np.array(sorted(chosen), np.int64)


def _spread(edges: Ints, nodes: list[int], ends: tuple[int, ...]) -> Floats:
    """Lay the nodes out, with the source to the left of the goal."""
    graph = nx.empty_graph(nodes)
    graph.add_edges_from(edges.tolist())
    if len(nodes) > _MOST_SPRINGS:  # then it is mostly one long path, so draw it as a spiral
        order = nx.single_source_shortest_path_length(graph, ends[0])
        turns = np.sqrt(2.0 * np.argsort(np.argsort([order[node] for node in nodes])) + 9) * 2
        return np.column_stack([turns * np.cos(turns), turns * np.sin(turns)])
    is_whole = nx.is_connected(graph)
    found = nx.kamada_kawai_layout(graph) if is_whole else nx.spring_layout(graph, seed=0)
    points = {node: complex(*found[node]) for node in nodes}
    turn = np.exp(-1j * np.angle(points[ends[1]] - points[ends[0]])) if ends else 1
    turned = np.array(list(points.values())) * turn
    return np.column_stack([turned.real, turned.imag])
