"""The Meta form, for meta-RL: learn how to explore an instance that was never seen before."""

import copy
from typing import Any

import gymnasium
from numpy.typing import ArrayLike

from srp_gym.envs.contracts import Contracts, SetAtMake, check_options
from srp_gym.envs.meta.attempts import Attempts
from srp_gym.envs.meta.instance_sampler import InstanceSampler
from srp_gym.envs.padding import PadTo
from srp_gym.envs.registry import Domain
from srp_gym.kernel.arrays import Floats
from srp_gym.problem.instance import Instance
from srp_gym.rendering.renderer import Renderer, render_metadata

Observation = dict[str, Any]


class SamplesInstances(Contracts):
    """What the single and the vector env of the Meta form share."""

    draws_instances = True
    _is_stepwise = _sets_prices = False

    def set_prices(self) -> bool:
        """Recorders call this to have each attempt's regret put in its info, as `price`."""
        self._sets_prices = True
        return True


class MetaEnv(SamplesInstances, gymnasium.Env[Observation, ArrayLike]):
    """One episode is many attempts on a new instance, and one step is one attempt.

    Observation: a dict. For each edge, its `tail`, `head`, `tries`, `successes` and `edge_mask`,
    which is 0 for padding. Also the `node_mask`, `source`, `goal` and `attempts_left`.

    Action: a score in [-1, 1] for each edge. The shortest path under the costs 1 - score is played.
    `srp_gym.scores_from_probabilities` gives the scores for estimates of the probabilities.

    Reward: 1 if every edge worked, otherwise 0.

    End: terminated after the last attempt.

    Info: after a step, the `path`, how many `hops` worked, and `is_success`.

    SB3's `VecNormalize` needs `norm_obs_keys=["tries", "successes", "attempts_left"]`, since the
    other keys are indices and masks. With `EdgePolicy` it needs `norm_obs=False`.

    Args:
        domain: Set by the id.
        attempts: The number of steps in an episode.
        split: `"train"` or `"test"`. They share no instance, unless `jitter` is set to 0.
        reward: `"delivery"`, or `"regret"` for minus the attempt's regret. That is denser, but
            it uses the hidden probabilities, so it is for training only.
        pad_to: The (nodes, edges) that observations are padded to. By default, enough for the
            domain.
        jitter: The standard deviation of normal noise on each edge's log-odds. By default it is
            0.25 where the domain has fixed probabilities, and otherwise 0.
        instance_seed: An offset, so that the same seed of `reset` picks other instances.
        render_mode: `"human"`, `"rgb_array"` or `"ansi"`.
        observation: `"history"` adds each edge's `last_outcome` and its `age`, and its edge data
            under keys such as `data_length`.
        parameters: The domain's own. Also `dynamics`, which makes the links non-stationary within
            each episode, with time counted in attempts. This form takes no `traffic`.

    Examples:
        >>> env = gymnasium.make("SRP-Grid-Meta-v0", attempts=50, split="test")
        >>> seen, _ = env.reset(seed=0)
        >>> means = (seen["successes"] + 1) / (seen["tries"] + 2)
        >>> scores = srp_gym.scores_from_probabilities(means)
        >>> seen, reward, terminated, truncated, info = env.step(scores)
        >>> len(info["path"]), int(seen["attempts_left"][0])
        (10, 49)
    """

    metadata = render_metadata()

    def __init__(
        self,
        domain: str | Domain,
        attempts: int = 300,
        split: str = "train",
        reward: str = "delivery",
        pad_to: PadTo = None,
        jitter: float | None = None,
        instance_seed: int = 0,
        render_mode: str | None = None,
        observation: str = "counts",
        **parameters: Any,
    ) -> None:
        sampler = InstanceSampler(domain, parameters, split, pad_to, jitter, instance_seed)
        self._attempts = Attempts(sampler, 1, attempts, reward, observation)
        self.observation_space = self._attempts.observation_space()
        self.action_space = self._attempts.action_space()
        self.metadata = copy.deepcopy(self.metadata)
        self.render_mode, self._renderer = render_mode, Renderer(render_mode)

    @SetAtMake
    def instance(self) -> Instance:
        """This episode's instance. It is for oracles and tests, never for agents."""
        return self._attempts.instances[0]

    @SetAtMake
    def probabilities(self) -> Floats:
        """The true probabilities at the next attempt. They too are for oracles and tests."""
        return self._attempts.probabilities(0)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        check_options(options or {})
        if seed is not None:
            self._new_seed(seed)
        self._seed_is_due = False
        self._attempts.restart({0: self.np_random})
        return self._observe(), {}

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        left = self._attempts.left
        if not left[0]:
            raise gymnasium.error.ResetNeeded("the episode is over: call reset() before step()")
        if self._seed_is_due:  # `np_random` was assigned in mid-episode
            self._seed_is_due = False
            self._attempts.seed_outcomes(0, self.np_random)
        rewards, regrets, facts = self._attempts.attempt([action], left > 0)
        info = {key: column.item() for key, column in facts.items()}
        if self._sets_prices:
            info["price"] = regrets[0]
        return self._observe(), float(rewards[0]), not left[0], False, info

    def render(self) -> Any:
        return self._renderer.render(self._attempts.last_attempts(), self.metadata)

    def close(self) -> None:
        self._renderer.close()

    def _observe(self) -> Observation:
        if self.render_mode == "human":
            self.render()
        return {key: rows[0] for key, rows in self._attempts.observe().items()}
