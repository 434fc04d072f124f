"""PathTrack, the recommended agent. docs/track.md gives its formulas.

It has two estimators: change-point filters for links that work or fail, and balance filters for
payments. It has no regret proof, and its constants were tuned.
"""

from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from srp_gym import Topology, compiled
from srp_gym.kernel.arrays import Floats, Ints
from srp_gym.learning.estimators import EstimatingAgent
from srp_gym.learning.kept import Kept, Saved, kept_of
from srp_gym.learning.most_likely import MostLikely, kept_by_rule, most_likely, pairs_of_nodes
from srp_gym.learning.observations import Observation
from srp_gym.learning.track import balances, change_points
from srp_gym.learning.track.balances import BalanceFilters
from srp_gym.learning.track.change_points import FilterBank, Pace
from srp_gym.learning.track.tracking import TrackPlanner, new_track_planner, start_afresh
from srp_gym.problem.topology import graph_of
from srp_gym.world.channels import channels_of
from srp_gym.world.context import Context
from srp_gym.world.feedback import PackedFeedback

_LEAST_MEASURED = 1e-9  # no measurement makes a link certain


@compiled
class LinksOrBalances(NamedTuple):
    """An attempt with an amount is about balances, and one without is about links."""

    links: FilterBank
    balances: MostLikely  # around the balance filters

    def observe(self, context: Context, seen: Observation) -> None:
        if context.amount > 0:
            self.balances.observe(context, seen)
        else:
            self.links.observe(context, seen)

    def advance(self, time: float) -> None:
        pass

    def estimate(self, context: Context, edge: int) -> tuple[float, float]:
        if context.amount > 0:
            return self.balances.estimate(context, edge)
        return self.links.estimate(context, edge)


@compiled
class PlannerOrPayer(NamedTuple):
    planner: TrackPlanner
    payer: MostLikely  # a payment tests no route, since its retries do the exploring

    def select(self, context: Context, path: Ints) -> int:
        if context.amount > 0:
            return self.payer.select(context, path)
        return self.planner.select(context, path)

    def greedy(self, context: Context, path: Ints) -> int:
        return self.planner.greedy(context, path)

    def update(self, context: Context, feedback: PackedFeedback) -> None:
        if context.amount > 0:
            self.payer.update(context, feedback)
        else:
            self.planner.update(context, feedback)


