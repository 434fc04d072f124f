"""A route, with what is known of its reliability."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
from scipy.special import betaincinv

from srp_gym.kernel.arrays import Floats, Path
from srp_gym.live.links import Link
from srp_gym.text import printable

TAILS = 0.05, 0.95


@dataclass(frozen=True)
class Route:
    """A way between two nodes, from `Router.route` or `Router.best`.

    Attributes:
        nodes: Their names, from source to goal.
        edges: Each hop's place among `Router.links()`.
        links: Each hop's `source`, `target` and `id`, which stay valid in a newer network.
        reliability: The estimated chance that every hop works.
        interval: The true chance lies between these two with a probability of 90%.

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

    def __str__(self) -> str:
        (low, high), way = self.interval, " -> ".join(map(printable, self.nodes))
        return f"{way}: {self.reliability:.3g} ({low:.3g} to {high:.3g})"


def product_of_betas(alphas: Floats, betas: Floats) -> tuple[float, tuple[float, float]]:
    """Its mean, and the interval of the one Beta that has the same mean and variance."""
    mean = float(np.prod(alphas / (alphas + betas)))
    relative_variance = np.expm1(np.log1p(betas / alphas / (alphas + betas + 1)).sum())
    if not 0 < mean < 1:
        return mean, (mean, mean)
    alpha = (1 - mean) / relative_variance - mean
    low, high = betaincinv(alpha, alpha * (1 - mean) / mean, TAILS).tolist()
    return mean, (min(low, mean), max(high, mean))


def estimates_of(alphas: Floats, betas: Floats) -> dict[str, list[float]]:
    """Of single links."""
    distinct, own = np.unique(alphas + 1j * betas, return_inverse=True)  # most are untried
    low, high = (betaincinv(distinct.real, distinct.imag, tail)[own].tolist() for tail in TAILS)
    return {"reliability": (alphas / (alphas + betas)).tolist(), "low": low, "high": high}
