"""Non-stationary links: the values of an env's `dynamics=` argument. Times are in episodes.

For dynamics of your own, give any object with `probabilities(instance, episode, rng)`, which
returns one value for each edge. It is called for episodes 0, 1, 2 and so on. The object may keep
state, since each seeded reset starts from a fresh copy of it. If it also has `observe(path, hops)`,
that method is called after each attempt, so that the links can react to what was played.
"""

import math
import numbers
from dataclasses import dataclass

import numpy as np

from srp_gym.errors import SRPError, check_integer, check_number, check_positive
from srp_gym.problem.instance import Instance
from srp_gym.world.histories import FOREVER, Deals, History, Replay, flipping, wandering
from srp_gym.world.part import Part, check_flag

__all__ = ["Balances", "Drift", "Fixed", "Outages", "Sticky", "Switching", "Trace"]

_LONGEST = 10**12


class Dynamics(Part):
    def history(self, instance: Instance, seed: int) -> History:
        raise NotImplementedError


@dataclass(frozen=True)
class Fixed(Dynamics):
    """Stationary: every episode has the instance's own probabilities, as in the paper.

    Examples:
        >>> env = gymnasium.make("SRP-Grid-v0", dynamics=srp_gym.dynamics.Fixed())
        >>> _ = env.reset(seed=0)
        >>> np.allclose(env.unwrapped.probabilities, env.unwrapped.instance.probabilities)
        True
    """

    def history(self, instance: Instance, seed: int) -> History:
        return Replay(instance.probabilities[None], FOREVER)


@dataclass(frozen=True)
class Switching(Dynamics):
    """Piecewise stationary: at regular times, the probabilities are shuffled among the edges.

    Args:
        every: The number of episodes between two shuffles.

    Examples:
        >>> env = gymnasium.make("SRP-Grid-v0", dynamics=srp_gym.dynamics.Switching(every=1))
        >>> _ = env.reset(seed=0), env.reset()
        >>> sorted(env.unwrapped.probabilities) == sorted(env.unwrapped.instance.probabilities)
        True
    """

    every: int = 2000

    def __post_init__(self) -> None:
        check_integer("every", self.every, high=_LONGEST)

    def history(self, instance: Instance, seed: int) -> History:
        return Deals(instance.probabilities, self.every, seed)


@dataclass(frozen=True)
class Drift(Dynamics):
    """Each edge's log-odds follow an AR(1) process, centred on their value in the instance.

    Args:
        sigma: The stationary standard deviation of the log-odds.
        memory: The number of episodes over which their autocorrelation falls to 1/e.

    Examples:
        >>> env = gymnasium.make("SRP-Grid-v0", dynamics=srp_gym.dynamics.Drift(sigma=0.5))
        >>> _ = env.reset(seed=0)
        >>> np.allclose(env.unwrapped.probabilities, env.unwrapped.instance.probabilities)
        False
    """

    sigma: float = 1.0
    memory: float = 2000

    def __post_init__(self) -> None:
        check_number("sigma", self.sigma, high=20)
        check_positive("memory", self.memory, _LONGEST)

    def history(self, instance: Instance, seed: int) -> History:
        return wandering(instance.probabilities, self.sigma, self.memory, seed)


@dataclass(frozen=True)
class Outages(Dynamics):
    """Each edge goes down and recovers, as a two-state Markov chain. While down, it always fails.

    Args:
        share: The share of the time that an edge is down, from 0 to below 1.
        length: The mean length of an outage, in episodes.

    Examples:
        >>> env = gymnasium.make("SRP-Grid-v0", dynamics=srp_gym.dynamics.Outages(share=0.5))
        >>> _ = env.reset(seed=0)
        >>> float(env.unwrapped.probabilities.min())
        0.0
    """

    share: float = 0.1
    length: float = 500

    def __post_init__(self) -> None:
        length = check_number("length", self.length, 1, _LONGEST)
        if check_number("share", self.share, high=1) > length / (length + 1):
            raise SRPError(
                f"outages of length {length:g} are at least one episode apart, so share can be at "
                f"most {length / (length + 1):.6g}, not {self.share}"
            )

    def history(self, instance: Instance, seed: int) -> History:
        rise = np.full(instance.topology.num_edges, 1 / self.length)
        fall = np.minimum(rise * self.share / (1 - self.share), 1)
        return flipping(instance.probabilities, fall, rise, seed)


