"""The asymptotic lower bound on regret, after Graves and Lai (1997).

An agent must gather enough evidence to rule out every alternative instance in which another path
is optimal. The bound is the least regret, per unit of ln T, of any mix of paths that does so. That
is a linear programme with one constraint for each alternative, of which there are infinitely many.
We solve it by cutting planes: add the most violated constraints, and repeat until none is violated.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Floats, Ints
from srp_gym.problem.instance import TOLERANCE, Instance
from srp_gym.problem.topology import graph_of
from srp_gym.routing.paths import simple_paths

MAX_PATHS = 10_000
_PRECISION = 1e-4  # how far a constraint may be violated
_ROUNDING = 1e-14  # the relative error of a sum of logarithms
_LOWEST_RELIABILITY = 1e-100
_ROUNDS, _CUTS_A_ROUND, _BISECTIONS = 400, 200, 40
_LOG_MULTIPLIER_RANGE = 300  # wide enough to move a probability of 1e-100 by a billionth of itself
_SERIES_BELOW = 1e-4
_NEAR_TIE = "the lower bound cannot be computed accurately: some paths are almost tied"


def lower_bound(instance: Instance, max_paths: int = MAX_PATHS) -> float:
    """The constant c such that no uniformly good agent has regret below c ln T in the limit.

    A uniformly good agent has sub-polynomial regret on every instance. At a finite T, regret can
    lie below c ln T. The result is at most 0.01% too low. Where paths are too nearly tied for
    that, it raises `SRPError`.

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
    if best < _LOWEST_RELIABILITY:
        raise SRPError(f"the lower bound needs a best reliability above {_LOWEST_RELIABILITY}")
    p = np.append(instance.probabilities, 1.0)  # short paths are padded with an edge that is sure
    with np.errstate(divide="ignore"):
        costs = -np.log(p)
    lengths = costs[paths].sum(axis=1)
    shortest = lengths.min()
    slack = lengths - shortest
    is_optimal = slack <= _ROUNDING * (1 + shortest)
    optimal_costs = costs[paths[is_optimal]]
    if ((optimal_costs > 0) & (optimal_costs < TOLERANCE * shortest)).any():
        raise SRPError("the lower bound cannot be computed accurately: a link is too close to 1")
    # An optimal path is played infinitely often at no regret, so its edges are known exactly.
    is_known = p == 1
    is_known[paths[is_optimal]] = True
    paths, slack = paths[~is_optimal], slack[~is_optimal]
    # A rival is a path that would be optimal if its unknown edges cost less than this in total.
    allowed_costs = shortest - np.where(is_known, costs, 0)[paths].sum(axis=1)
    is_rival = allowed_costs > _ROUNDING * shortest
    if not is_rival.any():
        return 0.0
    if slack.min() <= TOLERANCE * max(1, shortest):
        raise SRPError(_NEAR_TIE)
    rivals = np.where(is_known[paths], len(p) - 1, paths)[is_rival]
    rivals = np.sort(rivals, axis=1)[:, : (rivals < len(p) - 1).sum(axis=1).max()]
    reached = np.column_stack([np.ones(len(paths)), p[paths[:, :-1]].cumprod(axis=1)])
    relative_gaps = -np.expm1(-slack)
    rates = sparse.csr_array(_by_edge(paths, reached / relative_gaps[:, None], len(p)).T)
    return best * _least_regret(rates, p, rivals, allowed_costs[is_rival])


