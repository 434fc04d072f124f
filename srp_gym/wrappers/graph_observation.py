"""The Meta form's observation as a graph, for graph networks."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.utils import RecordConstructorArgs

from srp_gym.envs.meta.history import DATA
from srp_gym.errors import SRPError


class GraphObservation(
    gymnasium.ObservationWrapper[spaces.GraphInstance, Any, Any], RecordConstructorArgs
):
    """Shows an env of the Meta form as a Gymnasium `Graph`, without the padding.

    A node's features are: is it the source, is it the goal, and the attempts left. An edge's are
    its tries and successes, and then whatever `observation="history"` adds, in the order of the
    keys. The action may leave out the scores of the padding too.

    Args:
        env: An env of the Meta form.

    Examples:
        >>> env = srp_gym.wrappers.GraphObservation(gymnasium.make("SRP-SURFnet-Meta-v0"))
        >>> graph, _ = env.reset(seed=0)
        >>> graph.nodes.shape, graph.edges.shape, graph.edge_links.shape
        ((25, 3), (86, 2), (86, 2))
    """

    _features = ["tries", "successes"]  # noqa: RUF012  (for pickles of version 0.3)

    def __init__(self, env: gymnasium.Env[Any, Any]) -> None:
        RecordConstructorArgs.__init__(self)
        gymnasium.ObservationWrapper.__init__(self, env)
        flat: Any = env.observation_space
        if not (isinstance(flat, spaces.Dict) and "edge_mask" in flat.spaces):
            raise SRPError("this wrapper needs the Meta form, such as SRP-SURFnet-Meta-v0")
        most = float(flat.spaces["attempts_left"].high[0])  # type: ignore[attr-defined]
        self._edges, self._room = 0, sum(flat["tries"].shape or ())
        added = [
            key for key in flat.spaces if key in ("age", "last_outcome") or key.startswith(DATA)
        ]
        self._features = ["tries", "successes", *added]
        low, high = np.array([(flat[key].low[0], flat[key].high[0]) for key in self._features]).T  # type: ignore[attr-defined]
        self.observation_space = spaces.Graph(
            spaces.Box(np.zeros(3, np.float32), np.array([1, 1, most], np.float32)),
            spaces.Box(low, high),
        )

    def observation(self, observation: dict[str, Any]) -> spaces.GraphInstance:
        nodes = np.zeros((np.count_nonzero(observation["node_mask"]), 3), np.float32)
        nodes[observation["source"], 0] = nodes[observation["goal"], 1] = 1
        nodes[:, 2] = observation["attempts_left"]
        self._edges = int(np.count_nonzero(observation["edge_mask"]))
        counts, links = (
            np.column_stack([observation[key][: self._edges] for key in keys])
            for keys in (self._features, ("tail", "head"))
        )
        return spaces.GraphInstance(nodes, counts, links)

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        if np.shape(action) == (self._edges,):
            action = np.pad(action, (0, self._room - self._edges))
        return super().step(action)
