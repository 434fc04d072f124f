"""What the two single-agent forms share."""

import copy
from typing import Any, TypeVar

import gymnasium
import numpy as np

from srp_gym.envs.contracts import Contracts, check_options
from srp_gym.envs.registry import Domain, build_instance
from srp_gym.kernel.jit import native
from srp_gym.rendering.attempt import Attempt
from srp_gym.rendering.renderer import Renderer, render_metadata
from srp_gym.world.outcomes import new_world, reseed

Action = TypeVar("Action")


class SingleAgentEnv(Contracts, gymnasium.Env[np.int64, Action]):
    metadata = render_metadata()

    def __init__(
        self,
        domain: str | Domain,
        instance_seed: int = 0,
        render_mode: str | None = None,
        **parameters: Any,
    ) -> None:
        self.instance = build_instance(domain, instance_seed, parameters)
        self.metadata = copy.deepcopy(self.metadata)
        self._seed_is_due = True
        self.render_mode = render_mode
        self.observation_space = gymnasium.spaces.Discrete(self.instance.topology.num_nodes)
        self.action_space = self._make_action_space()
        self._world = native(new_world(self.instance, None))
        self._renderer = Renderer(render_mode)
        self._attempt = Attempt(self.instance)

    def render(self) -> Any:
        return self._renderer.render([self._attempt], self.metadata)

    def close(self) -> None:
        self._renderer.close()

    def _make_action_space(self) -> gymnasium.Space[Action]:
        raise NotImplementedError

    def _restart(self, seed: int | None, options: dict[str, Any] | None) -> None:
        if options:
            check_options(options)
        if seed is not None or self._seed_is_due:
            reseed(self._world, self._new_seed(seed))
        self._attempt = Attempt(self.instance)
        self._show()

    def _show(self) -> None:
        if self.render_mode == "human":
            self.render()
