"""Sweeps under dynamics and traffic."""

import numpy as np
import pandas
import pytest

from srp_gym import SRPError, evaluate

SMALL = {"episodes": 100, "topologies": 1, "seeds": 1}


class Tides:
    def __init__(self, period=7):
        self.period = period

    def probabilities(self, instance, episode, rng):
        return instance.probabilities * (episode % self.period + rng.random()) / self.period


@pytest.mark.slow
def test_fading_pays_when_links_switch():
    agents, switching = ["PathTS", "PathTS,half_life=500"], {"dynamics": "Switching,every=2000"}
    results = evaluate("SRP-SURFnet-v0", agents, episodes=20_000, seeds=2, env_args=switching)
    plain, fading = np.reshape([run.regret for run in results], (2, -1))
    assert fading.sum() < 0.8 * plain.sum()


class OnePairOnly:
    def __init__(self, topology):
        raise AssertionError("no run may start")

    def select(self): ...
    def update(self, path, hops): ...


class NeedsMore(OnePairOnly):
    def select(self, source, goal, amt): ...


@pytest.mark.parametrize(
    ("agent", "traffic", "reason"),
    [
        (NeedsMore, "ToGoal", "needs an argument besides them"),
        (OnePairOnly, "ToGoal", "its select takes no source and goal"),
        ("RTDP", "FromSource", "learns the way to one goal"),
        ("PPO", "AnyPair", "observes the node alone"),
    ],
)
def test_an_agent_that_cannot_play_is_refused_before_any_run(agent, traffic, reason, tmp_path):
    with pytest.raises(SRPError, match=f"cannot play {traffic}: .*{reason}"):
        evaluate(
            "SRP-Grid-v0", ["PathTS", agent], env_args={"traffic": traffic}, out=tmp_path / "o"
        )
    assert not (tmp_path / "o").exists()


@pytest.mark.parametrize(
    ("first", "same", "other"),
    [
        ({}, {"dynamics": "Fixed", "traffic": "OnePair"}, {"dynamics": "Drift"}),
        ({"traffic": "anypair"}, {"traffic": "AnyPair,retries=0"}, {}),
        ({"dynamics": "Drift"}, {"dynamics": "Drift,sigma=1"}, {"dynamics": "Drift,sigma=2"}),
        ({"dynamics": Tides()}, {"dynamics": Tides(7)}, {"dynamics": Tides(8)}),
    ],
)
def test_parts_are_among_a_stores_settings(tmp_path, first, same, other):
    def sweep(env_args):
        return evaluate("SRP-Grid-v0", "PathTS", env_args=env_args, out=tmp_path, **SMALL)

    sweep(first)
    assert sweep(same).reused == 1
    with pytest.raises(SRPError, match=r"(dynamics|traffic) was"):
        sweep(other)


def test_the_command_shows_static_regret_and_attempts_per_delivery(cli, in_tmp):
    parts = "--dynamics", "Outages,length=20", "--traffic", "FromSource,retries=5"
    status, output, _ = cli("run", "--agents", "PathTS", "--episodes", 500, "--out", "o", *parts)
    runs, summary = (pandas.read_csv(in_tmp / "o" / f"{name}.csv") for name in ("runs", "summary"))
    assert (status, len(runs)) == (0, 200)
    assert "Outages,share=0.1,length=20; FromSource,retries=5" in output
    assert summary["Attempts per delivery"][0] == pytest.approx(500 / runs.deliveries.mean())
    assert summary["Static regret"][0] == pytest.approx(runs.static_regret.mean())
    assert runs.static_regret.mean() < runs.regret.mean()
