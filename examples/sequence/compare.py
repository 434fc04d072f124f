"""A Router in the loop of SeQUeNCe, a quantum network simulator, beside SeQUeNCe's own routing.

With Python 3.12: `pip install . sequence==1.3.1`, then `python examples/sequence/compare.py`.

The Router knows the links, but not their lengths or losses. After each request it hears what the
nodes know: which links heralded within the window, and whether a pair arrived.
"""

import argparse
import statistics

import networkx as nx
from repeaters import HARDWARE, LINKS, PATHS, Hardware, Repeaters

import srp_gym

TRIAL_SHARE = 0.25  # of the requests, which each path gets in the search for the best one


def with_router(hardware: Hardware, requests: int, seed: int, result_only: bool = False) -> float:
    """The share of the requests that deliver a pair."""
    network = Repeaters(hardware, seed)
    router = srp_gym.Router(nx.Graph(list(LINKS)), seed)
    deliveries = 0
    for _ in range(requests):
        # The simulator's clock makes a run repeatable.
        route = router.route("S", "T", time=network.seconds())
        outcome = network.request(tuple(map(str, route.nodes)))
        worked = None if result_only else outcome.heralded
        router.report(route, worked=worked, delivered=outcome.delivered, time=network.seconds())
        deliveries += outcome.delivered
    return deliveries / requests


def with_one_path(
    hardware: Hardware, requests: int, seed: int, path: tuple[str, ...] = ()
) -> float:
    """The same share on a fixed path. By default that is SeQUeNCe's choice, the shortest."""
    network = Repeaters(hardware, seed)
    return statistics.fmean(network.request(path).delivered for _ in range(requests))


def print_table(requests: int, seed: int) -> None:
    print("The best fixed path's deliveries per request, and the others' as a share of them.\n")
    print("| Hardware | Best path | Delivers | SeQUeNCe | Router | Router, result only |")
    print("| --- | --- | --- | --- | --- | --- |")
    trials = max(round(TRIAL_SHARE * requests), 1)
    for name, hardware in HARDWARE.items():
        # The winner is measured again with another seed, since it may have won by luck.
        tried = {path: with_one_path(hardware, trials, seed + 1, path) for path in PATHS}
        best = max(PATHS, key=tried.__getitem__)
        most = with_one_path(hardware, requests, seed, best)
        cells = [name, "-".join(best), f"{most:.2f}"]
        for delivered in (
            with_one_path(hardware, requests, seed),
            with_router(hardware, requests, seed),
            with_router(hardware, requests, seed, result_only=True),
        ):
            cells.append(f"{delivered / most:.2f}" if most else "-")
        print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--hardware",
        choices=HARDWARE,
        default="ideal",
        help="ideal, swaps that work half of the time, memories that last 5 ms, "
        "or a fidelity of at least 0.9",
    )
    parser.add_argument("--requests", type=int, default=600, help="each has a window of 20 ms")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--result-only", action="store_true", help="tell the Router only whether a pair arrived"
    )
    parser.add_argument(
        "--table",
        action="store_true",
        help="compare all hardware and both kinds of report with the best fixed path (slow)",
    )
    options = parser.parse_args()
    if options.requests < 1 or options.seed < 0:
        parser.error("--requests must be at least 1, and --seed at least 0")
    if options.table:
        print_table(options.requests, options.seed)
        return
    run = HARDWARE[options.hardware], options.requests, options.seed
    print(f"SeQUeNCe's own routing delivers {with_one_path(*run):.1%} of the requests")
    print(f"The Router delivers {with_router(*run, options.result_only):.1%}")


if __name__ == "__main__":
    main()
