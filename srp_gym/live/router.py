"""A router that learns in a live system, with the same agents that the harness measures.

The `Router` checks arguments, holds the lock, and maps names to edges. It puts all evidence in its
`Journal`, which counts it once, and hands what was new to its `Model`s. The searches then ask a
model for chances. A network of payment channels has two models. One is for requests with an amount
and has all channels. The other lacks those too small for the amount that the file was read with.
"""

import contextlib
import itertools
import math
import os
import time as machine
import warnings
from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from srp_gym.display import view
from srp_gym.errors import SRPError, check_integer, check_keywords, parameters_of
from srp_gym.kernel.background import Turns, compiling_at_once
from srp_gym.kernel.forks import fork_safe_lock
from srp_gym.learning.catalogue import AgentChoice, find_agent
from srp_gym.learning.estimators import EstimatingAgent
from srp_gym.learning.protocols import check_hears_losses
from srp_gym.live import searches
from srp_gym.live.cheapest import FINAL_DELAY, MOST_BLOCKS, Terms
from srp_gym.live.clock import Clock
from srp_gym.live.edge_map import EdgeMap
from srp_gym.live.importing import links_of
from srp_gym.live.journal import Journal, News
from srp_gym.live.link_table import link_table
from srp_gym.live.links import LinkName
from srp_gym.live.logs.attempts import LOST, Log, Reading
from srp_gym.live.logs.formats import read_log
from srp_gym.live.logs.matching import matched_links
from srp_gym.live.logs.record import record_of
from srp_gym.live.model import Model
from srp_gym.live.node_names import warn_of_unsavable_names
from srp_gym.live.plain_model import PlainModel
from srp_gym.live.reports import Report, outcomes_of, refusing_hop
from srp_gym.live.retries import Retries
from srp_gym.live.routes import Route
from srp_gym.live.searches import Request
from srp_gym.live.settings import (
    checked_amount,
    checked_settings,
    cost_of_attempt,
    in_seconds,
    retention_for,
    saved_settings,
)
from srp_gym.live.state_file import SavedRouter, read_state, write_state
from srp_gym.networks.links.measures import LinkOptions
from srp_gym.networks.readers.formats import READ_OPTIONS
from srp_gym.problem.topology import UnreachableError
from srp_gym.routing.tree import NO_NODE
from srp_gym.world.context import Context
from srp_gym.world.feedback import NO_PLACE_FOR_A_PAYMENT
from srp_gym.world.part import check_flag

Place = str | os.PathLike[str]
_PLAIN, _PAYMENTS = "plain", "payments"  # the models, by their names in a saved state
_SAMPLE_EDGES = 1000


