"""A domain for suites/traps.toml."""

from typing import Any

import numpy as np

import srp_gym
from srp_gym import Instance, Topology


def hidden_trap(rng: np.random.Generator, nodes: int = 60, among: bool = False) -> Instance:
    """The paper's Path Trap, hidden among many poor links."""
    trap = srp_gym.make_instance("SRP-PathTrap-v0")
    source, goal = trap.topology.pair()
    first, degree, best = (0, 3, 0.5) if among else (trap.topology.num_nodes, 4, 0.7)
    crowd = first + np.arange(nodes)
    poor: list[Any] = [
        (u, v) for u in crowd for v in rng.choice(crowd[crowd != u], degree, replace=False)
    ]
    if not among:
        poor += [(source, v) for v in rng.choice(crowd, degree, replace=False)]
        poor += [(v, goal) for v in rng.choice(crowd, degree, replace=False)]
    topology = Topology(range(first + nodes), [*trap.topology.edges, *poor], source, goal, 0.01)
    return Instance(topology, [*trap.probabilities, *rng.uniform(0.05, best, len(poor))])


srp_gym.register_domain("HiddenTrap", hidden_trap)
