"""Each kind of change against its closed forms, and as a part of the envs."""

import copy
import math
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from scipy import integrate, special, stats
from support import DIAMOND, KINDS, TRACED, instance_of

import srp_gym
from srp_gym import SRPError, dynamics

CHANCES = [0.2, 0.5, 0.9] * 40
PARALLEL = instance_of([("s", "g", p) for p in [*CHANCES, 0, 1]])


def history(kind, episodes, instance=PARALLEL, seed=0):
    """(episodes, edges) array, as the env shows it."""
    env = gymnasium.make("SRP-Custom-Bandit-v0", instance=instance, dynamics=kind).unwrapped
    rows = []
    for episode in range(episodes):
        env.reset(seed=None if episode else seed)
        rows.append(env.probabilities)
    return np.array(rows)


def by_chance(rows):
    """The mean for the edges of 0.2, of 0.5 and of 0.9."""
    return rows[:, :-2].reshape(-1, 3).mean(axis=0)


def correlation(centred, lag):
    return (centred[lag:] * centred[:-lag]).mean() / (centred**2).mean()


def test_switching_deals_the_same_probabilities_evenly_and_on_time():
    rows = history("Switching,every=3", 6000, DIAMOND).reshape(-1, 3, 6)
    assert (rows == rows[:, :1]).all()
    assert (rows[0] == DIAMOND.probabilities).all()
    assert (np.sort(rows[:, 0]) == np.sort(DIAMOND.probabilities)).all()
    assert stats.chisquare(np.bincount(rows[1:, 0].argmax(axis=1))).pvalue > 0.001
    assert (rows[1:, 0] == rows[:-1, 0]).mean() == pytest.approx(1 / 6, abs=0.02)


def test_drift_has_its_spread_its_memory_and_its_mean():
    rows = history("Drift,sigma=0.7,memory=10", 4000)
    offsets = special.logit(rows[:, :-2]) - special.logit(CHANCES)
    assert (offsets.mean(), offsets.std()) == pytest.approx((0, 0.7), abs=0.015)
    assert offsets[0].std() == pytest.approx(0.7, abs=0.15)
    assert correlation(offsets, 10) == pytest.approx(1 / math.e, abs=0.015)
    means = [
        integrate.quad(lambda z, x=x: special.expit(x + 0.7 * z) * stats.norm.pdf(z), -9, 9)[0]
        for x in special.logit(CHANCES[:3])
    ]
    assert by_chance(rows) == pytest.approx(means, abs=0.007)
    assert (rows[:, -2:] == [0, 1]).all()


def test_outages_have_their_share_and_their_length():
    rows = history("Outages,share=0.2,length=8", 4000)[:, :-2]
    down = rows == 0
    assert (down | (rows == CHANCES)).all()
    assert down.mean() == pytest.approx(0.2, abs=0.006)
    assert down[:-1].sum() / (down[:-1] & ~down[1:]).sum() == pytest.approx(8, rel=0.03)


def test_a_sticky_edge_works_with_its_probability_and_is_drawn_again_in_its_time():
    rows = history("Sticky,memory=10", 4000)
    assert set(rows.ravel()) == {0, 1}
    assert by_chance(rows) == pytest.approx(CHANCES[:3], abs=0.015)
    assert correlation(rows[:, :-2] - CHANCES, 10) == pytest.approx(0.9**10, abs=0.015)
    assert (rows[:, -2:] == [0, 1]).all()


@pytest.mark.parametrize(
    ("kind", "mean"),
    [("Sticky,memory=1e6", np.mean(CHANCES)), ("Outages,share=0.5,length=1e6", 0.267)],
)
def test_a_history_starts_as_it_goes_on(kind, mean):
    first = [history(kind, 1, seed=seed)[0, :-2] for seed in range(30)]
    assert np.mean(first) == pytest.approx(mean, abs=0.02)


def test_kinds_at_their_extremes():
    for kind in ("Outages,share=0", "Drift,sigma=0"):
        assert history(kind, 20) == pytest.approx(np.tile(PARALLEL.probabilities, (20, 1)))
    flicker = history("Outages,share=0.5,length=1", 20)[:, -1]
    assert (flicker[1:] + flicker[:-1] == 1).all()


def test_a_trace_is_replayed_by_default_and_starts_again():
    assert (
        history("Trace,every=2", 14, TRACED) == TRACED.trace[[0, 1, 2, 0, 1, 2, 0]].repeat(2, 0)
    ).all()
    assert (history(None, 501, TRACED)[[0, 499, 500]] == TRACED.trace[[0, 0, 1]]).all()
    assert (history("Fixed", 2, TRACED) == TRACED.probabilities).all()


