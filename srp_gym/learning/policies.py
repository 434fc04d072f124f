"""A trained model, or a function for the Meta form, as an agent that the harness can score."""

import copy
import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import cloudpickle
import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from srp_gym.envs.actions import EdgeChoices, weights_of_scores
from srp_gym.envs.meta.history import DATA, History, asks_for_history
from srp_gym.envs.meta.observations import MOST_ATTEMPTS, PaddedGraphs
from srp_gym.envs.padding import PadTo, padded
from srp_gym.errors import SRPError, check_integer, import_extra
from srp_gym.kernel.arrays import Floats, Ints, Path
from srp_gym.learning.catalogue import AgentSpec
from srp_gym.problem.topology import Topology, graph_of
from srp_gym.routing.search import best_path

Observation = dict[str, Any]
Policy = Callable[[Observation], ArrayLike]


def policy_agent(
    policy: Any, attempts: int = 300, pad_to: PadTo = None, observation: str = "counts"
) -> AgentSpec:
    """Turn a policy into an agent that `evaluate` and `make_agent` take.

    A step-wise model plays as a fixed policy, on the network that it was trained on.

    For the Meta form, a whole run is one episode, so the counts are never reset. Unlike the Meta
    env, this does not shuffle the nodes and edges. Each run has its own copy of the policy.

    Args:
        policy: A function from a Meta observation to scores, a Stable-Baselines3 model, or its
            file. Loading a file runs its pickle, so it must be trusted. A model plays its
            deterministic action. A Meta model keeps its recurrent state, and uses the statistics
            of its `VecNormalize` if it has that env.
        attempts: Where `attempts_left` starts. It counts down, and stays at 1 in a longer run.
        pad_to: The (nodes, edges) that observations are padded to. A larger instance is refused.
            By default a model gets the sizes of its observation space, and a function no padding.
        observation: As for the Meta env. A model gets the kind that it was trained with.

    Examples:
        >>> def greedy(seen):
        ...     means = (seen["successes"] + 1) / (seen["tries"] + 2)
        ...     return srp_gym.scores_from_probabilities(means)
        >>> agents = [srp_gym.policy_agent(greedy), "PathTS"]
        >>> results = srp_gym.evaluate("SRP-Grid-v0", agents, episodes=30, topologies=1, seeds=1)
        >>> sorted(run.agent for run in results)
        ['PathTS', 'greedy']
    """
    name = getattr(policy, "__name__", type(policy).__name__).strip("<>")
    if isinstance(policy, str | os.PathLike):
        import_extra("stable_baselines3", "sb3", "a saved model")
        from srp_gym.sb3.saved import load_policy

        name, policy = os.fspath(policy), load_policy(policy)
    if isinstance(getattr(policy, "action_space", None), spaces.Discrete):
        return AgentSpec(name, FixedPolicyAgent, {"policy": _stepwise_policy(policy)})
    history: dict[str, Any] = {"data_names": None} if asks_for_history(observation) else {}
    sizes = None if pad_to is None else padded(pad_to, "edges", (1, 1), ())
    if isinstance(policy, type) or not (hasattr(policy, "predict") or callable(policy)):
        raise SRPError(
            "a policy is a function from a Meta observation to scores, or a Stable-Baselines3 "
            f"model such as PPO.load(file) gives, not {policy!r}"
        )
    if hasattr(policy, "predict"):
        model, policy = policy, _ModelPolicy(policy)
        keys = model.observation_space.keys()
        names = [key.removeprefix(DATA) for key in keys if key.startswith(DATA)]
        history = {"data_names": names} if "age" in keys else {}
        sizes = policy.checked_sizes(sizes)
    attempts = check_integer("attempts", attempts, high=MOST_ATTEMPTS)
    parameters = {"policy": policy, "attempts": attempts, "pad_to": sizes, **history}
    return AgentSpec(name, HistoryPolicyAgent if history else PolicyAgent, parameters)


def _stepwise_policy(model: Any) -> Any:
    from srp_gym.sb3.choices import stepwise_sizes

    stepwise_sizes(policy := getattr(model, "policy", model))
    return _pickled_copy(policy)


def check_instances_fit(spec: AgentSpec, topologies: Iterable[Topology]) -> None:
    """A sweep calls this before it starts, since its instances may differ in size."""
    if spec.origin in (PolicyAgent, HistoryPolicyAgent):
        for topology in topologies:
            _sizes_for(topology, spec.parameters["pad_to"])
    elif spec.origin is FixedPolicyAgent:
        networks = set(topologies)
        for topology in networks:
            spec.build(topology, 0)
        if len(networks) > 1:
            warnings.warn(
                f"{spec.name} knows one network and its goal, but these instances have "
                f"{len(networks)}: choose its own, as with --topologies 1 --first-topology N",
                stacklevel=3,
            )


def _sizes_for(topology: Topology, pad_to: Sequence[int] | None) -> tuple[int, int]:
    nodes, edges = pad_to or (topology.num_nodes, topology.num_edges)
    if topology.num_nodes > nodes or topology.num_edges > edges:
        raise SRPError(
            f"an instance has {topology.num_nodes} nodes and {topology.num_edges} edges, but the "
            f"policy has room for {nodes} and {edges}: give policy_agent a larger pad_to (a model "
            "must also be trained with that pad_to, unless its policy is EdgePolicy)"
        )
    return nodes, edges


