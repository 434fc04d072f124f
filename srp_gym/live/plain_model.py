"""The model of an agent that has only `select`, and `update` or `receive`."""

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Path
from srp_gym.learning.catalogue import AgentSpec, find_agent
from srp_gym.learning.observations import Observations, Totals
from srp_gym.learning.protocols import takes_pair, tell, ways_to_hear
from srp_gym.live.model import Model
from srp_gym.world.context import Context
from srp_gym.world.feedback import Feedback

_MOST_REPLAYED = 100  # of the outcomes in one summary


class PlainModel(Model):
    """For an agent with no estimator. It chooses the routes, and counts give the estimates."""

    _chooser: Any = None  # the agent itself, once it has been asked
    _pair: tuple[int, int] | None = None

    def select(self, context: Context, blocked: Sequence[int]) -> Path:
        """It cannot read a mask, so it is built anew for a request that it cannot take."""
        chooser, pair = self._chooser, (context.source, context.goal)
        any_pair = takes_pair(self._spec.agent_class)
        if chooser is None or blocked or not (any_pair or pair == self._pair):
            chooser = self._spec.build(self.links.topology(blocked, pair), self._seed)
            _teach(chooser, self.observations(), [*blocked, *self.edge_map.departed.values()])
            if not blocked:
                self._chooser, self._pair = chooser, pair
        path = chooser.select(*pair) if any_pair else chooser.select()
        return self.topology.check_path(path, *pair)

    def _agents(self) -> list[Any]:
        return [self.agent] if self._chooser is None else [self.agent, self._chooser]

    def _take_in(self, rows: Observations, totals: Totals) -> None:
        super()._take_in(rows, totals)
        if self._chooser is not None:
            _teach(self._chooser, rows, list(self.edge_map.departed.values()))

    def _relearn(self, time: float) -> None:
        self._chooser = None
        super()._relearn(time)

    def _draw_afresh(self) -> None:
        self._chooser = None
        super()._draw_afresh()

    def _estimating_spec(self) -> AgentSpec:
        return find_agent("PathTS")


def _teach(agent: Any, rows: Observations, blocked: Sequence[int]) -> None:
    """An agent with `receive` gets the attempts that are kept whole, and any other gets hops."""
    is_blocked = np.isin(rows["edge"], blocked)
    if "receive" in ways_to_hear(agent.__class__):
        is_unclear = is_blocked | (rows["plays"] < 1)
        is_whole = ~np.isin(rows["attempt"], rows["attempt"][is_unclear]) & ~rows["is_summary"]
        _teach_attempts(agent, rows[is_whole])
        return
    for edge, successes, failures in rows[~is_blocked][["edge", "successes", "failures"]].tolist():
        scale = min(1.0, _MOST_REPLAYED / max(successes + failures, 1))
        for hops in [0] * round(failures * scale) + [1] * round(successes * scale):
            agent.update((edge,), hops)


def _teach_attempts(agent: Any, rows: Observations) -> None:
    for hops in np.split(rows, np.flatnonzero(np.diff(rows["attempt"])) + 1):
        outcomes = hops[["successes", "failures"]].tolist()
        worked = tuple({(1, 0): True, (0, 1): False}.get(outcome) for outcome in outcomes)
        # A route with a loop or a gap is no path, and the agent may refuse it.
        with contextlib.suppress(SRPError):
            if worked and (all(worked) or hops["failures"].any()):  # a refusal blames no link
                tell(agent, Feedback(tuple(hops["edge"].tolist()), worked, all(worked)))