class PathTrack(EstimatingAgent):
    """Learns how fast links change, and tests a detour if that pays before the result goes stale.

    It has no parameters. Where attempts have amounts, it tracks each channel's hidden balance.

    Examples:
        >>> agent = srp_gym.make_agent("PathTrack", srp_gym.Topology("sg", [(0, 1)], 0, 1))
        >>> for episode in range(400):
        ...     agent.update((0,), hops=episode // 100 % 2)
        >>> print(agent.pace())
        links go up and down about every 130 episodes
    """

    reads_amounts = True
    least_count = 0.5  # it can be very sure after a few tries, so allow for half a surprise
    _grows = True

    def __init__(self, topology: Topology, seed: int | None = None) -> None:
        graph = graph_of(topology)
        bank = change_points.new_filter_bank(topology.num_edges, topology.p_min)
        self._planner = new_track_planner(bank, graph, seed)
        self._payer: Any = None
        if "capacity" in topology.edge_data:
            filters = balances.new_balance_filters(channels_of(topology), graph.tail)
            self._payer = most_likely(filters, topology, seed)
        super().__init__(topology, self._joined())

    def pace(self) -> Pace:
        """What it has learnt of how fast links change, or after payments, their balances."""
        if self._payer and self._payer.estimator.used[0] > 1:
            return balances.pace_of(self._payer.estimator)
        return change_points.pace_of(self._planner.estimator)

    def sees_change(self) -> bool:
        pace = change_points.pace_of(self._planner.estimator)
        return pace.interval < np.inf or pace.exceptions > 0

    def assume(self, probabilities: Floats, weight: float) -> None:
        chances = np.clip(probabilities, _LEAST_MEASURED, 1 - _LEAST_MEASURED)
        self._planner.estimator.measured[:] = weight * chances, weight * (1 - chances)

    def reconsider(self) -> None:
        start_afresh(self._planner, Context(0, 0, self._time))

    def expect(self, path: tuple[int, ...], count: int = 1) -> None:
        in_flight = self._planner.in_flight
        for edge in path:
            in_flight[edge] = max(in_flight[edge] + count, 0)

    def state_of_edges(self, has_amounts: bool) -> Ints:
        return pairs_of_nodes(self.topology) if has_amounts else self._edges()

    def rewind(self, edges: Ints) -> None:
        change_points.rewind(self._planner.estimator, edges)
        if self._payer:
            balances.rewind(self._payer.estimator, edges)

    def kept(self) -> dict[str, Kept]:
        planner = self._planner
        kept = {
            **kept_of(planner, "optimistic_plays in_flight", self._edges(), is_habit=True),
            **kept_of(planner, "in_flight_at searches fruitless skipped"),
            "draws": Kept(planner.stream.words, is_habit=True, is_optional=True),
            **change_points.kept(planner.estimator),
        }
        if self._payer:
            kept |= kept_by_rule(self._payer) | balances.kept(self._payer.estimator)
        return kept

    def restore(self, saved: Saved) -> None:
        self._make_room(max(len(saved["rows"]), len(saved.get("balance_rows", ()))))
        change_points.make_ready_for(self._planner.estimator, saved)
        if self._payer:
            balances.make_ready_for(self._payer.estimator, saved)
        super().restore(saved)

    def carry_evidence(self, other: Self, theirs: Ints, ours: Ints) -> None:
        self._make_room(len(ours))
        tried = other._planner.estimator.slot[theirs] != change_points.UNTRIED
        _give_slots(self._planner.estimator, ours[tried])
        if self._payer and other._payer:
            old, new = other._payer.estimator, self._payer.estimator
            tried = old.slot[old.channels.channel[theirs]] != balances.UNTRIED
            _give_slots(new, np.unique(new.channels.channel[ours[tried]]))
        super().carry_evidence(other, theirs, ours)
        if self._payer:
            balances.add_up_shapes(self._payer.estimator)

    def carry_habits(self, saved: Saved, theirs: Ints, ours: Ints) -> None:
        super().carry_habits(saved, theirs, ours)
        self._planner.in_flight_at[:] = self._planner.estimator.clock.ticks

    @property
    def _estimator(self) -> Any:
        links = self._planner.estimator
        return LinksOrBalances(links, self._payer) if self._payer else links

    @cached_property
    def _most_twins(self) -> int:
        keys = self.topology.edges @ [self.topology.num_nodes, 1]
        return int(np.unique(keys, return_counts=True)[1].max())

    def _make_room(self, links: int) -> None:
        """Compiled code cannot allocate, so the filters' tables grow here, ahead of need."""
        bank = self._planner.estimator
        rows = _with_room(bank, links)
        has_grown = rows is not bank.rows
        if has_grown:
            self._planner = self._planner._replace(estimator=bank._replace(rows=rows))
        if self._payer:
            filters = self._payer.estimator
            channels = links * self._most_twins  # a failure speaks for them all
            rows = _with_room(filters, channels)
            if rows is not filters.rows:
                self._payer = self._payer._replace(estimator=filters._replace(rows=rows))
                has_grown = True
        if has_grown:
            self._set_learner(self._joined())

    def _unwatched(self) -> Any:
        # The system gives the large tables memory only as their rows are first written.
        self._make_room(self.topology.num_edges)
        return self._learner

    def _joined(self) -> Any:
        return PlannerOrPayer(self._planner, self._payer) if self._payer else self._planner


def _give_slots(table: FilterBank | BalanceFilters, links: Ints) -> None:
    """In a table that has none yet."""
    table.slot[links] = 1 + np.arange(len(links))
    table.used[0] = 1 + len(links)


def _with_room(table: FilterBank | BalanceFilters, more: int) -> Floats:
    """The table's rows, or a larger copy if they lack room for so many more."""
    rows, used = table.rows, table.used[0]
    needed = used + more
    most = len(table.slot) + 1  # the first row is spare
    if len(rows) >= min(needed, most):
        return rows
    larger = np.zeros((min(2 * needed, most), *rows.shape[1:]))
    larger[:used] = rows[:used]  # a row takes no memory until it is written
    return larger
