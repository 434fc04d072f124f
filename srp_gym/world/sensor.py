"""From what happened on a path to what its sender learns. Every loop and env calls this."""

from typing import NamedTuple

import numpy as np

from srp_gym.kernel.arrays import Ints
from srp_gym.kernel.jit import compiled
from srp_gym.kernel.randomness import Purpose, Stream, new_stream
from srp_gym.world.feedback import FAILED, UNKNOWN, WORKED, count_suspects
from srp_gym.world.outcomes import Conditions


@compiled
class Sensor(NamedTuple):
    worked: Ints  # (nodes,) for each hop of the latest attempt
    stream: Stream  # its own, so that seeing more changes no outcome
    sees_first_failure: bool
    sees_later_hops: bool

    def sense(self, now: Conditions, path: Ints, length: int, hops: int) -> int:
        """Fill `worked` for an attempt whose first `hops` worked, and count a loss's suspects."""
        for place in range(length):
            if hops == length or (place <= hops and self.sees_first_failure):
                self.worked[place] = WORKED if place < hops else FAILED
            elif self.sees_later_hops:
                works = self.stream.uniform() < now.probability(0, path[place])
                self.worked[place] = WORKED if works else FAILED
            else:
                self.worked[place] = UNKNOWN
        return count_suspects(self.worked, length, hops == length)


def new_sensor(nodes: int, seed: int | None) -> Sensor:
    return Sensor(np.zeros(nodes, np.int64), new_stream(seed, Purpose.FEEDBACK), True, False)
