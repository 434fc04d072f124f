"""Where the Meta form's instances come from."""

import os
from typing import Any

import numpy as np
from scipy.special import expit, logit

from srp_gym.envs.contracts import check_only_links_change
from srp_gym.envs.padding import PadTo, padded
from srp_gym.envs.registry import PARTS, Domain, build_instance, domain_parameters, parts_among
from srp_gym.errors import SRPError, check_integer, check_keywords, check_names, check_number
from srp_gym.kernel.arrays import Floats
from srp_gym.kernel.randomness import Purpose, generator
from srp_gym.networks.readers.formats import read_network, read_options
from srp_gym.problem.instance import Instance
from srp_gym.problem.topology import Topology
from srp_gym.world.scenario import Scenario, scenario_of

_SEEDS_IN_A_SPLIT = 2**63  # the test split comes first, and holds every sweep's instance seeds
_SPLITS = "test", "train"
_OWN_ARGUMENTS = "attempts", "split", "reward", "pad_to", "jitter", "instance_seed", "observation"
_JITTER = 0.25  # the default noise on the log-odds, for domains whose probabilities are fixed
_MOST_JITTER = 10
# The default padding comes from the sizes of a few probe instances: fewer if they are large.
_PROBES, _FEWEST_PROBES, _PROBED_EDGES = 32, 4, 200_000
_MARGIN = 1.5  # the padding exceeds the largest probe by this many times the range of their sizes
_KEPT_EDGES = 100_000  # the size of the cache of instances


class InstanceSampler:
    """Instances of one split of a domain, with their nodes and edges shuffled.

    Attributes:
        nodes, edges: The sizes that the instances are padded to.
        first: The instance that an env shows until its first reset.
        scenario: Holds the dynamics that every instance follows.
    """

    scenario = Scenario()  # for pickles of version 0.2

    def __init__(
        self,
        domain: str | Domain,
        parameters: dict[str, Any],
        split: str = "train",
        pad_to: PadTo = None,
        jitter: float | None = None,
        instance_seed: int = 0,
    ) -> None:
        check_names("split", [split], _SPLITS)
        known = [*_OWN_ARGUMENTS, *PARTS, *domain_parameters(domain)]
        check_keywords("env parameter", parameters, known)
        if isinstance(network := parameters.get("network"), str | os.PathLike):
            parameters = parameters | {"network": read_network(network, **read_options(parameters))}
        self._domain, self._parameters = domain, parameters
        self._lowest = _SPLITS.index(split) * _SEEDS_IN_A_SPLIT
        self._offset = check_integer("instance_seed", instance_seed, low=0)
        self._kept: dict[int, Instance] = {}
        probes = self._probe()
        parts = parts_among(domain, parameters)
        scenario = scenario_of(probes[0], **parts)
        check_only_links_change(scenario, "Meta")
        # Unlike the other forms, this one replays a network's trace only when asked to.
        self.scenario = Scenario() if parts.get("dynamics") is None else scenario
        repeats = len({probe.probabilities.tobytes() for probe in probes}) < len(probes)
        if jitter is None:
            jitter = _JITTER if repeats else 0.0
        self._jitter = check_number("jitter", jitter, 0, _MOST_JITTER)
        sizes = np.array([(one.topology.num_nodes, one.topology.num_edges) for one in probes])
        room = sizes.max(axis=0) + np.ceil(_MARGIN * np.ptp(sizes, axis=0)).astype(int)
        self.nodes, self.edges = padded(pad_to, "edges", sizes.max(axis=0), room)
        self.first = self._varied(self._lowest)

    def draw(self, rng: np.random.Generator) -> Instance:
        seed = (
            self._lowest + (int(rng.integers(_SEEDS_IN_A_SPLIT)) + self._offset) % _SEEDS_IN_A_SPLIT
        )
        if seed not in self._kept:  # evolution strategies replay a seed for each candidate
            if len(self._kept) * self.edges > _KEPT_EDGES:
                self._kept.clear()
            self._kept[seed] = self._varied(seed)
        return self._kept[seed]

    def _probe(self) -> list[Instance]:
        """A few instances to size the padding. Both splits use these, so their spaces agree."""
        first = build_instance(self._domain, 0, self._parameters)
        count = min(max(_PROBED_EDGES // first.topology.num_edges, _FEWEST_PROBES), _PROBES)
        return [
            first,
            *(build_instance(self._domain, n, self._parameters) for n in range(1, count)),
        ]

    def _varied(self, seed: int) -> Instance:
        """The domain's instance for this seed, shuffled and jittered."""
        instance = build_instance(self._domain, seed, self._parameters)
        topology, probabilities = instance.topology, instance.probabilities
        if topology.num_nodes > self.nodes or topology.num_edges > self.edges:
            raise SRPError(
                f"an instance has {topology.num_nodes} nodes and {topology.num_edges} edges, but "
                f"there is room for {self.nodes} and {self.edges}: set a larger pad_to"
            )
        rng = generator(seed, Purpose.SHUFFLE)
        nodes, edges = rng.permutation(topology.num_nodes), rng.permutation(topology.num_edges)
        trace = instance.trace if self.scenario.links_change else None
        if self._jitter:
            shifts = rng.normal(0, self._jitter, len(edges))
            probabilities = _shifted(probabilities, shifts, topology.p_min)
            trace = None if trace is None else _shifted(trace, shifts, topology.p_min)
        place = np.argsort(nodes)
        shuffled = Topology(
            [topology.nodes[node] for node in nodes.tolist()],
            place[topology.edges[edges]],
            place[topology.source],
            place[topology.goal],
            topology.p_min,
            topology.edge_data.take(edges),
        )
        positions = None if instance.positions is None else instance.positions[nodes]
        trace = None if trace is None else trace[:, edges]
        return Instance(shuffled, probabilities[edges], positions, trace)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kept": {}}


def _shifted(probabilities: Floats, shifts: Floats, p_min: float) -> Floats:
    """Add `shifts` to the log-odds, without pushing any probability below `p_min`."""
    moved = expit(logit(probabilities) + shifts)
    return np.asarray(np.maximum(moved, np.minimum(probabilities, p_min)))
