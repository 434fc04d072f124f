from pathlib import Path

import pytest

import srp_gym
from srp_gym.harness.progress import Bar

EXAMPLE = Path(__file__).parents[2] / "examples" / "my_agent.py"


@pytest.mark.parametrize(
    ("agent", "episodes"), [("PathTS", 10**10), (f"{EXAMPLE}:Explorer", 10**9)]
)
def test_one_long_run_moves_the_bar(agent, episodes, monkeypatch):
    advance = Bar.advance

    def until_it_moves(bar, finished_runs, activity):
        advance(bar, finished_runs, activity)
        assert finished_runs == 0
        if bar.played > 0:
            raise KeyboardInterrupt

    monkeypatch.setattr(Bar, "advance", until_it_moves)
    with pytest.raises(KeyboardInterrupt):
        srp_gym.evaluate("SRP-PathTrap-v0", agent, episodes=episodes, topologies=1, seeds=1)


def test_agents_finish_in_order_of_compile_cost_and_keep_their_order_in_the_results():
    agents, seen = ["PathDetour", "Random", "PathTS"], []
    sizes = {"episodes": 20, "topologies": 2, "seeds": 1, "jobs": 1}
    results = srp_gym.evaluate("SRP-Grid-v0", agents, on_agent=seen.append, **sizes)
    assert [one.agents for one in seen] == [["Random"], ["PathTS"], ["PathDetour"]]
    assert (results.agents, set(results)) == (agents, {run for one in seen for run in one})


def test_the_command_shows_each_agents_row(cli):
    sizes = "--episodes", 20, "--topologies", 10, "--seeds", 1
    _, _, errors = cli("run", "--agents", "PathTS", "Random", *sizes, "--out", "out")
    for row in srp_gym.load_results("out").summary():
        assert f"finished: {row['Agent']}  regret {row['Regret']:.3g} (95% interval" in errors