class Countdown:
    """A user's own kind, with state."""

    def __init__(self, last=10**9):
        self.calls, self.last = 0, last

    def probabilities(self, instance, episode, rng):
        assert episode == self.calls <= self.last
        self.calls += 1
        return instance.probabilities * rng.random() / self.calls


def test_a_users_kind_is_asked_for_each_episode_once_and_in_time(tmp_path):
    kind = Countdown(last=29)
    assert (history(kind, 30) == history(kind, 30)).all()
    assert kind.calls == 0
    (tmp_path / "mine.py").write_text(
        "class Flat:\n def __init__(s, p): s.p = p\n"
        " def probabilities(s, instance, episode, rng): return [s.p] * 6"
    )
    assert (history(f"{tmp_path}/mine.py:Flat,p=0.25", 3, DIAMOND) == 0.25).all()
    with pytest.raises(SRPError, match=r"Flat, in episode 0.*outside \[0, 1\]"):
        history(f"{tmp_path}/mine.py:Flat,p=2", 3, DIAMOND)


@pytest.mark.parametrize("kind", KINDS)
def test_the_history_depends_on_the_seed_alone(kind):
    """Not on what is played, the form, the traffic, or a copy made on the way."""
    expected = history(kind, 200, TRACED, seed=5)
    shared = {"instance": TRACED, "dynamics": kind, "traffic": "AnyPair,retries=2"}
    env = gymnasium.make("SRP-Custom-v0", **shared)
    env.reset(seed=6)
    for episode, row in enumerate(expected):
        env = pickle.loads(pickle.dumps(env)) if episode == 50 else env
        env = copy.deepcopy(env) if episode == 100 else env
        env.reset(seed=None if episode else 5)
        env.step(episode % 2)
        assert (env.unwrapped.probabilities == row).all()
    envs = gymnasium.make_vec("SRP-Custom-v0", 200, **shared)
    envs.reset(seed=5)
    assert (envs.unwrapped.probabilities == expected).all()
    assert "Trace" in kind or (history(kind, 200, TRACED, seed=6) != expected).any()


@pytest.mark.parametrize("form", ["", "-Bandit"])
@pytest.mark.parametrize("kind", KINDS)
def test_nothing_of_the_links_shows_before_they_are_tried(form, kind):
    env = gymnasium.make(f"SRP-Custom{form}-v0", instance=TRACED, dynamics=kind)
    assert len({repr(env.reset(seed=seed)) for seed in range(10)}) == 1
    assert "price" not in env.step(env.action_space.sample())[-1]


def test_a_bandit_step_with_no_reset_is_the_next_episode():
    env = gymnasium.make("SRP-Custom-Bandit-v0", instance=DIAMOND, dynamics="Drift")
    env.reset(seed=0)
    for _ in range(3):
        env.step((0, 1))
    assert (env.unwrapped.probabilities == history("Drift", 3, DIAMOND)[-1]).all()


def test_parts_given_as_objects_survive_a_spec():
    parts = {"dynamics": dynamics.Drift(0.1, 1e12), "traffic": srp_gym.traffic.ToGoal(retries=2)}
    saved = gymnasium.make("SRP-Grid-v0", **parts).spec.to_json()
    envs = gymnasium.make(EnvSpec.from_json(saved)), gymnasium.make("SRP-Grid-v0", **parts)
    assert len({repr((env.reset(seed=0), env.unwrapped.probabilities)) for env in envs}) == 1


@pytest.mark.parametrize(
    ("parts", "reason"),
    [
        ({"dynamics": "Swiching"}, "did you mean 'Switching'"),
        ({"dynamics": "Switching,every=0"}, "every must be"),
        ({"dynamics": "Drift,memmory=3"}, "did you mean 'memory'"),
        ({"dynamics": "Drift,sigma=nan"}, "sigma must be"),
        ({"dynamics": "Outages,share=0.9,length=2"}, "at most 0.666667"),
        ({"dynamics": "Sticky,memory=0.5"}, "memory must be"),
        ({"dynamics": "Trace"}, "needs a measured network"),
        ({"dynamics": 3}, "an object with a method"),
        ({"dynamics": type("Mine", (dynamics.Drift, Countdown), {})()}, "never be called"),
        ({"traffic": "AnyPair,retries=-1"}, "retries must be"),
        ({"traffic": "Drift"}, "unknown traffic"),
    ],
)
def test_bad_settings_are_refused(parts, reason):
    with pytest.raises(SRPError, match=reason):
        gymnasium.make("SRP-Grid-v0", **parts)


def test_the_team_form_replays_a_trace():
    team = srp_gym.parallel_env("SRP-Custom-v0", instance=TRACED)
    team.reset(seed=0)
    assert team.probabilities.tolist() == TRACED.trace[0].tolist()
