"""Teams' regret over independent PathTS's, and their speed: `team_regret.py [SIZE:COUNT...]`."""

import sys
import time
from pathlib import Path

import numpy as np
from track_regret import FIRST_INSTANCE, geometric_mean

import srp_gym
from srp_gym.report.intervals import ratio_influence

DOMAINS = "SURFnet", "ErdosRenyi", "LayeredDAG", "Lightning"
AGENTS = "PathTS", "PathTrack", "PathShare", "Central"


def print_regrets(size: int, instances: int) -> None:
    seeds, lost = range(FIRST_INSTANCE, FIRST_INSTANCE + instances), {}
    for domain in DOMAINS:
        out = Path("results", "teams", f"{domain}-{size}")
        results = srp_gym.evaluate(
            f"SRP-{domain}-v0", AGENTS, team=size, episodes=5000, topologies=seeds, seeds=1, out=out
        )
        runs = sorted(results, key=lambda run: run.topology)
        for agent in AGENTS:
            lost[agent, domain] = np.array([run.regret for run in runs if run.agent == agent])
    print(f"\n| Team of {size} | {' | '.join(DOMAINS)} | Over PathTS |")
    for agent in AGENTS:
        pairs = [(lost[agent, domain], lost["PathTS", domain]) for domain in DOMAINS]
        logs = [np.log(own.mean() / other.mean()) for own, other in pairs]
        influences = [ratio_influence(*pair) for pair in pairs]
        ratio = "1" if agent == "PathTS" else geometric_mean(logs, influences)
        means = " | ".join(f"{own.mean():,.0f}" for own, _ in pairs)
        print(f"| {agent} | {means} | {ratio} |", flush=True)


def print_speed(steps: int = 20_000) -> None:
    for actions in "paths", "steps":
        env = srp_gym.parallel_env(
            "SRP-SURFnet-v0", actions=actions, num_agents=3, max_cycles=10**9
        )
        env.reset(seed=0)
        action = env.instances["agent_0"].optimal_path if actions == "paths" else 0
        for _ in range(2):  # the first pass compiles
            start = time.process_time()
            for _ in range(steps):
                env.step(dict.fromkeys(env.agents, action))
        print(f"actions={actions}: {steps / (time.process_time() - start):,.0f} a second")


if __name__ == "__main__":
    print_speed()
    for chosen in sys.argv[1:] or ["3:25", "2:10", "6:10"]:
        print_regrets(*map(int, chosen.split(":")))
