"""When a published number agrees with ours."""

import numpy as np
import pytest

from srp_gym.harness.results import Results, Run
from srp_gym.metrics.ledger import RegretCurve
from srp_gym.paper import experiment1, published
from srp_gym.paper.comparison import error_at_paper_size, regret

EPISODES = np.array([0, experiment1.EPISODES])


def straight_lines(regrets):
    """Runs with linear regret, from a (topologies, seeds) array of final regrets for each agent."""
    curves = {}
    for agent, finals in regrets.items():
        for (topology, seed), final in np.ndenumerate(finals):
            run = Run("", agent, topology, seed, experiment1.EPISODES, final, None, False, 1.0, "")
            curves[run] = RegretCurve(EPISODES, np.array([0, final]))
    return Results(curves, regrets, {}, {}, [])


def numbers_for(domain, errors_away=0, shape=(10, 2)):
    """Each agent's regret is so many of the paper's errors above the published one."""
    noise = np.random.default_rng(0).normal(size=shape)
    regrets = {
        agent: row.regret + errors_away * row.deviation / np.sqrt(10) + noise
        for agent, row in published.EXPERIMENT_1[domain].items()
    }
    numbers = experiment1._numbers({domain: straight_lines(regrets)})
    return {(number.agent, number.quantity): number for number in numbers}


@pytest.mark.parametrize("domain", published.EXPERIMENT_1)
@pytest.mark.parametrize(("errors_away", "expected"), [(1.9, True), (2.1, False)])
def test_a_linear_regret_and_its_slope_get_one_verdict(domain, errors_away, expected):
    numbers = numbers_for(domain, errors_away)
    for agent in experiment1.LINEAR:
        assert numbers[agent, "regret"].agrees() == expected
        assert numbers[agent, "slope, even"].agrees() == expected


def test_the_grid_of_episodes_alone_does_not_make_r_squared_differ():
    line = numbers_for("Grid")["Random", "R², even"]
    assert (line.published, round(line.ours.value, 3)) == (0.752, 0.751)
    assert line.agrees()
    assert not line._replace(published=0.754).agrees()


@pytest.mark.parametrize("shape", [(10, 20), (100, 2)])
def test_published_errors_are_those_of_ten_topologies_whatever_our_size(shape):
    numbers = numbers_for("Grid", shape=shape)
    assert numbers["Random", "regret"].published_error == pytest.approx(13_399 / np.sqrt(10))
    assert numbers["Random", "slope, even"].published_error == pytest.approx(1063, abs=1)


def test_at_the_papers_size_a_missing_error_is_our_own():
    rng = np.random.default_rng(0)
    results = straight_lines({"": rng.normal(size=(10, 1)) + rng.normal(size=(10, 20))})
    assert error_at_paper_size(list(results)) == pytest.approx(regret(results, "").error)


@pytest.mark.parametrize(("between", "within", "seeds"), [(1, 0, 1), (1, 0, 2), (1, 2, 2)])
def test_a_missing_error_is_scaled_to_the_papers_topologies_and_seeds(between, within, seeds):
    rng = np.random.default_rng(0)
    finals = rng.normal(0, between, (5000, 1)) + rng.normal(0, within, (5000, seeds))
    expected = np.sqrt(between**2 / 10 + within**2 / 200)
    runs = list(straight_lines({"": finals}))
    assert error_at_paper_size(runs) == pytest.approx(expected, rel=0.1)


def test_one_topology_gives_no_error():
    assert np.isnan(error_at_paper_size(list(straight_lines({"": np.ones((1, 1))}))))
