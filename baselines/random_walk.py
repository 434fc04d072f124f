"""The paper's Random baseline."""

from typing import NamedTuple

from srp_gym import Topology, compiled
from srp_gym.errors import check_integer
from srp_gym.kernel.arrays import Ints, counter
from srp_gym.kernel.graph import path_buffer
from srp_gym.kernel.randomness import Purpose, Stream, new_stream
from srp_gym.learning.compiled_agents import CompiledPathAgent
from srp_gym.problem.topology import graph_of
from srp_gym.routing.walks import STUCK, Walker, new_walker
from srp_gym.world.context import Context
from srp_gym.world.feedback import PackedFeedback


@compiled
class RandomWalks(NamedTuple):
    walker: Walker
    stream: Stream
    latest: Ints  # the edges of the latest walk
    latest_length: Ints
    retries: int

    def select(self, context: Context, path: Ints) -> int:
        source, goal = context.source, context.goal
        length, tries = STUCK, 0
        while length == STUCK and tries <= self.retries:
            length = self.walker.wander(
                self.stream, source, goal, self.latest, tries == self.retries
            )
            tries += 1
        self.latest_length[0] = max(length, 0)
        return STUCK if length == STUCK else self.greedy(context, path)

    def update(self, context: Context, feedback: PackedFeedback) -> None:
        pass

    def score(self, edge: int) -> float:
        """For the greedy path of a pair that has no walk yet, all edges are equally good."""
        return 0.0

    def greedy(self, context: Context, path: Ints) -> int:
        source, goal = context.source, context.goal
        graph, last = self.walker.graph, self.latest_length[0] - 1
        if (
            last < 0
            or graph.tail[self.latest[0]] != source
            or graph.head[self.latest[last]] != goal
        ):
            return self.walker.follow(self, source, goal, path, True)
        for place in range(self.latest_length[0]):
            path[place] = self.latest[place]
        return int(self.latest_length[0])


class Random(CompiledPathAgent):
    """A random walk that avoids cycles and restarts at dead ends. It learns nothing.

    After `retries` dead ends the paper skips the episode. An env needs a path, so this agent then
    backtracks instead. Its greedy path is its latest walk.
    """

    def __init__(self, topology: Topology, seed: int | None = None, *, retries: int = 1000) -> None:
        walks = RandomWalks(
            walker=new_walker(graph_of(topology), topology.hops_to_goal),
            stream=new_stream(seed, Purpose.AGENT),
            latest=path_buffer(graph_of(topology)),
            latest_length=counter(),
            retries=check_integer("retries", retries, 0, 10**9),
        )
        super().__init__(topology, walks)
