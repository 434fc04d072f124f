"""The default Router's regret beside PathTrack's in the harness, on the same instances and seeds.

The command is `python benchmarks/router_regret.py`.
"""

from typing import Any

import numpy as np

import srp_gym
from srp_gym.report.intervals import ratio_interval

INSTANCES, EPISODES = range(5000, 5024), 5000
SETTINGS = [
    (domain, dynamics)
    for domain in ("SURFnet", "ErdosRenyi")
    for dynamics in ("Fixed", "Switching", "Sticky")
]


class ThroughRouter:
    """Plays what a Router chooses, with a second for each episode."""

    def __init__(self, topology: srp_gym.Topology, seed: int) -> None:
        self._router, self._time = srp_gym.Router(topology, seed), 0
        self._router.warm_up()
        self._ends = [topology.nodes[end] for end in topology.pair()]

    def select(self) -> tuple[int, ...]:
        self._route = self._router.route(*self._ends, time=self._time)
        return self._route.edges

    def update(self, path: Any, hops: int) -> None:
        self._router.report(self._route, hops, time=self._time)
        self._time += 1


if __name__ == "__main__":
    print("| | Router | Harness | Ratio |\n| --- | ---: | ---: | ---: |")
    for domain, dynamics in SETTINGS:
        results = srp_gym.evaluate(
            f"SRP-{domain}-v0",
            {"Router": ThroughRouter, "Harness": "PathTrack"},
            episodes=EPISODES,
            topologies=INSTANCES,
            seeds=1,
            env_args={"dynamics": dynamics},
        )
        runs = sorted(results, key=lambda run: (run.agent, run.topology))
        harness, router = np.reshape([run.regret for run in runs], (2, -1))
        low, high = ratio_interval(router, harness)
        ratio = f"{router.mean() / harness.mean():.2f} ({low:.2f} to {high:.2f})"
        means = f"{router.mean():.1f} | {harness.mean():.1f}"
        print(f"| {domain}, {dynamics} | {means} | {ratio} |", flush=True)
