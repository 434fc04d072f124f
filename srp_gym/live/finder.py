"""The best routes by an estimator's chances: the most reliable, or for a payment the cheapest."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Floats, Path
from srp_gym.kernel.graph import path_buffer
from srp_gym.kernel.jit import native
from srp_gym.learning.estimators import estimator_of
from srp_gym.learning.most_likely import LEAST_CHANCE
from srp_gym.live.cheapest import Label, new_cheapest_route
from srp_gym.live.chooser import Chooser
from srp_gym.live.routes import Route, product_of_betas
from srp_gym.problem.topology import UnreachableError, graph_of, unreachable
from srp_gym.routing.search import best_path
from srp_gym.world.context import Context

_MOST_FORKS = 50  # each costs a search


@dataclass(frozen=True)
class Request:
    context: Context
    blocked: Sequence[int]
    attempt_cost: float  # in satoshis

    def without(self, edges: Sequence[int]) -> "Request":
        return replace(self, blocked=[*self.blocked, *edges])


class Finder:
    """Its chooser must have been prepared for the request's time."""

    def __init__(self, chooser: Chooser) -> None:
        self.chooser, self._links = chooser, chooser.links
        self._buffer = path_buffer(graph_of(chooser.topology))
        self._search: Any = None
        # PathTrack can be very sure after a few tries, so its intervals allow for half a surprise.
        self.least_count = 0.5 if chooser.agent.recent_outcomes else 0.0
        self._searches_for: object = None

    def next_try(self, request: Request) -> Route:
        """A payment is never a test of a route, since its retries do the exploring."""
        if request.context.amount:
            return self.route(request, self.best(request))
        try:
            route = self.route(request, self.chooser.select(request.context, request.blocked))
        except UnreachableError:
            raise self._no_route(request) from None
        self.chooser.in_flight.add(route.links, route.edges)
        return route

    def best(self, request: Request, start: int | None = None) -> Path:
        context = request.context
        start = context.source if start is None else start
        if context.amount:
            search = self._cheapest()
            search.is_blocked[list(request.blocked)] = True
            length = search.find(context, start, request.attempt_cost, self._buffer)
            search.is_blocked[list(request.blocked)] = False
            path = tuple(self._buffer[:length].tolist())
        else:
            weights = np.maximum(self.chooser.estimates(context)[0], math.ulp(0))
            weights[list(request.blocked)] = 0
            path = best_path(graph_of(self.chooser.topology), weights, start, context.goal)
        if not path or not set(path).isdisjoint(request.blocked):
            raise self._no_route(request)
        return path

    def ranked(self, request: Request, count: int) -> list[Path]:
        """The best paths in order, by Yen's algorithm."""
        tails, heads = self._links.edges.T
        found, waiting = [self.best(request)], dict[Path, float]()
        while len(found) < count:
            last = found[-1]
            for place in self._forks(request, last):
                root, fork = last[:place], int(tails[last[place]])
                blocked = [path[place] for path in found if path[:place] == root]
                blocked += np.flatnonzero(np.isin(heads, tails[list(root)])).tolist()
                with contextlib.suppress(UnreachableError):
                    path = root + self.best(request.without(blocked), fork)
                    if (cost := self._cost(request, path)) < math.inf:
                        waiting[path] = cost
            if not waiting:
                break
            found.append(min(waiting, key=waiting.__getitem__))
            del waiting[found[-1]]
        return found

    def route(self, request: Request, path: Path) -> Route:
        context, names = request.context, self.chooser.topology.path_nodes(path)
        links = tuple(map(self._links.link, path))
        if not context.amount:
            chances, weights = self.chooser.estimates(context, path)
            estimate = product_of_betas(chances, weights, self.least_count)
            return Route(names, path, links, *estimate)
        label, estimates = self._priced(context, path)
        fee = round(label.amount - context.amount, 3)
        return Route(names, path, links, *product_of_betas(*estimates), context.amount, fee)

    def _forks(self, request: Request, path: Path) -> list[int]:
        """The places at which to leave a path. On a very long one, those with most ways out."""
        chances = self.chooser.estimates(request.context, path)[0]
        tails = self._links.edges[:, 0]
        ways_out = np.bincount(tails)[tails[list(path)]]
        return sorted(np.lexsort((chances, -ways_out))[:_MOST_FORKS].tolist())

    def _cost(self, request: Request, path: Path) -> float:
        if request.context.amount:
            return self._priced(request.context, path)[0].cost(request.attempt_cost)
        chances = self.chooser.estimates(request.context, path)[0]
        return float(-np.log(np.maximum(chances, math.ulp(0))).sum())

    def _priced(self, context: Context, path: Path) -> tuple[Label, Floats]:
        """The route's label, and the estimate of each hop at the amount that it must carry."""
        self._cheapest()
        label, estimates = Label(context.amount, 0.0, 1.0), np.zeros((2, len(path)))
        for place, edge in reversed(list(enumerate(path))):
            asked = context.with_amount(float(label.amount))
            estimates[:, place] = self.chooser.estimates(asked, (edge,))[:, 0]
            if not self._rule.channels.allows(edge, label.amount):
                label = label._replace(charges=math.inf)
            label = self._rule.charged(label, edge, place == 0)
        chance = np.maximum(estimates[0], LEAST_CHANCE).prod()
        return Label(float(label.amount), float(label.charges), float(chance)), estimates

    def _cheapest(self) -> Any:
        estimator, version = estimator_of(self.chooser.agent)
        if self._search is None:
            self._rule = new_cheapest_route(estimator, self.chooser.topology)
        if self._searches_for is not version:
            self._rule = self._rule._replace(estimator=estimator)
            self._search, self._searches_for = native(self._rule), version
        return self._search

    def _no_route(self, request: Request) -> SRPError:
        context, reason = request.context, ": there is no route"
        if context.amount:
            allowing = f"whose capacities and limits allow {context.amount:,.15g} satoshis"
            reason = f": no route was found {allowing}"
        if request.blocked:
            reason += " without what is avoided"
        names = self._links.names
        return unreachable(names[context.source], names[context.goal], reason)
