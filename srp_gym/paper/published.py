"""The numbers in Sharon and Zhang, "Stochastic Reset Pathfinding"."""

from typing import NamedTuple

TOPOLOGIES, SEEDS = 10, 20


class PublishedRow(NamedTuple):
    regret: float
    deviation: float  # over the 200 runs
    convergence: float
    slope: float
    r_squared: float


# The table of Experiment 1, at T = 200,000.
EXPERIMENT_1 = {
    "Erdős–Rényi": {
        "PathTS": PublishedRow(99, 86, 1.00, 16, 0.953),
        "CombCascade": PublishedRow(1067, 303, 1.00, 169, 0.995),
        "PathUCB": PublishedRow(1382, 399, 1.00, 226, 0.994),
        "QLearning": PublishedRow(8916, 3078, 1.00, 2205, 0.754),
        "RTDP": PublishedRow(31025, 38341, 0.38, 7785, 0.752),
        "LRTDP": PublishedRow(40946, 43472, 0.28, 10275, 0.752),
        "Random": PublishedRow(83249, 28353, 0.00, 20893, 0.752),
    },
    "Grid": {
        "PathTS": PublishedRow(42, 33, 1.00, 6, 0.997),
        "CombCascade": PublishedRow(472, 190, 1.00, 93, 0.965),
        "PathUCB": PublishedRow(588, 232, 1.00, 119, 0.962),
        "QLearning": PublishedRow(4929, 1757, 0.98, 1213, 0.756),
        "RTDP": PublishedRow(19100, 16932, 0.20, 4793, 0.752),
        "LRTDP": PublishedRow(22381, 17748, 0.16, 5616, 0.752),
        "Random": PublishedRow(22729, 13399, 0.00, 5704, 0.752),
    },
    "Layered DAG": {
        "PathTS": PublishedRow(101, 102, 1.00, 15, 0.992),
        "CombCascade": PublishedRow(891, 374, 1.00, 168, 0.975),
        "PathUCB": PublishedRow(1138, 457, 1.00, 220, 0.971),
        "QLearning": PublishedRow(6303, 2196, 1.00, 1551, 0.754),
        "RTDP": PublishedRow(19636, 26878, 0.40, 4926, 0.752),
        "LRTDP": PublishedRow(31659, 29972, 0.22, 7945, 0.752),
        "Random": PublishedRow(60056, 33546, 0.00, 15072, 0.752),
    },
    "SURFnet": {
        "PathTS": PublishedRow(37, 23, 1.00, 6, 0.995),
        "CombCascade": PublishedRow(660, 438, 1.00, 143, 0.968),
        "PathUCB": PublishedRow(835, 574, 1.00, 188, 0.960),
        "QLearning": PublishedRow(2104, 1230, 1.00, 512, 0.799),
        "RTDP": PublishedRow(5292, 6435, 0.02, 1328, 0.752),
        "LRTDP": PublishedRow(5359, 6418, 0.06, 1345, 0.752),
        "Random": PublishedRow(4819, 5128, 0.00, 1209, 0.752),
    },
}

# From the text of Experiment 2, at T = 10,000. It gives no errors.
TRAP_REGRET = {"PathTS": 1421, "PathUCB,rho=1": 66, "Random": 986}
CONVERGENCE = {
    ("Path Trap", "PathUCB,rho=1"): 1.00,
    ("Grid", "PathUCB,rho=1"): 0.89,
    ("Grid", "CUCB,rho=1"): 0.47,
    ("Grid", "CUCB,rho=2"): 0.47,
}
