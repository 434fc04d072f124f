"""Every simple path from source to goal, for graphs small enough to allow it."""

from typing import NamedTuple

import numpy as np

from srp_gym.errors import SRPError, check_integer
from srp_gym.kernel.arrays import Flags, Floats, Ints, Path
from srp_gym.kernel.graph import Graph, count_nodes
from srp_gym.kernel.jit import compiled, native
from srp_gym.routing.distances import hop_matrix, hops_from

_STEPS_PER_PATH = 200  # a search can be long and find little, so its work is limited too
_MIN_STEPS = 10**7
_TOO_MANY = -1


class PathList(NamedTuple):
    """Path `i` is `edges[starts[i] : starts[i + 1]]`."""

    edges: Ints
    starts: Ints

    def tuples(self) -> tuple[Path, ...]:
        return tuple(tuple(path.tolist()) for path in np.split(self.edges, self.starts[1:-1]))


@compiled
class _DepthFirst(NamedTuple):
    graph: Graph
    source: int
    goal: int
    hops_to_goal: Floats
    on_path: Flags  # (nodes,)
    slots: Ints  # the adjacency slot being tried at each depth
    max_paths: int
    max_steps: int

    def is_open(self, node: int) -> bool:
        return bool(not self.on_path[node] and self.hops_to_goal[node] < np.inf)

    def run(self, found: PathList) -> tuple[int, int]:
        """Count the paths and their edges, and write them to `found` if it has room."""
        graph, out = self.graph, self.graph.out
        node, depth, paths, written, steps = self.source, 0, 0, 0, 0
        self.on_path[node], self.slots[0] = True, out.first[node]
        while paths <= self.max_paths and steps + written <= self.max_steps:
            steps += 1
            slot = self.slots[depth]
            if slot == out.first[node + 1]:
                self.on_path[node] = False
                if depth == 0:
                    return paths, written
                depth -= 1
                node = graph.tail[out.edge[self.slots[depth]]]
            elif out.neighbour[slot] == self.goal:
                if len(found.edges):
                    for place in range(depth + 1):
                        found.edges[written + place] = out.edge[self.slots[place]]
                    found.starts[paths + 1] = written + depth + 1
                paths, written = paths + 1, written + depth + 1
            elif self.is_open(out.neighbour[slot]):
                node, depth = out.neighbour[slot], depth + 1
                self.on_path[node], self.slots[depth] = True, out.first[node]
                continue
            self.slots[depth] += 1
        return _TOO_MANY, 0


def simple_paths(graph: Graph, source: int, goal: int, max_paths: int) -> PathList:
    """Every simple path, sorted by edge indices. If there are too many, it raises `SRPError`."""
    max_paths = check_integer("max_paths", max_paths, high=10**9)
    nodes = count_nodes(graph)
    backwards = hop_matrix(nodes, np.column_stack([graph.head, graph.tail]).astype(np.int64))
    search = native(
        _DepthFirst(
            graph,
            source,
            goal,
            hops_from(backwards, goal),
            on_path=np.zeros(nodes, np.bool_),
            slots=np.zeros(nodes, np.int64),
            max_paths=max_paths,
            max_steps=max(_MIN_STEPS, _STEPS_PER_PATH * max_paths),
        ),
        eager=True,
    )
    paths, edges = search.run(PathList(np.zeros(0, np.int64), np.zeros(0, np.int64)))
    if paths == _TOO_MANY:
        raise SRPError(
            f"too many simple paths to list within max_paths={max_paths:,}: "
            f"there are more, or finding them takes over {search.max_steps:,} steps"
        )
    found = PathList(np.zeros(edges, np.int64), np.zeros(paths + 1, np.int64))
    search.run(found)
    return found
