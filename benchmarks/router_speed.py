"""A Router on a Lightning dump, and on long logs: `python benchmarks/router_speed.py [DUMP]`."""

import contextlib
import itertools
import json
import os
import random
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import networkx as nx
import numpy as np
from timing import PEAK_MB, Ratio, best_seconds, in_new_process

import srp_gym

PAIRS = 150
# The attempts already seen, the half-life (which selects PathDetour), and the amount.
CASES = (1, None, None), (10_000, None, None), (10_000, 3600, None), (10_000, None, 50_000)
LOGS = {"routes": 1_000_000, "links": 1_000_000, "payments": 500_000}
READ = f"""
import networkx, srp_gym, time

links = [(str(node), str(node + step)) for node in range(900) for step in (1, 30)]
router = srp_gym.Router(networkx.DiGraph(links), half_life=1e6)
before, start = {PEAK_MB}, time.perf_counter()
router.report_log({{path!r}}, sender="0")
print(time.perf_counter() - start, {PEAK_MB} - before)
"""


COLD = """
import networkx, random, srp_gym, time

network = networkx.Graph([("s", "a"), ("a", "g"), ("s", "b"), ("b", "g")])
networkx.set_edge_attributes(network, 1e6, "capacity")
router, rng, waits, end = srp_gym.Router(network, 0), random.Random(0), [], time.time() + 90
while (start := time.time()) < end:
    router.report(router.route("s", "g", amount=rng.choice([None, 50_000])), rng.choice([1, 2]))
    waits.append(time.time() - start)
print(max(waits[10:]), 1e3 * sorted(waits[-1000:])[500])
"""


class Mainnet:
    """Attempts between random nodes of a dump's core."""

    def __init__(self, dump: Path) -> None:
        self.instance, self.rng = srp_gym.load_instance(dump), random.Random(0)
        topology, self.graph = self.instance.topology, nx.DiGraph()
        costs = -np.log(np.maximum(self.instance.probabilities, 1e-300))
        for edge in np.argsort(-costs).tolist():  # of parallel links, the best comes last and stays
            ends = (topology.nodes[end] for end in topology.edges[edge])
            self.graph.add_edge(*ends, weight=costs[edge])
        self._core = sorted(max(nx.strongly_connected_components(self.graph), key=len))

    def pair(self) -> list[Any]:
        return self.rng.sample(self._core, 2)

    def attempt(self, router: srp_gym.Router, pair: list[Any], amount: float | None) -> None:
        with contextlib.suppress(srp_gym.SRPError):  # no route may have room for the amount
            route = router.route(*pair, amount=amount)
            edges = list(route.edges)
            chances = [0.8] * len(edges) if amount else self.instance.probabilities[edges]
            worked = (self.rng.random() < chance for chance in chances)
            router.report(route, sum(itertools.takewhile(bool, worked)))


def retries_and_late_reports(dump: Path) -> Iterator[Ratio]:
    net, router, seconds = Mainnet(dump), srp_gym.Router(dump), np.zeros(3)
    router.warm_up()
    for _ in range(3000):
        net.attempt(router, net.pair(), None)

    def late(route: srp_gym.Route) -> None:
        router.report(route, len(route.edges), time=time.time() - 5)
        router.route(*net.pair())

    for pair in (net.pair() for _ in range(PAIRS)):
        router.report(route := router.best(*pair), len(route.edges) - 1)
        ordinary, retry = partial(router.route, *pair), partial(router.route, *pair, retry=1)
        seconds += best_seconds(ordinary, retry, partial(late, route), rounds=1)
    times = seconds / PAIRS * 1e3
    for place, what, target in (1, "A retry", "≤ 3"), (2, "A late report and a route", "≤ 10"):
        detail = f"{times[place]:.2f} ms against {times[0]:.2f}"
        yield Ratio(f"{what} over an ordinary route", times[place] / times[0], target, detail)

    routes, waits = [router.route(*net.pair()) for _ in range(5000)], np.zeros(1_000_000)
    for number in range(len(waits)):
        route = net.rng.choice(routes)
        report = partial(router.report, route, net.rng.randint(0, len(route.edges)))
        waits[number] = best_seconds(report, rounds=1)[0]
    detail = f"{waits.max():.2f} s against {np.median(waits) * 1e6:.0f} µs"
    yield Ratio("The slowest of a million reports, in seconds", waits.max(), "", detail)


