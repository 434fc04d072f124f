"""A policy for the Meta form whose weights are shared between edges."""

import os
from typing import Any, NamedTuple

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from srp_gym.edge_net.features import FEATURES, new_describer
from srp_gym.edge_net.weights import Weights, write_weights
from srp_gym.envs.actions import COST_OF_LOWEST_SCORE
from srp_gym.errors import SRPError, check_integer, check_keywords
from srp_gym.kernel.jit import native
from srp_gym.routing.side_by_side import side_by_side

Observation = Any  # a dict of tensors
_COUNTDOWN_SCALE = 5  # brings the log of a few hundred attempts to about 1
_CRITIC_UNITS = 32


class _Edges(NamedTuple):
    features: Tensor  # (batch, edges, features)
    log_odds: Tensor  # (batch, edges)
    spreads: Tensor
    mask: Tensor


class EdgePolicy(BasePolicy):
    """One small network scores every edge, so a trained model suits any graph.

    The network outputs an exploration bonus: how many posterior standard deviations to add to the
    log-odds of the edge's posterior mean. The bonus starts at zero, so the untrained policy is
    greedy on posterior means. It works with PPO, A2C and sb3-contrib's ARS, for which `zero_policy`
    must be False. It needs raw counts, so give `VecNormalize` the argument `norm_obs=False`.

    Args:
        observation_space, action_space, lr_schedule, use_sde: Given by the algorithm.
        units: The size of the hidden layer.
        log_std_init: The initial log standard deviation of each score's noise, for PPO and A2C.
        optimizer: `optimizer_class` and `optimizer_kwargs`, as for any SB3 policy.

    Examples:
        >>> from stable_baselines3 import PPO
        >>> from srp_gym.sb3 import EdgePolicy
        >>> model = PPO(EdgePolicy, "srp_gym:SRP-Grid-Meta-v0", n_steps=64, seed=0).learn(64)
        >>> model.policy.save_weights("mine.json")  # for PathNet,weights=mine.json
    """

    def __init__(
        self,
        observation_space: spaces.Space[Any],
        action_space: spaces.Space[Any],
        lr_schedule: Schedule | None = None,
        use_sde: bool = False,
        units: int = 12,
        log_std_init: float = -4.0,
        **optimizer: Any,
    ) -> None:
        if (
            not isinstance(observation_space, spaces.Dict)
            or "tries" not in observation_space.spaces
        ):
            raise SRPError("EdgePolicy needs the Meta form, such as SRP-SURFnet-Meta-v0")
        if use_sde:
            raise SRPError("EdgePolicy has no state-dependent noise: leave use_sde off")
        known = "units", "log_std_init", "optimizer_class", "optimizer_kwargs"
        check_keywords("EdgePolicy argument", optimizer, known)
        super().__init__(observation_space, action_space, **optimizer)
        self._units, self._learns_values = check_integer("units", units), lr_schedule is not None
        self.inner, self.outer = nn.Linear(len(FEATURES), units), nn.Linear(units, 1)
        nn.init.zeros_(self.outer.weight)
        nn.init.zeros_(self.outer.bias)
        self._graphs: Any = None
        if lr_schedule is not None:  # ARS needs no noise, critic or optimizer
            self.log_std = nn.Parameter(torch.tensor(float(log_std_init)))
            self.critic_edges = nn.Sequential(nn.Linear(len(FEATURES), _CRITIC_UNITS), nn.Tanh())
            self.critic = nn.Sequential(
                nn.Linear(_CRITIC_UNITS + 1, _CRITIC_UNITS), nn.Tanh(), nn.Linear(_CRITIC_UNITS, 1)
            )
            settings = {"lr": lr_schedule(1), **self.optimizer_kwargs}
            self.optimizer = self.optimizer_class(self.parameters(), **settings)

    def save_weights(self, path: str | os.PathLike[str], made_by: str = "") -> None:
        """Write the file that `PathNet,weights=FILE` reads, with a note of what made it."""
        parts = self.inner.weight, self.inner.bias, self.outer.weight[0], self.outer.bias
        write_weights(Weights(*(part.numpy(force=True) for part in parts)), path, made_by)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[Any, Any]:
        """As in SB3, but for a graph of any size."""
        is_batch = np.ndim(observation["tries"]) == 2
        batch = {
            key: torch.as_tensor(np.array(value if is_batch else [value]), device=self.device)
            for key, value in observation.items()
        }
        with torch.no_grad():
            scores = self._predict(batch, deterministic).clamp(-1, 1).numpy(force=True)
        return scores if is_batch else scores[0], state

    def forward(self, obs: Observation, deterministic: bool = False) -> tuple[Tensor, ...]:
        edges = self._describe(obs)
        noisy = self._noisy_scores(edges)
        actions = noisy.mean if deterministic else noisy.sample()
        return actions, self._values(edges, obs), (noisy.log_prob(actions) * edges.mask).sum(1)

    def evaluate_actions(self, obs: Observation, actions: Tensor) -> tuple[Tensor, ...]:
        edges = self._describe(obs)
        noisy = self._noisy_scores(edges)
        totals = ((part * edges.mask).sum(1) for part in (noisy.log_prob(actions), noisy.entropy()))
        return self._values(edges, obs), *totals

    def predict_values(self, obs: Observation) -> Tensor:
        return self._values(self._describe(obs), obs)

    def _predict(self, observation: Observation, deterministic: bool = False) -> Tensor:
        edges = self._describe(observation)
        if deterministic or not self._learns_values:
            return self._scores(edges)
        return self._noisy_scores(edges).sample()

    def _scores(self, edges: _Edges) -> Tensor:
        optimism = self.outer(self.inner(edges.features).relu())[..., 0]
        costs = nn.functional.softplus(-edges.log_odds - edges.spreads * optimism) * edges.mask
        # Scaling all the costs alike keeps the scores in range, and the shortest path as it is.
        largest = costs.detach().amax(1, keepdim=True).clamp(min=COST_OF_LOWEST_SCORE)
        return 1 - 2 * costs / largest

    def _noisy_scores(self, edges: _Edges) -> torch.distributions.Normal:
        return torch.distributions.Normal(self._scores(edges), self.log_std.exp())

    def _values(self, edges: _Edges, obs: Observation) -> Tensor:
        shares = edges.mask / edges.mask.sum(1, keepdim=True)
        pooled = (self.critic_edges(edges.features) * shares[..., None]).sum(1)
        left = obs["attempts_left"]  # it can be negative under VecNormalize
        countdown = left.sign() * left.abs().log1p() / _COUNTDOWN_SCALE
        return self.critic(torch.cat([pooled, countdown], 1))

    def _describe(self, obs: Observation) -> _Edges:
        seen = {key: value.numpy(force=True) for key, value in obs.items()}
        shape = seen["tries"].shape
        graphs = [seen[key].astype(np.int64) for key in ("tail", "head", "source", "goal")]
        if self._graphs is None or not all(map(np.array_equal, graphs, self._graphs)):
            links, ends = np.stack(graphs[:2], -1), np.column_stack(graphs[2:])
            if not all(0 <= a.min() <= a.max() < seen["node_mask"].shape[1] for a in graphs):
                raise _normalised("node indices")
            graph, self._ends = side_by_side(seen["node_mask"].shape[1], links, ends)
            self._describer = native(new_describer(graph, *np.zeros((2, len(graph.tail)))))
            self._graphs = graphs
        edges = self._describer
        # A random sample of the space may have more successes than tries, giving negative costs.
        edges.tries[:] = seen["tries"].ravel()
        edges.successes[:] = np.minimum(seen["successes"].ravel(), edges.tries)
        if not 0 <= edges.successes.min() <= edges.tries.max() < np.inf:
            raise _normalised("counts")
        edges.describe_all(self._ends.ravel())
        parts = edges.features.reshape(*shape, -1), edges.log_odds, edges.spreads, seen["edge_mask"]
        features, *others = (torch.from_numpy(a.astype(np.float32)).to(self.device) for a in parts)
        return _Edges(features, *(part.reshape(shape) for part in others))

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return {
            "observation_space": self.observation_space,
            "action_space": self.action_space,
            "lr_schedule": self._dummy_schedule if self._learns_values else None,
            "units": self._units,
        }


def _normalised(what: str) -> SRPError:
    return SRPError(
        f"EdgePolicy needs the Meta form's raw {what}, so do not normalise them: "
        "VecNormalize(envs, norm_obs=False) normalises only the rewards"
    )
