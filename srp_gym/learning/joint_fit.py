"""All links' chances fitted together, since an end-to-end loss ties its suspects to each other.

In the costs c = -ln p, a success on a link has the log-likelihood -c, and a loss among several has
ln(1 - exp(-Σc)). That is concave, so Newton's method finds its peak, and the curvature there gives
a Gaussian posterior. Links that are always used together then have wide intervals, while a route
that was often tried has a narrow one.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, vstack
from scipy.sparse.linalg import cg

from srp_gym.kernel.arrays import Floats, Ints
from srp_gym.learning.observations import FORGOTTEN, Observations, has_outcome

MOST_LINKS = 1000  # that are suspects; the work for a covariance grows with the cube of this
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
    costs, curvature = _peak(rows, edges)
    return JointFit(edges, costs, np.linalg.inv(curvature.toarray()))


def _peak(rows: Observations, edges: Ints) -> tuple[Floats, csr_array]:
    """The likeliest costs of the suspects, and the curvature of the log-likelihood there."""
    rows = rows.compress(np.isin(rows["edge"], edges))
    link, is_suspect = np.searchsorted(edges, rows["edge"]), rows["is_suspect"]
    successes = _PRIOR + np.bincount(link, rows["successes"], len(edges))
    own_failures = _PRIOR + np.bincount(link, rows["failures"] * ~is_suspect, len(edges))

    # Each link is a group of one, and each distinct set of suspects is a larger group.
    _, group = np.unique(rows["loss"][is_suspect], return_inverse=True)
    shared_losses = np.bincount(group, rows["failures"][is_suspect])
    # Parallel links that were not told apart are one hop, so each has only its share in the group.
    shares = rows["plays"][is_suspect] / np.maximum(shared_losses[group], FORGOTTEN)
    members = csr_array((shares, (group, link[is_suspect])), (len(shared_losses), len(edges)))
    groups = csr_array(vstack([eye_array(len(edges)), members]))
    losses = np.append(own_failures, shared_losses)

    def log_likelihood(costs: Floats) -> float:
        if costs.min() <= 0:
            return -np.inf
        return float(losses @ np.log(-np.expm1(-groups @ costs)) - successes @ costs)

    costs = np.log1p((_PRIOR + np.bincount(link, rows["failures"], len(edges))) / successes)
    for _ in range(_MOST_STEPS):
        odds = 1 / np.expm1(np.minimum(groups @ costs, 700))  # of each group's working
        slope = groups.T @ (losses * odds) - successes
        curvature = groups.T @ (groups * (losses * odds * (1 + odds))[:, None])
        if len(edges) <= MOST_LINKS:
            step = np.linalg.solve(curvature.toarray(), slope)
        else:
            step, _ = cg(curvature, slope, M=diags_array(1 / curvature.diagonal()))
        if slope @ step < _CLOSE_ENOUGH * losses.sum():
            break
        while log_likelihood(costs + step) < log_likelihood(costs):
            step /= 2
        costs += step
    return costs, curvature


def with_summed_losses_placed(summaries: Observations) -> Observations:
    """For an estimator that takes losses one at a time: each suspect's summaries, as plain counts.

    Equal shares would make every route look worse than it was. A link's counts are as many as if
    the other links were known. With fewer, the prior would move all links of a route the same way,
    and spoil their product, which is known well.
    """
    edges = suspects_in(summaries)
    if not len(edges):
        return summaries
    costs, curvature = _peak(summaries, edges)
    chances = np.exp(-costs)
    weights = beta_weight(chances, 1 / curvature.diagonal())
    rows = summaries.copy()
    places = np.flatnonzero(np.isin(rows["edge"], edges))
    rows["successes"][places] = rows["failures"][places] = rows["is_suspect"][places] = 0
    first = places[np.unique(rows["edge"][places], return_index=True)[1]]
    rows["successes"][first] = chances * weights
    rows["failures"][first] = (1 - chances) * weights
    return rows
