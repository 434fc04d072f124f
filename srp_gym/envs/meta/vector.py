"""The native vector env of the Meta form."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode
from numpy.typing import ArrayLike

from srp_gym.envs.contracts import SetAtMake, check_options
from srp_gym.envs.meta.attempts import Attempts
from srp_gym.envs.meta.env import Observation, SamplesInstances
from srp_gym.envs.meta.instance_sampler import InstanceSampler
from srp_gym.envs.native import (
    NativeVectorEnv,
    Seeds,
    each_seed,
    marked,
    one_seed,
    reset_mask,
    rows_of,
    time_limit,
)
from srp_gym.envs.padding import PadTo
from srp_gym.envs.registry import Domain
from srp_gym.kernel.arrays import Flags, Floats
from srp_gym.problem.instance import Instance
from srp_gym.rendering.renderer import Renderer
from srp_gym.world.copies import NO_LIMIT


class MetaVectorEnv(SamplesInstances, NativeVectorEnv):
    """`num_envs` copies of `MetaEnv`, each on its own instance, with a `SyncVectorEnv`'s results.

    Args:
        num_envs: How many copies.
        autoreset_mode: Any of Gymnasium's.
        max_episode_steps: Truncates each episode after this many attempts, as `TimeLimit` does.
        domain, attempts, split, reward, pad_to, jitter, instance_seed, render_mode: As for
            `MetaEnv`.
        observation, parameters: Likewise.

    Examples:
        >>> envs = gymnasium.make_vec("SRP-Grid-Meta-v0", num_envs=8)
        >>> envs.reset(seed=0)[0]["tries"].shape
        (8, 120)
    """

    _answers_by_copy = "render", "instance", "probabilities"
    _time_limit = NO_LIMIT  # for pickles of version 0.2

    def __init__(
        self,
        domain: str | Domain,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        attempts: int = 300,
        split: str = "train",
        reward: str = "delivery",
        pad_to: PadTo = None,
        jitter: float | None = None,
        instance_seed: int = 0,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        observation: str = "counts",
        **parameters: Any,
    ) -> None:
        super().__init__(num_envs, autoreset_mode, render_mode)
        self._time_limit = time_limit(max_episode_steps)
        sampler = InstanceSampler(domain, parameters, split, pad_to, jitter, instance_seed)
        self._attempts = Attempts(sampler, self.num_envs, attempts, reward, observation)
        self._set_spaces(self._attempts.observation_space(), self._attempts.action_space())
        self._renderers = [Renderer(render_mode) for _ in range(self.num_envs)]
        self._rngs: list[np.random.Generator] = []

    @SetAtMake
    def instance(self) -> list[Instance]:
        """Each copy's current instance. They are for oracles and tests, never for agents."""
        return list(self._attempts.instances)

    @SetAtMake
    def probabilities(self) -> list[Floats]:
        """The true probabilities at each copy's next attempt. They are for oracles and tests."""
        return list(map(self._attempts.probabilities, range(self.num_envs)))

    def reset(
        self, *, seed: Seeds = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        check_options(options or {})
        chosen = reset_mask(self.num_envs, options) | (not self._rngs)
        needs_generators = self._seed_is_due or not self._rngs
        if (shared := one_seed(seed, self.num_envs)) is not None:
            self._new_seed(shared)
        if needs_generators:
            self._spawn_generators()
        for copy, own in enumerate(each_seed(seed, self.num_envs)):
            if own is not None and chosen[copy]:
                self._rngs[copy], _ = seeding.np_random(own)
        self._restart(chosen)
        return self._observe(), {}

    def step(self, actions: ArrayLike) -> tuple[Observation, Floats, Flags, Flags, dict[str, Any]]:
        mode, playing = self.metadata["autoreset_mode"], ~np.logical_or(*self._endings())
        if not self._rngs or (mode is AutoresetMode.DISABLED and not playing.all()):
            raise gymnasium.error.ResetNeeded("no episode is under way: call reset() first")
        if self._seed_is_due:  # `np_random` was assigned in mid-episode
            self._spawn_generators()
            for copy, rng in enumerate(self._rngs):
                self._attempts.seed_outcomes(copy, rng)
        rewards, regrets, facts = self._attempts.attempt(actions, playing)
        if self._sets_prices:
            facts["price"] = regrets
        terminated, truncated = (playing & flags for flags in self._endings())
        ended = terminated | truncated
        if mode is AutoresetMode.SAME_STEP and ended.any():
            final = {"final_obs": rows_of(self._attempts.observe(), ended)}
            final["final_info"] = marked({key: own.copy() for key, own in facts.items()}, ended)
            info = marked(facts, playing & ~ended) | marked(final, ended)
            self._restart(ended)
        else:
            info = marked(facts, playing)
            self._restart(~playing)
        return self._observe(), rewards, terminated, truncated, info

    def render(self) -> tuple[Any, ...]:
        """A frame for each copy."""
        pairs = zip(self._renderers, self._attempts.last_attempts(), strict=True)
        return tuple(renderer.render([attempt], self.metadata) for renderer, attempt in pairs)

    def close_extras(self, **kwargs: Any) -> None:
        for renderer in self._renderers:
            renderer.close()

    def _endings(self) -> tuple[Flags, Flags]:
        """Which copies' episodes have terminated, and which have reached the time limit."""
        return self._attempts.left == 0, self._attempts.made() >= self._time_limit

    def _spawn_generators(self) -> None:
        self._rngs, self._seed_is_due = self.np_random.spawn(self.num_envs), False

    def _restart(self, chosen: Flags) -> None:
        if chosen.any():
            self._attempts.restart(
                {copy: self._rngs[copy] for copy in np.flatnonzero(chosen).tolist()}
            )

    def _observe(self) -> Observation:
        if self.render_mode == "human":
            self.render()
        return self._attempts.observe()
