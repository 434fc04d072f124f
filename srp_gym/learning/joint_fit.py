"""All links' chances fitted together, since an end-to-end loss ties its suspects to each other.

In the costs c = -ln p, a success on a link has the log-likelihood -c, and a loss among several has
ln(1 - exp(-Σc)). That is concave, so Newton's method finds its peak, and the curvature there gives
a Gaussian posterior. Links that are always used together then have wide intervals, while a route
that was often tried has a narrow one.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from srp_gym.kernel.arrays import Floats, Ints
from srp_gym.learning.observations import Observations, has_outcome

MOST_LINKS = 1000  # that are suspects; the work grows with the cube of this
_PRIOR = 0.5  # successes, and failures, of each link
_MOST_STEPS, _CLOSE_ENOUGH = 100, 1e-8


class JointFit(NamedTuple):
    edges: Ints  # the suspects, in rising order
    costs: Floats
    covariance: Floats  # of the costs

    def betas(self) -> tuple[Floats, Floats]:
        """Each suspect's chance, and the weight of a Beta that is as uncertain."""
        chances = np.exp(-self.costs)
        return chances, beta_weight(chances, self.covariance.diagonal())

    def beta_of_product(self, edges: Ints) -> tuple[float, float]:
        places = np.searchsorted(self.edges, edges)
        chance = np.exp(-self.costs[places].sum())
        variance = self.covariance[np.ix_(places, places)].sum()
        return float(chance), float(beta_weight(chance, variance))


def beta_weight(chance: Floats, variance_of_cost: Floats) -> Floats:
    return (1 - chance) / (chance * variance_of_cost)


def suspects_in(rows: Observations) -> Ints:
    return np.unique(rows["edge"][rows["is_suspect"] & has_outcome(rows)])


def joint_fit(rows: Observations) -> JointFit | None:
    """It is None if there are no suspects, or too many."""
    edges = suspects_in(rows)
    if not 0 < len(edges) <= MOST_LINKS:
        return None
    rows = rows.compress(np.isin(rows["edge"], edges))
    link, is_suspect = np.searchsorted(edges, rows["edge"]), rows["is_suspect"]
    successes = _PRIOR + np.bincount(link, rows["successes"], len(edges))
    own_failures = _PRIOR + np.bincount(link, rows["failures"] * ~is_suspect, len(edges))

    # Each link is a group of one, and each distinct set of suspects is a larger group.
    _, group = np.unique(rows["loss"][is_suspect], return_inverse=True)
    members = csr_array((np.ones(len(group)), (group, link[is_suspect])))
    members.data[:] = 1
    groups = csr_array(vstack([eye_array(len(edges)), members]))
    losses = np.append(own_failures, np.bincount(group, rows["failures"][is_suspect]))

    def log_likelihood(costs: Floats) -> float:
        if costs.min() <= 0:
            return -np.inf
        return float(losses @ np.log(-np.expm1(-groups @ costs)) - successes @ costs)

    costs = np.log1p((_PRIOR + np.bincount(link, rows["failures"], len(edges))) / successes)
    for _ in range(_MOST_STEPS):
        odds = 1 / np.expm1(np.minimum(groups @ costs, 700))  # of each group's working
        slope = groups.T @ (losses * odds) - successes
        curvature = (groups.T @ (groups * (losses * odds * (1 + odds))[:, None])).toarray()
        step = np.linalg.solve(curvature, slope)
        if slope @ step < _CLOSE_ENOUGH * losses.sum():
            break
        while log_likelihood(costs + step) < log_likelihood(costs):
            step /= 2
        costs += step
    return JointFit(edges, costs, np.linalg.inv(curvature))


def with_summed_losses_placed(summaries: Observations) -> Observations:
    """For an estimator that takes losses one at a time: each suspect's summaries, as plain counts.

    Equal shares would make every route look worse than it was.
    """
    if (fit := joint_fit(summaries)) is None:
        return summaries
    rows = summaries.copy()
    own = np.flatnonzero(np.isin(rows["edge"], fit.edges))
    rows["successes"][own] = rows["failures"][own] = rows["is_suspect"][own] = 0
    first = own[np.unique(rows["edge"][own], return_index=True)[1]]
    chances, weights = fit.betas()
    rows["successes"][first], rows["failures"][first] = chances * weights, (1 - chances) * weights
    return rows
