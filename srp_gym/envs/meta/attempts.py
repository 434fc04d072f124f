"""The state and the rules of the Meta form, for any number of copies."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from srp_gym.envs.actions import weights_of_scores
from srp_gym.envs.meta.history import History, asks_for_history
from srp_gym.envs.meta.instance_sampler import InstanceSampler
from srp_gym.envs.meta.observations import MOST_ATTEMPTS, PaddedGraphs, observation_space
from srp_gym.envs.native import object_column
from srp_gym.errors import check_integer, check_names
from srp_gym.kernel.arrays import Flags, Floats, Ints, Path, read_only
from srp_gym.kernel.jit import native
from srp_gym.kernel.randomness import Purpose, new_stream
from srp_gym.legacy import Unpickles
from srp_gym.metrics.dynamic_regret import new_path_oracle
from srp_gym.problem.instance import TOLERANCE
from srp_gym.rendering.attempt import Attempt
from srp_gym.routing.search import GivenWeights, new_search
from srp_gym.routing.side_by_side import side_by_side
from srp_gym.world.batch import Batch
from srp_gym.world.dynamics import Switching, Trace
from srp_gym.world.outcomes import Conditions
from srp_gym.world.schedule import Schedule


class Attempts(PaddedGraphs, Unpickles):
    """Each copy's instance, its counts so far, and the number of attempts that it has `left`."""

    # Under dynamics, each copy's instance has a schedule of probabilities and an oracle for regret.
    _changing: Mapping[int, tuple[Schedule, Any]] = {}
    _history: History | None = None

    def __init__(
        self, sampler: InstanceSampler, copies: int, attempts: int, reward: str, observation: str
    ) -> None:
        check_names("reward", [reward], ["delivery", "regret"])
        super().__init__(copies, sampler.nodes, sampler.edges)
        self._sampler, self._reward = sampler, reward
        self._length = check_integer("attempts", attempts, high=MOST_ATTEMPTS)
        _warn_if_too_slow(sampler.scenario.dynamics, self._length)
        if asks_for_history(observation):
            self._history = History(copies, sampler.edges, sampler.first.topology.edge_data)
        self.instances = [sampler.first] * copies
        self.left = np.zeros(copies, np.int64)
        self._probabilities, self._optima = np.zeros((copies, sampler.edges)), np.zeros(copies)
        self._record: dict[str, Any] = {
            "words": np.zeros((copies, 4), np.uint64),
            **{name: np.zeros((copies, sampler.edges)) for name in ("tries", "successes")},
            "paths": np.zeros((copies, sampler.nodes), np.int64),
            **{name: np.zeros(copies, np.int64) for name in ("lengths", "hops")},
            "reliabilities": np.zeros(copies),
        }

    def action_space(self) -> spaces.Box:
        return spaces.Box(-1, 1, (self._sampler.edges,), np.float32)

    def observation_space(self) -> spaces.Dict:
        counts = observation_space(self._sampler.nodes, self._sampler.edges, self._length)
        history = self._history.spaces(self._length) if self._history else {}
        return spaces.Dict({**counts.spaces, **history})

    def restart(self, rngs: Mapping[int, np.random.Generator]) -> None:
        """Start an episode in each of these copies, on an instance drawn with its generator."""
        changing = {}
        for copy, rng in rngs.items():
            instance = self.instances[copy] = self._sampler.draw(rng)
            self.set_graph(copy, instance.topology)
            if self._history:
                self._history.restart(copy, instance.topology)
            self._probabilities[copy, : instance.topology.num_edges] = instance.probabilities
            self._optima[copy], self.left[copy] = instance.optimal_reliability, self._length
            for array in self._record.values():
                array[copy] = 0
            seed = self.seed_outcomes(copy, rng)
            if self._sampler.scenario.links_change:
                schedule = Schedule(instance, self._sampler.scenario)
                schedule.restart(seed)
                schedule.begin()
                changing[copy] = schedule, native(new_path_oracle(schedule))
        self._changing = {**self._changing, **changing}
        graph, ends = side_by_side(self._sampler.nodes, self._edges, self._ends)
        now = Conditions(self._probabilities.reshape(1, -1).copy(), np.zeros(1, np.int64), ends)
        buffers = np.zeros(len(graph.tail)), np.zeros(self._sampler.nodes, np.int64)
        self._batch = native(
            Batch(graph, now, GivenWeights(new_search(graph), *buffers), **self._record)
        )

    def seed_outcomes(self, copy: int, rng: np.random.Generator) -> int:
        """Draw the seed of a copy's outcomes from now on, and return it."""
        seed = int(rng.integers(2**63))
        self._record["words"][copy] = new_stream(seed, Purpose.OUTCOMES).words
        return seed

    def made(self) -> Ints:
        """How many attempts each copy has made in its episode."""
        return self._length - self.left

    def probabilities(self, copy: int) -> Floats:
        """The true probabilities that a copy's next attempt faces, without the padding."""
        if copy not in self._changing:
            return self.instances[copy].probabilities
        return read_only(self._changing[copy][0].now.probabilities[0].copy())

    def attempt(self, scores: Any, playing: Flags) -> tuple[Floats, Floats, dict[str, Any]]:
        """Make one attempt in each copy that is `playing`.

        Returns the rewards, a row of `StepRegret` for each copy, and the columns of the info.
        """
        batch = self._batch
        batch.search.weights[:] = weights_of_scores(scores, batch.tries.shape).ravel()
        for copy, (schedule, _) in self._changing.items():
            first, now = copy * self._sampler.edges, schedule.now.probabilities[0]
            batch.now.probabilities[0, first : first + len(now)] = now
        if self._history:
            tries, successes = batch.tries.copy(), batch.successes.copy()
        batch.attempt(playing)
        if self._history:
            self._history.add_attempt(batch.tries > tries, batch.successes > successes)
        self.left -= playing
        gaps, regrets = self._optima - batch.reliabilities, np.zeros((len(playing), 3))
        regrets[:, 0] = gaps * (playing & (gaps > TOLERANCE * self._optima))
        for copy, (schedule, oracle) in self._changing.items():
            if playing[copy]:
                regrets[copy] = oracle.regret_of_path(batch.paths[copy], batch.lengths[copy])
                if self.left[copy]:
                    schedule.begin()
        delivered = playing & (batch.hops == batch.lengths)
        paths = object_column(self._paths())
        facts = {"path": paths, "hops": batch.hops * playing, "is_success": delivered}
        return -regrets[:, 0] if self._reward == "regret" else delivered * 1.0, regrets, facts

    def observe(self) -> dict[str, NDArray[Any]]:
        seen = self.observations(self._record["tries"], self._record["successes"], self.left)
        return seen | self._history.observations() if self._history else seen

    def last_attempts(self) -> list[Attempt]:
        played = zip(self.instances, self._paths(), self._record["hops"].tolist(), strict=True)
        return [
            Attempt(instance, list(path[: hops + 1]), hops < len(path), path[hops + 1 :])
            for instance, path, hops in played
        ]

    def _paths(self) -> list[Path]:
        lengths = self._record["lengths"]
        rows = self._record["paths"][:, : lengths.max()].tolist()
        return [tuple(row[:length]) for row, length in zip(rows, lengths.tolist(), strict=True)]


def _warn_if_too_slow(dynamics: Any, attempts: int) -> None:
    """The default periods suit long runs, and are longer than a default Meta episode."""
    if isinstance(dynamics, Switching | Trace) and dynamics.every >= attempts:
        warnings.warn(
            f"under {dynamics} the links never change within an episode of {attempts} attempts: "
            "lower every, or raise attempts",
            stacklevel=2,
        )
