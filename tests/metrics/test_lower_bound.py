import itertools
import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.special import rel_entr
from support import all_paths, instance_of, instances, product

import srp_gym
from srp_gym.metrics.lower_bound import lower_bound


def kl(p, q):
    return rel_entr(p, q) + rel_entr(1 - p, 1 - q)


@settings(max_examples=25)
@given(st.lists(st.integers(0, 1000).map(lambda n: n / 1000), min_size=1, max_size=5).filter(any))
def test_parallel_edges_have_lai_and_robbins_bound(ps):
    expected = sum((max(ps) - p) / kl(p, max(ps)) for p in ps if p < max(ps))
    instance = instance_of([("s", "g", p) for p in ps])
    assert lower_bound(instance) == pytest.approx(expected, rel=2e-4)


def exact_constant(best, other):
    with localcontext(prec=300):
        q, p = Decimal(best), Decimal(other)
        return float((q - p) / (p * (p / q).ln() + (1 - p) * ((1 - p) / (1 - q)).ln()))


@pytest.mark.parametrize("best", [1e-90, 1e-20, 1e-16, 1e-6, 0.5, 1 - 1e-6, 1 - 1e-12])
@pytest.mark.parametrize("gap", [0.5, 1e-3, 1e-6])
def test_faint_links_sure_links_and_near_ties_are_right(best, gap):
    other = best * (1 - gap)
    instance = instance_of([("s", "g", best), ("s", "g", other)])
    assert lower_bound(instance) == pytest.approx(exact_constant(best, other), rel=1e-4)


def test_a_tie_within_the_tolerance_of_regret_is_refused():
    with pytest.raises(srp_gym.SRPError, match="almost tied"):
        lower_bound(instance_of([("s", "g", 0.5), ("s", "g", 0.5 - 1e-11)]))


def test_known_values():
    first = [("s", "a", 0.9), ("a", "g", 0.8)]
    disjoint = instance_of([*first, ("s", "b", 0.7), ("b", "g", 0.6)])
    bridged = instance_of([*first, ("s", "b", 0.6), ("b", "g", 0.7), ("a", "b", 0.5)])
    assert lower_bound(disjoint) == pytest.approx(0.3 / kl(0.42, 0.72), rel=2e-4)
    assert lower_bound(bridged) == pytest.approx(1.917535, rel=2e-4)


@pytest.mark.parametrize("seed", range(4))
def test_it_agrees_with_a_grid_of_rival_instances(seed):
    instance = srp_gym.make_instance("SRP-LayeredDAG-v0", seed, layers=2, width=2)
    p, best, paths = (
        instance.probabilities,
        instance.optimal_reliability,
        all_paths(instance.topology),
    )
    views, rows = np.zeros((len(p), len(paths))), []
    for column, path in enumerate(paths):
        views[list(path), column] = [product(p, path[:place]) for place in range(len(path))]
        own = [edge for edge in path if edge not in instance.optimal_path]
        for raised in (
            itertools.product(*(np.linspace(p[e], 0.9999, 70) for e in own[1:])) if own else ()
        ):
            q = p.copy()
            q[own] = 1, *raised
            if product(q, path) > best:
                q[own[0]] = max(best / product(q, path), p[own[0]])
                rows.append(kl(p, q))
    gaps = [best - product(p, path) for path in paths]
    expected = linprog(gaps, -np.array(rows) @ views, -np.ones(len(rows))).fun if rows else 0
    assert lower_bound(instance) == pytest.approx(expected, rel=0.01)


@settings(max_examples=40)
@given(instances(st.sampled_from([0.0, 0.2, 0.5, 0.9, 1.0])))
def test_ties_and_dead_and_sure_edges_give_a_number(instance):
    assert 0 <= lower_bound(instance) < math.inf


def test_a_large_graph_is_refused():
    with pytest.raises(srp_gym.SRPError, match=r"small graphs.*10,000"):
        lower_bound(srp_gym.make_instance("SRP-Grid-v0"))
