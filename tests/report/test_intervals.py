import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import srp_gym
from srp_gym.report.intervals import (
    difference,
    estimate,
    mean_interval,
    ratio,
    ratio_interval,
    share,
)
from srp_gym.report.statistics import runs_of

pytestmark = pytest.mark.slow
AGENTS = "PathTS", "PathUCB", "RTDP"


def coverage(ends, truth):
    return np.mean((ends[0] <= truth) & (truth <= ends[1]))


@pytest.fixture(scope="module")
def regrets():
    results = srp_gym.evaluate(
        "SRP-Grid-v0", AGENTS, episodes=2000, topologies=150, seeds=1, jobs=1
    )
    return np.array([[run.regret for run in runs_of(results, agent)] for agent in AGENTS]).T


@pytest.mark.parametrize("count", [10, 30])
def test_real_regrets_are_covered(regrets, count):
    samples = regrets[np.random.default_rng(0).integers(len(regrets), size=(count, 2000))]
    truth = regrets.mean(axis=0)
    for one in range(3):
        own, other = samples[..., one], samples[..., one - 1]
        assert coverage(mean_interval(own), truth[one]) >= 0.93
        assert coverage(mean_interval(own - other), truth[one] - truth[one - 1]) >= 0.93
        assert coverage(ratio_interval(own, other), truth[one] / truth[one - 1]) >= 0.93


def test_log_normal_values_are_covered_and_equal_agents_seldom_ranked():
    samples = np.random.default_rng(0).lognormal(size=(4000, 10, 2))
    assert coverage(mean_interval(samples[..., 0].T), math.exp(0.5)) >= 0.92
    ends = np.array([estimate(pairs, difference)[1:] for pairs in samples[:500]])
    assert coverage(ends.T, 0) >= 0.95


def test_many_units_give_nearly_students_interval():
    sample = np.random.default_rng(0).lognormal(size=(1000, 2))
    _, low, high = estimate(sample[:, 0])
    student = stats.ttest_1samp(sample[:, 0], 0).confidence_interval()
    assert 1 < (high - low) / (student.high - student.low) < 1.2
    _, low, high = estimate(sample, ratio)
    logs = stats.bootstrap(
        sample.T,
        lambda a, b: np.log(a.mean() / b.mean()),
        n_resamples=999,
        paired=True,
        method="basic",
        random_state=0,
    )
    assert math.log(high / low) == pytest.approx(2 * 1.96 * logs.standard_error, rel=0.2)


def test_rare_outliers_are_covered_more_often_than_by_students_interval():
    """As on Path Trap, where PathTS escapes in a few runs of a thousand."""
    rng = np.random.default_rng(0)
    samples = rng.normal(size=(500, 2000)) - 25 * (rng.random((500, 2000)) < 0.004)
    student = stats.ttest_1samp(samples, 0).confidence_interval()
    assert coverage(mean_interval(samples), -0.1) > coverage(student, -0.1) + 0.01


def test_too_few_units_give_a_mean_and_no_interval():
    sample = np.arange(1.0, 19).reshape(9, 2)
    for one in estimate(sample[:, 0]), estimate(sample, ratio), share(np.ones(9)):
        assert np.isnan(one).tolist() == [False, True, True]
    assert np.isnan(mean_interval(sample)).all()


def test_constant_samples_and_zeros():
    ones, zeros = np.ones(10), np.zeros(10)
    assert estimate(zeros) == (0, 0, 0)
    assert estimate(ones * 0.1) == pytest.approx((0.1, 0.1, 0.1))
    assert estimate(np.column_stack([ones, ones]), difference) == pytest.approx((0, 0, 0), abs=1e-9)
    assert estimate(np.column_stack([zeros, ones]), ratio) == (0, 0, 0)
    assert np.isnan(estimate(np.column_stack([ones, zeros]), ratio)[1:]).all()


@pytest.mark.parametrize("statistic", [difference, ratio])
def test_rounding_ranks_no_agent(statistic):
    pairs = np.tile([0.1 + 0.2, 0.3], (10, 1))
    _, low, high = estimate(pairs, statistic)
    assert low <= statistic(np.ones(2)) <= high


def test_any_function_of_the_means_has_an_interval():
    sample = np.random.default_rng(0).lognormal(size=(12, 2))
    assert estimate(sample, lambda mean: 2 * mean[0]) == pytest.approx(estimate(2 * sample[:, 0]))


@pytest.mark.parametrize("hits", [0, 3, 12])
def test_a_share_matches_scipy(hits):
    exact = stats.binomtest(hits, 12).proportion_ci()
    assert share(np.arange(12) < hits) == pytest.approx((hits / 12, *exact))


@settings(max_examples=30, deadline=None)
@given(st.lists(st.tuples(*[st.floats(0.01, 1e6)] * 2), min_size=10, max_size=20))
def test_swapping_two_agents_mirrors_the_interval(pairs):
    pairs = np.array(pairs)
    gap, low, high = estimate(pairs, difference)
    assert low <= gap <= high
    assert estimate(pairs[:, ::-1], difference) == pytest.approx((-gap, -high, -low))
    value, low, high = estimate(pairs, ratio)
    assert estimate(pairs[:, ::-1], ratio) == pytest.approx((1 / value, 1 / high, 1 / low))


@pytest.mark.parametrize("count", [20, 30, 50])
def test_paired_intervals_allow_for_a_rare_bad_run_of_either_agent(count):
    """One topology in a hundred reverses the usual skew, as RTDP's worst does on SURFnet."""
    rng = np.random.default_rng(0)
    pool = rng.lognormal(3, 0.5, (100, 1)) + np.column_stack([rng.exponential(5, 100), [0] * 100])
    pool[0, 1] += 80
    samples, truth = pool[rng.integers(100, size=(400, count))], pool.mean(axis=0)
    for statistic in (difference, ratio):
        ends = np.array([estimate(pairs, statistic)[1:] for pairs in samples])
        assert coverage(ends.T, statistic(truth)) >= 0.93