def _least_regret(rates: sparse.csr_array, p: Floats, rivals: Ints, allowed_costs: Floats) -> float:
    """Solve the linear programme, with regret in units of the best reliability.

    Args:
        rates: (edges, paths): how often an edge is observed per unit of regret spent on a path.
        p: Each edge's probability.
        rivals: (rivals, length): the unknown edges of each rival path.
        allowed_costs: The total of -log q over those edges at which the rival becomes optimal.
    """
    unknown = np.setdiff1d(rivals, len(p) - 1)
    rates = rates[unknown]
    top_rates = np.maximum(rates.max(axis=1).toarray().ravel(), 1e-300)
    # The variables are the regret spent on each path, and then each edge's observations divided
    # by its top rate, which keeps the programme well scaled. These equations tie the two together.
    equations = sparse.hstack(
        [sparse.diags_array(1 / top_rates) @ rates, -sparse.eye_array(len(unknown))]
    )
    objective = np.repeat([1.0, 0.0], rates.shape[::-1])
    observations, scale_of_edge, cuts, least = np.zeros(len(p)), np.ones(len(p)), [], 0.0
    scale_of_edge[unknown] = top_rates
    for _ in range(_ROUNDS):
        # Every edge gets a tiny positive weight, so that every divergence is finite.
        weights = observations + 1e-9 * max(least, 1) * scale_of_edge
        divergences = _nearest_alternative(p[rivals], weights[rivals], allowed_costs)
        evidence = (divergences * observations[rivals]).sum(axis=1)
        if evidence.min() >= 1 - _PRECISION:
            return least
        worst = np.argsort(evidence, kind="stable")[:_CUTS_A_ROUND]
        worst = worst[evidence[worst] < 1 - _PRECISION]
        cuts.append(_by_edge(rivals[worst], divergences[worst], len(p))[:, unknown] * top_rates)
        rows = sparse.csr_array(sparse.vstack(cuts))
        if not (largest := rows.max(axis=1).toarray().ravel()).all():
            break
        scales = 1 / largest
        unit = scales.max()
        rows = sparse.diags_array(scales) @ rows
        solution = linprog(
            objective,
            -sparse.hstack([sparse.csr_array((len(scales), rates.shape[1])), rows]),
            -scales / unit,
            equations,
            np.zeros(len(unknown)),
            options={"primal_feasibility_tolerance": 1e-10},
        )
        if not solution.success:
            break
        least = float(solution.fun * unit)
        observations[unknown] = np.maximum(solution.x[rates.shape[1] :], 0) * unit * top_rates
    raise SRPError(_NEAR_TIE)


def _nearest_alternative(p: Floats, weights: Floats, allowed_costs: Floats) -> Floats:
    """Each edge's KL(p, q), for the alternative q that is hardest to tell from p.

    In each row, q minimises the weighted sum of KL(p, q), given that the sum of -log q is at most
    the allowed cost. The solution is q = (p + r) / (1 + r) with r = m / weight, where m is the
    row's Lagrange multiplier. We find log m by bisection.
    """
    log_weights = np.log(weights)
    low = log_weights.min(axis=1) - _LOG_MULTIPLIER_RANGE
    high = log_weights.max(axis=1) + _LOG_MULTIPLIER_RANGE

    def shifts(log_multipliers: Floats) -> Floats:
        limit = 2 * _LOG_MULTIPLIER_RANGE  # beyond it, exp would overflow
        return np.exp(np.clip(log_multipliers[:, None] - log_weights, -limit, limit))

    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_enough = np.log1p((1 - p) / (p + shifts(middle))).sum(axis=1) <= allowed_costs
        low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    return _divergence(p, shifts(high))


def _divergence(p: Floats, r: Floats) -> Floats:
    """KL(p, q) for q = (p + r) / (1 + r).

    The usual formula subtracts two nearly equal terms when p is tiny or q is close to it. This one
    adds two terms that are never negative, and uses a Taylor series for each where it is small.
    """
    with np.errstate(all="ignore"):  # np.where computes the branch that it does not take, too
        share = r / (1 + r)
        rise = (1 - p) * share  # q - p
        x = np.minimum(rise / p, 1e300)
        of_success = np.where(
            x < _SERIES_BELOW, p * x * x * (1 / 2 - x / 3), rise - p * np.log1p(x)
        )
        of_failure = np.where(r < _SERIES_BELOW, r * r * (1 / 2 - 2 * r / 3), np.log1p(r) - share)
    return of_success + (1 - p) * of_failure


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
