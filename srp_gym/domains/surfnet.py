"""The paper's abstraction of SURFnet, the Dutch research backbone (Sharon and Zhang, appendix)."""

from collections.abc import Hashable

import numpy as np

from srp_gym.errors import check_number, check_positive
from srp_gym.networks.links.formulas import KAPPA, P_MIN, fibre, in_window
from srp_gym.networks.links.geography import flat_map
from srp_gym.problem.edge_data import EdgeData
from srp_gym.problem.instance import Instance
from srp_gym.problem.network import Network, both_ways

# Longitude and latitude serve only for drawing. The order is the paper's numbering.
CITIES = {
    "Amsterdam": (4.90, 52.37),
    "Leiden": (4.49, 52.16),
    "The Hague": (4.30, 52.08),
    "Delft": (4.36, 52.01),
    "Rotterdam": (4.48, 51.92),
    "Utrecht": (5.12, 52.09),
    "Breda": (4.78, 51.59),
    "Tilburg": (5.09, 51.56),
    "Eindhoven": (5.48, 51.44),
    "Nijmegen": (5.86, 51.84),
    "Arnhem": (5.91, 51.98),
    "Enschede": (6.89, 52.22),
    "Groningen": (6.57, 53.22),
    "Maastricht": (5.69, 50.85),
    "Haarlem": (4.64, 52.38),
    "Alkmaar": (4.75, 52.63),
    "Leeuwarden": (5.80, 53.20),
    "Zwolle": (6.09, 52.51),
    "Apeldoorn": (5.97, 52.21),
    "Amersfoort": (5.39, 52.16),
    "Dordrecht": (4.67, 51.81),
    "Middelburg": (3.61, 51.50),
    "Den Bosch": (5.30, 51.70),
    "Venlo": (6.17, 51.37),
    "Almere": (5.22, 52.37),
}

# City, city, nominal kilometres.
# fmt: off
LINKS = np.array([
    (0, 1, 40), (0, 5, 40), (1, 2, 20), (2, 3, 15), (3, 4, 15), (4, 5, 60), (4, 6, 55),
    (5, 8, 85), (5, 9, 80), (5, 10, 60), (6, 7, 25), (7, 8, 35), (8, 9, 85), (8, 13, 90),
    (9, 10, 15), (10, 11, 80), (11, 12, 100), (0, 14, 20), (1, 14, 30), (22, 8, 35), (9, 23, 65),
    (23, 13, 80), (14, 15, 35), (0, 15, 40), (0, 24, 30), (5, 19, 25), (19, 24, 45), (24, 17, 70),
    (19, 18, 45), (19, 17, 65), (18, 17, 40), (18, 10, 30), (18, 11, 70), (17, 12, 100),
    (17, 16, 90), (16, 12, 60), (4, 20, 25), (20, 6, 35), (20, 21, 95), (6, 21, 90), (5, 22, 55),
    (22, 7, 25), (8, 23, 60),
])
# fmt: on


def surfnet(
    rng: np.random.Generator,
    source: Hashable | None = None,
    goal: Hashable | None = None,
    sigma: float = 2.0,
    kappa: float = KAPPA,
    p_min: float = P_MIN,
    efficiency: float = 1.0,
    window: float | None = None,
    memories: int | None = None,
) -> Instance:
    """A quantum repeater network of 25 cities and 43 fibres, with p = efficiency exp(-kappa km).

    Gaussian noise with standard deviation `sigma` km is added to each length. Both directions
    share one probability. The edge data has the nominal lengths, without the noise. With a
    `window` in seconds, p is the chance of one try, which each of a fibre's `memories` repeats.
    """
    drift = check_number("sigma", sigma) * rng.standard_normal(len(LINKS))
    lengths = np.maximum(1.0, LINKS[:, 2] + drift)
    p_min = check_positive("p_min", p_min, high=1)
    one_try = fibre(lengths, check_number("kappa", kappa), efficiency)
    probabilities = np.maximum(in_window(one_try, lengths, window, memories), p_min)
    network = Network(
        nodes=tuple(CITIES),
        edges=both_ways(LINKS[:, :2]),
        probabilities=probabilities.repeat(2),
        p_min=p_min,
        positions=flat_map(np.array(list(CITIES.values()))),
        aliases={str(number): [number] for number in range(len(CITIES))},
        edge_data=EdgeData({"length": LINKS[:, 2].repeat(2)}),
    )
    return network.instance(rng, source, goal)
