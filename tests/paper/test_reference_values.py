"""Mean regret against an independent implementation's, within the two sampling errors."""

import math

import numpy as np
import pytest
from support import standard_error

import srp_gym

pytestmark = pytest.mark.slow
DOMAINS = "ErdosRenyi", "Grid", "LayeredDAG", "SURFnet", "PathTrap"
AT_10_000 = {  # mean and standard error, over 400 instances
    "PathTS": [(53, 2), (23, 1), (66, 1), (25, 1), (1396, 3)],
    "PathUCB,rho=1": [(456, 10), (113, 5), (319, 5), (227, 8), (50, 0.4)],
    "CombCascade": [(606, 14), (128, 6), (405, 7), (272, 10), (57, 0.4)],
    "CUCB,rho=1": [(468, 11), (119, 5), (363, 7), (210, 7), (51, 0.4)],
    "CUCB,rho=2": [(758, 16), (142, 7), (516, 9), (297, 12), (60, 0.4)],
    "Random": [(3932, 92), (199, 13), (1652, 48), (410, 19), (947, 0.3)],
}
AT_200_000 = [  # mean and standard deviation over 100 instances, and the convergence rate
    ("ErdosRenyi", {"nodes": 12}, {"QLearning": (9153, 4085, 1), "RTDP": (17232, 25970, 0.56)}),
    ("LayeredDAG", {"layers": 4}, {"QLearning": (5960, 2386, 1), "RTDP": (15269, 16966, 0.29)}),
    ("SURFnet", {}, {"QLearning": (3174, 1733, 0.99), "RTDP": (5998, 8194, 0.28)}),
    ("Grid", {"size": 3}, {"QLearning": (4670, 2626, 1), "RTDP": (9827, 13665, 0.43)}),
]


def assert_close(values, mean, error):
    assert np.mean(values) == pytest.approx(
        mean, abs=3.5 * math.hypot(error, standard_error(values))
    )


@pytest.mark.parametrize("domain", DOMAINS)
def test_the_bandits(domain):
    results = srp_gym.evaluate(f"SRP-{domain}-v0", list(AT_10_000), topologies=60, seeds=1)
    for agent, values in AT_10_000.items():
        assert_close(
            [run.regret for run in results if run.agent == agent], *values[DOMAINS.index(domain)]
        )


@pytest.mark.parametrize(("domain", "env_args", "expected"), AT_200_000)
def test_the_step_wise_agents(domain, env_args, expected):
    results = srp_gym.evaluate(
        f"SRP-{domain}-v0",
        list(expected),
        env_args=env_args,
        episodes=200_000,
        topologies=40,
        seeds=1,
    )
    for agent, (mean, deviation, rate) in expected.items():
        runs = [run for run in results if run.agent == agent]
        assert_close([run.regret for run in runs], mean, deviation / 10)
        assert_close(
            [run.converged_at is not None for run in runs],
            rate,
            math.sqrt(rate * (1 - rate) + 0.01) / 10,
        )
