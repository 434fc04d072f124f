"""What lies behind a Router: its journal of observations, and the agents that learn from it.

A network of payment channels has two views, each with an agent of its own. Without amounts it lacks
the channels that are too small for the amount with which it was read, and with amounts it has all.
"""

import time as machine
import warnings
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from srp_gym.errors import SRPError, check_integer
from srp_gym.learning.catalogue import AgentChoice, find_agent
from srp_gym.learning.observations import Totals, remaining
from srp_gym.live.chooser import Chooser, in_seconds, new_journal
from srp_gym.live.clock import Clock, given_or_now
from srp_gym.live.finder import Finder, Request
from srp_gym.live.journal import attempt_rows
from srp_gym.live.links import Link, Links
from srp_gym.live.logs.attempts import Log, Reading
from srp_gym.live.logs.counting import count_log, merge_tallies
from srp_gym.live.logs.matching import matched_links
from srp_gym.live.node_names import warn_of_unsavable_names
from srp_gym.live.routes import estimates_of
from srp_gym.live.settings import checked_amount, cost_of_attempt
from srp_gym.live.state_file import RouterState
from srp_gym.routing.tree import NO_NODE
from srp_gym.world.context import Context

LinkName = int | Link | tuple[Hashable, Hashable]
_PLAIN, _PAYMENTS = "plain", "payments"
_PAIRS_KEPT, _FAILURES_KEPT = 10_000, 100  # for retries


