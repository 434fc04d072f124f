"""Reward shaping for the step-wise form, where a delivery may be too rare to learn from."""

import functools
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector import VectorEnv, VectorWrapper

from srp_gym.errors import SRPError, check_integer, check_positive
from srp_gym.kernel.arrays import Floats
from srp_gym.problem.topology import Topology
from srp_gym.routing.distances import hop_matrix, hops_from
from srp_gym.wrappers import single, vector

_CACHED_GOALS = 256


class PartialCredit(gymnasium.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """Rewards a failed attempt with `base ** hops`, where `hops` were still left to the goal.

    **This changes the task until the credit has faded.** The shaping is not potential-based, so
    until then the optimal policy may be one that often fails near the goal. The credit uses only
    the topology, not the probabilities. The recorders and `is_success` still count real deliveries.

    `hops` is the length of the shortest path to the goal from the node where the failed step began.
    A truncated episode earns nothing, and nor does an edge to a node that cannot reach the goal.

    Args:
        env: An env of the step-wise form.
        fade_steps: The credit falls linearly to nothing over this many steps of this env, counted
            across resets. Half of the training is a good choice. With None it never fades.
        base: Between 0 and 1. The credit is multiplied by this for each hop that was left.

    Examples:
        >>> link = srp_gym.Instance(srp_gym.Topology("sg", [(0, 1)], 0, 1), [1e-9])
        >>> env = gymnasium.make("SRP-Custom-v0", instance=link)
        >>> env = srp_gym.wrappers.PartialCredit(env, fade_steps=2)
        >>> [env.reset() and env.step(0)[1] for _ in range(3)]
        [0.4, 0.2, 0.0]
    """

    def __init__(
        self, env: gymnasium.Env[Any, Any], fade_steps: int | None = 50_000, base: float = 0.4
    ) -> None:
        if isinstance(env, VectorEnv):
            raise SRPError("PartialCredit needs a single env: use VectorPartialCredit")
        topology = single.instance_of(env).topology
        is_stepwise = getattr(env.unwrapped, "_is_stepwise", False)
        self._credit = _Credit(topology, is_stepwise, fade_steps, base)
        RecordConstructorArgs.__init__(self, **self._credit.settings)
        gymnasium.Wrapper.__init__(self, env)

    @property
    def spec(self) -> EnvSpec | None:  # type: ignore[override]
        """A seed does not restart the fading, and Gymnasium's checker must be told so."""
        if spec := super().spec:
            spec.nondeterministic |= self._credit.fade_steps is not None
        return spec

    def step(self, action: Any) -> single.Step:
        observation, reward, terminated, truncated, info = self.env.step(action)
        credit = self._credit
        if terminated and "node" not in info:
            raise _missing_keys()
        if terminated and not info["is_success"]:
            goal = info.get("goal", credit.topology.goal)
            reward = float(reward) + float(credit.of_failures(info["node"], info["edge"], goal))
        if "node" in info:  # not the filler step of an autoreset
            credit.steps += 1
        return observation, reward, terminated, truncated, info


class VectorPartialCredit(VectorWrapper, RecordConstructorArgs):
    """`PartialCredit` for a vector env. **It changes the task until the credit has faded.**

    Args:
        env: A native, sync or async vector env of the step-wise form.
        fade_steps: In steps of all the copies added up, as SB3 counts `total_timesteps`. The
            filler steps of `NEXT_STEP` autoreset do not count. With None the credit never fades.
        base: As for `PartialCredit`.

    Examples:
        >>> link = srp_gym.Instance(srp_gym.Topology("sg", [(0, 1)], 0, 1), [1e-9])
        >>> envs = gymnasium.make_vec("SRP-Custom-v0", 2, instance=link, autoreset_mode="SameStep")
        >>> envs = srp_gym.wrappers.VectorPartialCredit(envs, fade_steps=4)
        >>> _ = envs.reset(seed=0)
        >>> [envs.step([0, 0])[1].tolist() for _ in range(3)]
        [[0.4, 0.4], [0.2, 0.2], [0.0, 0.0]]
    """

    def __init__(
        self, env: vector.Envs, fade_steps: int | None = 50_000, base: float = 0.4
    ) -> None:
        topology = vector.instance_of(env).topology
        is_stepwise = all(vector.ask_copies(env, "_is_stepwise"))
        self._credit = _Credit(topology, is_stepwise, fade_steps, base)
        RecordConstructorArgs.__init__(self, **self._credit.settings)
        VectorWrapper.__init__(self, env)

    def step(self, actions: Any) -> vector.Step:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        if (credit := self._credit).weight() > 0:
            (nodes, stepped), (edges, _), (delivered, _), (goals, has_goal) = (
                vector.gather(info, key, self.num_envs)
                for key in ("node", "edge", "is_success", "goal")
            )
            if (terminated & ~stepped).any():
                raise _missing_keys()
            goals = np.where(has_goal, goals, credit.topology.goal)
            failed, rewards = terminated & (delivered == 0), rewards.copy()
            for goal in np.unique(goals[failed]).tolist():
                own = failed & (goals == goal)
                rewards[own] += credit.of_failures(nodes[own], edges[own], goal)
            credit.steps += int(stepped.sum())
        return observations, rewards, terminated, truncated, info


class _Credit:
    """The rule that both wrappers apply, and how far it has faded."""

    def __init__(
        self, topology: Topology, is_stepwise: bool, fade_steps: int | None, base: float
    ) -> None:
        if not is_stepwise:
            raise SRPError("partial credit needs the step-wise form, such as SRP-SURFnet-v0")
        self.topology, self.steps = topology, 0
        self.fade_steps = None if fade_steps is None else check_integer("fade_steps", fade_steps)
        self.base = check_positive("base", base, high=1)
        if self.base == 1:
            raise SRPError("base must be below 1, or a failure would earn as much as a delivery")
        self.settings: dict[str, Any] = {"fade_steps": self.fade_steps, "base": self.base}

    def weight(self) -> float:
        return 1.0 if self.fade_steps is None else max(0.0, 1 - self.steps / self.fade_steps)

    def of_failures(self, nodes: Any, edges: Any, goal: int) -> Any:
        """The credit for steps that ended an attempt: for one, or for arrays of them."""
        hops = _hops_to(self.topology, int(goal))
        is_dead_end = (edges >= 0) & np.isinf(hops[self.topology.edges[edges, 1]])
        return np.where(is_dead_end, 0.0, self.weight() * self.base ** hops[nodes])


@functools.lru_cache(_CACHED_GOALS)
def _hops_to(topology: Topology, goal: int) -> Floats:
    return hops_from(hop_matrix(topology.num_nodes, topology.edges[:, ::-1]), goal)


def _missing_keys() -> SRPError:
    return SRPError(
        "a step's info lacks the keys node and edge; "
        "put the partial credit wrapper inside the wrapper that removes or renames them"
    )
