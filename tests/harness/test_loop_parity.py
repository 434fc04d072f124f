"""One harness: for one seed, every way of playing a run gives the same run, bit for bit."""

import itertools

import pytest
from support import DIAMOND, KINDS, TRACED, TRAFFIC

import srp_gym
from srp_gym.harness import compiled_loop
from srp_gym.harness.env_loop import play_in_env
from srp_gym.harness.progress import Gauge
from srp_gym.harness.run import run, start_agent
from srp_gym.harness.task import Task
from srp_gym.kernel.interpreter import arrays_in
from srp_gym.learning.catalogue import find_agent, installed_agents
from srp_gym.world.scenario import scenario_of

pytestmark = pytest.mark.slow
UNCOMPILED = "PPO", "MaskablePPO", "DQN", "PathArms", "PathShare"
AGENTS = [name for name in installed_agents() if name not in UNCOMPILED]
PAYING = "PathTrack", "LND", "LND,estimator=bimodal", "LDK", "XPay", "PathTS,half_life=20"
CHANNELS = srp_gym.make_instance("SRP-Lightning-v0", nodes=12, channels=2, amount=0)
GRID = srp_gym.make_instance("SRP-Grid-v0", size=3)
FEEDBACK = "EveryLink", "EndToEnd"
EPISODES = 60

# Each row is an agent, an instance and the parts of a scenario.
MATRIX = [
    *((name, GRID, "Fixed") for name in AGENTS if name not in ("LDK", "XPay")),
    *((name, GRID, "Drift") for name in ("PathTS,half_life=9", "PathDetour,half_life=9")),
    *((name, GRID, "Sticky,memory=8") for name in ("PathTrack", "LND")),
    *((name, CHANNELS, "Balances,memory=9", "Payments,any_source=True") for name in PAYING),
    *(
        (name, GRID, "Fixed", "OnePair", kind)
        for name in ("PathTrack", "PathTS")
        for kind in FEEDBACK
    ),
    ("PathTrack", GRID, "Sticky,memory=8", "AnyPair", "EndToEnd"),
    ("CascadeLinTS", srp_gym.make_instance("SRP-Lightning-v0", nodes=8), "Fixed"),
]


class Tides:
    def probabilities(self, instance, episode, rng):
        return instance.probabilities * (episode % 7 + rng.random()) / 7


def task_of(name, instance, *parts, seed=0, episodes=EPISODES):
    scenario = scenario_of(instance, *parts)
    return Task(find_agent(name), instance, 0, seed, episodes, scenario=scenario)


def plain(outcome):
    return outcome.curve.regret.tolist(), outcome[1:]


@pytest.mark.parametrize("row", MATRIX, ids=lambda row: " ".join([row[0], *row[2:]]))
def test_machine_code_the_interpreter_and_the_env_agree(row, switch_after, monkeypatch):
    for constant in "_FIRST_SLICE_WORK", "_SLICE_SECONDS":  # one call for each episode
        monkeypatch.setattr(compiled_loop, constant, 0)
    task, results = task_of(*row), []
    for calls in 0, EPISODES // 2, EPISODES:
        left, agent = switch_after(calls, "play"), start_agent(task)
        outcome = compiled_loop.play_compiled(task, agent, Gauge())
        assert next(left, None) is None
        results.append((plain(outcome), [array.tobytes() for array in arrays_in(agent._learner)]))
    assert results[0] == results[1] == results[2]
    assert plain(play_in_env(task, start_agent(task))) == results[0][0]


@pytest.mark.parametrize("name", ["PathTS,half_life=30", "QLearning"])
def test_both_loops_agree_over_longer_runs_in_every_scenario(name):
    playable = TRAFFIC if "Path" in name else [t for t in TRAFFIC if t.startswith(("One", "To"))]
    rows = [(TRACED, *parts) for parts in itertools.product([*KINDS, "Fixed", Tides()], playable)]
    rows += [(DIAMOND, "Fixed"), (srp_gym.make_instance("SRP-SURFnet-v0", 1), "Fixed")]
    for seed, row in enumerate(rows):
        task = task_of(name, *row, seed=seed, episodes=400)
        assert plain(fast := run(task)) == plain(play_in_env(task, start_agent(task)))
        assert row[1] != "Fixed" or fast.static_regret == fast.curve.regret[-1]
