"""What goes into one run, and what comes out."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from srp_gym.learning.catalogue import AgentSpec
from srp_gym.metrics.ledger import Convergence, RegretCurve
from srp_gym.problem.instance import Instance


@dataclass(frozen=True)
class Task:
    agent: AgentSpec
    instance: Instance
    topology: int  # the instance seed
    seed: int
    episodes: int
    checkpoints: tuple[int, ...] | None = None
    log_dir: str | None = None
    save_model: bool = False

    @property
    def key(self) -> tuple[str, int, int]:
        return self.agent.name, self.topology, self.seed

    @property
    def run_seed(self) -> int:
        """Seeds the agent and the outcomes. It depends on no other run, and not on the agent."""
        return int(np.random.SeedSequence([self.topology, self.seed]).generate_state(1)[0])


class Outcome(NamedTuple):
    curve: RegretCurve
    convergence: Convergence | None  # None if the agent has no greedy path
    model: bytes | None = None
    versions: str = "{}"  # JSON: the packages on the machine that ran it


class Failure(NamedTuple):
    message: str
