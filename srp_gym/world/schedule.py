"""The schedule of a run: each episode's probabilities, source and goal.

`Schedule` draws them ahead in blocks, from random streams of their own. Its compiled `Timeline`
steps through those blocks, so one compiled loop serves every kind of dynamics and traffic. Payments
depend on what was played, so payments.py has another schedule with the same methods.
"""

import copy as copying
from typing import Any, NamedTuple

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Flags, Floats, Ints, counter
from srp_gym.kernel.jit import compiled, native
from srp_gym.kernel.randomness import Purpose, generator
from srp_gym.problem.instance import Instance
from srp_gym.world.context import Context, plain_context
from srp_gym.world.dynamics import Dynamics
from srp_gym.world.histories import EpisodeByEpisode
from srp_gym.world.outcomes import Conditions, conditions_of
from srp_gym.world.payments import PaymentSchedule
from srp_gym.world.scenario import Scenario
from srp_gym.world.traffic import Payments, Routes

_BLOCK_VALUES = 2**15  # a block of probabilities stays in the processor's cache
_BLOCK_PAIRS = 2**12
_FIRST_BLOCK = 4  # blocks double from here, so that a short run draws little that it does not use
MAX_COPIED_EDGES = 10**8  # copies times edges, when each copy needs probabilities of its own


@compiled
class Still(NamedTuple):
    """The timeline of a stationary problem with one source and goal."""

    is_ready: bool = True  # Numba cannot call the methods of an empty tuple

    def begin(self, copy: int) -> bool:
        return True

    def context(self, now: Conditions, episode: int) -> Context:
        return plain_context(now.source(0), now.goal(0), float(episode))

    def hear(self, path: Ints, length: int, hops: int) -> None:
        pass

    def deliver(self, copy: int) -> None:
        pass


@compiled
class Timeline(NamedTuple):
    now: Conditions
    rows: Floats  # (block, edges) the probabilities to come
    lasts: Ints  # (block,) in episodes
    next_row: Ints
    left: Ints  # episodes that the current row has yet to last
    serial: Ints  # how many rows have been started
    pairs: Ints  # (block, 2) the pairs to come
    next_pair: Ints
    tries_left: Ints  # (copies,) attempts left before the copy gets its next source and goal
    retries: int

    def begin(self, copy: int) -> bool:
        """Start the next episode in `copy`, or return False if a block must be refilled first."""
        if (self.left[0] == 0 and self.next_row[0] == len(self.rows)) or (
            self.tries_left[copy] == 0 and self.next_pair[0] == len(self.pairs)
        ):
            return False
        self.move_links(self.now.row(copy))
        self.move_traffic(copy)
        return True

    def begin_all(self, chosen: Flags) -> bool:
        """Call `begin` for each chosen copy, and clear its flag so that a retry skips it."""
        for copy in range(len(chosen)):
            if chosen[copy] and not self.begin(copy):
                return False
            chosen[copy] = False
        return True

    def context(self, now: Conditions, episode: int) -> Context:
        return plain_context(now.source(0), now.goal(0), float(episode))

    def hear(self, path: Ints, length: int, hops: int) -> None:
        if hops == length:
            self.deliver(0)

    def deliver(self, copy: int) -> None:
        self.tries_left[copy] = 0

    def move_links(self, own: int) -> None:
        if self.left[0] == 0:
            self.left[0] = self.lasts[self.next_row[0]]
            self.next_row[0] += 1
            self.serial[0] += 1
        self.left[0] -= 1
        if self.now.serial[own] != self.serial[0]:
            self.now.serial[own], row = self.serial[0], self.next_row[0] - 1
            for edge in range(self.rows.shape[1]):
                self.now.probabilities[own, edge] = self.rows[row, edge]

    def move_traffic(self, copy: int) -> None:
        if self.tries_left[copy] == 0:
            self.now.ends[copy, 0] = self.pairs[self.next_pair[0], 0]
            self.now.ends[copy, 1] = self.pairs[self.next_pair[0], 1]
            self.next_pair[0] += 1
            self.tries_left[copy] = self.retries + 1
        self.tries_left[copy] -= 1


