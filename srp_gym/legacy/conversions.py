"""From the fields of an old named tuple to those of the next release's.

Each function builds the class by the name that it had in the next release. If that has changed
again since, its own conversion then follows.
"""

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
