"""From the fields of an old named tuple to those of the next release's.

Each function builds the class by the name that it had in the next release. If that has changed
again since, its own conversion then follows.
"""

import math
import pkgutil
from typing import Any, NamedTuple

import numpy as np


def _make(name: str, *fields: Any) -> Any:
    return pkgutil.resolve_name(name)(*fields)


class GraphWithEnds(NamedTuple):
    """Compiled code takes this for a `Graph`, and passes over the ends."""

    tail: Any
    head: Any
    out: Any
    source: int
    goal: int


def _conditions(probabilities: Any, source: int = 0, goal: int = 0) -> Any:
    fields = probabilities[None], np.zeros(1, np.int64), np.array([[source, goal]])
    return _make("srp_gym.world.outcomes:Conditions", *fields)


def world(graph: GraphWithEnds, probabilities: Any, *rest: Any) -> Any:
    now = _conditions(probabilities, graph.source, graph.goal)
    return _make("srp_gym.world.outcomes:World", graph, now, *rest)


def judge(probabilities: Any, slack: Any, *rest: Any) -> Any:
    return _make("srp_gym.metrics.regret:Judge", _conditions(probabilities), *rest)


def search(*fields: Any) -> Any:
    return _make("srp_gym.routing.search:Search", *fields[:4])


def ledger(*fields: Any) -> Any:
    """Deliveries were not counted, so they count from here."""
    *earlier, total, budget = fields
    added = total.copy(), np.zeros(1, np.int64)
    return _make("srp_gym.metrics.ledger:Ledger", *earlier, total, *added, budget)


def accounts(judge: Any, ledger: Any, unfinished: Any, last_edge: Any) -> Any:
    at_risk = np.where(last_edge < 0, np.nan, judge.values[judge.head[last_edge]])
    fields = judge, ledger, unfinished, at_risk, np.zeros_like(at_risk)
    return _make("srp_gym.wrappers.regret_recorder:Accounts", *fields)


def _counts(evidence: Any, kept: float, fades_plays: bool = False) -> Any:
    half_life = math.inf if kept == 1 else -1 / math.log2(kept) if kept else 1e-9
    clock = np.array([half_life, kept]), np.full(1, -math.inf)
    fading = _make("srp_gym.learning.counts:Fading", *clock)
    return _make("srp_gym.learning.counts:counts_of", evidence, fading, fades_plays)


def index_learner(index: Any, evidence: Any, search: Any, kept: float = 1.0) -> Any:
    fields = index, _counts(evidence, kept), search
    return _make("srp_gym.learning.log_dijkstra:IndexLearner", *fields)


def net_learner(evidence: Any, *others: Any) -> Any:
    *parts, kept = others
    return _make("srp_agents.path_net:NetLearner", _counts(evidence, kept), *parts)


def detour_planner(evidence: Any, optimistic_plays: Any, *others: Any) -> Any:
    on_leader, search, detours, plan, kept = others
    counts = _counts(evidence, kept, fades_plays=True)
    fading = counts.fading._replace(time=counts.fading.time.copy())
    detours = _make("srp_gym.routing.detours:new_detours", detours.graph)  # it holds only buffers
    fields = counts, optimistic_plays, fading, on_leader, search, detours, plan
    return _make("srp_agents.path_detour:DetourPlanner", *fields)


def apriori(*fields: Any) -> Any:
    """The agent's clock starts again at 0, so the failures move back by as much."""
    pair_of, tail, pairs, worked, failed_at, now, node_chance, _, *parameters = fields
    edges = np.column_stack([tail, pairs.neighbour[pair_of]]).astype(np.int64)
    layout = len(node_chance), edges, np.ones(len(edges))  # there were no capacities
    results = _make("srp_baselines.mission_control:new_results", *layout, 1.0)
    results.worked[:], results.failed_at[:] = worked, failed_at - now[0]
    results.next_tried[:] = np.arange(len(worked) + 1)  # any pair may have a result
    return _make("srp_baselines.lnd:Apriori", results, *parameters, False)


def mission_control(estimator: Any, search: Any, stream: Any) -> Any:
    edges = np.column_stack([search.tail, search.head]).astype(np.int64)
    ends = edges[(edges[:, 0] != edges[:, 1]).argmax()]
    topology = _make("srp_gym:Topology", range(len(search.forward.best)), edges, *ends)
    rule = _make("srp_gym.learning.most_likely:most_likely", estimator, topology, 0)
    return rule._replace(stream=stream)


def router_state_1(settings: Any, options: Any, links: Any, tallies: Any, *rest: Any) -> Any:
    evidence = dict(zip(("stream", "habits", "habits_time"), rest, strict=True))
    convert = pkgutil.resolve_name("srp_gym.live.state_file:state_1")
    return convert(settings, options, links, tallies=list(map(vars, tallies)), **evidence)


def router_state_2(settings: Any, options: Any, links: Any, tallies: Any, agents: Any) -> Any:
    fields = settings, options, links, list(map(vars, tallies)), agents
    return _make("srp_gym.live.state_file:state_2", *fields)


def filter_bank(*fields: Any) -> Any:
    suspects = _make("srp_gym.learning.track.change_points:no_suspects", len(fields[1]))
    return _make("srp_gym.learning.track.change_points:FilterBank", *fields, suspects)


def track_planner(*fields: Any) -> Any:
    stream = _make("srp_gym.kernel.randomness:new_stream", 0, 2)  # it had drawn nothing
    return _make("srp_gym.learning.track.tracking:TrackPlanner", *fields, stream)
