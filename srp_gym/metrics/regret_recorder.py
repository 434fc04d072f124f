"""Regret from an env's infos. Every wrapper and the SB3 callback record here.

For a stationary problem with one source and goal, the recorder has an oracle of its own. Otherwise
only the env knows the current probabilities, so the recorder asks the env to put its oracle's three
numbers (see regret.py) in each step's `info["price"]`.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Flags, Floats, Ints
from srp_gym.kernel.jit import compiled, native
from srp_gym.legacy import Unpickles
from srp_gym.metrics.ledger import Ledger, RegretCurve, curve_of, new_ledger
from srp_gym.metrics.regret import Oracle, new_oracle
from srp_gym.problem.instance import Instance
from srp_gym.problem.topology import Topology, known_path


class Steps(NamedTuple):
    """One step of each copy of a vector env."""

    taken: Flags  # False for the filler step after an episode
    nodes: Ints
    edges: Ints
    delivered: Flags
    terminated: Flags
    truncated: Flags


@compiled
class OpenEpisodes(NamedTuple):
    """Adds up the regret of the episodes under way, and records each in the ledger at its end."""

    oracle: Oracle
    ledger: Ledger
    unfinished: Floats  # (copies,) regret so far in each copy's episode
    at_risk: Floats  # (copies,) NaN between episodes
    fixed_gap: Floats  # (copies,)

    def add_regret(
        self,
        copy: int,
        regret: float,
        at_risk: float,
        fixed_gap: float,
        delivered: bool,
        terminated: bool,
        truncated: bool,
    ) -> float:
        regret += at_risk if truncated and not terminated else 0.0
        self.unfinished[copy] += regret
        self.at_risk[copy], self.fixed_gap[copy] = at_risk, fixed_gap
        if terminated or truncated:
            self.close(copy, delivered)
        return regret

    def add_path(self, path: Ints, delivered: bool) -> float:
        regret, _, _ = self.oracle.regret_of_path(path, len(path))
        self.ledger.add_episode(regret, 0.0, delivered)
        return regret

    def add_step(
        self, copy: int, node: int, edge: int, delivered: bool, terminated: bool, truncated: bool
    ) -> float:
        regret, at_risk, _ = self.oracle.regret_of_step(copy, node, edge)
        return self.add_regret(copy, regret, at_risk, 0.0, delivered, terminated, truncated)

    def add_steps(self, steps: Steps, regrets: Floats) -> None:
        for copy in range(len(regrets)):
            if steps.taken[copy]:
                node, edge, delivered = steps.nodes[copy], steps.edges[copy], steps.delivered[copy]
                regrets[copy] = self.add_step(
                    copy, node, edge, delivered, steps.terminated[copy], steps.truncated[copy]
                )

    def abandon(self, copy: int) -> None:
        if not math.isnan(self.at_risk[copy]):
            self.unfinished[copy] += self.at_risk[copy]
            self.close(copy, False)

    def close(self, copy: int, delivered: bool) -> None:
        self.ledger.add_episode(self.unfinished[copy], self.fixed_gap[copy], delivered)
        self.unfinished[copy], self.at_risk[copy] = 0.0, math.nan


class RegretRecorder(Unpickles):
    """Episodes from all `copies` of an env are counted together, in the order that they end."""

    env_sets_prices = False
    _topology: Topology | None = None  # version 0.1 kept none

    def __init__(
        self,
        instance: Instance,
        copies: int = 1,
        checkpoints: Iterable[int] | None = None,
        budget: int | None = None,
        env_sets_prices: bool = False,
    ) -> None:
        self.env_sets_prices, self._topology = env_sets_prices, instance.topology
        books = np.zeros(copies), np.full(copies, np.nan), np.zeros(copies)
        ledger = new_ledger(checkpoints, budget)
        self._episodes = native(OpenEpisodes(new_oracle(instance), ledger, *books))

    @property
    def ledger(self) -> Ledger:
        return self._episodes.ledger

    def add(
        self, info: Mapping[str, Any], terminated: bool, truncated: bool, copy: int = 0
    ) -> float:
        """Record a step of either form, and return its regret."""
        delivered = bool(info.get("is_success"))
        if "path" in info and not self.env_sets_prices:
            path = info["path"]
            edges = known_path(self._topology, path).array if self._topology else np.array(path)
            return self._episodes.add_path(edges, delivered)
        ends = bool(terminated), bool(truncated)
        if self.env_sets_prices:
            if "price" in info:
                ends = (True, False) if "path" in info else ends  # each attempt is an episode
                regret, at_risk, fixed_gap = info["price"].tolist()
                return self._episodes.add_regret(copy, regret, at_risk, fixed_gap, delivered, *ends)
        elif "node" in info:
            node, edge = int(info["node"]), int(info["edge"])
            return self._episodes.add_step(copy, node, edge, delivered, *ends)
        if any(ends):
            raise SRPError(
                "a step's info lacks the keys that say what was tried; "
                "record regret inside the wrapper that changes them"
            )
        return 0.0  # an autoreset's filler step

    def add_all(self, steps: Steps) -> Floats:
        regrets = np.zeros(len(steps.taken))
        self._episodes.add_steps(steps, regrets)
        return regrets

    def abandon(self, copy: int = 0) -> None:
        """Count an episode under way as truncated."""
        self._episodes.abandon(copy)


class RegretHistory:
    """The methods that read a recorder."""

    _regret: RegretRecorder

    def episodes(self) -> int:
        """How many episodes have ended."""
        return int(self._regret.ledger.episodes[0])

    def total_regret(self) -> float:
        """Cumulative pseudo-regret against each episode's best path: the dynamic regret."""
        return float(self._regret.ledger.total[0])

    def static_regret(self) -> float:
        """Cumulative pseudo-regret against the best path on the instance's own probabilities."""
        return float(self._regret.ledger.static_total[0])

    def deliveries(self) -> int:
        """How many episodes have reached their goal."""
        return int(self._regret.ledger.deliveries[0])

    def regret_curve(self) -> RegretCurve:
        """The checkpoints passed so far, in episodes, and the cumulative regret at each."""
        return curve_of(self._regret.ledger)
