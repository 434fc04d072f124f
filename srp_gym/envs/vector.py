"""Many copies of the step-wise form, stepped in one compiled call."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from srp_gym.envs.actions import EdgeChoices
from srp_gym.envs.registry import Domain, build_instance
from srp_gym.errors import SRPError, check_integer
from srp_gym.kernel.arrays import Flags, Floats, Ints
from srp_gym.kernel.graph import NO_EDGE
from srp_gym.kernel.jit import compiled, native
from srp_gym.rendering.attempt import Attempt
from srp_gym.rendering.renderer import RENDER_METADATA, Renderer
from srp_gym.world.outcomes import World, new_world, reseed


@compiled
class _Copies(NamedTuple):
    """Each array has one entry per copy."""

    world: World
    nodes: Ints
    steps: Ints
    edges: Ints  # the edge last tried
    terminated: Flags
    truncated: Flags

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
        return True

    def restart(self, copy: int) -> None:
        self.nodes[copy], self.steps[copy], self.edges[copy] = self.world.source, 0, NO_EDGE
        self.terminated[copy] = self.truncated[copy] = False

    def restart_all(self, chosen: Flags) -> None:
        for copy in range(len(chosen)):
            if chosen[copy]:
                self.restart(copy)


class StepwiseVectorEnv(VectorEnv[Ints, Ints, Any]):
    """`num_envs` copies of `StepwiseEnv` on one instance, with the infos of a `SyncVectorEnv`.

    `autoreset_mode` is `NEXT_STEP` or `SAME_STEP`. The copies share one stream of outcomes.
    """

    def __init__(
        self,
        domain: str | Domain,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        instance_seed: int = 0,
        render_mode: str | None = None,
        **parameters: Any,
    ) -> None:
        if getattr(autoreset_mode, "value", autoreset_mode) not in ("NextStep", "SameStep"):
            raise SRPError(f"autoreset_mode must be NextStep or SameStep, not {autoreset_mode!r}")
        self.metadata = {**RENDER_METADATA, "autoreset_mode": AutoresetMode(autoreset_mode)}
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
            )
        )

    def reset(
        self, *, seed: int | Sequence[int] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Ints, dict[str, Any]]:
        if seed is not None:
            if isinstance(seed, Sequence | np.ndarray):  # a seed for each copy
                seeds = [check_integer("a seed", one, low=0) for one in seed]
                seed = int(np.random.SeedSequence(seeds).generate_state(1)[0])
            seed = check_integer("a seed", seed, low=0)
            reseed(self._copies.world, seed)
            super().reset(seed=seed)
        chosen = reset_mask(self.num_envs, options)
        self._copies.restart_all(chosen)
        return self._copies.nodes.copy(), self._mask_info(chosen)

    def step(self, actions: Ints) -> tuple[Ints, Floats, Flags, Flags, dict[str, Any]]:
        copies, actions, count = self._copies, np.asarray(actions), self._choices.count
        origins = copies.nodes.copy()
        well_formed = actions.shape == origins.shape and actions.dtype.kind in "iu"
        if not (well_formed and copies.step(actions.astype(np.int64), count)):
            raise SRPError(f"actions must be {self.num_envs} whole numbers from 0 to {count - 1}")
        terminated, truncated = copies.terminated.copy(), copies.truncated.copy()
        rewards = (copies.nodes == self.instance.topology.goal).astype(np.float64)
        stepped, ended = copies.steps > 0, terminated | truncated
        if self.metadata["autoreset_mode"] is AutoresetMode.SAME_STEP and ended.any():
            info = self._step_info(origins, stepped & ~ended)
            info["final_obs"], info["_final_obs"] = copies.nodes.copy(), ended.copy()
            info["final_info"] = self._step_info(origins, ended) | self._mask_info(ended)
            info["_final_info"] = ended.copy()
            copies.restart_all(ended)
        else:
            info = self._step_info(origins, stepped)
        if self.render_mode == "human":
            self.render()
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
        """A frame for each copy, showing its latest step."""
        copies, heads = self._copies, self.instance.topology.edges[:, 1]
        attempts = [
            Attempt(self.instance, [] if edge == NO_EDGE else [edge], ended and node != heads[edge])
            for edge, node, ended in zip(copies.edges, copies.nodes, copies.terminated, strict=True)
        ]
        return tuple(self._renderer.render([attempt]) for attempt in attempts)

    def close_extras(self, **kwargs: Any) -> None:
        self._renderer.close()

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