class Schedule:
    """The copies of a vector env share one schedule: a copy that resets takes its next episode."""

    def __init__(self, instance: Instance, scenario: Scenario, copies: int = 1) -> None:
        edges, rows = instance.topology.num_edges, copies if scenario.links_change else 1
        if rows * edges > MAX_COPIED_EDGES:
            raise SRPError(
                f"under changing links each of {copies:,} copies holds its own {edges:,} edges; "
                f"the limit is {MAX_COPIED_EDGES:,} in all"
            )
        # A user's dynamics may react to what was played, so they are never drawn ahead.
        is_ours = scenario.links_change and isinstance(scenario.dynamics, Dynamics)
        block = max(1, _BLOCK_VALUES // edges) if is_ours else 1
        self.instance, self.scenario = instance, scenario
        self.now = conditions_of(instance, rows, copies)
        self.timeline = Timeline(
            self.now,
            rows=np.zeros((block, edges)),
            lasts=np.zeros(block, np.int64),
            next_row=counter(),
            left=counter(),
            serial=counter(),
            pairs=np.zeros((_BLOCK_PAIRS, 2), np.int64),
            next_pair=counter(),
            tries_left=np.zeros(copies, np.int64),
            retries=int(scenario.traffic.retries),
        )
        self._native = native(self.timeline)
        self._routes = Routes(instance)
        self.restart(0)

    def restart(self, seed: int) -> None:
        timeline, dynamics = self.timeline, self.scenario.dynamics
        self._history = (
            dynamics.history(self.instance, seed)
            if isinstance(dynamics, Dynamics)
            else EpisodeByEpisode(copying.deepcopy(dynamics), self.instance, seed)
        )
        self._traffic_rng = generator(seed, Purpose.TRAFFIC)
        self._rows_at_once = self._pairs_at_once = _FIRST_BLOCK
        timeline.next_row[0], timeline.next_pair[0] = len(timeline.rows), len(timeline.pairs)
        timeline.left[0] = timeline.tries_left[:] = 0

    def begin(self) -> None:
        while not self._native.begin(0):
            self.refill()

    def begin_all(self, chosen: Flags) -> None:
        waiting = chosen.copy()
        while not self._native.begin_all(waiting):
            self.refill()

    def facts(self) -> dict[str, object]:
        """The context of this attempt, other than its source, goal and time."""
        return {}

    def hear(self, path: Ints, hops: int) -> dict[str, object]:
        """Tell the dynamics and traffic of an attempt. Returns more keys for the step's info."""
        if 0 < len(path) == hops:
            self.deliver()
        if isinstance(self._history, EpisodeByEpisode):
            self._history.hear(path, hops)
        return {}

    def deliver(self, copies: Flags | int = 0) -> None:
        self.timeline.tries_left[copies] = 0

    def refill(self) -> None:
        """Refill each block that is used up. A partial refill goes at the block's end."""
        timeline = self.timeline
        if timeline.left[0] == 0 and timeline.next_row[0] == len(timeline.rows):
            count = min(self._rows_at_once, len(timeline.rows))
            self._history.fill(timeline.rows[-count:], timeline.lasts[-count:])
            timeline.next_row[0], self._rows_at_once = len(timeline.rows) - count, 2 * count
        if timeline.next_pair[0] == len(timeline.pairs):
            count = min(self._pairs_at_once, len(timeline.pairs))
            pairs, draws = timeline.pairs[-count:], self._traffic_rng.random((count, 2))
            pairs[:, 0], pairs[:, 1] = self.scenario.traffic.pairs(self._routes, draws)
            timeline.next_pair[0], self._pairs_at_once = len(timeline.pairs) - count, 2 * count


def new_schedule(instance: Instance, scenario: Scenario, copies: int = 1) -> Any:
    """The scenario's schedule, or None for a stationary problem with one source and goal."""
    if isinstance(scenario.traffic, Payments):
        return PaymentSchedule(instance, scenario.dynamics, scenario.traffic)
    return None if scenario.is_still else Schedule(instance, scenario, copies)
