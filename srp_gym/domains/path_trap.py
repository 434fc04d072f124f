"""The paper's adversarial instance for Thompson sampling."""

import itertools
from collections.abc import Hashable

import numpy as np

from srp_gym.errors import check_integer, check_number
from srp_gym.networks.links.formulas import P_MIN
from srp_gym.parsing.limits import check_size
from srp_gym.problem.instance import Instance
from srp_gym.problem.network import Network
from srp_gym.problem.topology import NO_FLOOR


def path_trap(
    rng: np.random.Generator,
    source: Hashable | None = None,
    goal: Hashable | None = None,
    chain_length: int = 7,
    shortcuts: int = 1,
    p_chain: float = 0.95,
    p_shortcut: float = 0.75,
    p_direct: float = 0.55,
) -> Instance:
    """A long reliable chain, against 2-hop shortcuts and a direct edge that pay off sooner."""
    last = check_integer("chain_length", chain_length)
    check_size(last + 2 * check_integer("shortcuts", shortcuts, low=0) + 1)
    middles = range(last + 1, last + 1 + shortcuts)
    edges = [
        *itertools.pairwise(range(last + 1)),
        *(edge for middle in middles for edge in ((0, middle), (middle, last))),
        (0, last),
    ]
    probabilities = (
        [check_number("p_chain", p_chain, high=1)] * last
        + [check_number("p_shortcut", p_shortcut, high=1)] * (2 * shortcuts)
        + [check_number("p_direct", p_direct, high=1)]
    )
    arch = np.linspace(np.pi, 0, last + 1)
    below = [(0.0, -0.6 * (place + 1) / shortcuts) for place in range(shortcuts)]
    network = Network(
        nodes=tuple(range(last + 1 + shortcuts)),
        edges=np.array(edges),
        probabilities=np.array(probabilities),
        p_min=P_MIN if min(probabilities) >= P_MIN else NO_FLOOR,
        positions=np.array([*zip(np.cos(arch), 0.7 * np.sin(arch), strict=True), *below]),
        source=0,
        goal=last,
    )
    return network.instance(rng, source, goal)
