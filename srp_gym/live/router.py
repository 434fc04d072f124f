"""A router that learns in a live system: a face over the agents that the harness measures."""

import math
import os
import threading
import time as clock
import warnings
from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np

from srp_gym.display import view
from srp_gym.errors import (
    SRPError,
    check_integer,
    check_keywords,
    check_number,
    check_positive,
    parameters_of,
)
from srp_gym.learning.catalogue import AgentChoice, find_agent, installed_agents
from srp_gym.live.chooser import Chooser
from srp_gym.live.links import Link, links_of
from srp_gym.live.logs.attempts import Log, Reading
from srp_gym.live.logs.counting import count_log, merge_tallies
from srp_gym.live.logs.formats import read_log
from srp_gym.live.logs.matching import matched_links
from srp_gym.live.routes import Route, estimates_of, product_of_betas
from srp_gym.live.state_file import State, read_state, write_state
from srp_gym.live.tallies import Memory
from srp_gym.networks.links.measures import LinkOptions
from srp_gym.networks.readers.formats import READ_OPTIONS
from srp_gym.specs import split_name

DEFAULT_AGENT = "PathDetour"
_FORGOTTEN = 30  # half-lives, which leave a billionth
Place = str | os.PathLike[str]
LinkName = int | Link | tuple[Hashable, Hashable]
AnyRouter = TypeVar("AnyRouter", bound="Router")