@dataclass(frozen=True)
class Sticky(Dynamics):
    """Outcomes persist: an edge keeps working, or keeps failing, until its state is drawn again.

    At each draw, the edge works with its probability in the instance.

    Args:
        memory: The mean number of episodes between two draws of an edge.

    Examples:
        >>> env = gymnasium.make("SRP-Grid-v0", dynamics=srp_gym.dynamics.Sticky(memory=50))
        >>> _ = env.reset(seed=0)
        >>> np.unique(env.unwrapped.probabilities).tolist()
        [0.0, 1.0]
    """

    memory: float = 100

    def __post_init__(self) -> None:
        check_number("memory", self.memory, 1, _LONGEST)

    def history(self, instance: Instance, seed: int) -> History:
        p = instance.probabilities
        return flipping(np.ones_like(p), (1 - p) / self.memory, p / self.memory, seed)


@dataclass(frozen=True)
class Trace(Dynamics):
    """Replays the instance's measured trace, and starts again when that ends.

    A trace is a series of surveys, each of which is one measurement of every link.

    Args:
        every: The number of episodes that each survey lasts.

    Examples:
        >>> link = srp_gym.Topology("sg", [(0, 1)], source=0, goal=1)
        >>> instance = srp_gym.Instance(link, [0.5], trace=[[0.9], [0.1]])
        >>> env = gymnasium.make("SRP-Custom-v0", instance=instance, dynamics="Trace,every=1")
        >>> _ = env.reset(seed=0), env.reset()
        >>> env.unwrapped.probabilities.tolist()
        [0.1]
    """

    every: int = 500

    def __post_init__(self) -> None:
        check_integer("every", self.every, high=_LONGEST)

    def history(self, instance: Instance, seed: int) -> History:
        assert instance.trace is not None
        return Replay(instance.trace, self.every)


@dataclass(frozen=True)
class Balances(Dynamics):
    """Each payment channel has a hidden balance, which its two directions share.

    A hop works if its side of the channel holds the amount. It goes with `Payments` traffic, in the
    bandit form, on a network with capacities.

    Args:
        shape: A channel's share of its capacity is drawn from Beta(shape, shape). At 1 that is
            uniform, and below 1 most channels are nearly empty on one side.
        memory: The mean number of payments until a balance is drawn again, or `inf`.
        settle: Whether a delivery moves the balances along its path. If not, payments are probes.
        wander: The standard deviation of a further small step of each share, at each payment.

    Examples:
        >>> env = gymnasium.make("SRP-Lightning-Bandit-v0", dynamics="Balances,memory=30")
        >>> _ = env.reset(seed=0)
        >>> np.unique(env.unwrapped.probabilities).tolist()
        [0.0, 1.0]
    """

    shape: float = 0.44
    memory: float = 1000
    settle: bool = True
    wander: float = 0.0

    def __post_init__(self) -> None:
        check_number("shape", self.shape, 1e-3, 1e6)
        if self.memory in ("inf", math.inf):  # in "Balances,memory=inf" it arrives as text
            object.__setattr__(self, "memory", math.inf)
        elif not (isinstance(self.memory, numbers.Real) and self.memory >= 1):
            raise SRPError(f"memory must be a number of at least 1, or inf, not {self.memory!r}")
        else:
            check_number("memory", self.memory, 1, _LONGEST)
        check_flag("settle", self.settle)
        check_number("wander", self.wander, high=0.2)
