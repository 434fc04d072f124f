"""Simple paths made hop by hop: at random, or by following scores."""

from typing import NamedTuple, Protocol

import numpy as np

from srp_gym.kernel.arrays import Floats, Ints, counter
from srp_gym.kernel.graph import Graph
from srp_gym.kernel.jit import compiled
from srp_gym.kernel.randomness import Stream

STUCK = -1


class Scores(Protocol):
    def score(self, edge: int) -> float: ...


@compiled
class Walker(NamedTuple):
    """Each walk writes its edges into `path` and returns their number, or `STUCK`."""

    graph: Graph
    hops_to_goal: Floats  # (nodes,)
    last_walk: Ints  # (nodes,) the walk that last visited each node, so none needs clearing
    walk: Ints

    def start(self, source: int) -> int:
        self.walk[0] += 1
        self.last_walk[source] = self.walk[0]
        return source

    def is_goal(self, node: int) -> bool:
        return bool(self.hops_to_goal[node] == 0)

    def is_new(self, node: int) -> bool:
        return bool(self.last_walk[node] != self.walk[0])

    def take(self, edge: int, path: Ints, length: int) -> int:
        path[length] = edge
        node: int = self.graph.head[edge]
        self.last_walk[node] = self.walk[0]
        return node

    def random_new_edge(self, node: int, stream: Stream) -> int:
        """A uniform choice among the edges from `node` to unvisited nodes."""
        out = self.graph.out
        if out.degree(node) == 0:
            return STUCK
        for _ in range(2):  # rejection sampling usually succeeds, and avoids scanning a hub's edges
            slot = out.first[node] + stream.below(out.degree(node))
            if self.is_new(out.neighbour[slot]):
                return int(out.edge[slot])
        choices = 0
        for slot in out.slots(node):
            choices += self.is_new(out.neighbour[slot])
        skip = stream.below(choices)
        for slot in out.slots(node):
            skip -= self.is_new(out.neighbour[slot])
            if skip < 0:
                return int(out.edge[slot])
        return STUCK

    def wander(self, stream: Stream, source: int, goal: int, path: Ints, backtrack: bool) -> int:
        """A self-avoiding random walk. With `backtrack`, it backs out of dead ends."""
        node, length = self.start(source), 0
        while node != goal:
            edge = self.random_new_edge(node, stream)
            if edge != STUCK:
                node = self.take(edge, path, length)
                length += 1
            elif backtrack and length > 0:
                length -= 1
                node = self.graph.tail[path[length]]
            else:
                return STUCK
        return length

    def follow(self, scores: Scores, source: int, goal: int, path: Ints, skip_visited: bool) -> int:
        """A greedy walk, with ties broken by hops to the goal. If it loops, it is `STUCK`."""
        out = self.graph.out
        node, length = self.start(source), 0
        while node != goal:
            edge, best, nearest = STUCK, -np.inf, np.inf
            for slot in out.slots(node):
                score, hops = scores.score(out.edge[slot]), self.hops_to_goal[out.neighbour[slot]]
                better = score > best or (score == best and hops < nearest)
                if better and (self.is_new(out.neighbour[slot]) or not skip_visited):
                    edge, best, nearest = out.edge[slot], score, hops
            if edge == STUCK or not self.is_new(self.graph.head[edge]):
                return STUCK
            node = self.take(edge, path, length)
            length += 1
        return length


def new_walker(graph: Graph, hops_to_goal: Floats) -> Walker:
    return Walker(graph, hops_to_goal.copy(), np.zeros(len(hops_to_goal), np.int64), counter())
