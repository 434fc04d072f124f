"""Many copies of the step-wise form, stepped in one compiled call."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from srp_gym.envs.actions import EdgeChoices
from srp_gym.envs.contracts import Contracts, check_options
from srp_gym.envs.registry import Domain, build_instance
from srp_gym.errors import SRPError, check_integer, check_names
from srp_gym.kernel.arrays import Flags, Floats, Ints
from srp_gym.kernel.graph import NO_EDGE
from srp_gym.kernel.jit import compiled, native
from srp_gym.rendering.attempt import Attempt
from srp_gym.rendering.renderer import Renderer, render_metadata
from srp_gym.world.outcomes import World, new_world, reseed

Seeds = int | Sequence[int | None] | None
_NO_LIMIT = 2**62


@compiled
class _Copies(NamedTuple):
    """Each array has one entry per copy."""

    world: World
    nodes: Ints
    steps: Ints
    edges: Ints  # the edge last tried
    terminated: Flags
    truncated: Flags
    time_limit: int = _NO_LIMIT  # as in `TimeLimit`, it truncates an episode that also terminates

    def step(self, actions: Ints, count: int) -> bool:
        """Step every copy, or restart it if it had ended. False if an action is out of range."""
        for action in actions:
            if not 0 <= action < count:
                return False
        for copy in range(len(actions)):
            if self.terminated[copy] or self.truncated[copy]:
                self.restart(copy)
                continue
            self.steps[copy] += 1
            self.edges[copy], self.nodes[copy], _, self.terminated[copy], self.truncated[copy] = (
                self.world.step(self.nodes[copy], actions[copy], self.steps[copy])
            )
            self.truncated[copy] |= self.steps[copy] >= self.time_limit
        return True

    def restart(self, copy: int) -> None:
        self.nodes[copy], self.steps[copy], self.edges[copy] = self.world.source, 0, NO_EDGE
        self.terminated[copy] = self.truncated[copy] = False

    def restart_all(self, chosen: Flags) -> None:
        for copy in range(len(chosen)):
            if chosen[copy]:
                self.restart(copy)


class StepwiseVectorEnv(Contracts, VectorEnv[Ints, Ints, Any]):
    """`num_envs` copies of `StepwiseEnv` on one instance, with the infos of a `SyncVectorEnv`.

    It takes every `autoreset_mode`, and `max_episode_steps`. The copies share one stream of
    outcomes, so a list of seeds is mixed into one.
    """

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
        modes = [mode.value for mode in AutoresetMode]
        check_names("autoreset_mode", [getattr(autoreset_mode, "value", autoreset_mode)], modes)
        self.metadata = render_metadata() | {"autoreset_mode": AutoresetMode(autoreset_mode)}
        self.instance = build_instance(domain, instance_seed, parameters)
        self.num_envs = check_integer("num_envs", num_envs)
        self.render_mode = render_mode
        self._renderer = Renderer(render_mode)
        self._choices = EdgeChoices(self.instance.topology)
        self.single_observation_space = gymnasium.spaces.Discrete(self.instance.topology.num_nodes)
        self.single_action_space = self._choices.space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._all = np.ones(self.num_envs, np.bool_)
        self._copies = native(
            _Copies(
                new_world(self.instance, None),
                nodes=np.full(self.num_envs, self.instance.topology.source),
                steps=np.zeros(self.num_envs, np.int64),
                edges=np.full(self.num_envs, NO_EDGE),
                terminated=~self._all,
                truncated=~self._all,
                time_limit=_time_limit(max_episode_steps),
            )
        )
        self._needs_reset = self._seed_is_due = True
        if render_mode is not None:
            self._attempts = [Attempt(self.instance) for _ in range(self.num_envs)]

    def reset(
        self, *, seed: Seeds = None, options: dict[str, Any] | None = None
    ) -> tuple[Ints, dict[str, Any]]:
        check_options(options or {})
        chosen = reset_mask(self.num_envs, options)
        if (seed := self._new_seed(_one_seed(seed, self.num_envs))) is not None:
            reseed(self._copies.world, seed)
        self._copies.restart_all(chosen)
        self._needs_reset = False
        self._show(chosen)
        return self._copies.nodes.copy(), self._mask_info(chosen)

    def step(self, actions: Ints) -> tuple[Ints, Floats, Flags, Flags, dict[str, Any]]:
        copies, actions, count = self._copies, np.asarray(actions), self._choices.count
        mode = self.metadata["autoreset_mode"]
        if self._needs_reset or (
            mode is AutoresetMode.DISABLED and (copies.terminated | copies.truncated).any()
        ):
            raise gymnasium.error.ResetNeeded("an episode is over: call reset() before step()")
        if self._seed_is_due:
            reseed(copies.world, self._new_seed(None))
        origins = copies.nodes.copy()
        well_formed = actions.shape == origins.shape and actions.dtype.kind in "iu"
        if not (well_formed and copies.step(actions.astype(np.int64), count)):
            raise SRPError(f"actions must be {self.num_envs} whole numbers from 0 to {count - 1}")
        terminated, truncated = copies.terminated.copy(), copies.truncated.copy()
        rewards = (copies.nodes == self.instance.topology.goal).astype(np.float64)
        stepped, ended = copies.steps > 0, terminated | truncated
        if mode is AutoresetMode.SAME_STEP and ended.any():
            info = self._step_info(origins, stepped & ~ended)
            info["final_obs"], info["_final_obs"] = copies.nodes.copy(), ended.copy()
            info["final_info"] = self._step_info(origins, ended) | self._mask_info(ended)
            info["_final_info"] = ended.copy()
            copies.restart_all(ended)
        else:
            info = self._step_info(origins, stepped)
        self._show(self._all)
        return (
            copies.nodes.copy(),
            rewards,
            terminated,
            truncated,
            info | self._mask_info(self._all),
        )

    def action_masks(self) -> NDArray[np.bool_]:
        return self._choices.masks(self._copies.nodes).astype(np.bool_)

    def render(self) -> tuple[Any, ...]:
        """A frame for each copy."""
        attempts = self._attempts or [Attempt(self.instance)] * self.num_envs
        return tuple(self._renderer.render([attempt], self.metadata) for attempt in attempts)

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Each copy's answer to a method, or its value of an attribute, as in `SyncVectorEnv`."""
        if name in (own := vars(self).get("_of_each_copy", {})):
            return tuple(own[name])
        found = getattr(self, f"single_{name}" if name.endswith("_space") else name)
        answer = found(*args, **kwargs) if callable(found) else found
        return tuple(answer) if name in ("action_masks", "render") else (answer,) * self.num_envs

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        values = values if isinstance(values, list | tuple) else [values] * self.num_envs
        if len(values) != self.num_envs:
            raise SRPError(f"set_attr needs {self.num_envs} values, not {len(values)}")
        vars(self).setdefault("_of_each_copy", {})[name] = values

    def close_extras(self, **kwargs: Any) -> None:
        self._renderer.close()

    def _show(self, moved: Flags) -> None:
        copies = self._copies
        for copy in np.flatnonzero(moved).tolist() if self._attempts else ():
            attempt, edge, node = self._attempts[copy], int(copies.edges[copy]), copies.nodes[copy]
            if copies.steps[copy] == 0:
                attempt.edges, attempt.failed = [], False
            else:
                back_at_source = copies.terminated[copy] and node == copies.world.source
                attempt.extend(edge, not back_at_source)
        if self.render_mode == "human":
            self.render()

    def _mask_info(self, present: Flags) -> dict[str, Any]:
        masks = self._choices.masks(self._copies.nodes)
        return {"action_mask": masks, "_action_mask": present.copy()}

    def _step_info(self, origins: Ints, present: Flags) -> dict[str, Any]:
        info = {
            "node": origins.copy(),
            "edge": self._copies.edges.copy(),
            "invalid_action": present & (self._copies.edges == NO_EDGE),
            "is_success": present & (self._copies.nodes == self.instance.topology.goal),
        }
        return info | {f"_{key}": present.copy() for key in info}


def reset_mask(copies: int, options: dict[str, Any] | None) -> Flags:
    """Which copies a reset with these options restarts."""
    chosen = np.array((options or {}).get("reset_mask", np.ones(copies)), np.bool_)
    if chosen.shape != (copies,):
        raise SRPError(f"reset_mask needs {copies} entries, not {chosen.shape}")
    return chosen


def _one_seed(seed: Seeds, copies: int) -> int | None:
    if not isinstance(seed, Sequence | np.ndarray):
        return seed
    if len(seed) != copies:
        raise SRPError(f"a list of seeds needs {copies} entries, not {len(seed)}")
    seeds = [check_integer("a seed", one, low=0) for one in seed if one is not None]
    return int(np.random.SeedSequence(seeds).generate_state(1)[0]) if seeds else None


def _time_limit(steps: int | None) -> int:
    """To `gymnasium.make`, -1 means no limit too."""
    return _NO_LIMIT if steps in (None, -1) else check_integer("max_episode_steps", steps)
