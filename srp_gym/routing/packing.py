"""The paths that fit together and have the largest summed reliability, by branch and bound.

Paths are chosen in falling order of reliability, so the next one must hold its share of what is
still needed to beat the record. docs/teams.md explains the bound on those that follow it.
"""

import heapq
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from srp_gym.kernel.arrays import Floats, Path
from srp_gym.kernel.graph import Graph, count_nodes
from srp_gym.routing.distances import costs_to
from srp_gym.routing.search import best_path

Pair = tuple[int, int]
_ROUNDING = 1 + 1e-12  # sums within this factor are equal
_STEPS_PER_SEARCH = 200  # beside one for each edge


class Packing(NamedTuple):
    total: float
    paths: tuple[Path, ...]  # for each pair, and empty if it stays out
    is_best: bool  # False if the search ran out of steps


class _OutOfSteps(Exception):
    pass


def best_packing(
    graph: Graph, weights: Floats, pairs: Sequence[Pair], capacity: int, max_steps: int
) -> Packing:
    """Each edge carries at most `capacity` of the paths."""
    search, is_best = _Search(graph, weights, pairs, capacity, max_steps), True
    search.complete_greedily(0.0)
    try:
        search.branch(0.0, ceiling=1.0)
    except _OutOfSteps:
        is_best = False
    found = {pair: iter([path for own, path in search.best if own == pair]) for pair in set(pairs)}
    return Packing(search.record, tuple(next(found[pair], ()) for pair in pairs), is_best)


class _Search:
    def __init__(
        self, graph: Graph, weights: Floats, pairs: Sequence[Pair], capacity: int, max_steps: int
    ) -> None:
        self.graph, self.weights, self.steps_left = graph, weights, max_steps
        self.ends = np.column_stack([graph.tail, graph.head]).astype(np.int64)
        self.out_edges: list[list[tuple[int, int]]] = [[] for _ in range(count_nodes(graph))]
        for edge, (tail, head) in enumerate(self.ends.tolist()):
            self.out_edges[tail].append((edge, head))
        self.room, self.waiting = np.full(len(weights), capacity), Counter(pairs)
        self.chosen: list[tuple[Pair, Path]] = []
        self.best: list[tuple[Pair, Path]] = []
        self.record = 0.0

    def complete_greedily(self, total: float) -> float:
        """Add the best path that fits, for as long as there is one, and keep any new record.

        Returns the reliability of the first, which no other path that fits can exceed.
        """
        depth, first = len(self.chosen), 0.0
        while self.waiting.total():
            free = self.weights * (self.room > 0)
            paths = {pair: best_path(self.graph, free, *pair) for pair in +self.waiting}
            reliability, pair = max((free[list(paths[pair])].prod(), pair) for pair in paths)
            if reliability == 0:
                break
            self.take(pair, paths[pair])
            total, first = total + float(reliability), first or float(reliability)
        if total > self.record * _ROUNDING:
            self.record, self.best = total, list(self.chosen)
        while len(self.chosen) > depth:
            self.give_back()
        return first

    def branch(self, total: float, ceiling: float) -> None:
        """Try every way to go on with paths that are no more reliable than `ceiling`."""
        if self.waiting.total() <= 1:  # the greedy choice was the best
            return
        free, to_goal, bounds = self.weights * (self.room > 0), {}, []
        for (source, goal), members in (+self.waiting).items():
            to_goal[source, goal] = onward = self.values(free, self.ends, goal)
            so_far = self.values(free, self.ends[:, ::-1], source)
            through = so_far[self.graph.tail] * free * onward[self.graph.head]
            bounds += self.bounds(through.tolist(), source, goal, members)
        bounds.sort(reverse=True)

        def may_win(reliability: float, later: float) -> bool:
            """With a next path of this reliability, and none after it above `later`."""
            first = min(reliability, ceiling)
            others = [min(bound, first, later) for bound in bounds[1:]]
            return total + first + sum(others) > self.record * _ROUNDING

        for pair, onward in to_goal.items():
            for reliability, path in self.walks(free.tolist(), onward.tolist(), *pair):
                if not may_win(reliability, 1.0):
                    break
                if path and reliability <= ceiling * _ROUNDING:
                    self.spend(_STEPS_PER_SEARCH + len(free) // 50)
                    self.take(pair, path)
                    later = self.complete_greedily(total + reliability)
                    if may_win(reliability, later):
                        self.branch(total + reliability, reliability)
                    self.give_back()

    def values(self, free: Floats, ends: np.ndarray, root: int) -> Floats:
        """The best reliability from each node to `root`, over the edges with room."""
        self.spend(_STEPS_PER_SEARCH + len(free))
        usable = free > 0
        costs, _ = costs_to(len(self.out_edges), ends[usable], np.abs(np.log(free[usable])), root)
        return np.exp(-costs)

    def bounds(self, through: list[float], source: int, goal: int, members: int) -> list[float]:
        """The most that the first, second and later paths of one pair can be worth.

        If n paths are each worth r, then n units can flow over edges that have such a path
        `through` them. So this sends one unit at a time along the widest way that is left.
        """
        room, found = self.room.tolist(), [1.0]
        backwards: list[list[tuple[int, int]]] = [[] for _ in self.out_edges]
        for _ in range(members):
            self.spend(len(through))
            heap, reached = [(-found[-1], source, source, 0)], {}
            while heap and goal not in reached:
                width, node, previous, edge = heapq.heappop(heap)
                if node not in reached:
                    reached[node] = previous, edge
                    for edge, head in self.out_edges[node]:
                        if head not in reached and room[edge] and through[edge]:
                            heapq.heappush(heap, (max(width, -through[edge]), head, node, edge))
                    for edge, tail in backwards[node]:
                        heapq.heappush(heap, (width, tail, node, ~edge))
            if goal not in reached:
                break
            found.append(-width)
            while node != source:
                previous, edge = reached[node]
                if edge >= 0:
                    room[edge] -= 1
                    backwards[node].append((edge, previous))
                else:
                    room[~edge] += 1
                    backwards[previous].remove((~edge, node))
                node = previous
        return found[1:]

    def walks(
        self, free: list[float], onward: list[float], source: int, goal: int
    ) -> Iterator[tuple[float, Path]]:
        """Simple paths with their reliabilities, best first, by A*.

        Between them come empty paths, each with the most that any later path can be worth.
        """
        heap: list[tuple[float, int, float, Path, Path]] = [(0.0, 0, 1.0, (), (source,))]
        while heap:
            _, _, reliability, path, nodes = heapq.heappop(heap)
            node = nodes[-1]
            yield reliability * onward[node], path if node == goal else ()
            self.spend(5 + 2 * len(self.out_edges[node]))
            for edge, head in self.out_edges[node] if node != goal else ():
                further = reliability * free[edge]
                if further * onward[head] > 0 and head not in nodes:
                    # Among equals the longest goes first, or every tie would be opened.
                    cost = round(-math.log(further * onward[head]), 12)
                    entry = cost, -len(nodes), further, (*path, edge), (*nodes, head)
                    heapq.heappush(heap, entry)

    def take(self, pair: Pair, path: Path) -> None:
        self.chosen.append((pair, path))
        self.waiting[pair] -= 1
        self.room[list(path)] -= 1

    def give_back(self) -> None:
        pair, path = self.chosen.pop()
        self.waiting[pair] += 1
        self.room[list(path)] += 1

    def spend(self, steps: int) -> None:
        self.steps_left -= steps
        if self.steps_left < 0:
            raise _OutOfSteps