class PolicyAgent(PaddedGraphs):
    """Keeps the counts that the Meta env would, and plays the path that the policy chooses."""

    def __init__(
        self, topology: Topology, *, policy: Policy, attempts: int, pad_to: Sequence[int] | None
    ) -> None:
        nodes, edges = _sizes_for(topology, pad_to)
        super().__init__(1, nodes, edges)
        self.set_graph(0, topology)
        self._topology, self._policy = topology, copy.deepcopy(policy)
        self._tries, self._successes = np.zeros((2, 1, edges))
        self._left = np.array([attempts])

    def select(self, source: int | None = None, goal: int | None = None) -> Path:
        self._ends[0] = ends = self._topology.pair(source, goal)
        rows = self.observations(self._tries, self._successes, self._left)
        scores = self._policy({key: row[0] for key, row in rows.items()})
        weights = weights_of_scores(scores, self._tries[0].shape)[: self._topology.num_edges]
        return best_path(graph_of(self._topology), weights, *ends)

    def update(self, path: Sequence[int], hops: int) -> None:
        self._tries[0, list(path[: hops + 1])] += 1
        self._successes[0, list(path[:hops])] += 1
        self._left[0] = max(self._left[0] - 1, 1)


class HistoryPolicyAgent(PolicyAgent):
    """It shows the edge data with these names, or by default all that the network has."""

    def __init__(
        self,
        topology: Topology,
        *,
        data_names: Sequence[str] | None,
        policy: Policy,
        attempts: int,
        pad_to: Sequence[int] | None,
    ) -> None:
        super().__init__(topology, policy=policy, attempts=attempts, pad_to=pad_to)
        names = topology.edge_data if data_names is None else data_names
        self._history = History(1, self._tries.shape[1], names)
        self._history.restart(0, topology)

    def observations(self, tries: Floats, successes: Floats, left: Ints) -> Observation:
        return super().observations(tries, successes, left) | self._history.observations()

    def update(self, path: Sequence[int], hops: int) -> None:
        tries, successes = self._tries.copy(), self._successes.copy()
        super().update(path, hops)
        self._history.add_attempt(self._tries > tries, self._successes > successes)


class FixedPolicyAgent:
    """A step-wise model's deterministic choice at each node. It learns nothing."""

    def __init__(self, topology: Topology, *, policy: Any) -> None:
        from srp_gym.sb3.choices import action_chances, stepwise_sizes

        chosen = action_chances(policy, topology, deterministic=True).argmax(axis=1)
        self._actions = chosen.tolist()
        sizes = topology.num_nodes, EdgeChoices(topology).count
        if stepwise_sizes(policy) != sizes:
            raise SRPError(
                f"the model is for another network, or was padded: this one has {sizes[0]} nodes "
                f"and {sizes[1]} actions. For a padded model, use srp_gym.sb3.delivery_chance"
            )

    def act(self, node: int) -> int:
        return int(self._actions[node])

    def observe(self, *step: Any) -> None:
        pass


class _ModelPolicy:
    """A snapshot of an SB3 model or policy, as a function. Its env and logger are left behind."""

    def __init__(self, model: Any) -> None:
        space = getattr(model, "observation_space", None)
        if not (isinstance(space, spaces.Dict) and {"node_mask", "tries"} <= space.keys()):
            raise SRPError(
                "policy_agent needs a model that was trained on the Meta form's own observations, "
                f"as in SRP-SURFnet-Meta-v0, but this one observes {space}"
            )
        self._network = _pickled_copy(getattr(model, "policy", model))
        self._state: Any = None  # of a recurrent network
        self._statistics = {}
        normalizer = getattr(model, "get_vec_normalize_env", lambda: None)()
        if normalizer is not None and normalizer.norm_obs:
            self._statistics = {
                key: (own.mean.copy(), np.sqrt(own.var + normalizer.epsilon), normalizer.clip_obs)
                for key, own in normalizer.obs_rms.items()
            }

    def checked_sizes(self, asked: list[int] | None) -> list[int]:
        from srp_gym.sb3 import EdgePolicy

        own = [self._network.observation_space[key].shape[0] for key in ("node_mask", "tries")]
        if asked not in (None, own) and not isinstance(self._network, EdgePolicy):
            raise SRPError(
                f"the model was trained with pad_to={tuple(own)} and takes no other size, "
                "so leave pad_to out"
            )
        return asked or own

    def __call__(self, observation: Observation) -> Any:
        from srp_gym.sb3.threads import one_thread

        for key, (mean, spread, limit) in self._statistics.items():
            observation[key] = np.float32(
                np.clip((observation[key] - mean) / spread, -limit, limit)
            )
        with one_thread():
            scores, self._state = self._network.predict(
                observation, self._state, deterministic=True
            )
        return scores

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        return _pickled_copy(self)


def _pickled_copy(value: Any) -> Any:
    """`deepcopy` refuses the tensors that a network still holds from its last training step."""
    return cloudpickle.loads(cloudpickle.dumps(value))
