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
