"""A Router on a Lightning dump, and on long logs: `python benchmarks/router_speed.py [DUMP]`."""

import contextlib
import itertools
import json
import random
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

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


def new_pairs(dump: Path) -> Iterator[Ratio]:
    instance, rng = srp_gym.load_instance(dump), random.Random(0)
    names = instance.topology.nodes
    graph: Any = nx.DiGraph()
    costs = -np.log(np.maximum(instance.probabilities, 1e-300))
    for edge in np.argsort(-costs).tolist():  # of parallel links, the best comes last and stays
        graph.add_edge(*(names[end] for end in instance.topology.edges[edge]), weight=costs[edge])
    core = sorted(max(nx.strongly_connected_components(graph), key=len))

    def attempt(router: srp_gym.Router, pair: list[Any], amount: float | None) -> None:
        with contextlib.suppress(srp_gym.SRPError):  # no route may have room for the amount
            route = router.route(*pair, amount=amount)
            chances = (
                [0.8] * len(route.edges) if amount else instance.probabilities[list(route.edges)]
            )
            worked = (rng.random() < chance for chance in chances)
            router.report(route, sum(itertools.takewhile(bool, worked)))

    for history, half_life, amount in CASES:
        router = srp_gym.Router(dump, half_life=half_life)
        for _ in range(history):
            attempt(router, rng.sample(core, 2), amount)
        seconds = np.zeros(2)
        for pair in (rng.sample(core, 2) for _ in range(PAIRS)):
            jobs = partial(attempt, router, pair, amount), partial(nx.dijkstra_path, graph, *pair)
            seconds += best_seconds(*jobs, rounds=1)
        ours, theirs = seconds / PAIRS * 1e3
        what = f"route and report (attempts seen {history:,}, {half_life=}, {amount=})"
        detail = f"{ours:.2f} ms for a new pair against {theirs:.1f}"
        target = "≥ 5" if amount else "≥ 10"
        yield Ratio(f"Speed of {what} over one networkx Dijkstra", theirs / ours, target, detail)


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
    for time in range(1, count + 1):
        start = 0 if kind == "payments" else 30 * rng.randrange(18) + rng.randrange(18)
        nodes = list(itertools.accumulate(rng.choices((1, 30), k=length), initial=start))
        hops = rng.randint(0, length)
        if kind != "payments":
            yield f"{('>' if kind == 'routes' else ',').join(map(str, nodes))},{hops},{time}\n"
            continue
        route = {"hops": [{"chan_id": str(node), "pub_key": str(node)} for node in nodes[1:]]}
        failure = {"failure_source_index": hops}
        htlc = {"status": "FAILED", "route": route, "failure": failure, "resolve_time_ns": time}
        yield ('{"payments": [' if time == 1 else ",") + json.dumps({"htlcs": [htlc]})
    if kind == "payments":
        yield "]}"


if __name__ == "__main__":
    for group in (*(new_pairs(Path(dump)) for dump in sys.argv[1:]), log_growth()):
        for what, value, target, detail in group:
            print(f"| {what} | {value:.3g} | {target} | {detail} |", flush=True)
