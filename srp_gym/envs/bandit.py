"""The bandit form: a whole path at a time."""

from typing import Any

import gymnasium
import numpy as np

from srp_gym.envs.base import SingleAgentEnv
from srp_gym.envs.path_space import PathSpace
from srp_gym.kernel.arrays import Floats, Path
from srp_gym.kernel.graph import NO_EDGE
from srp_gym.metrics.dynamic_regret import PathOracle, PaymentOracle, new_path_oracle
from srp_gym.rendering.attempt import Attempt
from srp_gym.world.payments import PaymentSchedule
from srp_gym.world.schedule import Schedule
from srp_gym.world.sensor import feedback_of


class BanditEnv(SingleAgentEnv[Path]):
    """A combinatorial bandit over paths, by default with cascading semi-bandit feedback.

    One step is one episode, in which the agent attempts a whole path.

    Action: a simple path from source to goal, as edge indices. Anything else raises `SRPError`.

    Observation: how many edges worked before the first failure, and 0 after a reset. Under
    `EndToEnd` feedback it is 0 for every loss. If the traffic varies the source or the goal, it is
    a dict with the keys `hops`, `source` and `goal`.

    Reward: 1 if every edge worked, otherwise 0.

    End: every step terminates. If the source and goal are fixed, a reset between steps is optional.

    Info: after a reset, the episode's `source` and `goal`. After a step, the `path` as a tuple and
    `is_success`; with dynamics or traffic, also `source` and `goal`. Under `Payments`, a reset also
    gives the `amount`, the `retry` and whether it is a `probe`, and a step gives the `fee` paid.
    If the env was given a kind of `feedback`, a step gives its `Feedback` under that key.

    Args:
        domain, instance_seed, render_mode: As for `StepwiseEnv`.
        parameters: The domain's parameters, and `dynamics`, `traffic` and `feedback`.

    Examples:
        >>> env = gymnasium.make("SRP-PathTrap-Bandit-v0")
        >>> _ = env.reset(seed=0)
        >>> hops, reward, terminated, truncated, info = env.step((7, 8))
        >>> info["path"], terminated
        ((7, 8), True)
    """

    action_space: PathSpace
    _observes = "hops"
    _has_begun = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        self._restart(seed, options)
        self._has_begun = True
        source, goal = self._ends
        info: dict[str, Any] = {"source": source, "goal": goal}
        if self._schedule:
            info |= self._schedule.facts()
        return self._observe(0), info

    def step(self, action: Path) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        if self._schedule and not self._has_begun:
            if self._has_many_pairs:
                raise gymnasium.error.ResetNeeded("call reset() to learn the next episode's pair")
            self.reset()
        if self._seed_is_due:
            self._reseed(self._world, self._new_seed(None))
        path, edges, ends = self.action_space.playable(action)
        hops = self._world.attempt(edges, len(path))
        success = 0 < len(path) == hops
        info = {"path": path, "is_success": success}
        shown = hops
        if self._sensor:
            info["feedback"] = feedback_of(self._sensor, path, hops)
            shown = hops if success or self._sensor.shows_first_failure else 0
        if self._schedule:
            info["source"], info["goal"] = ends
            self._has_begun = False
            if self._oracle:
                info["price"] = np.array(self._oracle.regret_of_path(edges, len(path)))
            info |= self._schedule.hear(edges, hops)
        if self.render_mode:
            tried = list(path[: hops + 1]) or [NO_EDGE]
            self._show(Attempt(self.instance, tried, not success, path[hops + 1 :], ends))
        return self._observe(shown), float(success), True, False, info

    @property
    def balances(self) -> Floats:
        """What each edge could send now, under `Balances`. It is for oracles and tests."""
        if not isinstance(self._schedule, PaymentSchedule):
            raise AttributeError("an env has balances only under the dynamics Balances")
        return self._schedule.balances()

    def _make_action_space(self) -> PathSpace:
        space = PathSpace(self.instance.topology)
        if self._has_many_pairs:
            space.follow(self._world.now)
        return space

    def _new_oracle(self, schedule: Schedule) -> PathOracle | PaymentOracle:
        return new_path_oracle(schedule)


def schedule_of(env: Any) -> Any:
    return env._schedule
