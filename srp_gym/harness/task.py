"""What goes into one run, and what comes out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from srp_gym.learning.catalogue import AgentSpec
from srp_gym.metrics.ledger import Convergence, RegretCurve
from srp_gym.problem.instance import Instance
from srp_gym.world.payments import PaymentSchedule
from srp_gym.world.scenario import Scenario

Key = tuple[str, int, int]  # agent, instance seed, seed
Wrapper = Callable[[gymnasium.Env[Any, Any]], gymnasium.Env[Any, Any]]


@dataclass(frozen=True)
class Task:
    agent: AgentSpec
    instance: Instance
    instance_seed: int
    seed: int
    episodes: int
    checkpoints: tuple[int, ...] | None = None
    log_dir: str | None = None
    save_model: bool = False
    wrappers: tuple[Wrapper, ...] = ()
    scenario: Scenario = Scenario()  # noqa: RUF009

    @property
    def key(self) -> Key:
        return self.agent.name, self.instance_seed, self.seed

    @property
    def run_seed(self) -> int:
        """Seeds the agent and the outcomes. It depends on no other run, and not on the agent."""
        return int(np.random.SeedSequence([self.instance_seed, self.seed]).generate_state(1)[0])


class PaymentTotals(NamedTuple):
    """What a run of payments adds to its outcome."""

    possible: int  # how many of its payments some route could have carried
    fees: float  # satoshis paid on deliveries


class Outcome(NamedTuple):
    curve: RegretCurve
    convergence: Convergence | None  # None if the agent has no greedy path
    static_regret: float | None = None
    deliveries: int | None = None
    model: bytes | None = None
    versions: str = "{}"  # JSON: the packages on the machine that ran it
    warnings: tuple[str, ...] = ()  # given in another process, for the sweep's own to repeat
    payments: PaymentTotals | None = None  # None unless the traffic has amounts

    def with_totals_of(self, schedule: object) -> "Outcome":
        """Payments add totals of their own. They have no best fixed path, so no static regret."""
        if not isinstance(schedule, PaymentSchedule):
            return self
        return self._replace(static_regret=None, payments=PaymentTotals(*schedule.totals()))


class Failure(NamedTuple):
    message: str
    traceback: str = ""
