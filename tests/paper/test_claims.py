from types import SimpleNamespace

import numpy as np
import pytest

from srp_gym.paper import experiment1
from srp_gym.paper.claims import Range, always, both, of_means, of_runs, within
from srp_gym.report.intervals import estimate, ratio

NOISE = np.linspace(-1, 1, 10)


def verdict(means, *limits):
    quantities = {str(place): of_means(mean + NOISE) for place, mean in enumerate(means)}
    return within("", Range("", quantities, *limits)).verdict


@pytest.mark.parametrize(
    ("means", "expected"),
    [
        ([6, 8], "supported"),
        ([6, 4.2], "undecided"),
        ([6, 3.8], "undecided"),
        ([6, 9.8], "undecided"),
        ([4.2, 2], "contradicted"),
        ([6, 12], "contradicted"),
    ],
)
def test_a_verdict_needs_the_whole_interval(means, expected):
    assert verdict(means, 4, 10) == expected


def test_many_cases_do_not_contradict_a_claim_by_chance():
    limit = estimate(5 + NOISE).high + 0.01
    assert verdict([5], limit) == "contradicted"
    assert verdict([5, 9, 9, 9], limit) == "undecided"


def test_a_lower_mean_alone_supports_nothing():
    def beats(pairs):
        return within("", Range("", {"": of_means(pairs, ratio)}, high=1)).verdict

    assert beats(np.column_stack([5 + NOISE, 5.1 - NOISE])) == "undecided"
    assert beats(np.column_stack([5 + NOISE, 5.1 + NOISE])) == "supported"
    assert beats(np.column_stack([5 + NOISE, 50 + NOISE])[:9]) == "undecided"


def test_ten_topologies_that_all_converge_do_not_prove_a_high_rate():
    rates = [within("", Range("", {"": of_runs(np.ones(count))}, 0.85)) for count in (10, 30)]
    assert [claim.verdict for claim in rates] == ["undecided", "supported"]


def test_one_exception_contradicts_a_claim_of_every_topology():
    many, few, broken = (
        always("", "", {"": held}) for held in ([True] * 10, [True] * 2, [True] * 10 + [False])
    )
    assert (many.verdict, few.verdict) == ("supported", "undecided")
    assert both(many, broken).verdict == "contradicted"


@pytest.mark.parametrize(
    ("exceptions", "expected"), [(1, "supported"), (5, "undecided"), (10, "contradicted")]
)
def test_the_tighter_bound_is_judged_for_each_domain(exceptions, expected):
    ones = np.ones(10)
    mostly_lower = np.where(np.arange(10) < exceptions, 1e9, 0.5)
    path_wins = SimpleNamespace(path=mostly_lower, edge=ones, regret=0 * ones)
    edge_wins = SimpleNamespace(path=ones, edge=mostly_lower, regret=0 * ones)
    path_claim, edge_claim, _ = experiment1._bound_claims(
        {
            "Layered DAG": path_wins,
            "Grid": path_wins,
            "Erdős–Rényi": edge_wins,
            "SURFnet": edge_wins,
        }
    )
    assert (path_claim.verdict, edge_claim.verdict) == (expected, expected)