class Router:
    """Chooses routes through a network, and learns from how they fare. Threads may share one.

    Args:
        network: A file, a DataFrame, a networkx graph, a `Topology` or an `Instance`. Only its
            links are needed.
        seed: For an agent that draws at random.
        agent: Any agent that chooses paths. The default is PathTrack, or with a `half_life`,
            PathDetour.
        half_life: Seconds in which evidence loses half its weight. PathTrack needs none.
        prior_weight: How many tries each of the network's own probabilities is worth.
        attempt_cost: For payments: the satoshis that you would pay to be spared one failed
            attempt. The default is LND's: 100, plus a thousandth of the amount.
        options: How to read a file, as for `load_instance`: `undirected`, `links` and so on.

    A `time` is in seconds, on any one clock. By default it is `time.time()`. An `amount` is in
    satoshis, and needs a network with capacities. A `final_delay` is the blocks that the recipient
    of a payment asks for.

    Examples:
        >>> router = srp_gym.Router("examples/links.csv", seed=0)
        >>> route = router.route("Delft", "Arnhem")
        >>> router.report(route, hops=len(route.edges))
        >>> router.best("Delft", "Arnhem").reliability > route.reliability
        True
    """

    def __init__(
        self,
        network: Any,
        seed: int | None = None,
        *,
        agent: AgentChoice | None = None,
        half_life: float | None = None,
        prior_weight: float = 2.0,
        attempt_cost: float | None = None,
        **options: Any,
    ) -> None:
        known = *parameters_of(Router), *parameters_of(LinkOptions), *READ_OPTIONS
        check_keywords("option", options, known)
        self._agent, self._settings = checked_settings(agent, half_life, prior_weight, attempt_cost)
        self._links, self._options, self._seed = links_of(network, options), options, seed
        self._spec = in_seconds(find_agent(self._agent), self._settings["half_life"])
        self._journal = Journal(retention_for(self._spec, self._settings["half_life"]))
        self._clock, self._retries = Clock(self._journal), Retries()
        self._lock, self._saving = Turns(), fork_safe_lock()
        self._models: dict[str, Model] = {}
        self._model(_PLAIN)
        warn_of_unsavable_names(self._links.names)

    def route(
        self,
        source: Hashable,
        goal: Hashable,
        *,
        amount: float | None = None,
        retry: int = 0,
        attempt_cost: float | None = None,
        final_delay: int = FINAL_DELAY,
        avoid_nodes: Iterable[Hashable] = (),
        avoid_links: Iterable[LinkName] = (),
        time: float | None = None,
    ) -> Route:
        """The route to try next, which may be a test of one that is little known.

        If this is `retry` number n, it avoids the links at which this pair's last n attempts
        failed, and the routes on which they were lost at an unknown place, unless there is no other
        route. A link to avoid is a pair of names, one of a route's `links`, one of its `edges`, or
        a `channel` as its `hops` give it.
        """
        retry = check_integer("retry", retry, 0)
        with self._lock:
            request = self._ask(
                source, goal, time, amount, attempt_cost, final_delay, avoid_nodes, avoid_links
            )
            path = self._retries.next_try(request, retry) if retry else searches.next_try(request)
            route = searches.route_along(request, path, may_lag=True)
            if not route.amount:
                ticket = request.model.send(route.links, path)
                object.__setattr__(route, "_ticket", ticket)  # A route is frozen.
            return route

    def best(
        self,
        source: Hashable,
        goal: Hashable,
        *,
        amount: float | None = None,
        attempt_cost: float | None = None,
        final_delay: int = FINAL_DELAY,
        avoid_nodes: Iterable[Hashable] = (),
        avoid_links: Iterable[LinkName] = (),
        time: float | None = None,
    ) -> Route:
        """The best route by what is known, which is never a test. It changes nothing.

        That is the most reliable route, or with an `amount`, the one with the least fee plus
        `attempt_cost` divided by its reliability.
        """
        with self._lock:
            request = self._ask(
                source, goal, time, amount, attempt_cost, final_delay, avoid_nodes, avoid_links
            )
            return searches.route_along(request, searches.best(request))

    def report(
        self,
        route: Route | Sequence[Hashable],
        hops: int | None = None,
        *,
        delivered: bool | None = None,
        worked: Sequence[bool | None] | None = None,
        amount: float | None = None,
        probe: bool = False,
        time: float | None = None,
    ) -> None:
        """Learn how an attempt went, from whatever is known of it.

        With `hops`, so many links worked, and the next, if any, failed. `worked` has True, False or
        None for each link. `delivered` may stand alone, or say that nothing arrived although no
        link is known to have failed. For a payment, `worked=[True, None, None], delivered=False`
        says that the second hop refused for another reason than its balance.

        Results may come in any order. A route that was chosen elsewhere is a list of node names.
        A `Route` knows its own `amount`. A `probe` is a payment that moves no balance.
        """
        amount = route.amount if amount is None and isinstance(route, Route) else amount
        satoshis, probe = checked_amount(amount, self._links), check_flag("probe", probe)
        network = self._links if satoshis else self._links.without_amounts
        links = route.links if isinstance(route, Route) else network.along(route, satoshis > 0)
        refused_at = refusing_hop(len(links), worked, delivered) if satoshis else None
        if refused_at is not None and hops is None:
            hops, worked = refused_at, None
        flags, arrived = outcomes_of(len(links), hops, worked, delivered)
        ticket = route._ticket if isinstance(route, Route) else 0
        if not arrived and False not in flags:
            self._check_hears_losses(has_amounts=satoshis > 0)
        if satoshis:
            network.check_carried(itertools.compress(links, flags), satoshis)
        with self._lock:
            now = self._dated(self._clock.of_report(time))
            self._model(_PAYMENTS if satoshis else _PLAIN)
            if self._clock.mends_future(now):
                self._learn(None)
            report = Report(
                links, flags, arrived, now, satoshis, probe, refused_at is not None, ticket
            )
            rows = self._journal.add(report)
            for model in self._models.values():
                model.hear(report, rows)
            self._retries.hear(report)

    def report_log(
        self, path: Place, *, sender: Hashable | None = None, encoding: str | None = None
    ) -> Reading:
        """Learn from a log: a CSV of routes or of single links, or LND's `listpayments`.

        An attempt counts once, also if the log is read again or has grown. LND does not name the
        `sender`, so give that if the network lacks its channels' ids.
        """
        log = read_log(path, encoding)
        with self._lock:
            return self._take_log(log, sender)

    def links(
        self, *, amount: float | None = None, time: float | None = None
    ) -> list[dict[str, Any]]:
        """A row for each direction of each link, ready for `pandas.DataFrame`.

        `tries` and `successes` are what was reported, faded by any half-life. `shared_losses` are
        those of the tries that may have failed on another link. The `reliability` is the agent's
        estimate at that time, with a 90% interval from `low` to `high`. With an `amount`, they are
        for that amount, and channels of every size are listed.
        """
        with self._lock:
            return self._rows(time, amount)

    def merge(self, other: "Router | Place") -> None:
        """Take in another router's evidence, or a saved one's. What both hold counts once."""
        if not isinstance(other, Router | str | os.PathLike):
            raise SRPError(f"a router merges another Router or a saved one, not {other!r}")
        state = (
            other._state(with_agents=False)
            if isinstance(other, Router)
            else read_state(Path(other))
        )
        with self._lock:
            self._journal.retention.check_can_merge(state.settings["half_life"])
            self._take(state)

    def save(self, path: Place) -> None:
        """Write everything to one file. A crash leaves the old file or the new one."""
        with self._saving:  # or a slow save could finish after a later one, and undo it
            write_state(self._state(tidies=True), Path(path))

    def warm_up(self) -> None:
        """Compile now what it will need, and wait for that. It learns nothing from this.

        Otherwise a router starts in the interpreter, and compiles in the background.
        """
        agent = self._agent if issubclass(self._spec.agent_class, EstimatingAgent) else "PathTS"
        # Machine code depends on which data a network has, and not on its size.
        edges = np.arange(len(self._links.without_amounts.edges))[:_SAMPLE_EDGES]
        sample = self._links.part(edges)
        scratch = Router(sample, 0, agent=agent)
        ends = [sample.names[end] for end in sample.topology().pair()]
        with compiling_at_once():
            for amount in [None, 1] if sample.has_capacities else [None]:
                scratch.report(ends, 0, amount=amount)
                scratch._learn(None)
                for ask in scratch.route, scratch.best:
                    with contextlib.suppress(UnreachableError):  # the search has run all the same
                        ask(*ends, amount=amount)

    @classmethod
    def load(
        cls, path: Place, network: Any = None, *, agent: AgentChoice | None = None, **options: Any
    ) -> Self:
        """The router that was saved, or its evidence on a newer `network` or in another `agent`.

        A newer file is read with the options of the old, unless others are given. An `agent` of
        your own must be given again, since loading a file never runs code that it names.
        """
        return cls._restored(read_state(Path(path)), network, agent, options, path)

    @classmethod
    def _restored(
        cls,
        state: SavedRouter,
        network: Any,
        agent: AgentChoice | None,
        options: dict[str, Any],
        path: Place | None = None,
    ) -> Self:
        settings = saved_settings(state, network, agent, options, path)
        router = cls(state.links if network is None else network, **settings)
        if network is None:
            router._options = state.options
        router._take(state)
        ours, theirs = router._settings, state.settings
        is_same_agent = all(ours[name] == theirs[name] for name in ("agent", "half_life"))
        is_same_prior = ours["prior_weight"] == theirs["prior_weight"]
        for name, saved in state.agents.items():
            has_amounts = name == _PAYMENTS
            older = EdgeMap(state.links, has_amounts, () if has_amounts else state.departed)
            is_usable = is_same_agent and state.are_agents_current
            router._model(name).resume(saved, older, is_usable, is_same_prior)
        return router

    def _ask(
        self,
        source: Hashable,
        goal: Hashable,
        time: float | None,
        amount: float | None = None,
        attempt_cost: float | None = None,
        final_delay: int = FINAL_DELAY,
        avoid_nodes: Iterable[Hashable] = (),
        avoid_links: Iterable[LinkName] = (),
    ) -> Request:
        """Check a request, and prepare the model that will answer it."""
        satoshis, now = checked_amount(amount, self._links), self._clock.of_question(time)
        attempt_cost = self._settings["attempt_cost"] if attempt_cost is None else attempt_cost
        final_delay = check_integer("final_delay", final_delay, 0, MOST_BLOCKS)
        terms = Terms(cost_of_attempt(attempt_cost, satoshis), final_delay)
        name = _PAYMENTS if satoshis else _PLAIN
        model = self._models.get(name) or self._new_model(name)
        pair = model.topology.pair(model.links.sender(source), model.links.node(goal))
        avoided = self._links.avoided_edges(avoid_nodes, avoid_links)
        blocked = [edge for edge in avoided if edge < len(model.links.edges)]
        request = Request(model, Context(*pair, now, satoshis), blocked, terms)
        # A request with no route must fail before anything is learnt, dated or drawn.
        has_work_left = self._journal.logs.lacks_dates or not model.is_up_to_date
        if not satoshis:
            searches.check_reachable(request)
        elif has_work_left or name not in self._models:
            searches.best(request)
        self._models[name] = model
        model.prepare(self._dated(now))
        return request

    def _rows(
        self, time: float | None, amount: float | None, sender: int = NO_NODE
    ) -> list[dict[str, Any]]:
        satoshis, now = checked_amount(amount, self._links), self._clock.of_question(time)
        model = self._model(_PAYMENTS if satoshis else _PLAIN)
        model.prepare(self._dated(now))
        return link_table(model, Context(sender, NO_NODE, now, satoshis), self._journal.retention)

    def _take_log(self, log: Log, sender: Hashable | None) -> Reading:
        has_amounts = log.are_payments or bool((log.amounts > 0).any())
        network = self._links if has_amounts else self._links.without_amounts
        links, before = matched_links(log, network, sender), self._journal.totals().attempts
        if LOST in log.hops:
            self._check_hears_losses(has_amounts)
        if log.taken:
            if self._settings["half_life"] is not None and log.times is None:
                raise SRPError(f"{log.origin}: a half-life needs a time for each attempt")
            record = record_of(log, links)
            self._date_logs_before(record.start())
            self._learn(self._journal.add_log(record, log.origin))
            if log.times is not None:
                self._clock.log_end = min(float(log.times.max()), self._journal.latest)
        return log.reading(new=self._journal.totals().attempts - before)

    def _check_hears_losses(self, has_amounts: bool) -> None:
        if has_amounts:
            raise SRPError(NO_PLACE_FOR_A_PAYMENT)
        check_hears_losses(self._spec.agent_class, self._spec.name)

    def _take(self, state: SavedRouter) -> None:
        self._date_logs_before(state.journal.start())
        news = self._journal.merge(state.journal)
        self._learn(None if self._clock.mends_strays() else news)
        for warning in self._links.differences(state.links, state.journal.tried_links()):
            warnings.warn(warning, stacklevel=4)

    def _state(self, with_agents: bool = True, tidies: bool = False) -> SavedRouter:
        with self._lock:
            models = self._models if with_agents else {}
            agents = {name: model.saved() for name, model in models.items()}
            if tidies:
                self._journal.tidy(machine.time())
            journal, departed = self._journal.saved(), [*self._models[_PLAIN].edge_map.departed]
        return SavedRouter(
            self._settings, self._options, self._links, journal, agents, departed=departed
        )

    def _dated(self, now: float) -> float:
        """A log with no times counts as made when the router is next used."""
        if self._journal.logs.lacks_dates:
            self._learn(self._journal.date_logs(now))
        return now

    def _date_logs_before(self, start: float) -> None:
        """Nor is it newer than evidence that comes after it, unless that has no times either."""
        if start < math.inf:
            self._dated(max(self._journal.latest, start))

    def _learn(self, news: News) -> None:
        for model in self._models.values():
            if news is None:
                model.start_again()
            else:
                model.learn(news)

    def _model(self, name: str) -> Model:
        if name not in self._models:
            self._models[name] = self._new_model(name)
        return self._models[name]

    def _new_model(self, name: str) -> Model:
        kind = Model if issubclass(self._spec.agent_class, EstimatingAgent) else PlainModel
        parts = self._spec, self._seed, self._links, self._journal
        return kind(*parts, self._settings["prior_weight"], has_amounts=name == _PAYMENTS)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._restored, (self._state(), None, self._agent, {"seed": self._seed})

    def __repr__(self) -> str:
        links, attempts = self._links.without_amounts, self._journal.totals().attempts
        size = f"{len(links.names):,} nodes, {len(links.edges):,} directed links"
        return f"<Router: {size}, {attempts:,} attempts>"

    def _repr_html_(self) -> str:
        links, title = self._links.without_amounts, repr(self)[1:-1]
        return view("router_html")(links.topology(), self.links(), title, links.positions)
