"""How often a Router's 90% interval holds the truth: `python benchmarks/router_coverage.py [WAY]`.

With `hops`, the default, the router chooses its routes and hears the first failure. With `chosen`
it hears end-to-end results, and with `log` those of four fixed routes, none of which is the best.
"""

import sys
from typing import Any

import numpy as np

import srp_gym
from srp_gym import Instance, Router

CHECKPOINTS = {"hops": (10, 50, 300), "chosen": (50, 500), "log": (200, 2000)}
DOMAINS = "SURFnet", "ErdosRenyi", "LayeredDAG", "Grid", "PathTrap", "Lightning", "Mesh"


def from_the_prior(seed: int) -> Instance:
    """Before any evidence, a router takes each probability to be uniform."""
    topology = srp_gym.make_instance("SRP-Grid-v0", size=4).topology
    rng = np.random.default_rng([1, seed])
    return Instance(topology, rng.uniform(topology.p_min, 1, topology.num_edges))


def attempt(router: Router, instance: Instance, path: Any, rng: Any, is_end_to_end: bool) -> None:
    worked = rng.random(len(path)) < instance.probabilities[list(path)]
    route = instance.topology.path_nodes(path)
    if is_end_to_end:
        router.report(route, delivered=bool(worked.all()))
    else:
        router.report(route, int(worked.cumprod().sum()))


def covered(instance: Instance, seed: int, way: str) -> list[bool]:
    """At each checkpoint, whether the interval of the router's best route holds the truth."""
    topology, rng, found = instance.topology, np.random.default_rng(seed), []
    router, ends = Router(topology, seed), [topology.nodes[end] for end in topology.pair()]
    walker = srp_gym.make_agent("PathArms", topology, seed)
    others = {walker.select() for _ in range(50)} - {instance.optimal_path}
    fixed = sorted(others)[:4] or [instance.optimal_path]
    for attempts in range(1, CHECKPOINTS[way][-1] + 1):
        path = fixed[attempts % len(fixed)] if way == "log" else router.route(*ends).edges
        attempt(router, instance, path, rng, is_end_to_end=way != "hops")
        if attempts in CHECKPOINTS[way]:
            best = router.best(*ends)
            found.append(best.interval[0] <= instance.reliability(best.edges) <= best.interval[1])
    return found


if __name__ == "__main__":
    way = sys.argv[1] if sys.argv[1:] else "hops"
    Router(from_the_prior(0)).warm_up()
    print("| Attempts |", " | ".join(map(str, CHECKPOINTS[way])), "|")
    print("| --- |" + " ---: |" * len(CHECKPOINTS[way]))
    for name in ("Its prior", *DOMAINS) if way == "hops" else DOMAINS[:4]:
        instances = (
            srp_gym.make_instance(f"SRP-{name}-v0", seed)
            if name in DOMAINS
            else from_the_prior(seed)
            for seed in range(400 if way == "hops" else 50)
        )
        shares = np.mean([covered(one, seed, way) for seed, one in enumerate(instances)], axis=0)
        print(f"| {name} |", " | ".join(f"{share:.0%}" for share in shares), "|", flush=True)
