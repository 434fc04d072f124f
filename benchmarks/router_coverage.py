"""How often a Router's 90% interval holds the truth: `python benchmarks/router_coverage.py [WAY]`.

With `hops`, the default, the router chooses its routes and hears the first failure. With `chosen`
it hears end-to-end results, and with `log` those of four fixed routes, none of which is the best.
With `flips` it hears the first failure on links that go up and down.
"""

import itertools
import sys
from typing import Any

import networkx as nx
import numpy as np

import srp_gym
from srp_gym import Instance, Router

CHECKPOINTS = {"hops": (10, 50, 300), "chosen": (50, 500), "log": (200, 2000)}
DOMAINS = "SURFnet", "ErdosRenyi", "LayeredDAG", "Grid", "PathTrap", "Lightning", "Mesh"
UP_AND_DOWN = (1.0, 0.0), (0.99, 0.02), (0.95, 0.05), (0.8, 0.0), (0.99, 0.5), (0.9, 0.3)
# The mean number of attempts for which a link stays up, and stays down.
SPELLS = (200, 200), (80, 20), (20, 10), (5, 3)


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


def after_flips(chances: tuple[float, float], spells: tuple[int, int], seed: int) -> list[bool]:
    """Whether the best route's interval holds its present chance, and whether there is none."""
    routes = [list(nodes) for nodes in ("sabg", "sacg", "sdcg", "sdbg")]
    graph = nx.DiGraph([link for route in routes for link in itertools.pairwise(route)])
    router, rng = Router(graph, 0), np.random.default_rng([2, seed])
    is_down = dict.fromkeys(graph.edges, False)
    for time in range(600):
        for link, was_down in is_down.items():
            is_down[link] = was_down != bool(rng.random() < 1 / spells[was_down])
        route = routes[time % len(routes)]
        worked = [rng.random() < chances[is_down[link]] for link in itertools.pairwise(route)]
        router.report(route, [*worked, False].index(False), time=time)
    best = router.best("s", "g", time=time)
    truth = np.prod([chances[is_down[link]] for link in itertools.pairwise(best.nodes)])
    return [best.interval[0] <= float(truth) <= best.interval[1], best.interval == (0, 1)]


def print_flips() -> None:
    print("| Up, down |", " | ".join(f"{up} and {down}" for up, down in SPELLS), "|")
    print("| --- |" + " ---: |" * len(SPELLS))
    for chances in UP_AND_DOWN:
        runs = [[after_flips(chances, spells, seed) for seed in range(100)] for spells in SPELLS]
        cells = [f"{held:.0%} ({none:.0%})" for held, none in np.mean(runs, axis=1)]
        print(f"| {chances[0]:g}, {chances[1]:g} |", " | ".join(cells), "|", flush=True)


def print_fixed(way: str) -> None:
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


if __name__ == "__main__":
    way = sys.argv[1] if sys.argv[1:] else "hops"
    Router(from_the_prior(0)).warm_up()
    if way == "flips":
        print_flips()
    else:
        print_fixed(way)
