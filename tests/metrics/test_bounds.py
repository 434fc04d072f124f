import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import DIAMOND, all_paths, instance_of, instances, product

from srp_gym import SRPError, bounds, make_instance
from srp_gym.problem.topology import graph_of
from srp_gym.routing.paths import simple_paths


def test_the_exact_values_on_path_trap():
    trap = make_instance("SRP-PathTrap-v0")
    assert bounds.path_level_bound(trap, 10_000) == pytest.approx((4929.22, 515.78), abs=0.005)
    assert bounds.edge_level_bound(trap, 10_000) == pytest.approx(8_465_840.4, abs=0.05)


def test_the_quantities_of_one_path():
    chain = instance_of([("s", "a", 0.25), ("a", "b", 0.64), ("b", "g", 0.5)])
    assert bounds.prefix_reliabilities(chain, (0, 1, 2)) == pytest.approx([1, 0.25, 0.16])
    assert bounds.suffix_reliabilities(chain, (0, 1, 2)) == pytest.approx([0.32, 0.5, 1])
    assert bounds.path_complexity(chain, (0, 1, 2)) == pytest.approx(0.32 + 0.5 / 0.5 + 1 / 0.4)
    assert bounds.edge_gaps(DIAMOND) == pytest.approx({2: 0.52, 3: 0.52})


@given(instances())
def test_the_listed_paths_are_networkxs(instance):
    assert list(simple_paths(graph_of(instance.topology), 0, 1, 10**5).tuples()) == sorted(
        all_paths(instance.topology)
    )


@given(instances(st.sampled_from([0.125, 0.25, 0.5, 0.75, 1.0])))
def test_both_bounds_match_the_formulas(instance):
    p, paths, log = instance.probabilities, all_paths(instance.topology), math.log(500)
    best = max(product(p, path) for path in paths)
    gaps = {path: best - product(p, path) for path in paths if product(p, path) < best}

    def complexity(path):
        return sum(
            product(p, path[i + 1 :]) / product(p, path[:i]) ** 0.5 for i in range(len(path))
        )

    exploration = sum(8 * 3 * complexity(path) ** 2 * log / gap for path, gap in gaps.items())
    warm_up = sum(24 * log / product(p, path[:-1]) for path in gaps)
    assert bounds.path_level_bound(instance, 500, rho=3) == pytest.approx((exploration, warm_up))

    optimal = {edge for path in paths if path not in gaps for edge in path}
    others = {edge for path in gaps for edge in path} - optimal
    total = sum(4272 / min(gap for path, gap in gaps.items() if edge in path) for edge in others)
    expected = max(map(len, paths)) / best * total * log + math.pi**2 / 3 * len(p)
    assert bounds.edge_level_bound(instance, 500) == pytest.approx(expected)


@pytest.mark.parametrize("bound", [bounds.path_level_bound, bounds.edge_level_bound])
def test_there_is_never_a_partial_sum(bound):
    layered = make_instance("SRP-LayeredDAG-v0")
    assert bound(layered, 100, max_paths=3**5) == bound(layered, 100)
    with pytest.raises(SRPError, match="too many simple paths"):
        bound(layered, 100, max_paths=3**5 - 1)
    with pytest.raises(SRPError, match="too many simple paths"):
        bound(make_instance("SRP-Grid-v0", size=40), 100, max_paths=10_000)
    with pytest.raises(SRPError, match="above 0"):
        bound(instance_of([("s", "g", 0.5), ("s", "g", 0.0)]), 100)


def test_the_path_level_bound_needs_the_theorems_rho():
    with pytest.raises(SRPError, match="rho"):
        bounds.path_level_bound(DIAMOND, 100, rho=1)
