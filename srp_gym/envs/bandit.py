"""The bandit form: a whole path at a time."""

from typing import Any

import gymnasium
import numpy as np

from srp_gym.envs.base import SingleAgentEnv
from srp_gym.envs.path_space import PathSpace
from srp_gym.kernel.arrays import Path
from srp_gym.rendering.attempt import Attempt
from srp_gym.world.outcomes import reseed


class BanditEnv(SingleAgentEnv[Path]):
    """One step is one episode: an attempt at a path.

    Action: a simple path from source to goal, as edge indices. Anything else raises `SRPError`.

    Observation: how many edges worked before the first failure, and 0 after a reset.

    Reward: 1 if every edge worked, otherwise 0.

    End: every step terminates. There is no state, so a reset between steps is optional.

    Info: the `path` as a tuple, and `is_success`.

    Arguments: as for `StepwiseEnv`.
    """

    def _make_action_space(self) -> gymnasium.Space[Path]:
        return PathSpace(self.instance.topology)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.int64, dict[str, Any]]:
        self._restart(seed, options)
        return np.int64(0), {}

    def step(self, action: Path) -> tuple[np.int64, float, bool, bool, dict[str, Any]]:
        path = self.instance.topology.check_path(action)
        if self._seed_is_due:
            reseed(self._world, self._new_seed(None))
        hops = self._world.attempt(np.array(path, np.int64), len(path))
        success = hops == len(path)
        self._attempt = Attempt(
            self.instance, list(path[: hops + 1]), not success, path[hops + 1 :]
        )
        self._show()
        return np.int64(hops), float(success), True, False, {"path": path, "is_success": success}
