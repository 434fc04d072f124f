"""A whole agent in plain Python: `python train.py --agents examples/my_agent.py:Explorer`."""

import numpy as np

from srp_gym import Topology, most_reliable_path


class Explorer:
    """Greedy on the success rates, but random in a share `epsilon` of the episodes."""

    def __init__(self, topology: Topology, seed: int, epsilon: float = 0.05) -> None:
        self.topology, self.epsilon, self.rng = topology, epsilon, np.random.default_rng(seed)
        self.successes, self.tries = np.ones(topology.num_edges), np.ones(topology.num_edges)

    def select(self, source: int | None = None, goal: int | None = None) -> tuple[int, ...]:
        explores = self.rng.random() < self.epsilon
        estimates = self.rng.random(len(self.tries)) if explores else self.successes / self.tries
        return most_reliable_path(self.topology, estimates, source, goal)

    def update(self, path: tuple[int, ...], hops: int) -> None:
        self.successes[list(path[:hops])] += 1
        self.tries[list(path[: hops + 1])] += 1

    def greedy_path(self) -> tuple[int, ...]:
        return most_reliable_path(self.topology, self.successes / self.tries)
