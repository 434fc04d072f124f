"""A router that learns in a live system. It runs the same agents that the harness measures."""

import contextlib
import os
import threading
from collections.abc import Hashable, Iterable, Sequence, Set
from pathlib import Path
from typing import Any, Self

from srp_gym.display import view
from srp_gym.errors import SRPError, check_integer, check_keywords, parameters_of
from srp_gym.learning.catalogue import AgentChoice
from srp_gym.live.engine import Engine, LinkName
from srp_gym.live.links import links_of
from srp_gym.live.logs.attempts import Reading
from srp_gym.live.logs.formats import read_log
from srp_gym.live.routes import Route
from srp_gym.live.settings import checked_amount, checked_settings, saved_settings
from srp_gym.live.state_file import RouterState, home_of, read_state, write_state
from srp_gym.networks.links.measures import LinkOptions
from srp_gym.networks.readers.formats import READ_OPTIONS
from srp_gym.problem.topology import UnreachableError
from srp_gym.world.part import check_flag

Place = str | os.PathLike[str]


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
    satoshis, and needs a network with capacities.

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
        self._agent, settings = checked_settings(agent, half_life, prior_weight, attempt_cost)
        self._engine = Engine(links_of(network, options), options, self._agent, seed, settings)
        self._lock, self._saving = threading.Lock(), threading.Lock()

    def route(
        self,
        source: Hashable,
        goal: Hashable,
        *,
        amount: float | None = None,
        retry: int = 0,
        attempt_cost: float | None = None,
        avoid_nodes: Iterable[Hashable] = (),
        avoid_links: Iterable[LinkName] = (),
        time: float | None = None,
    ) -> Route:
        """The route to try next, which may be a test of one that is little known.

        If this is `retry` number n, it avoids the links at which this pair's last n attempts
        failed, unless there is no other route. A link to avoid is a pair of names, one of a
        route's `links`, or one of its `edges`.
        """
        retry = check_integer("retry", retry, 0)
        with self._lock:
            finder, request = self._engine.ask(
                source, goal, time, amount, attempt_cost, avoid_nodes, avoid_links
            )
            if failed := self._engine.failed_lately(finder, request, retry):
                with contextlib.suppress(UnreachableError):
                    return finder.next_try(request.without(failed))
            return finder.next_try(request)

    def best(
        self,
        source: Hashable,
        goal: Hashable,
        *,
        amount: float | None = None,
        attempt_cost: float | None = None,
        avoid_nodes: Iterable[Hashable] = (),
        avoid_links: Iterable[LinkName] = (),
        time: float | None = None,
    ) -> Route:
        """The best route by what is known, which is never a test. It changes nothing.

        That is the most reliable route, or with an `amount`, the one with the least fee plus
        `attempt_cost` divided by its reliability.
        """
        with self._lock:
            finder, request = self._engine.ask(
                source, goal, time, amount, attempt_cost, avoid_nodes, avoid_links
            )
            return finder.route(request, finder.best(request))

    def report(
        self,
        route: Route | Sequence[Hashable],
        hops: int,
        *,
        amount: float | None = None,
        probe: bool = False,
        time: float | None = None,
    ) -> None:
        """Learn that the first `hops` links of a route worked, and that the next, if any, failed.

        Results may come in any order. A route that was chosen elsewhere is a list of node names.
        A `Route` knows its own `amount`. A `probe` is a payment that moves no balance.
        """
        amount = route.amount if amount is None and isinstance(route, Route) else amount
        satoshis = checked_amount(amount, self._engine.links)
        if isinstance(route, Route):
            links = route.links
        elif (
            isinstance(route, str | Set)
            or not isinstance(route, Iterable)
            or len(route := list(route)) < 2
        ):
            raise SRPError(f"a route is a Route, or a list of two or more names, not {route!r}")
        else:
            network = self._engine.links if satoshis else self._engine.links.without_amounts
            links = tuple(map(network.hop, route, route[1:]))
        hops, probe = check_integer("hops", hops, 0, len(links)), check_flag("probe", probe)
        with self._lock:
            self._engine.report(links, hops, time, satoshis, probe)

    def report_log(
        self, path: Place, *, sender: Hashable | None = None, encoding: str | None = None
    ) -> Reading:
        """Learn from a CSV of `route,hops` or `source,target,success`, or LND's `listpayments`.

        An attempt counts once, also if the log is read again or has grown. LND does not name the
        `sender`, so give that if the network lacks its channels' ids.
        """
        log = read_log(path, encoding)
        with self._lock:
            return self._engine.take_log(log, sender)

    def links(
        self, *, amount: float | None = None, time: float | None = None
    ) -> list[dict[str, Any]]:
        """A row for each direction of each link, ready for `pandas.DataFrame`.

        `tries` and `successes` are what was reported, faded by any half-life. The `reliability`
        and its 90% interval, from `low` to `high`, are the agent's estimate at that time. With an
        `amount`, they are for that amount, and channels of every size are listed.
        """
        with self._lock:
            return self._engine.rows(time, amount)

    def merge(self, other: "Router | Place") -> None:
        """Take in another router's evidence, or a saved one's. What both hold counts once."""
        if not isinstance(other, Router | str | os.PathLike):
            raise SRPError(f"a router merges another Router or a saved one, not {other!r}")
        state = other._state(False) if isinstance(other, Router) else read_state(Path(other))
        with self._lock:
            self._engine.merge(state)

    def save(self, path: Place) -> None:
        """Write everything to one file. A crash leaves the old file or the new one."""
        with self._saving:  # or a slow save could finish after a later one, and undo it
            with self._lock:
                state = self._engine.state(home=home_of(Path(path)))
            write_state(state, Path(path))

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
        state: RouterState,
        network: Any,
        agent: AgentChoice | None,
        options: dict[str, Any],
        path: Place | None = None,
    ) -> Self:
        settings = saved_settings(state, network, agent, options, path)
        router = cls(state.links if network is None else network, **settings)
        if network is None:
            router._engine.options = state.options
        router._engine.resume(state)
        return router

    def _state(self, with_agents: bool = True) -> RouterState:
        with self._lock:
            return self._engine.state(with_agents)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._restored, (self._state(), None, self._agent, {})

    def __repr__(self) -> str:
        links, attempts = self._engine.links.without_amounts, self._engine.journal.totals().attempts
        size = f"{len(links.names):,} nodes, {len(links.edges):,} directed links"
        return f"<Router: {size}, {attempts:,} attempts>"

    def _repr_html_(self) -> str:
        links, title = self._engine.links.without_amounts, repr(self)[1:-1]
        return view("router_html")(links.topology(), self.links(), title, links.positions)


def engine_of(router: Router) -> Engine:
    """For a caller that has the router to itself, and so needs no lock."""
    return router._engine


def restored(state: RouterState, network: Any, path: Place | None, **settings: Any) -> Router:
    return Router._restored(state, network, settings.pop("agent", None), settings, path)
