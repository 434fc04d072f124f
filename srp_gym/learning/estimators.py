"""An agent is an estimator and a rule for choosing. The estimator owns what has been learnt.

The harness, the Router and the replay of a log all drive the same estimator. The harness needs
only `select` and `update`; the rest of `EstimatingAgent` serves the other two.
"""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from srp_gym.kernel.arrays import Flags, Floats, Indices, Ints, Path
from srp_gym.kernel.graph import with_mask
from srp_gym.kernel.jit import compiled, native
from srp_gym.learning.compiled_agents import CompiledPathAgent
from srp_gym.learning.kept import Kept, Saved
from srp_gym.learning.observations import Observation, Observations, Totals, mark_last_suspects
from srp_gym.problem.topology import graph_of
from srp_gym.routing.tree import NO_NODE
from srp_gym.world.context import Context, plain_context

_ROWS_AT_ONCE = 1000  # short calls let Ctrl-C through, and let the interpreter hand over


class Estimator(Protocol):
    """A `@compiled` named tuple with these methods."""

    def observe(self, context: Context, seen: Observation) -> None:
        """Learn from one hop. One that is late must leave what is known of other edges as it is."""

    def advance(self, time: float) -> None:
        """Get ready to be asked at this time."""

    def estimate(self, context: Context, edge: int) -> tuple[float, float]:
        """The edge's chance of working, and how many tries that is worth: the weight of a Beta.

        The weight is 0 if the estimator has no measure of its own uncertainty.
        """


@compiled
class _InBulk(NamedTuple):
    """Many calls of an estimator for one call from Python."""

    estimator: Estimator
    tail: Indices

    def observe(self, rows: Observations, forecasts: Floats) -> None:
        """If `forecasts` has room, each row's chance is written there before the row is learnt."""
        for place in range(len(rows)):
            row = rows[place]
            edge = row["edge"]
            sender = int(self.tail[edge]) if row["is_own"] else NO_NODE
            context = plain_context(sender, NO_NODE, row["time"]).with_amount(row["amount"])
            if len(forecasts):
                self.estimator.advance(context.time)
                forecasts[place] = self.estimator.estimate(context, edge)[0]
            seen = Observation(
                edge,
                row["successes"],
                row["failures"],
                row["plays"],
                row["starts"],
                row["is_own"],
                row["settled"],
                row["is_suspect"],
                row["is_last_suspect"],
                row["is_summary"],
                row["is_late"],
                row["is_repeat"],
            )
            self.estimator.observe(context, seen)

    def estimate(self, context: Context, edges: Ints, estimates: Floats) -> None:
        for place in range(len(edges)):
            chance, weight = self.estimator.estimate(context, edges[place])
            estimates[0, place], estimates[1, place] = chance, weight

    def advance(self, time: float) -> None:
        self.estimator.advance(time)


