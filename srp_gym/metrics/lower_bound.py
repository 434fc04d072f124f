"""The asymptotic lower bound on regret, after Graves and Lai (1997).

It is the least regret of a mix of paths, each played so many times per unit of ln T, that tells the
instance apart from every one in which another path is best. That is a linear programme with
endlessly many constraints, so the most violated ones are added until none is left.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.special import rel_entr

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Floats, Ints
from srp_gym.problem.instance import TOLERANCE, Instance, slack_of
from srp_gym.problem.topology import graph_of
from srp_gym.routing.paths import simple_paths

MAX_PATHS = 10_000
_PRECISION = 1e-4
_ROUNDS, _CUTS_A_ROUND, _HALVINGS = 400, 200, 36


def lower_bound(instance: Instance, max_paths: int = MAX_PATHS) -> float:
    """The constant c such that no uniformly good agent has regret below c ln T in the limit.

    A uniformly good agent is one that learns well on every instance. At a finite T, regret can lie
    below c ln T. The result is at most 0.01% too low.

    Args:
        instance: It may have several best paths.
        max_paths: With more simple paths than this, it raises `SRPError` at once.

    Examples:
        >>> parallel = srp_gym.Topology("sg", [(0, 1), (0, 1)], source=0, goal=1)
        >>> round(srp_gym.bounds.lower_bound(srp_gym.Instance(parallel, [0.8, 0.5])), 3)
        1.344
    """
    if not isinstance(instance, Instance):
        raise SRPError(f"the lower bound needs an Instance, not {instance!r}")
    best, paths = instance.optimal_reliability, _padded_paths(instance, max_paths)
    if best < 1e-100:
        raise SRPError("the lower bound needs a best path with a reliability above 1e-100")
    p = np.append(instance.probabilities, 1.0)  # the padding is a sure edge
    slack = np.append(slack_of(instance), 0.0)[paths].sum(axis=1)
    is_known = p == 1
    is_known[paths[slack <= TOLERANCE]] = True  # a best path is played without end, and for free
    paths, gaps = paths[slack > TOLERANCE], -np.expm1(-slack[slack > TOLERANCE])
    ceilings = np.where(is_known[paths], p[paths], 1).prod(axis=1)
    can_win = ceilings > best * (1 + TOLERANCE)
    if not can_win.any():
        return 0.0
    rivals = np.where(is_known[paths], len(p) - 1, paths)[can_win]
    rivals = np.sort(rivals, axis=1)[:, : (rivals < len(p) - 1).sum(axis=1).max()]
    reach = np.column_stack([np.ones(len(paths)), p[paths[:, :-1]].cumprod(axis=1)])
    views = _by_edge(paths, reach / gaps[:, None], len(p)).T  # of each edge, for a unit of regret
    return best * _least_regret(sparse.csr_array(views), p, rivals, best / ceilings[can_win])


def _least_regret(views: sparse.csr_array, p: Floats, rivals: Ints, targets: Floats) -> float:
    """`rivals` has each path's unknown edges, whose product would have to reach its target."""
    unknown = np.setdiff1d(rivals, len(p) - 1)
    views = views[unknown]
    most_views = np.maximum(views.max(axis=1).toarray().ravel(), 1e-300)
    # The variables are the regret spent on each path, and each edge's views in units of its most.
    links = sparse.hstack(
        [sparse.diags_array(1 / most_views) @ views, -sparse.eye_array(len(unknown))]
    )
    costs = np.repeat([1.0, 0.0], views.shape[::-1])
    seen, even, cuts, least = np.zeros(len(p)), np.ones(len(p)), [], 0.0
    even[unknown] = most_views
    for _ in range(_ROUNDS):
        # No edge is quite unseen, so that every divergence is finite.
        divergences = _nearest(p[rivals], (seen + 1e-9 * max(least, 1) * even)[rivals], targets)
        evidence = (divergences * seen[rivals]).sum(axis=1)
        if evidence.min() >= 1 - _PRECISION:
            return least
        worst = np.argsort(evidence, kind="stable")[:_CUTS_A_ROUND]
        worst = worst[evidence[worst] < 1 - _PRECISION]
        cuts.append(_by_edge(rivals[worst], divergences[worst], len(p))[:, unknown] * most_views)
        rows = sparse.csr_array(sparse.vstack(cuts))
        scales = 1 / rows.max(axis=1).toarray().ravel()
        unit = scales.max()
        rows = sparse.diags_array(scales) @ rows
        solution = linprog(
            costs,
            -sparse.hstack([sparse.csr_array((len(scales), views.shape[1])), rows]),
            -scales / unit,
            links,
            np.zeros(len(unknown)),
            options={"primal_feasibility_tolerance": 1e-10},
        )
        if not solution.success:
            break
        least = float(solution.fun * unit)
        seen[unknown] = np.maximum(solution.x[views.shape[1] :], 0) * unit * most_views
    raise SRPError("the lower bound did not settle: this instance has paths that all but tie")


def _nearest(p: Floats, seen: Floats, targets: Floats) -> Floats:
    """Each edge's KL(p, q), for the q that reaches the row's target at the least sum of seen × KL.

    That q is (seen p + m) / (seen + m), with one m for the row, which is found by halving.
    """
    low, high = np.log(seen.min(axis=1)) - 60, np.log(seen.max(axis=1)) + 40
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        misses = (1 - p) * seen / (seen + np.exp(middle)[:, None])
        reaches = (1 - misses).prod(axis=1) >= targets
        low, high = np.where(reaches, low, middle), np.where(reaches, middle, high)
    misses = (1 - p) * seen / (seen + np.exp(high)[:, None])
    return np.maximum(rel_entr(p, 1 - misses) + rel_entr(1 - p, misses), 0)


def _padded_paths(instance: Instance, max_paths: int) -> Ints:
    topology = instance.topology
    try:
        found = simple_paths(graph_of(topology), topology.source, topology.goal, max_paths)
    except SRPError as error:
        raise SRPError(f"the lower bound is for small graphs: {error}") from None
    lengths = np.diff(found.starts)
    paths = np.full((len(lengths), lengths.max()), topology.num_edges)
    paths[np.arange(lengths.max()) < lengths[:, None]] = found.edges[: lengths.sum()]
    return paths


def _by_edge(paths: Ints, values: Floats, edges: int) -> sparse.csr_array:
    rows = np.arange(len(paths)).repeat(paths.shape[1])
    return sparse.csr_array((values.ravel(), (rows, paths.ravel())), (len(paths), edges))
