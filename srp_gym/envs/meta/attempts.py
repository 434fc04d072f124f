"""The state and the rules of the Meta form, for any number of copies."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from srp_gym.envs.actions import weights_of_scores
from srp_gym.envs.meta.instance_sampler import InstanceSampler
from srp_gym.envs.native import object_column
from srp_gym.errors import check_integer, check_names
from srp_gym.kernel.arrays import Flags, Floats, Ints, Path
from srp_gym.kernel.jit import native
from srp_gym.kernel.randomness import Purpose, new_stream
from srp_gym.legacy import Unpickles
from srp_gym.problem.instance import TOLERANCE
from srp_gym.rendering.attempt import Attempt
from srp_gym.routing.search import GivenWeights, new_search
from srp_gym.routing.side_by_side import side_by_side
from srp_gym.world.batch import Batch
from srp_gym.world.outcomes import Conditions

_MOST_ATTEMPTS = 2**24  # float32 counts exactly up to here


class Attempts(Unpickles):
    def __init__(self, sampler: InstanceSampler, copies: int, attempts: int, reward: str) -> None:
        check_names("reward", [reward], ["delivery", "regret"])
        self._sampler, self._reward = sampler, reward
        self._length = check_integer("attempts", attempts, high=_MOST_ATTEMPTS)
        self.instances = [sampler.first] * copies
        self.left = np.zeros(copies, np.int64)
        self._edges = np.zeros((copies, sampler.edges, 2), np.int64)
        self._ends = np.zeros((copies, 2), np.int64)
        self._node_mask = np.zeros((copies, sampler.nodes), np.int8)
        self._edge_mask = np.zeros((copies, sampler.edges), np.int8)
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
        nodes, edges = self._sampler.nodes, self._sampler.edges
        return spaces.Dict(
            {
                **{key: spaces.Box(0, nodes - 1, (edges,), np.int64) for key in ("tail", "head")},
                **{key: spaces.Discrete(nodes) for key in ("source", "goal")},
                "node_mask": spaces.MultiBinary(nodes),
                "edge_mask": spaces.MultiBinary(edges),
                "tries": spaces.Box(0, self._length, (edges,), np.float32),
                "successes": spaces.Box(0, self._length, (edges,), np.float32),
                "attempts_left": spaces.Box(0, self._length, (1,), np.float32),
            }
        )

    def restart(self, rngs: Mapping[int, np.random.Generator]) -> None:
        """Give each of these copies a new instance, and new outcomes, from its generator."""
        for copy, rng in rngs.items():
            instance = self.instances[copy] = self._sampler.draw(rng)
            topology, edges = instance.topology, instance.topology.num_edges
            self._node_mask[copy] = np.arange(self._sampler.nodes) < topology.num_nodes
            self._edge_mask[copy] = np.arange(self._sampler.edges) < edges
            self._edges[copy, :edges], self._edges[copy, edges:] = topology.edges, 0
            self._probabilities[copy, :edges] = instance.probabilities
            self._ends[copy], self._optima[copy] = topology.pair(), instance.optimal_reliability
            for array in self._record.values():
                array[copy] = 0
            self.seed_outcomes(copy, rng)
            self.left[copy] = self._length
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

    def attempt(self, scores: Any, playing: Flags) -> tuple[Floats, Floats, dict[str, Any]]:
        """Each copy's reward, its regret, and the columns of its info."""
        batch = self._batch
        batch.search.weights[:] = weights_of_scores(scores, batch.tries.shape).ravel()
        batch.attempt(playing)
        self.left -= playing
        gaps = self._optima - batch.reliabilities
        regrets = gaps * (playing & (gaps > TOLERANCE * self._optima))
        delivered = playing & (batch.hops == batch.lengths)
        paths = object_column(self._paths())
        facts = {"path": paths, "hops": batch.hops * playing, "is_success": delivered}
        return -regrets if self._reward == "regret" else delivered * 1.0, regrets, facts

    def observe(self) -> dict[str, NDArray[Any]]:
        """Fresh arrays, with a row for each copy."""
        return {
            "attempts_left": self.left[:, None].astype(np.float32),
            "edge_mask": self._edge_mask.copy(),
            "goal": self._ends[:, 1].copy(),
            "head": self._edges[..., 1].copy(),
            "node_mask": self._node_mask.copy(),
            "source": self._ends[:, 0].copy(),
            "successes": self._record["successes"].astype(np.float32),
            "tail": self._edges[..., 0].copy(),
            "tries": self._record["tries"].astype(np.float32),
        }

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
