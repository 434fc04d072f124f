"""What the two single-agent forms share."""

from typing import Any, TypeVar

import gymnasium
import numpy as np

from srp_gym.envs.registry import Domain, build_instance
from srp_gym.kernel.jit import native
from srp_gym.rendering.attempt import Attempt
from srp_gym.rendering.renderer import RENDER_METADATA, Renderer
from srp_gym.world.outcomes import new_world, reseed

Action = TypeVar("Action")


class SingleAgentEnv(gymnasium.Env[np.int64, Action]):
    metadata = RENDER_METADATA

    def __init__(
        self,
        domain: str | Domain,
        instance_seed: int = 0,
        render_mode: str | None = None,
        **parameters: Any,
    ) -> None:
        self.instance = build_instance(domain, instance_seed, parameters)
        self.render_mode = render_mode
        self.observation_space = gymnasium.spaces.Discrete(self.instance.topology.num_nodes)
        self.action_space = self._make_action_space()
        self._world = native(new_world(self.instance, None))
        self._renderer = Renderer(render_mode)
        self._attempt = Attempt(self.instance)

    def render(self) -> Any:
        return self._renderer.render([self._attempt])

    def close(self) -> None:
        self._renderer.close()

    def _make_action_space(self) -> gymnasium.Space[Action]:
        raise NotImplementedError

    def _restart(self, seed: int | None) -> None:
        if seed is not None:
            reseed(self._world, seed)
            gymnasium.Env.reset(self, seed=int(seed))
        self._attempt = Attempt(self.instance)
        self._show()

    def _show(self) -> None:
        if self.render_mode == "human":
            self.render()
