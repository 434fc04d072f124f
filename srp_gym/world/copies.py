"""Many copies of the step-wise form, stepped in one compiled call."""

from typing import NamedTuple

from srp_gym.kernel.arrays import Flags, Ints
from srp_gym.kernel.graph import NO_EDGE
from srp_gym.kernel.jit import compiled
from srp_gym.world.outcomes import World

NO_LIMIT = 2**62


@compiled
class Copies(NamedTuple):
    """Each array has one entry per copy."""

    world: World
    nodes: Ints
    steps: Ints
    edges: Ints  # the edge last tried
    terminated: Flags
    truncated: Flags
    time_limit: int = NO_LIMIT  # as in `TimeLimit`, the last step may also be terminal

    def step(self, actions: Ints, count: int) -> bool:
        """Step every copy, or restart it if it had ended. False if an action is out of range."""
        for action in actions:
            if not 0 <= action < count:
                return False
        for copy in range(len(actions)):
            if self.terminated[copy] or self.truncated[copy]:
                self.restart(copy)
                continue
            self.steps[copy] += 1
            self.edges[copy], self.nodes[copy], _, self.terminated[copy], self.truncated[copy] = (
                self.world.step(copy, self.nodes[copy], actions[copy], self.steps[copy])
            )
            self.truncated[copy] |= self.steps[copy] >= self.time_limit
        return True

    def restart(self, copy: int) -> None:
        self.nodes[copy], self.steps[copy], self.edges[copy] = (
            self.world.now.source(copy),
            0,
            NO_EDGE,
        )
        self.terminated[copy] = self.truncated[copy] = False

    def restart_all(self, chosen: Flags) -> None:
        for copy in range(len(chosen)):
            if chosen[copy]:
                self.restart(copy)