class EstimatingAgent(CompiledPathAgent):
    """A path agent whose learner has an `estimator`."""

    order_matters: ClassVar[bool] = True  # or else its evidence can simply be added up
    least_count: ClassVar[float] = 0.0  # of successes and of failures, that its intervals allow for
    # The defaults of its parameters where the clock is in seconds.
    in_seconds: ClassVar[Mapping[str, Any]] = {}
    _in_bulk: Any = None
    _blocked_edges: Flags | None = None

    @property
    def _estimator(self) -> Any:
        return self._learner.estimator

    def assume(self, probabilities: Floats, weight: float) -> None:
        """Start from a measured probability for each edge, if this estimator has a use for one."""

    def take_in(self, rows: Observations, totals: Totals) -> None:
        """Take in observations that were not made through `update`."""
        self._observe(rows, np.zeros(0))

    def forecast(self, rows: Observations) -> Floats:
        """Learn each row in turn, and return the chance that it was given just before."""
        self._observe(rows, forecasts := np.zeros(len(rows)))
        return forecasts

    def advance(self, time: float) -> None:
        """Set the clock, and let evidence fade up to that time."""
        self.set_time(time)
        self._bulk().advance(self._time)

    def can_answer_at(self, time: float) -> bool:
        """False if evidence has faded past that time, which cannot be undone."""
        return True

    def estimates(self, context: Context, edges: Ints) -> Floats:
        """A row of the edges' chances, and a row of their weights."""
        self._bulk().estimate(context, edges, estimates := np.zeros((2, len(edges))))
        return estimates

    def sees_change(self) -> bool:
        """Whether it has found that some links change."""
        return False

    def reconsider(self) -> None:
        """Drop any plan, so that the next `select` chooses afresh."""

    def expect(self, path: tuple[int, ...], count: int = 1) -> None:
        """Note that an attempt is under way, or with a count of -1, that no `update` will come."""

    def select_without(self, blocked: Sequence[int], source: int, goal: int) -> Path:
        """`select`, while its searches pass over some edges."""
        if self._blocked_edges is None:
            self._blocked_edges = np.zeros(self.topology.num_edges, np.bool_)
            self._set_learner(self._learner)
        self._blocked_edges[list(blocked)] = True
        try:
            return self.select(source, goal)
        finally:
            self._blocked_edges[list(blocked)] = False

    def state_of_edges(self, has_amounts: bool) -> Ints:
        """A number for each edge. Edges with the same one teach the same part of the estimator."""
        return self._edges()

    def rewind(self, edges: Ints) -> None:
        """Forget what depends on the order of these edges' outcomes, which will be repeated."""
        for kept in self.kept().values():
            if kept.by_edge is not None and kept.blank is not None:
                kept.array[kept.by_edge[edges]] = kept.blank

    def kept(self) -> dict[str, Kept]:
        """Its lasting arrays, by the names under which they are saved."""
        raise NotImplementedError

    def saved(self) -> Saved:
        return {name: kept.array.copy() for name, kept in self.kept().items()}

    def restore(self, saved: Saved) -> None:
        """Take over from an agent with the same settings and edges, or raise a `ValueError`."""
        for name, kept in self.kept().items():
            if name in saved:
                kept.array[...] = saved[name].reshape(kept.array.shape)
            elif not kept.is_optional:
                raise ValueError(f"{name} was not saved")

    def carry_evidence(self, other: Self, theirs: Ints, ours: Ints) -> None:
        """Take over what a like agent has learnt on another network.

        Its edges in `theirs` have, in this agent's topology, the indices in `ours`.
        """
        old = other.kept()
        for name, kept in self.kept().items():
            if kept.is_habit or not kept.moves or name not in old:
                continue
            if kept.by_edge is None:
                kept.array[...] = old[name].array
            else:
                places: Any = old[name].by_edge
                kept.array[kept.by_edge[ours]] = old[name].array[places[theirs]]

    def carry_habits(self, saved: Saved, theirs: Ints, ours: Ints) -> None:
        """Take over those habits of any agent that this one has too. The edges are as above."""
        for name, kept in self.kept().items():
            if not (kept.is_habit and name in saved):
                continue
            # Places beyond the edges' are about the whole network.
            shared = len(kept.array) - (0 if kept.by_edge is None else len(kept.by_edge))
            if shared:
                kept.array[-shared:] = saved[name][-shared:]
            if kept.by_edge is not None:
                kept.array[ours] = saved[name][theirs]

    def _edges(self) -> Ints:
        return np.arange(self.topology.num_edges)

    def _observe(self, rows: Observations, forecasts: Floats) -> None:
        mark_last_suspects(rows)
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            self._make_room(len(rows[part]))
            self._bulk().observe(rows[part], forecasts[part])

    def _set_learner(self, learner: Any) -> None:
        if self._blocked_edges is not None:
            learner = with_mask(learner, self._blocked_edges)
        self._learner, self._native, self._in_bulk = learner, native(learner), None

    def _bulk(self) -> Any:
        if self._in_bulk is None:
            self._in_bulk = native(_InBulk(self._estimator, graph_of(self.topology).tail))
        return self._in_bulk


def estimator_of(agent: EstimatingAgent) -> tuple[Any, object]:
    """The estimator, and an object that is replaced whenever the estimator is."""
    return agent._estimator, agent._learner
