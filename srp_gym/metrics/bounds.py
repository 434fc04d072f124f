"""The lower bound on regret, the paper's two upper bounds, and the quantities in them.

The bounds need every simple path. Past `max_paths` they raise `SRPError`; they never return a
partial sum. The upper bounds assume that every probability is positive.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from srp_gym.errors import SRPError, check_integer, check_number
from srp_gym.kernel.arrays import Flags, Floats, Ints
from srp_gym.metrics.lower_bound import lower_bound
from srp_gym.metrics.team_optimum import team_optimum
from srp_gym.problem.instance import TOLERANCE, Instance, slack_of
from srp_gym.problem.topology import graph_of
from srp_gym.routing.paths import simple_paths

__all__ = [
    "PathLevelBound",
    "edge_gaps",
    "edge_level_bound",
    "lower_bound",
    "path_complexity",
    "path_level_bound",
    "prefix_reliabilities",
    "suffix_reliabilities",
    "team_optimum",
]

MAX_PATHS = 1_000_000


class PathLevelBound(NamedTuple):
    """The two explicit sums of the paper's theorem for PathUCB.

    Its third term, O(|E| + |paths| L / T), has no stated constant and is left out.

    Attributes:
        exploration: The sum over the paths of 8 rho C² ln T / gap.
        warm_up: The sum of 24 ln T / Q_L.

    Examples:
        >>> srp_gym.bounds.PathLevelBound(exploration=100.0, warm_up=20.0).total
        120.0
    """

    exploration: float
    warm_up: float

    @property
    def total(self) -> float:
        return self.exploration + self.warm_up


def prefix_reliabilities(instance: Instance, path: Iterable[int]) -> Floats:
    """Q_i: the chance that each edge of `path` is reached.

    Args:
        instance: The problem.
        path: A simple path from source to goal, as edge indices.

    Examples:
        >>> trap = srp_gym.make_instance("SRP-PathTrap-v0")
        >>> srp_gym.bounds.prefix_reliabilities(trap, (7, 8)).tolist()
        [1.0, 0.75]
    """
    return _prefixes(_along(instance, path))


def suffix_reliabilities(instance: Instance, path: Iterable[int]) -> Floats:
    """S_i: the chance that all the edges after each one work.

    Args:
        instance: The problem.
        path: A simple path from source to goal, as edge indices.

    Examples:
        >>> trap = srp_gym.make_instance("SRP-PathTrap-v0")
        >>> srp_gym.bounds.suffix_reliabilities(trap, (7, 8)).tolist()
        [0.75, 1.0]
    """
    return _suffixes(_along(instance, path))


def path_complexity(instance: Instance, path: Iterable[int]) -> float:
    """The path's complexity C: the sum over its edges of S_i / sqrt(Q_i).

    Args:
        instance: The problem.
        path: A simple path from source to goal, as edge indices.

    Examples:
        >>> trap = srp_gym.make_instance("SRP-PathTrap-v0")
        >>> round(srp_gym.bounds.path_complexity(trap, (7, 8)), 3)
        1.905
    """
    return float(_complexity(_along(instance, path)))


def path_level_bound(
    instance: Instance, episodes: int, rho: float = 2.0, max_paths: int = MAX_PATHS
) -> PathLevelBound:
    """The bound on PathUCB's expected regret, which holds for rho >= 2.

    Args:
        instance: The problem.
        episodes: The horizon, T.
        rho: PathUCB's parameter.
        max_paths: With more simple paths than this, it raises `SRPError`.

    Examples:
        >>> trap = srp_gym.make_instance("SRP-PathTrap-v0")
        >>> round(srp_gym.bounds.path_level_bound(trap, episodes=10_000).warm_up)
        516
    """
    log_horizon = math.log(check_integer("episodes", episodes))
    rho = check_number("rho", rho, low=2)
    exploration = warm_up = 0.0
    for paths, gaps, optimal in _paths_by_length(instance, max_paths):
        probabilities = instance.probabilities[paths[~optimal]]
        with np.errstate(divide="ignore", over="ignore"):
            exploration += float(np.sum(_complexity(probabilities) ** 2 / gaps[~optimal]))
            warm_up += float(np.sum(1 / _prefixes(probabilities)[:, -1]))
    return PathLevelBound(8 * rho * log_horizon * exploration, 24 * log_horizon * warm_up)


def edge_gaps(instance: Instance, max_paths: int = MAX_PATHS) -> dict[int, float]:
    """The gap of each edge that is on some path but on no optimal one.

    That is p*, the optimal reliability, minus the reliability of the best path through the edge.

    Args:
        instance: The problem.
        max_paths: With more simple paths than this, it raises `SRPError`.

    Examples:
        >>> trap = srp_gym.make_instance("SRP-PathTrap-v0")
        >>> round(srp_gym.bounds.edge_gaps(trap)[9], 3)
        0.148
    """
    return _gaps_and_longest(instance, max_paths)[0]


def edge_level_bound(instance: Instance, episodes: int, max_paths: int = MAX_PATHS) -> float:
    """The bound on CombCascade's expected regret (Kveton et al., 2015).

    Args:
        instance: The problem.
        episodes: The horizon, T.
        max_paths: With more simple paths than this, it raises `SRPError`.

    Examples:
        >>> trap = srp_gym.make_instance("SRP-PathTrap-v0")
        >>> srp_gym.bounds.edge_level_bound(trap, episodes=10_000) > 10_000
        True
    """
    log_horizon = math.log(check_integer("episodes", episodes))
    gaps, longest = _gaps_and_longest(instance, max_paths)
    per_edge = sum(4272 / gap for gap in gaps.values()) * log_horizon
    constant = math.pi**2 / 3 * instance.topology.num_edges
    return longest / instance.optimal_reliability * per_edge + constant


def _along(instance: Instance, path: Iterable[int]) -> Floats:
    return instance.probabilities[list(instance.topology.check_path(path))]


def _prefixes(probabilities: Floats) -> Floats:
    prefixes = np.ones_like(probabilities)
    prefixes[..., 1:] = probabilities[..., :-1].cumprod(axis=-1)
    return prefixes


def _suffixes(probabilities: Floats) -> Floats:
    return _prefixes(probabilities[..., ::-1])[..., ::-1]


def _complexity(probabilities: Floats) -> Floats:
    """Infinite if an edge can never be reached."""
    prefixes = _prefixes(probabilities)
    terms = np.full_like(prefixes, np.inf)
    np.divide(_suffixes(probabilities), np.sqrt(prefixes), out=terms, where=prefixes > 0)
    return np.asarray(terms.sum(axis=-1))


def _paths_by_length(instance: Instance, max_paths: int) -> Iterator[tuple[Ints, Floats, Flags]]:
    """For each length: a (paths, length) array of edges, their gaps, and which are optimal."""
    if not instance.probabilities.all() or instance.optimal_reliability < 1e-290:
        raise SRPError("the bounds need every probability above 0, and a p* that fits in a float")
    topology = instance.topology
    found = simple_paths(graph_of(topology), topology.source, topology.goal, max_paths)
    lengths = np.diff(found.starts)
    for length in np.unique(lengths):
        paths = found.edges[found.starts[:-1][lengths == length, None] + np.arange(length)]
        slack = slack_of(instance)[paths].sum(axis=1)
        yield paths, -instance.optimal_reliability * np.expm1(-slack), slack <= TOLERANCE


def _gaps_and_longest(instance: Instance, max_paths: int) -> tuple[dict[int, float], int]:
    least, longest = np.full(instance.topology.num_edges, np.inf), 0
    for paths, gaps, optimal in _paths_by_length(instance, max_paths):
        longest = paths.shape[1]
        np.minimum.at(least, paths.ravel(), np.where(optimal, 0.0, gaps).repeat(longest))
    return {edge: gap for edge, gap in enumerate(least.tolist()) if 0 < gap < np.inf}, longest
