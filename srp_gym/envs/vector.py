"""The native vector env of the step-wise form."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import NDArray

from srp_gym.envs.base import WorldEnv
from srp_gym.envs.contracts import SetAtMake, check_options
from srp_gym.envs.native import (
    NativeVectorEnv,
    Seeds,
    marked,
    one_seed,
    reset_mask,
    rows_of,
    time_limit,
)
from srp_gym.envs.registry import Domain
from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Flags, Floats, Ints
from srp_gym.kernel.graph import NO_EDGE
from srp_gym.kernel.jit import native
from srp_gym.metrics.dynamic_regret import StepOracle, new_step_oracle
from srp_gym.rendering.attempt import Attempt
from srp_gym.rendering.renderer import Renderer
from srp_gym.world.copies import Copies
from srp_gym.world.outcomes import reseed
from srp_gym.world.schedule import Schedule

_Copies = Copies  # the name in pickles of version 0.1


class StepwiseVectorEnv(WorldEnv, NativeVectorEnv):
    """`num_envs` copies of `StepwiseEnv` on one instance, with the infos of a `SyncVectorEnv`.

    The copies share one random stream of outcomes, so a list of seeds is mixed into one. Under
    `dynamics` or `traffic` they also share one clock, which advances whenever any copy starts an
    episode.

    Args:
        num_envs: How many copies.
        autoreset_mode: Any of Gymnasium's.
        max_episode_steps: Truncates each episode after this many steps, as `TimeLimit` does.
        domain, instance_seed, render_mode, parameters: As for `StepwiseEnv`.

    Examples:
        >>> envs = gymnasium.make_vec("SRP-Grid-v0", num_envs=3)
        >>> envs.reset(seed=0)[0].tolist()
        [0, 0, 0]
    """

    _answers_by_copy = "action_masks", "render", "probabilities"
    _is_stepwise = True
    _needs_reset = False
    _attempts: Sequence[Attempt] = ()  # kept only for rendering

    def __init__(
        self,
        domain: str | Domain,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        instance_seed: int = 0,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        **parameters: Any,
    ) -> None:
        super().__init__(num_envs, autoreset_mode, render_mode)
        world = self._build(domain, instance_seed, parameters, self.num_envs)
        self._renderer = Renderer(render_mode)
        self._set_spaces(self._observed("node"), self._choices.space())
        self._all = np.ones(self.num_envs, np.bool_)
        self._copies = native(
            Copies(
                world,
                nodes=np.full(self.num_envs, self.instance.topology.source),
                steps=np.zeros(self.num_envs, np.int64),
                edges=np.full(self.num_envs, NO_EDGE),
                terminated=~self._all,
                truncated=~self._all,
                time_limit=time_limit(max_episode_steps),
            )
        )
        self._needs_reset = True
        if render_mode is not None:
            self._attempts = [Attempt(self.instance) for _ in range(self.num_envs)]

    @SetAtMake
    def probabilities(self) -> Floats:
        """The true probabilities, in a row for each copy. For oracles and tests, not for agents."""
        own = self._copies.world.now.probabilities.copy()
        return np.broadcast_to(own, (self.num_envs, self.instance.topology.num_edges))

    def reset(
        self, *, seed: Seeds = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        check_options(options or {})
        chosen = reset_mask(self.num_envs, options)
        self._take_seed(self._copies.world, one_seed(seed, self.num_envs))
        self._restart(chosen)
        self._needs_reset = False
        self._show(chosen)
        return self._observe(), self._start_info(chosen)

    def step(self, actions: Ints) -> tuple[Any, Floats, Flags, Flags, dict[str, Any]]:
        copies, actions, count = self._copies, np.asarray(actions), self._choices.count
        mode = self.metadata["autoreset_mode"]
        if self._needs_reset or (
            mode is AutoresetMode.DISABLED and (copies.terminated | copies.truncated).any()
        ):
            raise gymnasium.error.ResetNeeded("no episode is under way: call reset() first")
        if self._seed_is_due:
            reseed(copies.world, self._new_seed(None))
        origins = copies.nodes.copy()
        if actions.shape != origins.shape or actions.dtype.kind not in "iu":
            raise self._bad_actions()
        if self._schedule:  # `copies.step` restarts the ended copies, so draw their pairs first
            if not 0 <= actions.min() <= actions.max() < count:
                raise self._bad_actions()
            self._schedule.begin_all(copies.terminated | copies.truncated)
        if not copies.step(np.ascontiguousarray(actions, np.int64), count):
            raise self._bad_actions()
        terminated, truncated = copies.terminated.copy(), copies.truncated.copy()
        goals = copies.world.now.ends[:, 1] if self._has_many_pairs else self.instance.topology.goal
        delivered = copies.nodes == goals
        stepped = copies.steps.astype(np.bool_)
        facts = {
            "node": origins,
            "edge": copies.edges.copy(),
            "invalid_action": stepped & (copies.edges == NO_EDGE),
            "is_success": delivered,
        }
        if self._schedule:
            self._schedule.deliver(delivered)
            if self._oracle:
                facts["price"] = np.zeros((self.num_envs, 3))
                self._oracle.regret_of_steps(stepped, origins, copies.edges, facts["price"])
        if mode is AutoresetMode.SAME_STEP and (ended := terminated | truncated).any():
            info = marked({key: own.copy() for key, own in facts.items()}, stepped & ~ended)
            info["is_success"][:] = info["invalid_action"][:] = False  # both are in final_info
            final = {"final_obs": self._final_observations(ended)}
            final["final_info"] = marked(facts, ended) | self._start_info(ended)
            info |= marked(final, ended)
            self._restart(ended)
        else:
            info = marked(facts, stepped)
        if self.render_mode:
            self._show(self._all)
        info |= self._start_info(self._all)
        return self._observe(), delivered.astype(np.float64), terminated, truncated, info

    def action_masks(self) -> NDArray[np.bool_]:
        return self._choices.masks(self._copies.nodes).astype(np.bool_)

    def render(self) -> tuple[Any, ...]:
        """A frame for each copy."""
        attempts = self._attempts or [Attempt(self.instance)] * self.num_envs
        return tuple(self._renderer.render([attempt], self.metadata) for attempt in attempts)

    def close_extras(self, **kwargs: Any) -> None:
        self._renderer.close()

    def _show(self, moved: Flags) -> None:
        copies, now = self._copies, self._copies.world.now
        for copy in np.flatnonzero(moved).tolist() if self._attempts else ():
            attempt, edge, node = self._attempts[copy], int(copies.edges[copy]), copies.nodes[copy]
            if copies.steps[copy] == 0:
                attempt.edges, attempt.failed = [], False
                attempt.ends = now.source(copy), now.goal(copy)
            else:
                back_at_source = copies.terminated[copy] and node == now.source(copy)
                attempt.extend(edge, not back_at_source)
        if self.render_mode == "human":
            self.render()

    def _new_oracle(self, schedule: Schedule) -> StepOracle:
        return new_step_oracle(schedule)

    def _restart(self, chosen: Flags) -> None:
        if self._schedule:
            self._schedule.begin_all(chosen)
        self._copies.restart_all(chosen)

    def _observe(self) -> Any:
        nodes = self._copies.nodes.copy()
        pairs = self._pairs() if self._has_many_pairs else {}
        if self._shows_mask:
            return {"action_mask": self._choices.masks(nodes), "observation": nodes, **pairs}
        return {"node": nodes, **pairs} if pairs else nodes

    def _final_observations(self, ended: Flags) -> Any:
        seen = self._observe()
        return rows_of(seen, ended) if isinstance(seen, dict) else seen

    def _pairs(self) -> dict[str, Ints]:
        sources, goals = self._copies.world.now.ends.T.copy()
        return {"source": sources, "goal": goals}

    def _start_info(self, present: Flags) -> dict[str, Any]:
        """The part of the info that both `reset` and `step` give."""
        info: dict[str, Any] = {"action_mask": self._choices.masks(self._copies.nodes)}
        return marked(info | self._pairs() if self._schedule else info, present)

    def _bad_actions(self) -> SRPError:
        last = self._choices.count - 1
        return SRPError(f"actions must be {self.num_envs} whole numbers from 0 to {last}")