class Router:
    """Chooses routes through a network, and learns from how they fare. Threads may share one.

    Args:
        network: A file, a DataFrame, a networkx graph, a `Topology` or an `Instance`. Only its
            links are needed.
        seed: For an agent that draws at random.
        agent: PathDetour or any Log-Dijkstra agent, such as `"PathTS"`.
        half_life: Seconds in which evidence loses half its weight. By default it never fades.
        prior_weight: How many tries each of the network's own probabilities is worth.
        options: How to read a file, as for `load_instance`: `undirected`, `links` and so on.

    A `time` is in seconds, on any one clock. By default it is `time.time()`.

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
        agent: AgentChoice = DEFAULT_AGENT,
        half_life: float | None = None,
        prior_weight: float = 2.0,
        **options: Any,
    ) -> None:
        known = *parameters_of(Router), *parameters_of(LinkOptions), *READ_OPTIONS
        check_keywords("option", options, known)
        spec = find_agent(agent)
        half_life = None if half_life is None else check_positive("half_life", half_life)
        weight = check_number("prior_weight", prior_weight, high=1e12)
        self._settings: dict[str, Any] = {
            "agent": spec.name,
            "half_life": half_life,
            "prior_weight": weight,
        }
        self._agent = agent
        self._options, self._links = options, links_of(network, options)
        self._memory = Memory(self._links, half_life)
        self._chooser = Chooser(spec, self._links, seed, weight, half_life)
        self._log_end = math.inf  # the time of the last log's latest attempt
        self._lock = threading.Lock()

    def route(
        self,
        source: Hashable,
        goal: Hashable,
        *,
        avoid_nodes: Iterable[Hashable] = (),
        avoid_links: Iterable[LinkName] = (),
        time: float | None = None,
    ) -> Route:
        """The route to try next, which may be a test of one that is little known.

        A link to avoid is a pair of names, one of a route's `links`, or one of its `edges`.
        """
        pair, now = self._pair(source, goal), self._asked_at(time)
        blocked = self._blocked(avoid_nodes, avoid_links)
        with self._lock:
            self._chooser.show(self._memory, now)
            return self._route(self._chooser.explore(pair, blocked, now))

    def best(
        self,
        source: Hashable,
        goal: Hashable,
        *,
        avoid_nodes: Iterable[Hashable] = (),
        avoid_links: Iterable[LinkName] = (),
        time: float | None = None,
    ) -> Route:
        """The most reliable route by what is known. It changes nothing."""
        pair, now = self._pair(source, goal), self._asked_at(time)
        blocked = self._blocked(avoid_nodes, avoid_links)
        with self._lock:
            self._chooser.show(self._memory, now)
            return self._route(self._chooser.exploit(pair, blocked))

    def report(
        self, route: Route | Sequence[Hashable], hops: int, *, time: float | None = None
    ) -> None:
        """Learn that the first `hops` links of a route worked, and that the next, if any, failed.

        Results may come in any order. A route that was chosen elsewhere is a list of node names.
        """
        if isinstance(route, Route):
            links = route.links
        elif (
            isinstance(route, str)
            or not isinstance(route, Iterable)
            or len(route := list(route)) < 2
        ):
            raise SRPError(f"a route is a Route, or a list of two or more names, not {route!r}")
        else:
            links = tuple(map(self._links.hop, route, route[1:]))
        hops, now = check_integer("hops", hops, 0, len(links)), _time(time)
        with self._lock:
            self._memory.add(links, hops, now)

    def report_log(
        self, path: Place, *, sender: Hashable | None = None, encoding: str | None = None
    ) -> Reading:
        """Learn from a CSV of `route,hops` or `source,target,success`, or LND's `listpayments`.

        An attempt counts once, also if the log is read again or has grown. LND does not name the
        `sender`, so give that if the network lacks its channels' ids.
        """
        return take_log(self, read_log(path, encoding), sender)

    def links(self, *, time: float | None = None) -> list[dict[str, Any]]:
        """A row for each direction of each link, ready for `pandas.DataFrame`.

        `tries` and `successes` are what was reported, faded. The `reliability` and its 90%
        interval, from `low` to `high`, also draw on the priors.
        """
        links, now = self._links, self._asked_at(time)
        with self._lock:
            self._chooser.show(self._memory, now)
            alphas, betas = self._chooser.posteriors()
            edges, rows = self._memory.at(now)
        seen = np.zeros((len(links.edges), 2))
        seen[edges] = rows[:, :2]
        columns = {
            "source": [links.names[node] for node in links.edges[:, 0]],
            "target": [links.names[node] for node in links.edges[:, 1]],
            "id": links.ids,
            "tries": seen[:, 0].tolist(),
            "successes": seen[:, 1].tolist(),
            **estimates_of(alphas, betas),
        }
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def merge(self, other: "Router | Place") -> None:
        """Take in another router's evidence, or a saved one's. What both hold counts once."""
        if not isinstance(other, Router | str | os.PathLike):
            raise SRPError(f"a router merges another Router or a saved one, not {other!r}")
        state = other._state() if isinstance(other, Router) else read_state(Path(other))
        theirs, ours = state.settings["half_life"], self._settings["half_life"]
        if theirs != ours:
            raise SRPError(f"evidence with half_life={theirs} cannot join that with {ours}")
        with self._lock:
            self._take(state)

    def save(self, path: Place) -> None:
        """Write everything to one file. A crash leaves the old file or the new one."""
        write_state(self._state(), Path(path))

    @classmethod
    def load(
        cls, path: Place, network: Any = None, *, agent: AgentChoice | None = None, **options: Any
    ) -> Self:
        """The router that was saved, or its evidence on a newer `network`.

        A newer file is read with the options of the old, unless others are given. An `agent` of
        your own must be given again, since loading a file never runs code that it names.
        """
        return restored(cls, read_state(Path(path)), path, network, agent, options)

    @classmethod
    def _restored(
        cls, state: State, network: Any, agent: AgentChoice, options: dict[str, Any]
    ) -> Self:
        if "half_life" in options:
            raise SRPError("saved evidence has faded by its own half_life, which cannot change")
        settings: dict[str, Any] = state.settings | {"agent": agent}
        if isinstance(network, str | os.PathLike):
            options = state.options | options
        router = cls(state.links if network is None else network, **settings | options)
        if network is None:
            router._options = state.options
        router._take(state)
        router._chooser.restore(state.stream, state.habits, state.habits_time)
        return router

    def _take(self, state: State) -> None:
        merge_tallies(state.tallies, self._memory)
        tried = dict.fromkeys(link for tally in state.tallies for link in tally.counts)
        if gone := [
            link for link in tried if not self._links.edges_of(link) and state.links.edges_of(link)
        ]:
            warnings.warn(
                f"this network lacks {len(gone):,} of the {len(tried):,} links with evidence, such "
                f"as {gone[0].source!r} to {gone[0].target!r}; their counts are kept, but not used",
                stacklevel=3,
            )

    def _asked_at(self, given: float | None) -> float:
        now, half_life = _time(given), self._settings["half_life"] or math.inf
        if given is None and now - self._log_end > _FORGOTTEN * half_life:
            self._log_end = math.inf
            warnings.warn(
                "all of the log's evidence has faded by now; to ask as of the log, pass time=",
                stacklevel=3,
            )
        return now

    def _state(self) -> State:
        with self._lock:
            remembered = self._memory.tallies(), *self._chooser.remembered()
        return State(self._settings, self._options, self._links, *remembered)

    def _pair(self, source: Hashable, goal: Hashable) -> tuple[int, int]:
        return self._chooser.topology.pair(self._links.node(source), self._links.node(goal))

    def _blocked(self, nodes: Iterable[Hashable], links: Iterable[LinkName]) -> list[int]:
        if isinstance(nodes, str) or isinstance(links, str | Link):
            raise SRPError("what to avoid is a list, also if it is one node or one link")
        blocked: list[int] = []
        if avoided := list(map(self._links.node, nodes)):
            blocked += np.flatnonzero(np.isin(self._links.edges, avoided).any(axis=1)).tolist()
        for link in links:
            if isinstance(link, Link):
                blocked += self._links.edges_of(link)
            elif isinstance(link, tuple | list) and len(link) == 2:
                blocked += self._links.edges_of(self._links.hop(*link))
            else:
                blocked.append(check_integer("a link's index", link, 0, len(self._links.edges) - 1))
        return blocked

    def _route(self, path: tuple[int, ...]) -> Route:
        estimate = product_of_betas(*self._chooser.posteriors(list(path)))
        names = self._chooser.topology.path_nodes(path)
        return Route(names, path, tuple(map(self._links.link, path)), *estimate)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._restored, (self._state(), None, self._agent, {})

    def __repr__(self) -> str:
        size = f"{len(self._links.names):,} nodes, {len(self._links.edges):,} directed links"
        return f"<Router: {size}, {self._memory.total.attempts:,} attempts>"

    def _repr_html_(self) -> str:
        rows, title = self.links(), repr(self)[1:-1]
        return view("router_html")(self._chooser.topology, rows, title, self._links.positions)


def restored(
    kind: type[AnyRouter],
    state: State,
    path: Place | None,
    network: Any,
    agent: AgentChoice | None,
    options: dict[str, Any],
) -> AnyRouter:
    saved = state.settings["agent"]
    if agent is None and split_name(saved)[0].lower() not in map(str.lower, installed_agents()):
        raise SRPError(f"{path} was saved with the agent {saved}: give it again as agent=")
    return kind._restored(state, network, agent or saved, options)


def take_log(router: Router, log: Log, sender: Hashable | None) -> Reading:
    links = matched_links(log, router._links, sender)
    with router._lock:
        reading = count_log(log, links, router._memory)
        if log.times is not None and log.taken:
            router._log_end = float(log.times.max())
    return reading


def best_routes(
    router: Router, source: Hashable, goal: Hashable, count: int, time: float
) -> list[Route]:
    pair = router._pair(source, goal)
    with router._lock:
        router._chooser.show(router._memory, time)
        return list(map(router._route, router._chooser.ranked(pair, count)))


def state_of(router: Router) -> State:
    return router._state()


def _time(given: float | None) -> float:
    return clock.time() if given is None else check_number("time", given, -math.inf)
