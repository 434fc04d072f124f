"""From a log to a tally in a router's memory."""

from collections.abc import Sequence

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Ints
from srp_gym.live.links import Link
from srp_gym.live.logs.attempts import Log, Reading
from srp_gym.live.logs.overlap import new_attempts
from srp_gym.live.tallies import Count, Memory, Tally, remaining


def count_log(log: Log, links: Sequence[Link], memory: Memory) -> Reading:
    """`links` has the network's own for each of the log's."""
    before = memory.total.attempts
    if log.taken:
        if memory.half_life is not None and log.times is None:
            raise SRPError(f"{log.origin}: a half-life needs a time for each attempt")
        attempts, tally = new_attempts(log, memory.tallies())
        if len(attempts):
            _fill(tally, log, attempts, links, memory.half_life)
            memory.merge([tally])
    new = memory.total.attempts - before
    return Reading(log.format, len(log.taken), new, dict(+log.dropped), log.unread, log.notes)


def _fill(
    tally: Tally, log: Log, attempts: Ints, links: Sequence[Link], half_life: float | None
) -> None:
    taken, hops = np.asarray(log.taken)[attempts], np.asarray(log.hops)[attempts]
    times = np.zeros(len(attempts)) if log.times is None else log.times[attempts]
    latest = float(times.max())
    weights = np.ones(len(attempts)) * remaining(latest - times, half_life)
    routes, kinds = list(log.routes), int(hops.max()) + 1
    results, own, repeats = np.unique(taken * kinds + hops, return_inverse=True, return_counts=True)

    sums: dict[Link, list[float]] = {link: [0.0, 0.0, 0.0] for link in links}
    numbered = [sums[link] for link in links]  # two names in a log may mean one node
    columns = *np.divmod(results, kinds), np.bincount(own, weights), repeats
    for route, worked, weight, count in zip(*(one.tolist() for one in columns), strict=True):
        for place, link in enumerate(routes[route]):
            row = numbered[link]
            row[0] += weight * (place <= worked)
            row[1] += weight * (place < worked)
            row[2] += weight
        tally.attempts += count
        tally.deliveries += count * (worked == len(routes[route]))
    tally.counts = {link: Count._make([*row, latest]) for link, row in sums.items() if row[2]}
