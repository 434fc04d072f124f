"""Convergence of a greedy path. Every wrapper and the SB3 callback record here."""

import operator
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Flags
from srp_gym.metrics.ledger import Convergence, converged_at, new_streak
from srp_gym.problem.instance import Instance
from srp_gym.problem.topology import Topology

GreedyPath = Callable[[], Sequence[int] | None]


class ConvergenceRecorder:
    """Checks the greedy path at each episode's first step, until the agent has converged."""

    is_open = True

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
        if self.is_open:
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
            self.is_open = self._streak.is_open()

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


def check_can_converge(draws_instances: bool) -> None:
    if draws_instances:
        raise SRPError("the Meta form has no convergence: each episode has another best path")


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
