"""The best routes by a model's chances: the most reliable, or for a payment the cheapest."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Floats, Path
from srp_gym.live.cheapest import MOST_BLOCKS, MOST_HOPS, Label, Terms, at_the_goal
from srp_gym.live.links import Link
from srp_gym.live.model import Model
from srp_gym.live.routes import Route, product_of_betas
from srp_gym.problem.topology import UnreachableError, graph_of, unreachable
from srp_gym.routing.search import best_path
from srp_gym.world.context import Context

_MOST_FORKS = 50  # each costs a search


class Request(NamedTuple):
    model: Model  # prepared for the context's time
    context: Context
    blocked: Sequence[int]
    terms: Terms  # of a payment

    def without(self, edges: Sequence[int]) -> "Request":
        return self._replace(blocked=[*self.blocked, *edges])

    def edges_of_hop(self, link: Link, place: int) -> Sequence[int]:
        """A payment may cross any of the parallel channels, except on its sender's own hop."""
        is_any = self.context.amount > 0 and place > 0
        return self.model.links.edges_of(Link(link.source, link.target) if is_any else link)


def check_reachable(request: Request) -> None:
    _most_reliable(request, np.ones(request.model.topology.num_edges), request.context.source)


def next_try(request: Request) -> Path:
    """A payment is never a test of a route, since its retries do the exploring."""
    model, context = request.model, request.context
    if context.amount:
        return best(request)
    try:
        path = model.select(context, request.blocked)
    except UnreachableError:
        raise _no_route(request) from None
    # An agent may pay no heed to the network that it is given.
    return path if set(path).isdisjoint(request.blocked) else best(request)


def best(request: Request, start: int | None = None) -> Path:
    """The route from `start`, which by default is the source."""
    model, context = request.model, request.context
    start = context.source if start is None else start
    if not context.amount:
        return _most_reliable(request, np.maximum(model.estimates(context)[0], math.ulp(0)), start)
    path = model.fee_search().find(context, start, request.terms, request.blocked)
    if not path:
        raise _no_route(request)
    return path


def ranked(request: Request) -> Iterator[Path]:
    """The paths from the best one down, by Yen's algorithm."""
    links = request.model.links
    tails, heads = links.edges.T
    found, waiting = [best(request)], dict[Path, float]()
    while True:
        yield (last := found[-1])
        for place in _forks(request, last):
            root, fork = last[:place], int(tails[last[place]])
            taken = [links.link(path[place]) for path in found if path[:place] == root]
            blocked = [edge for link in taken for edge in request.edges_of_hop(link, place)]
            blocked += np.flatnonzero(np.isin(heads, tails[list(root)])).tolist()
            with contextlib.suppress(UnreachableError):
                path = root + best(request.without(blocked), fork)
                if (cost := _cost(request, path)) < math.inf:
                    waiting[path] = cost
        if not waiting:
            return
        found.append(min(waiting, key=waiting.__getitem__))
        del waiting[found[-1]]


def route_along(request: Request, path: Path, may_lag: bool = False) -> Route:
    model, context = request.model, request.context
    names, links = model.topology.path_nodes(path), tuple(map(model.links.link, path))
    if not context.amount:
        chances, weights = estimates = model.estimates(context, path)
        reliability, interval = product_of_betas(chances, weights, model.agent.least_count)
        if doubt := model.doubt(context, may_lag):
            interval = doubt.of_route(path, estimates, interval)
        return Route(names, path, links, reliability, interval)
    labels, estimates = _priced(request, path)
    hops = [
        {
            "id": link.target,
            "channel": model.links.id_as_written(edge),
            "amount_msat": round(1000 * label.carried),
            "delay": round(onward.delay),
        }
        for edge, link, label, onward in zip(path, links, labels, labels[1:], strict=False)
    ]
    fee = round(float(labels[0].carried) - context.amount, 3)
    return Route(names, path, links, *product_of_betas(*estimates), context.amount, fee, hops)


def _most_reliable(request: Request, weights: Floats, start: int) -> Path:
    weights[list(request.blocked)] = 0
    path = best_path(graph_of(request.model.topology), weights, start, request.context.goal)
    if not path or not set(path).isdisjoint(request.blocked):
        raise _no_route(request)
    return path


def _forks(request: Request, path: Path) -> list[int]:
    """The places at which to leave a path. On a very long one, those with most ways out."""
    chances = request.model.estimates(request.context, path)[0]
    tails = request.model.links.edges[:, 0]
    ways_out = np.bincount(tails)[tails[list(path)]]
    return sorted(np.lexsort((chances, -ways_out))[:_MOST_FORKS].tolist())


def _cost(request: Request, path: Path) -> float:
    if request.context.amount:
        whole = _priced(request, path)[0][0]
        return whole.cost(request.terms.attempt_cost) if whole.can_be_sent() else math.inf
    chances = request.model.estimates(request.context, path)[0]
    return float(-np.log(np.maximum(chances, math.ulp(0))).sum())


def _priced(request: Request, path: Path) -> tuple[list[Label], Floats]:
    """The label at each node of a route, and each hop's estimate at the amount that it carries."""
    model, context = request.model, request.context
    rule = model.fee_search().rule
    labels, estimates = [at_the_goal(context.amount, request.terms)], np.zeros((2, len(path)))
    for place, edge in reversed(list(enumerate(path))):
        label = rule.longer(labels[0], edge, place == 0)
        if not rule.channels.allows(edge, label.carried):
            label = label._replace(charges=math.inf)
        asked = context.with_amount(float(label.carried))
        estimates[:, place] = model.estimates(asked, (edge,))[:, 0]
        labels.insert(0, label.times(estimates[0, place]))
    return labels, estimates


def _no_route(request: Request) -> SRPError:
    context, reason = request.context, ": there is no route"
    if context.amount:
        allowing = f"whose capacities and limits allow {context.amount:,.15g} satoshis"
        reason = f": no route was found {allowing}, in {MOST_HOPS} hops and {MOST_BLOCKS:,} blocks"
    if request.blocked:
        reason += " without what is avoided"
    names = request.model.links.names
    return unreachable(names[context.source], names[context.goal], reason)
