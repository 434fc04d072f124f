"""How often a Router's 90% interval holds the truth: `python benchmarks/router_coverage.py`."""

import numpy as np

import srp_gym
from srp_gym import Instance, Router

INSTANCES = 400
CHECKPOINTS = 10, 50, 300
DOMAINS = "SURFnet", "ErdosRenyi", "LayeredDAG", "Grid", "PathTrap", "Lightning", "Mesh"


def from_the_prior(seed: int) -> Instance:
    """Before any evidence, a router takes each probability to be uniform."""
    topology = srp_gym.make_instance("SRP-Grid-v0", size=4).topology
    rng = np.random.default_rng([1, seed])
    return Instance(topology, rng.uniform(topology.p_min, 1, topology.num_edges))


def covered(instance: Instance, seed: int) -> list[bool]:
    """At each checkpoint, whether the interval of the router's best route holds the truth."""
    topology, rng, found = instance.topology, np.random.default_rng(seed), []
    router, ends = Router(topology, seed), [topology.nodes[end] for end in topology.pair()]
    for attempts in range(1, CHECKPOINTS[-1] + 1):
        route = router.route(*ends)
        worked = rng.random(len(route.edges)) < instance.probabilities[list(route.edges)]
        router.report(route, int(worked.cumprod().sum()))
        if attempts in CHECKPOINTS:
            best = router.best(*ends)
            found.append(best.interval[0] <= instance.reliability(best.edges) <= best.interval[1])
    return found


if __name__ == "__main__":
    print("| Attempts |", " | ".join(map(str, CHECKPOINTS)), "|")
    print("| --- |" + " ---: |" * len(CHECKPOINTS))
    for name in ("Its prior", *DOMAINS):
        instances = (
            srp_gym.make_instance(f"SRP-{name}-v0", seed)
            if name in DOMAINS
            else from_the_prior(seed)
            for seed in range(INSTANCES)
        )
        shares = np.mean([covered(one, seed) for seed, one in enumerate(instances)], axis=0)
        print(f"| {name} |", " | ".join(f"{share:.0%}" for share in shares), "|", flush=True)
