"""A route, with what is known of its reliability."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import betaincinv

from srp_gym.kernel.arrays import Floats, Path
from srp_gym.live.links import Link
from srp_gym.text import chance, printable

TAILS = 0.05, 0.95
NO_INTERVAL = 0.0, 1.0


@dataclass(frozen=True)
class Route:
    """A way between two nodes, from `Router.route` or `Router.best`.

    Attributes:
        nodes: Their names, from source to goal.
        edges: Each hop's place among `Router.links()`.
        links: Each hop's `source`, `target` and `id`, which stay valid in a newer network.
        reliability: The estimated chance that every hop works.
        interval: The true chance lies between these two with a probability of 90%. It is from 0
            to 1 where the estimator does not measure its uncertainty, as for a payment.
        amount: The satoshis to be delivered, if the route is for a payment.
        fee: The satoshis that the nodes on the way charge for that.
        hops: For a payment, the route as Core Lightning's `sendpay` takes it: the `id` of each
            hop's far node, its `channel`, and the `amount_msat` and `delay` that must arrive there.

    Examples:
        >>> route = srp_gym.Router("examples/links.csv").best("Delft", "Leiden")
        >>> route.nodes
        ('Delft', 'Leiden')
    """

    nodes: tuple[Hashable, ...]
    edges: Path
    links: tuple[Link, ...] = field(repr=False)
    reliability: float
    interval: tuple[float, float]
    amount: float | None = None
    fee: float | None = None
    hops: list[dict[str, Any]] | None = field(default=None, repr=False, compare=False)
    _ticket = 0  # Tells equal routes in flight apart. It is no field, since the fields are public.

    def __str__(self) -> str:
        way = " -> ".join(map(printable, self.nodes))
        text = f"{way}: {estimate_text(self.reliability, *self.interval)}"
        return text if self.fee is None else f"{text}, fee {self.fee:,.15g} sat"


def estimate_text(reliability: float, low: float, high: float) -> str:
    has_interval = (low, high) != NO_INTERVAL
    return chance(reliability) + (f" ({chance(low)} to {chance(high)})" if has_interval else "")


def product_of_betas(
    means: Floats, weights: Floats, least_count: float = 0.0
) -> tuple[float, tuple[float, float]]:
    """Its mean, and the interval of the one Beta that has the same mean and variance.

    For the interval, each Beta's two parameters are at least `least_count`.
    """
    mean = float(means.prod())
    if not weights.all():
        return mean, NO_INTERVAL
    alphas, betas = _parameters(means, weights, least_count)
    middle = float((alphas / (alphas + betas)).prod())
    if not 0 < middle < 1:
        return mean, (mean, mean)
    relative_variance = np.expm1(np.log1p(betas / alphas / (alphas + betas + 1)).sum())
    alpha = (1 - middle) / relative_variance - middle
    low, high = _quantiles(alpha, alpha * (1 - middle) / middle).tolist()
    return mean, (min(low, mean), max(high, mean))


def estimates_of(means: Floats, weights: Floats, least_count: float) -> tuple[Floats, ...]:
    """Each link's estimate, and the low and the high end of its interval."""
    distinct, own = np.unique(means + 1j * weights, return_inverse=True)  # most are untried
    mean, weight = distinct.real[:, None], distinct.imag[:, None]
    quantiles = _quantiles(*_parameters(mean, weight, least_count))
    ends = np.where(weight > 0, quantiles, NO_INTERVAL)[own]
    low, high = np.minimum(ends[:, 0], means), np.maximum(ends[:, 1], means)
    return means, low, high


def _parameters(means: Floats, weights: Floats, least: float) -> tuple[Floats, Floats]:
    return np.maximum(means * weights, least), np.maximum((1 - means) * weights, least)


def _quantiles(alpha: Any, beta: Any) -> Floats:
    return betaincinv(np.maximum(alpha, 1e-300), np.maximum(beta, 1e-300), TAILS)
