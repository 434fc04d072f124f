"""An agent is an estimator and a rule for choosing. The estimator owns what has been learnt.

The harness, the Router and the replay of a log all drive the same estimator. The harness needs
only `select` and `update`; the rest of `EstimatingAgent` serves the other two.
"""

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from srp_gym.kernel.arrays import Floats, Indices, Ints
from srp_gym.kernel.jit import compiled, native
from srp_gym.learning.compiled_agents import CompiledPathAgent
from srp_gym.learning.observations import Observation, Observations, Totals
from srp_gym.problem.topology import graph_of
from srp_gym.routing.tree import NO_NODE
from srp_gym.world.context import Context, plain_context

Saved = dict[str, NDArray[Any]]
_ROWS_AT_ONCE = 1000  # short calls let Ctrl-C through, and let the interpreter hand over


class Estimator(Protocol):
    """A `@compiled` named tuple with these methods."""

    def observe(self, context: Context, seen: Observation) -> None:
        """Learn from one hop. The context's time may be earlier than that of the last one."""

    def advance(self, time: float) -> None:
        """Get ready to be asked at this time."""

    def estimate(self, context: Context, edge: int) -> tuple[float, float]:
        """The edge's chance of working, and how many tries that is worth: the weight of a Beta.

        The weight is 0 if the estimator has no measure of its own uncertainty.
        """


@compiled
def observe_path(
    estimator: Estimator, context: Context, path: Ints, length: int, hops: int
) -> None:
    """Cascading feedback: the first `hops` edges worked, and the next, if there is one, failed."""
    settled = hops == length and context.amount > 0 and not context.probe
    for place in range(min(hops + 1, length)):
        worked = 1.0 if place < hops else 0.0
        starts = 1 if place == 0 else 0
        seen = Observation(path[place], worked, 1 - worked, 1.0, starts, settled, False)
        estimator.observe(context, seen)


@compiled
class _InBulk(NamedTuple):
    """Many calls of an estimator for one call from Python."""

    estimator: Estimator
    tail: Indices

    def observe(self, rows: Observations, forecasts: Floats) -> None:
        """If `forecasts` has room, each row's chance is written there before the row is learnt."""
        for place in range(len(rows)):
            row = rows[place]
            edge, starts = row["edge"], int(row["starts"])
            sender = int(self.tail[edge]) if starts > 0 else NO_NODE
            context = plain_context(sender, NO_NODE, row["time"]).with_amount(row["amount"])
            if len(forecasts):
                self.estimator.advance(context.time)
                forecasts[place] = self.estimator.estimate(context, edge)[0]
            counts = row["successes"], row["failures"], row["plays"]
            seen = Observation(edge, *counts, starts, row["settled"], row["is_summary"])
            self.estimator.observe(context, seen)

    def estimate(self, context: Context, edges: Ints, estimates: Floats) -> None:
        for place in range(len(edges)):
            chance, weight = self.estimator.estimate(context, edges[place])
            estimates[0, place], estimates[1, place] = chance, weight

    def advance(self, time: float) -> None:
        self.estimator.advance(time)


class EstimatingAgent(CompiledPathAgent):
    """A path agent whose learner has an `estimator`."""

    # For merging: how many of each edge's latest outcomes must be kept in their order. Older ones
    # are added up. It is 0 for an estimator to which the order of outcomes does not matter.
    recent_outcomes: ClassVar[int] = 128
    # The defaults of its parameters where the clock is in seconds.
    in_seconds: ClassVar[Mapping[str, Any]] = {}
    _in_bulk: Any = None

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

    def reconsider(self) -> None:
        """Drop any plan, so that the next `select` chooses afresh."""

    def expect(self, path: tuple[int, ...], count: int = 1) -> None:
        """Note that an attempt is under way, or with a count of -1, that no `update` will come."""

    def saved(self) -> Saved:
        """Every array that decides its later estimates and choices. They are not copies."""
        raise NotImplementedError

    def restore(self, saved: Saved) -> None:
        """Take over from an agent with the same settings and edges, or raise a `ValueError`."""
        for name, array in self.saved().items():
            if array.shape != saved[name].shape:
                raise ValueError(f"{name} has another shape")
            array[...] = saved[name]

    def carry_over(self, saved: Saved, theirs: Ints, ours: Ints) -> None:
        """Take over the state of another agent's rule for choosing, but none of its evidence.

        The edges in `theirs` have, in this agent's topology, the indices in `ours`.
        """
        if "stream" in saved and "stream" in (own := self.saved()):
            own["stream"][:] = saved["stream"]

    def _observe(self, rows: Observations, forecasts: Floats) -> None:
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            self._make_room(len(rows[part]))
            self._bulk().observe(rows[part], forecasts[part])

    def _set_learner(self, learner: Any) -> None:
        self._learner, self._native, self._in_bulk = learner, native(learner), None

    def _bulk(self) -> Any:
        if self._in_bulk is None:
            self._in_bulk = native(_InBulk(self._estimator, graph_of(self.topology).tail))
        return self._in_bulk


def estimator_of(agent: EstimatingAgent) -> tuple[Any, object]:
    """The estimator, and an object that is replaced whenever the estimator is."""
    return agent._estimator, agent._learner


def check_indices(indices: NDArray[Any], count: int) -> None:
    if not ((indices >= 0) & (indices < count)).all():
        raise ValueError("an index is out of range")


def arrays_of(state: Any, names: str) -> Saved:
    """The fields of a named tuple with these space-separated names."""
    return {name: getattr(state, name) for name in names.split()}
