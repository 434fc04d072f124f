"""Pickles name modules and classes. This keeps those of earlier releases loading.

It is a finder that Python asks last, so it answers only for modules that no longer exist.
"""

import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

_MOVED = {
    "problem.arrays": "kernel.arrays",
    "problem.bounds": "metrics.bounds",
    "problem.graph": "kernel.graph",
    "problem.heap": "kernel.heap",
    "problem.jit": "kernel.jit",
    "problem.randomness": "kernel.randomness",
    "problem.regret": "metrics.regret",
    "problem.search": "problem.topology routing.search",
    "problem.walks": "routing.walks",
    "networks.saved": "networks.readers.saved",
    "envs.dynamics": "world.outcomes",
    "envs.rendering": "rendering.renderer",
    "wrappers.ledger": "metrics.ledger",
    "wrappers.recorders": "wrappers.convergence_recorder wrappers.regret_recorder",
}


class GraphWithEnds(NamedTuple):
    """Compiled code takes this for a `Graph`, and passes over the ends."""

    tail: Any
    head: Any
    out: Any
    source: int
    goal: int


def _world(new: Any, graph: GraphWithEnds, probabilities: Any, *rest: Any) -> Any:
    ends = np.array([[graph.source, graph.goal]])
    return new.World(graph, new.Conditions(probabilities[None], np.zeros(1, np.int64), ends), *rest)


def _judge(new: Any, probabilities: Any, slack: Any, *rest: Any) -> Any:
    unread = np.zeros(1, np.int64), np.zeros((1, 2), np.int64)
    return new.Judge(new.Conditions(probabilities[None], *unread), *rest)


def _ledger(new: Any, *fields: Any) -> Any:
    """Deliveries were not counted, so they count from here."""
    *earlier, total, budget = fields
    return new.Ledger(*earlier, total, total.copy(), np.zeros(1, np.int64), budget)


def _accounts(new: Any, judge: Any, ledger: Any, unfinished: Any, last_edge: Any) -> Any:
    stake = np.where(last_edge < 0, np.nan, judge.values[judge.head[last_edge]])
    return new.Accounts(judge, ledger, unfinished, stake, np.zeros_like(stake))


# For each named tuple whose fields have changed: from its new module and old fields to an object.
_RESHAPED: dict[str, Callable[..., Any]] = {
    "Graph": lambda new, *fields: GraphWithEnds(*fields),
    "Search": lambda new, *fields: new.Search(*fields[:4]),
    "World": _world,
    "Judge": _judge,
    "Ledger": _ledger,
    "_Accounts": _accounts,
}


class _Finder:
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        loader: Any = self
        return ModuleSpec(name, loader) if package == "srp_gym" and module in _MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, old: ModuleType) -> None:
        for home in _MOVED[old.__name__.partition(".")[2]].split():
            new = importlib.import_module(f"srp_gym.{home}")
            vars(old).update(vars(new) | vars(old))
        vars(old).update({name: _stand_in(name, new) for name in _RESHAPED})


def _stand_in(name: str, new: ModuleType) -> type:
    """Pickle makes a named tuple by calling its class's `__new__`, which may return anything."""
    return type(name, (), {"__new__": lambda _, *fields: _RESHAPED[name](new, *fields)})


sys.meta_path.append(_Finder())
