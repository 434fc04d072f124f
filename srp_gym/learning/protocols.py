"""What the harness asks of an agent. No base class is needed: the methods decide the form.

Every agent is built as `Agent(topology, seed=seed, **parameters)`. To have its convergence
recorded it also offers `greedy_path()`, which must not change what it does next.
"""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, runtime_checkable

from gymnasium.vector import VectorEnv

from srp_gym.kernel.arrays import Path


@runtime_checkable
class PathAgent(Protocol):
    """Plays the bandit form."""

    def select(self) -> Path:
        """The path to try next, as edge indices.

        To play traffic between many pairs it must also take `select(source, goal)`.
        """

    def update(self, path: Sequence[int], hops: int) -> None:
        """Learn that the first `hops` edges of `path` worked, and that the next, if any, failed."""


@runtime_checkable
class StepAgent(Protocol):
    """Plays the step-wise form."""

    def act(self, node: int) -> int:
        """Which of `topology.out_edges(node)` to try, by its place in that tuple."""

    def observe(
        self,
        node: int,
        action: int,
        reward: float,
        next_node: int,
        terminated: bool,
        truncated: bool,
    ) -> None:
        """Learn from one step."""


@runtime_checkable
class VectorAgent(Protocol):
    """Runs its own training loop, on `n_envs` copies of the step-wise form (an attribute)."""

    def learn(
        self, envs: VectorEnv[Any, Any, Any], keep_going: Callable[[], bool], log_dir: str | None
    ) -> None:
        """Step `envs`, which reset in the same step, for as long as `keep_going()`."""
