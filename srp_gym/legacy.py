"""Pickles name modules and classes. This keeps those of earlier releases loading.

It is a finder that Python asks last, so it answers only for modules that no longer exist.
"""

import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, NamedTuple

_MOVED = {
    "problem.arrays": "kernel.arrays",
    "problem.bounds": "metrics.bounds",
    "problem.graph": "kernel.graph",
    "problem.heap": "kernel.heap",
    "problem.jit": "kernel.jit",
    "problem.randomness": "kernel.randomness",
    "problem.regret": "metrics.regret",
    "problem.search": "routing.search",
    "problem.walks": "routing.walks",
    "envs.dynamics": "world.outcomes",
    "envs.rendering": "rendering.renderer",
    "wrappers.ledger": "metrics.ledger",
}


class GraphWithEnds(NamedTuple):
    """Compiled code takes this for a `Graph`, and passes over the ends."""

    tail: Any
    head: Any
    out: Any
    source: int
    goal: int


def _world(new: Any, graph: GraphWithEnds, probabilities: Any, *rest: Any) -> Any:
    return new.World(graph, probabilities, graph.source, graph.goal, *rest)


# For each named tuple whose fields have changed: from its new module and old fields to an object.
_RESHAPED: dict[str, Callable[..., Any]] = {
    "Graph": lambda new, *fields: GraphWithEnds(*fields),
    "Search": lambda new, *fields: new.Search(*fields[:4]),
    "World": _world,
}


class _Finder:
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        loader: Any = self
        return ModuleSpec(name, loader) if package == "srp_gym" and module in _MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, old: ModuleType) -> None:
        new = importlib.import_module("srp_gym." + _MOVED[old.__name__.partition(".")[2]])
        for name, value in vars(new).items():
            vars(old).setdefault(name, _stand_in(name, new) if name in _RESHAPED else value)


def _stand_in(name: str, new: ModuleType) -> type:
    """Pickle makes a named tuple by calling its class's `__new__`, which may return anything."""
    return type(name, (), {"__new__": lambda _, *fields: _RESHAPED[name](new, *fields)})


sys.meta_path.append(_Finder())
