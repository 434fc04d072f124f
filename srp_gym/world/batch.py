"""One attempt on each of many instances, in one compiled call."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from srp_gym.kernel.arrays import Flags, Floats, Ints
from srp_gym.kernel.graph import Graph
from srp_gym.kernel.jit import compiled
from srp_gym.kernel.randomness import Stream
from srp_gym.routing.search import GivenWeights
from srp_gym.world.outcomes import Conditions, World


@compiled
class Batch(NamedTuple):
    """The instances are disjoint parts of one graph. Each has its own random stream."""

    graph: Graph
    now: Conditions
    search: GivenWeights
    words: NDArray[np.uint64]  # (copies, 4)
    tries: Floats  # (copies, edges)
    successes: Floats  # (copies, edges)
    paths: Ints  # (copies, nodes) the last one played, by the instance's own edge indices
    lengths: Ints  # (copies,)
    hops: Ints  # (copies,)
    reliabilities: Floats  # (copies,)

    def attempt(self, playing: Flags) -> None:
        """In each copy that is playing, try the best path under the search's weights."""
        path, edges = self.search.path, self.tries.shape[1]
        for copy in range(len(playing)):
            if playing[copy]:
                length = self.search.find(self.now.source(copy), self.now.goal(copy))
                hops = World(self.graph, self.now, Stream(self.words[copy]), 0).attempt(
                    path, length
                )
                for place in range(length):
                    edge = self.paths[copy, place] = path[place] - copy * edges
                    self.tries[copy, edge] += place <= hops
                    self.successes[copy, edge] += place < hops
                self.lengths[copy], self.hops[copy] = length, hops
                self.reliabilities[copy] = self.now.reliability(0, path, length)
