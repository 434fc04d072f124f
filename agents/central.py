"""Central: one learner that commands a whole team."""

from collections.abc import Sequence

from srp_agents.path_ts import PathTS
from srp_gym import Topology
from srp_gym.errors import check_positive
from srp_gym.kernel.arrays import Path
from srp_gym.kernel.randomness import Purpose, generator
from srp_gym.problem.topology import graph_of
from srp_gym.routing.packing import Pair, best_packing

_STEPS_PER_PLAN = 30_000  # after these, the best set that was found is played


class Central(PathTS):
    """Pools all that a team sees, and plays the best set of paths for a posterior draw.

    A plan lasts for the share `hold` of the rounds so far. Outside a team, it is PathTS.
    """

    def __init__(self, topology: Topology, seed: int | None = None, *, hold: float = 0.02) -> None:
        super().__init__(topology, seed)
        self._hold, self._rng = check_positive("hold", hold), generator(seed, Purpose.TEAM)
        self._rounds, self._plan_ends = 0, 0.0
        self._planned_for: object = None
        self._plan: tuple[Path, ...] = ()

    def select_team(self, pairs: Sequence[Pair], capacity: int) -> tuple[Path, ...]:
        """A path for each member's source and goal. It is empty if the member stays out."""
        self._rounds += 1
        if self._rounds >= self._plan_ends or self._planned_for != (tuple(pairs), capacity):
            successes, tries = self.evidence.successes, self.evidence.tries
            draw = self._rng.beta(1 + successes, 1 + tries - successes)
            graph = graph_of(self.topology)
            self._plan = best_packing(graph, draw, pairs, capacity, _STEPS_PER_PLAN).paths
            self._planned_for = tuple(pairs), capacity
            self._plan_ends = self._rounds * (1 + self._hold)
        return self._plan
