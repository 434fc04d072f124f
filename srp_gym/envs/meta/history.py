"""What `observation="history"` adds to the Meta form's observation."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from srp_gym.errors import SRPError, check_names
from srp_gym.kernel.arrays import Flags
from srp_gym.problem.topology import Topology

DATA = "data_"  # before the name of each kind of edge data
_LARGEST = float(np.finfo(np.float32).max)


def asks_for_history(observation: str) -> bool:
    check_names("observation", [observation], ["counts", "history"])
    return observation == "history"


class History:
    """Each edge's last outcome, the attempts since then, and its public data, for each copy."""

    def __init__(self, copies: int, edges: int, data_names: Iterable[str]) -> None:
        self._names = list(data_names)
        keys = ["last_outcome", "age", *(DATA + name for name in self._names)]
        self._rows = {key: np.zeros((copies, edges), np.float32) for key in keys}
        self._exists = np.zeros((copies, edges), np.bool_)

    def spaces(self, attempts: int) -> dict[str, spaces.Box]:
        limits: dict[str, tuple[float, float]] = {"last_outcome": (-1, 1), "age": (0, attempts)}
        return {
            key: spaces.Box(*limits.get(key, (-_LARGEST, _LARGEST)), rows.shape[1:], np.float32)
            for key, rows in self._rows.items()
        }

    def restart(self, copy: int, topology: Topology) -> None:
        if missing := [name for name in self._names if name not in topology.edge_data]:
            raise SRPError(
                f"the observation needs each edge's {missing[0]}, which this network lacks"
            )
        for rows in self._rows.values():
            rows[copy] = 0
        for name in self._names:
            self._rows[DATA + name][copy, : topology.num_edges] = topology.edge_data[name]
        self._exists[copy] = np.arange(self._exists.shape[1]) < topology.num_edges

    def add_attempt(self, tried: Flags, worked: Flags) -> None:
        """Both have a row for each copy. One that tried no edge made no attempt."""
        self._rows["age"] += self._exists & tried.any(axis=1, keepdims=True)
        self._rows["age"][tried] = 0
        self._rows["last_outcome"][tried] = np.where(worked[tried], 1, -1)

    def observations(self) -> dict[str, NDArray[Any]]:
        return {key: rows.copy() for key, rows in self._rows.items()}
