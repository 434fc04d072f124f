"""The step-wise form: one edge at a time."""

from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from srp_gym.envs.actions import checked_action, step_info
from srp_gym.envs.base import SingleAgentEnv
from srp_gym.metrics.dynamic_regret import StepOracle, new_step_oracle
from srp_gym.world.outcomes import reseed
from srp_gym.world.schedule import Schedule


class StepwiseEnv(SingleAgentEnv[np.int64]):
    """One episode is one attempt to cross the network, edge by edge.

    Observation: the current node's index. After a failure it is the source. If `traffic` varies
    the pair, it is a dict of that `node`, the `source` and the `goal`.

    Action: `a` tries `topology.out_edges(node)[a]`. An action past the node's last edge is masked:
    it ends the episode as a failure. An action outside the space raises `SRPError`.

    Reward: 1 on reaching the goal, otherwise 0. **It can be very sparse.** On the default SURFnet
    instance even the best path delivers only 0.77% of the time, and PPO with SB3's default settings
    does not learn it. For recipes that do, with `wrappers.PartialCredit`, see docs/recipes.md.

    End: terminated at the goal, at a failure, or at a node with no way out. Truncated after twice
    as many steps as there are nodes.

    Info: `action_mask`; and after a step, the `node` it was taken from, the `edge` tried (-1 if
    masked), `invalid_action` and `is_success`. Under `dynamics` or `traffic`, also `source`
    and `goal`.

    Args:
        domain: Set by the id.
        instance_seed: Fixes the graph and its probabilities. `reset(seed)` seeds only the outcomes,
            and restarts `dynamics` and `traffic` from their first episode.
        render_mode: `"human"`, `"rgb_array"` or `"ansi"`.
        parameters: The domain's own, such as `source` and `goal`. Also `dynamics` and `traffic`.
            `observation="masked"` gives a dict of the `observation` and the `action_mask`.
            `pad_to=(nodes, actions)` enlarges the spaces, so that instances can share them.

    Examples:
        >>> env = gymnasium.make("SRP-PathTrap-v0")
        >>> node, info = env.reset(seed=0)
        >>> int(node), info["action_mask"].tolist()
        (0, [1, 1, 1])
    """

    _observes, _is_stepwise = "node", True
    _node: int | None = None
    _over = True

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        if seed is not None or options or self._seed_is_due or self._schedule or self.render_mode:
            self._restart(seed, options)
        source, goal = self._ends
        self._node, self._steps, self._over = source, 0, False
        info: dict[str, Any] = {"action_mask": self._choices.rows[source].copy()}
        if self._schedule:
            info |= {"source": source, "goal": goal}
        return self._numbers[source] if self._is_bare else self._observe(source), info

    def step(self, action: np.int64) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        node = self._node
        if self._over or node is None:
            raise gymnasium.error.ResetNeeded("the episode is over: call reset() before step()")
        if self._seed_is_due:
            reseed(self._world, self._new_seed(None))
        choices = self._choices
        place, self._steps = checked_action(action, choices.count), self._steps + 1
        edge, arrival, worked, terminated, truncated = self._world.step(0, node, place, self._steps)
        self._node, self._over = arrival, terminated or truncated
        if self.render_mode:
            self._attempt.extend(edge, worked)
            self._show(self._attempt)
        source, goal = self._ends
        delivered = arrival == goal
        info = step_info(node, edge, delivered, choices.rows[arrival].copy())
        if self._schedule:
            info |= {"source": source, "goal": goal}
            if delivered:
                self._schedule.deliver()
            if self._oracle:
                info["price"] = np.array(self._oracle.regret_of_step(0, node, edge))
        seen = self._numbers[arrival] if self._is_bare else self._observe(arrival)
        return seen, 1.0 if delivered else 0.0, terminated, truncated, info

    def action_masks(self) -> NDArray[np.bool_]:
        """Which actions are edges of the current node, for sb3-contrib's MaskablePPO."""
        node = self.instance.topology.source if self._node is None else self._node
        return self._choices.mask(node).astype(np.bool_)

    def _make_action_space(self) -> gymnasium.Space[np.int64]:
        return self._choices.space()

    def _new_oracle(self, schedule: Schedule) -> StepOracle:
        return new_step_oracle(schedule)
