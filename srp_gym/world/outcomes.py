"""The rules of an episode. Every env and the compiled loop call these."""

from typing import NamedTuple

import numpy as np

from srp_gym.kernel.arrays import Floats, Ints
from srp_gym.kernel.graph import NO_EDGE, Graph
from srp_gym.kernel.jit import compiled
from srp_gym.kernel.randomness import Purpose, Stream, new_stream
from srp_gym.problem.instance import Instance
from srp_gym.problem.topology import Topology, graph_of


@compiled
class Conditions(NamedTuple):
    """The current probabilities, source and goal. Copies of an env have a row each, or share."""

    probabilities: Floats  # (rows, edges)
    serial: Ints  # (rows,) changes with the probabilities, so oracles know to search again
    ends: Ints  # (rows, 2) the source and the goal

    def row(self, copy: int) -> int:
        return min(copy, len(self.serial) - 1)

    def probability(self, copy: int, edge: int) -> float:
        return float(self.probabilities[self.row(copy), edge])

    def reliability(self, copy: int, path: Ints, length: int) -> float:
        product = 1.0
        for place in range(length):
            product *= self.probability(copy, path[place])
        return product

    def source(self, copy: int) -> int:
        return int(self.ends[min(copy, len(self.ends) - 1), 0])

    def goal(self, copy: int) -> int:
        return int(self.ends[min(copy, len(self.ends) - 1), 1])


def conditions_of(instance: Instance, probability_rows: int = 1, pair_rows: int = 1) -> Conditions:
    return Conditions(
        np.tile(instance.probabilities, (probability_rows, 1)),
        np.zeros(probability_rows, np.int64),
        np.tile([instance.topology.source, instance.topology.goal], (pair_rows, 1)),
    )


@compiled
class World(NamedTuple):
    graph: Graph
    now: Conditions
    outcomes: Stream
    step_limit: int

    def works(self, copy: int, edge: int) -> bool:
        return bool(self.outcomes.uniform() < self.now.probability(copy, edge))

    def attempt(self, path: Ints, length: int) -> int:
        """Try a path, and return how many of its edges worked."""
        hops = 0
        while hops < length and self.works(0, path[hops]):
            hops += 1
        return hops

    def edge_for(self, node: int, action: int) -> int:
        out = self.graph.out
        return int(out.edge[out.first[node] + action]) if action < out.degree(node) else NO_EDGE

    def step(
        self, copy: int, node: int, action: int, steps: int
    ) -> tuple[int, int, bool, bool, bool]:
        """Take an episode's step number `steps`, counting from 1.

        Returns the edge tried, the next node, whether the edge worked, terminated and truncated.
        """
        edge = self.edge_for(node, action)
        if edge == NO_EDGE or not self.works(copy, edge):
            return edge, self.now.source(copy), False, True, False
        arrival = int(self.graph.head[edge])
        terminated = arrival == self.now.goal(copy) or self.graph.out.degree(arrival) == 0
        return edge, arrival, True, terminated, not terminated and steps >= self.step_limit


def step_limit(topology: Topology) -> int:
    return 2 * topology.num_nodes


def new_world(instance: Instance, seed: int | None, now: Conditions | None = None) -> World:
    topology, outcomes = instance.topology, new_stream(seed, Purpose.OUTCOMES)
    return World(graph_of(topology), now or conditions_of(instance), outcomes, step_limit(topology))


def reseed(world: World, seed: int | None) -> None:
    world.outcomes.words[:] = new_stream(seed, Purpose.OUTCOMES).words
