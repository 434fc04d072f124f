"""The table of `Router.links`: what was reported of each link, and what its model makes of that."""

from typing import Any

import numpy as np

from srp_gym.live.model import Model
from srp_gym.live.retention import Retention, remaining
from srp_gym.live.routes import estimates_of
from srp_gym.world.context import Context


def link_table(model: Model, context: Context, retention: Retention) -> list[dict[str, Any]]:
    links, seen = model.links, model.observations()
    left = remaining(context.time - seen["time"], retention.half_life)

    size = len(links.edges)  # the agent's later edges are those of departed links

    def total(counts: Any) -> list[float]:
        return np.bincount(seen["edge"], counts * left, size)[:size].astype(float).tolist()

    chances, weights = model.estimates(context)
    chances, low, high = estimates_of(chances, weights, model.agent.least_count)
    if doubt := model.doubt(context):
        doubt.widen(low, high)
    shared = seen["plays"] * seen["is_suspect"]
    columns = {
        "source": [links.names[node] for node in links.edges[:, 0]],
        "target": [links.names[node] for node in links.edges[:, 1]],
        "id": links.ids,
        "channel": list(map(links.id_as_written, range(size))),
        "tries": total(np.where(seen["is_suspect"], shared, seen["successes"] + seen["failures"])),
        "successes": total(seen["successes"]),
        "shared_losses": total(shared),
        "reliability": chances[:size].tolist(),
        "low": low[:size].tolist(),
        "high": high[:size].tolist(),
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