def asking_again() -> Iterator[Ratio]:
    """After a thousand attempts on 800 links, which were all lost."""
    graph, questions = nx.random_regular_graph(4, 200, seed=1), []
    outcomes: list[dict[str, Any]] = [{"hops": 0}, {"delivered": False}]
    for outcome in outcomes:
        router, rng = srp_gym.Router(graph, 0), random.Random(0)
        router.warm_up()
        for _ in range(1000):
            router.report(nx.shortest_path(graph, *rng.sample(range(200), 2)), **outcome)
        questions.append(partial(router.best, 0, 99))
    known, unknown = best_seconds(*questions, rounds=20)
    what = "With no news, best after end-to-end losses over after known hops"
    yield Ratio(what, unknown / known, "≤ 20", f"{unknown * 1e3:.2f} ms against {known * 1e3:.2f}")


def cold_start() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        slowest, in_the_end = map(float, in_new_process(COLD).split())
    what = "With an empty cache, the slowest request after the tenth, in seconds"
    yield Ratio(what, slowest, "< 1", f"in the end a request takes {in_the_end:.2f} ms")


def new_pairs(dump: Path) -> Iterator[Ratio]:
    net = Mainnet(dump)
    for history, half_life, amount in CASES:
        router = srp_gym.Router(dump, half_life=half_life)
        router.warm_up()
        for _ in range(history):
            net.attempt(router, net.pair(), amount)
        seconds = np.zeros(2)
        for pair in (net.pair() for _ in range(PAIRS)):
            search = partial(nx.dijkstra_path, net.graph, *pair)
            seconds += best_seconds(partial(net.attempt, router, pair, amount), search, rounds=1)
        ours, theirs = seconds / PAIRS * 1e3
        what = f"route and report (attempts seen {history:,}, {half_life=}, {amount=})"
        detail = f"{ours:.2f} ms for a new pair against {theirs:.1f}"
        yield Ratio(f"Speed of {what} over one networkx Dijkstra", theirs / ours, "≥ 10", detail)


def log_growth() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log")
        for kind, many in LOGS.items():
            best = []
            for count in (many // 10, many):
                path.write_text("".join(_log(kind, count)))
                code = READ.format(path=str(path))
                rounds = [map(float, in_new_process(code).split()) for _ in range(2)]
                best.append([min(column) for column in zip(*rounds, strict=True)])
            for what, unit, low, high in zip(("time", "memory"), ("s", "MB"), *best, strict=True):
                detail = f"{high:,.4g} {unit} for {many:,} against {low:.3g} for {many // 10:,}"
                what = f"Log of {kind}: {what} for ten times the attempts"
                yield Ratio(what, high / low, "≤ about 12", detail)


def _log(kind: str, count: int) -> Iterator[str]:
    """Walks down and to the right on a grid, along up to 83,000 distinct routes."""
    rng, length = random.Random(0), {"routes": 8, "links": 1, "payments": 3}[kind]
    yield {"routes": "route,hops,time\n", "links": "from,to,success,time\n"}.get(kind, "")
    for second in range(1, count + 1):
        start = 0 if kind == "payments" else 30 * rng.randrange(18) + rng.randrange(18)
        nodes = list(itertools.accumulate(rng.choices((1, 30), k=length), initial=start))
        hops = rng.randint(0, length)
        if kind != "payments":
            yield f"{('>' if kind == 'routes' else ',').join(map(str, nodes))},{hops},{second}\n"
            continue
        route = {"hops": [{"chan_id": str(node), "pub_key": str(node)} for node in nodes[1:]]}
        failure = {"failure_source_index": hops}
        htlc = {"status": "FAILED", "route": route, "failure": failure, "resolve_time_ns": second}
        yield ('{"payments": [' if second == 1 else ",") + json.dumps({"htlcs": [htlc]})
    if kind == "payments":
        yield "]}"


if __name__ == "__main__":
    on_dumps = [
        job(Path(dump)) for dump in sys.argv[1:] for job in (new_pairs, retries_and_late_reports)
    ]
    for group in *on_dumps, asking_again(), cold_start(), log_growth():
        for what, value, target, detail in group:
            print(f"| {what} | {value:.3g} | {target} | {detail} |", flush=True)
