"""What a sender learns of an attempt: the values of an env's `feedback=` argument."""

from typing import ClassVar, NamedTuple

import numpy as np

from srp_gym.kernel.arrays import Ints, Path
from srp_gym.kernel.graph import path_buffer
from srp_gym.kernel.jit import compiled
from srp_gym.kernel.randomness import Purpose, Stream, new_stream
from srp_gym.world.feedback import FAILED, UNKNOWN, WORKED, Feedback, count_suspects
from srp_gym.world.outcomes import Conditions, World
from srp_gym.world.part import Part

__all__ = ["EndToEnd", "EveryLink", "FirstFailure"]

_AS_FLAG = {WORKED: True, FAILED: False, UNKNOWN: None}


class FeedbackKind(Part):
    shows_first_failure: ClassVar[bool] = True
    shows_later_hops: ClassVar[bool] = False


class FirstFailure(FeedbackKind):
    """Cascading feedback, as in the paper: each hop's outcome up to the first that fails.

    Examples:
        >>> env = gymnasium.make("SRP-PathTrap-Bandit-v0", feedback="FirstFailure")
        >>> _ = env.reset(seed=0)
        >>> env.step((7, 8))[-1]["feedback"].worked
        (False, None)
    """


class EveryLink(FeedbackKind):
    """Semi-bandit feedback: the outcome of every hop of the path, even after one has failed.

    Examples:
        >>> env = gymnasium.make("SRP-PathTrap-Bandit-v0", feedback="EveryLink")
        >>> _ = env.reset(seed=0)
        >>> None in env.step((7, 8))[-1]["feedback"].worked
        False
    """

    shows_later_hops = True


class EndToEnd(FeedbackKind):
    """Full-bandit feedback: only whether the attempt was delivered.

    Examples:
        >>> env = gymnasium.make("SRP-PathTrap-Bandit-v0", feedback="EndToEnd")
        >>> _ = env.reset(seed=0)
        >>> env.step((7, 8))[-1]["feedback"]
        Feedback(path=(7, 8), worked=(None, None), delivered=False)
    """

    shows_first_failure = False


@compiled
class Sensor(NamedTuple):
    """From what happened on a path to what its sender learns. Both loops call this."""

    now: Conditions
    worked: Ints  # (nodes,) for each hop of the latest attempt
    stream: Stream  # its own, so that seeing more changes no outcome
    shows_first_failure: bool
    shows_later_hops: bool

    def sense(self, path: Ints, length: int, hops: int) -> int:
        """Fill `worked` for an attempt whose first `hops` worked, and count a loss's suspects."""
        for place in range(length):
            if hops == length or (place <= hops and self.shows_first_failure):
                self.worked[place] = WORKED if place < hops else FAILED
            elif self.shows_later_hops:
                works = self.stream.uniform() < self.now.probability(0, path[place])
                self.worked[place] = WORKED if works else FAILED
            else:
                self.worked[place] = UNKNOWN
        return count_suspects(self.worked, length, hops == length)


def new_sensor(kind: FeedbackKind, world: World, seed: int | None) -> Sensor:
    parts = world.now, path_buffer(world.graph), new_stream(seed, Purpose.FEEDBACK)
    return Sensor(*parts, kind.shows_first_failure, kind.shows_later_hops)


def feedback_of(sensor: Sensor, path: Path, hops: int) -> Feedback:
    sensor.sense(np.array(path, np.int64), len(path), hops)
    worked = tuple([_AS_FLAG[code] for code in sensor.worked[: len(path)].tolist()])
    return Feedback(path, worked, 0 < len(path) == hops)