class Engine:
    """It has no lock of its own."""

    def __init__(
        self,
        links: Links,
        options: dict[str, Any],
        agent: AgentChoice,
        seed: int | None,
        settings: dict[str, Any],
    ) -> None:
        self.links, self.options, self.settings = links, options, settings
        self._spec, self._seed = in_seconds(find_agent(agent), settings["half_life"]), seed
        self.journal = new_journal(self._spec, settings["half_life"])
        self._clock = Clock(self.journal)
        self._finders: dict[str, Finder] = {}
        self._failures: dict[tuple[Hashable, Hashable], list[Link]] = {}
        self._finder(_PLAIN)
        warn_of_unsavable_names(links.names)

    def ask(
        self,
        source: Hashable,
        goal: Hashable,
        time: float | None,
        amount: float | None = None,
        attempt_cost: float | None = None,
        avoid_nodes: Iterable[Hashable] = (),
        avoid_links: Iterable[LinkName] = (),
    ) -> tuple[Finder, Request]:
        """Check a request, and prepare the agent that will answer it."""
        satoshis, now = checked_amount(amount, self.links), self._dated(self._clock.asked_at(time))
        attempt_cost = self.settings["attempt_cost"] if attempt_cost is None else attempt_cost
        cost, finder = cost_of_attempt(attempt_cost, satoshis), self._finder_for(satoshis)
        links = finder.chooser.links
        pair = finder.chooser.topology.pair(links.node(source), links.node(goal))
        request = Request(
            Context(*pair, now, satoshis), _blocked(links, avoid_nodes, avoid_links), cost
        )
        finder.chooser.prepare(now)
        return finder, request

    def failed_lately(self, finder: Finder, request: Request, count: int) -> list[int]:
        """The edges at which the pair's last `count` attempts failed, since its last delivery."""
        if not count:
            return []
        source, goal = (self.links.identities[end] for end in request.context[:2])
        failed = self._failures.get((source, goal), [])[-count:]
        return [edge for link in failed for edge in finder.chooser.edges_of(link)]

    def report(
        self, route: Sequence[Link], hops: int, time: float | None, amount: float, probe: bool
    ) -> None:
        now, facts = (
            self._dated(given_or_now(time)),
            {"amount": amount, "probe": probe} if amount else {},
        )
        if amount:
            self._check_fits(route[:hops], amount)
        self._finder_for(amount)
        if self._clock.mends_future(now):
            self._mark_stale()
        rows = attempt_rows(len(route), hops, now, amount, probe)
        totals = Totals(1, int(hops == len(route)), hops)
        self.journal.add(route, rows, totals)
        for finder in self._finders.values():
            finder.chooser.hear(route, rows, totals, **facts)

        failed = self._failures.pop(pair := (route[0].source, route[-1].target), [])
        if hops < len(route):
            self._failures[pair] = [*failed[-_FAILURES_KEPT:], route[hops]]
            if len(self._failures) > _PAIRS_KEPT:
                del self._failures[next(iter(self._failures))]

    def take_log(self, log: Log, sender: Hashable | None) -> Reading:
        has_amounts = log.are_payments or bool((log.amounts > 0).any())
        links = matched_links(
            log, self.links if has_amounts else self.links.without_amounts, sender
        )
        if self.settings["half_life"] is not None and log.times is None and log.taken:
            raise SRPError(f"{log.origin}: a half-life needs a time for each attempt")
        reading, is_changed = count_log(log, links, self.journal)
        if self._clock.mends_strays() or is_changed:
            self._mark_stale()
        if log.times is not None and log.taken:
            self._clock.log_end = float(log.times.max())
        return reading

    def rows(
        self, time: float | None, amount: float | None, sender: int = NO_NODE
    ) -> list[dict[str, Any]]:
        satoshis, now = checked_amount(amount, self.links), self._dated(self._clock.asked_at(time))
        finder = self._finder_for(satoshis)
        chooser = finder.chooser
        chooser.prepare(now)
        links, seen = chooser.links, chooser.observations()
        left = remaining(now - seen["time"], self.journal.half_life)
        counts = (seen["successes"] + seen["failures"]) * left, seen["successes"] * left
        tries, successes = (
            np.bincount(seen["edge"], one, len(links.edges)) * 1.0 for one in counts
        )
        chances, weights = chooser.estimates(Context(sender, NO_NODE, now, satoshis))
        columns = {
            "source": [links.names[node] for node in links.edges[:, 0]],
            "target": [links.names[node] for node in links.edges[:, 1]],
            "id": links.ids,
            "tries": tries.tolist(),
            "successes": successes.tolist(),
            **estimates_of(chances, weights, finder.least_count),
        }
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def merge(self, state: RouterState) -> None:
        theirs, ours = state.settings["half_life"], self.journal.half_life
        if theirs != ours and not self.journal.recent:  # faded counts add up only at one rate
            raise SRPError(f"evidence with half_life={theirs} cannot join that with {ours}")
        self._take(state)

    def resume(self, state: RouterState) -> None:
        self._take(state)
        names = "agent", "half_life", "prior_weight"
        is_same_agent = all(self.settings[name] == state.settings[name] for name in names)
        for view, saved in state.agents.items():
            links = state.links if view == _PAYMENTS else state.links.without_amounts
            self._finder(view).chooser.resume(saved, links, is_same_agent)

    def state(self, with_agents: bool = True, home: str | None = None) -> RouterState:
        """`home` stands for the file in which it is about to be saved."""
        if home:
            self.journal.tidy(home, machine.time())
        finders = self._finders if with_agents else {}
        agents = {view: finder.chooser.saved() for view, finder in finders.items()}
        return RouterState(self.settings, self.options, self.links, self.journal.tallies(), agents)

    def _take(self, state: RouterState) -> None:
        if merge_tallies(state.tallies, self.journal):
            self._clock.mends_strays()
            self._mark_stale()
        routes = (
            route
            for tally in state.tallies
            for route in (tally.record.routes.values() if tally.record else [tally.links])
        )
        tried = list(dict.fromkeys(link for route in routes for link in route))
        for warning in self.links.differences(state.links, tried):
            warnings.warn(warning, stacklevel=4)

    def _check_fits(self, worked: Sequence[Link], amount: float) -> None:
        assert self.links.edge_data is not None
        for link in worked:
            capacities = self.links.edge_data["capacity"][list(self.links.edges_of(link))]
            if len(capacities) and amount > capacities.max():
                raise SRPError(
                    f"{link.source!r} to {link.target!r} cannot have carried {amount:,.15g} "
                    f"satoshis, since its capacity is {capacities.max():,.15g}"
                )

    def _dated(self, now: float) -> float:
        """A log with no times counts as made when the router is next used."""
        if self.journal.date_logs(now):
            self._mark_stale()
        return now

    def _mark_stale(self) -> None:
        for finder in self._finders.values():
            finder.chooser.is_stale = True

    def _finder_for(self, amount: float) -> Finder:
        return self._finder(_PAYMENTS if amount else _PLAIN)

    def _finder(self, view: str) -> Finder:
        if view not in self._finders:
            links = self.links if view == _PAYMENTS else self.links.without_amounts
            weight = self.settings["prior_weight"]
            chooser = Chooser(
                self._spec, self._seed, links, self.journal, weight, view == _PAYMENTS
            )
            self._finders[view] = Finder(chooser)
        return self._finders[view]


def _blocked(network: Links, nodes: Iterable[Hashable], links: Iterable[LinkName]) -> list[int]:
    are_lists = isinstance(nodes, Iterable) and isinstance(links, Iterable)
    if not are_lists or isinstance(nodes, str) or isinstance(links, str | Link):
        raise SRPError("what to avoid is a list, also if it is one node or one link")
    blocked: list[int] = []
    if avoided := list(map(network.node, nodes)):
        blocked += np.flatnonzero(np.isin(network.edges, avoided).any(axis=1)).tolist()
    for link in links:
        if isinstance(link, Link):
            blocked += network.edges_of(link)
        elif isinstance(link, tuple | list) and len(link) == 2:
            blocked += network.edges_of(network.hop(*link))
        else:
            blocked.append(check_integer("a link's index", link, 0, len(network.edges) - 1))
    return blocked
