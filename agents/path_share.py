"""PathShare: a member of a team that cannot talk, and learns to keep out of the others' way."""

from collections.abc import Sequence

import numpy as np

from srp_agents.path_ts import PathTS
from srp_gym import Topology
from srp_gym.errors import check_positive
from srp_gym.kernel.arrays import Path
from srp_gym.kernel.randomness import Purpose, generator, words_of
from srp_gym.learning.kept import Kept
from srp_gym.problem.topology import graph_of, known_path, unreachable
from srp_gym.routing.search import best_path

_WANTED_PER_BLOCK = 2.0  # of two members that want an edge, each is blocked half the time
_TRUST = 2.0  # rounds without a block that each edge starts with
_LEAST_SHARE = 0.01  # of its draw that a crowded edge keeps, so that there is always a path
_BOLDNESS = 1.5  # its chance of asking, over the share of its path's most crowded edge


class PathShare(PathTS):
    """Thompson sampling on what a path adds to the team's deliveries.

    An edge that another member would have used adds nothing, whoever gets it. So each edge's draw
    is scaled by the chance that nobody else wants it. That is learnt from blocks, which are kept
    out of the edge's own posterior. They fade, since the others move on too.
    A block's weight is its round over the present one, to the power `fading`.
    """

    def __init__(self, topology: Topology, seed: int | None = None, *, fading: float = 2.0) -> None:
        super().__init__(topology, seed)
        self._fading = check_positive("fading", fading)
        self._rng, self._rounds = generator(seed, Purpose.TEAM), 0
        self._asked, self._blocked = np.zeros((2, topology.num_edges))

    def select(self, source: int | None = None, goal: int | None = None) -> Path:
        self._rounds += 1
        kept = (1 - 1 / self._rounds) ** self._fading
        self._asked *= kept
        self._blocked *= kept
        wanted = _WANTED_PER_BLOCK * self._blocked / (self._asked + _TRUST)
        successes, tries = self.evidence.successes, self.evidence.tries
        draw = self._rng.beta(1 + successes, 1 + tries - successes)
        shares = np.maximum(1 - wanted, _LEAST_SHARE)
        pair = self.topology.pair(source, goal)
        if not (path := best_path(graph_of(self.topology), draw * shares, *pair)):
            raise unreachable(*(self.topology.nodes[end] for end in pair))
        # With no free path left, asking would only push a better one out.
        if self._rng.random() > _BOLDNESS * shares[list(path)].min():
            return ()
        self._asked[list(path)] += 1
        return path

    def hear_block(self, path: Sequence[int], edge: int) -> None:
        """Learn that `edge` was the first of the path to be full."""
        known = known_path(self.topology, path)
        self._asked[known.array[known.edges.index(edge) + 1 :]] -= 1  # these were never looked at
        self._blocked[edge] += 1

    def kept(self) -> dict[str, Kept]:
        draws = Kept(words_of(self._rng), is_habit=True, is_optional=True)
        return super().kept() | {"team_draws": draws}
