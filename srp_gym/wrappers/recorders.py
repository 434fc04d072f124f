"""Regret and convergence from an env's infos. Every wrapper and the SB3 callback record here."""

import operator
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Flags, Floats, Ints
from srp_gym.kernel.graph import NO_EDGE
from srp_gym.kernel.jit import compiled, native
from srp_gym.metrics.ledger import (
    Convergence,
    Ledger,
    RegretCurve,
    converged_at,
    curve_of,
    new_ledger,
    new_streak,
)
from srp_gym.metrics.regret import Judge, new_judge
from srp_gym.problem.instance import Instance
from srp_gym.problem.topology import Topology

GreedyPath = Callable[[], Sequence[int] | None]


class Steps(NamedTuple):
    """One step of each copy of a vector env."""

    taken: Flags  # False for the filler step after an episode
    nodes: Ints
    edges: Ints
    terminated: Flags
    truncated: Flags


@compiled
class _Accounts(NamedTuple):
    """An episode's regret enters the ledger when the episode ends."""

    judge: Judge
    ledger: Ledger
    unfinished: Floats  # (copies,) regret so far in each copy's episode
    last_edge: Ints  # (copies,) or NO_EDGE between episodes

    def add_path(self, path: Ints) -> float:
        regret = self.judge.path_regret(path, len(path))
        self.ledger.add_episode(regret)
        return regret

    def add_step(self, copy: int, node: int, edge: int, terminated: bool, truncated: bool) -> float:
        regret = self.judge.step_regret(node, edge, truncated and not terminated)
        self.unfinished[copy] += regret
        self.last_edge[copy] = edge
        if terminated or truncated:
            self.close(copy)
        return regret

    def add_steps(self, steps: Steps, regrets: Floats) -> None:
        for copy in range(len(regrets)):
            if steps.taken[copy]:
                node, edge = steps.nodes[copy], steps.edges[copy]
                regrets[copy] = self.add_step(
                    copy, node, edge, steps.terminated[copy], steps.truncated[copy]
                )

    def abandon(self, copy: int) -> None:
        if self.last_edge[copy] != NO_EDGE:
            self.unfinished[copy] += self.judge.values[self.judge.head[self.last_edge[copy]]]
            self.close(copy)

    def close(self, copy: int) -> None:
        self.ledger.add_episode(self.unfinished[copy])
        self.unfinished[copy], self.last_edge[copy] = 0.0, NO_EDGE


class RegretRecorder:
    """Episodes from all `copies` of an env are counted together, in the order that they end."""

    def __init__(
        self,
        instance: Instance,
        copies: int = 1,
        checkpoints: Iterable[int] | None = None,
        budget: int | None = None,
    ) -> None:
        ledger = new_ledger(checkpoints, budget)
        self._accounts = native(
            _Accounts(new_judge(instance), ledger, np.zeros(copies), np.full(copies, NO_EDGE))
        )

    def add(
        self, info: Mapping[str, Any], terminated: bool, truncated: bool, copy: int = 0
    ) -> float:
        """Record a step of either form, and return its regret."""
        if "path" in info:
            return self._accounts.add_path(np.array(info["path"], np.int64))
        if "node" not in info:  # an autoreset's filler step
            return 0.0
        node, edge = int(info["node"]), int(info["edge"])
        return self._accounts.add_step(copy, node, edge, bool(terminated), bool(truncated))

    def add_all(self, steps: Steps) -> Floats:
        regrets = np.zeros(len(steps.taken))
        self._accounts.add_steps(steps, regrets)
        return regrets

    def abandon(self, copy: int = 0) -> None:
        """Count an episode under way as truncated."""
        self._accounts.abandon(copy)

    def episodes(self) -> int:
        return int(self._accounts.ledger.episodes[0])

    def total(self) -> float:
        return float(self._accounts.ledger.total[0])

    def curve(self) -> RegretCurve:
        return curve_of(self._accounts.ledger)


class RegretHistory:
    """The methods that read a recorder."""

    _regret: RegretRecorder

    def episodes(self) -> int:
        """How many episodes have ended."""
        return self._regret.episodes()

    def total_regret(self) -> float:
        return self._regret.total()

    def regret_curve(self) -> RegretCurve:
        return self._regret.curve()


class ConvergenceRecorder:
    """Reads the greedy path at each episode's first step, until it has converged."""

    def __init__(
        self,
        instance: Instance,
        greedy_path: GreedyPath,
        copies: int = 1,
        budget: int | None = None,
    ) -> None:
        if not callable(greedy_path):
            raise SRPError("greedy_path must be a function, such as agent.greedy_path")
        self._instance = instance
        self._greedy_path = greedy_path
        self._streak = new_streak(budget)
        self.between_episodes = np.ones(copies, np.bool_)

    def add(self, ended: bool) -> None:
        """Record a step of a single env."""
        self._read(int(self.between_episodes[0]))
        self.between_episodes[0] = ended

    def add_all(self, taken: Flags, ended: Flags) -> None:
        """Record a step of each copy."""
        self._read(int(np.count_nonzero(taken & self.between_episodes)))
        self.between_episodes[taken] = ended[taken]

    def result(self) -> Convergence:
        return Convergence(converged_at(self._streak), self._is_optimal())

    def _read(self, episodes: int) -> None:
        if episodes and self._streak.is_open():
            optimal = self._is_optimal()
            for _ in range(episodes):
                self._streak.add_reading(optimal)

    def _is_optimal(self) -> bool:
        path = self._greedy_path()
        try:
            return path is not None and self._instance.is_optimal(path)
        except SRPError as error:
            if not _is_walk(self._instance.topology, path):
                raise SRPError(f"greedy_path() must give edge indices or None: {error}") from None
        warnings.warn(
            "greedy_path() gave a walk that loops or stops short of the goal, which counts as not "
            "optimal; return None to say that there is no path yet",
            stacklevel=2,
        )
        return False


def _is_walk(topology: Topology, path: Any) -> bool:
    """Whether these are edges that follow one another from the source."""
    try:
        edges = list(map(operator.index, path))
    except TypeError:
        return False
    if not all(0 <= edge < topology.num_edges for edge in edges):
        return False
    tails, heads = topology.edges[edges].T.tolist()
    return bool(tails == [topology.source, *heads][:-1])
