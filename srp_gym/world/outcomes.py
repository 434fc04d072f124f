"""The rules of the world. Every env and the compiled loop call these."""

from typing import NamedTuple

from srp_gym.kernel.arrays import Floats, Ints
from srp_gym.kernel.graph import NO_EDGE, Graph
from srp_gym.kernel.jit import compiled
from srp_gym.kernel.randomness import Purpose, Stream, new_stream
from srp_gym.problem.instance import Instance
from srp_gym.problem.topology import graph_of


@compiled
class World(NamedTuple):
    graph: Graph
    probabilities: Floats  # (edges,)
    source: int
    goal: int
    outcomes: Stream
    step_limit: int

    def works(self, edge: int) -> bool:
        return bool(self.outcomes.uniform() < self.probabilities[edge])

    def attempt(self, path: Ints, length: int) -> int:
        """Try a path, and return how many of its edges worked."""
        hops = 0
        while hops < length and self.works(path[hops]):
            hops += 1
        return hops

    def edge_for(self, node: int, action: int) -> int:
        out = self.graph.out
        return int(out.edge[out.first[node] + action]) if action < out.degree(node) else NO_EDGE

    def step(self, node: int, action: int, steps: int) -> tuple[int, int, bool, bool, bool]:
        """Take an episode's step number `steps`, counting from 1.

        Returns the edge tried, the next node, whether the edge worked, terminated and truncated.
        """
        edge = self.edge_for(node, action)
        if edge == NO_EDGE or not self.works(edge):
            return edge, self.source, False, True, False
        arrival = int(self.graph.head[edge])
        terminated = arrival == self.goal or self.graph.out.degree(arrival) == 0
        return edge, arrival, True, terminated, not terminated and steps >= self.step_limit


def new_world(instance: Instance, seed: int | None) -> World:
    topology, outcomes = instance.topology, new_stream(seed, Purpose.OUTCOMES)
    return World(
        graph_of(topology),
        instance.probabilities.copy(),
        topology.source,
        topology.goal,
        outcomes,
        2 * topology.num_nodes,
    )


def reseed(world: World, seed: int | None) -> None:
    world.outcomes.words[:] = new_stream(seed, Purpose.OUTCOMES).words
