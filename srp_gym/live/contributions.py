"""The attempts that other routers were told of, kept so that none is counted twice.

Each run of a router is an *origin*: a random number, from which its attempts are numbered upwards.
So one count for each origin says which of its attempts are known.
"""

import secrets
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from srp_gym.learning.observations import FORGOTTEN, Observations, Totals, joined
from srp_gym.live.retention import COUNTS, added_up

Counted = Mapping[int, int]  # for each origin, how many of its first attempts


def new_origin() -> int:
    return secrets.randbits(60)


class Contribution(NamedTuple):
    """The attempts of one origin, or of several that have been folded together."""

    rows: Observations  # a row's `edge` is a place in the journal's links
    totals: Totals
    covers: Counted

    def attempts_beyond(self, counted: Counted) -> int:
        return sum(max(count - counted.get(origin, 0), 0) for origin, count in self.covers.items())

    def beyond(self, counted: Counted) -> "Contribution":
        """Without the attempts that are counted. Of a summary that has both, a share is taken."""
        if not any(origin in counted for origin in self.covers):
            return self
        rows, origins = self.rows.copy(), sorted(self.covers)
        own = np.searchsorted(origins, rows["attempt"], "right") - 1
        number = rows["attempt"] - np.array(origins)[own]
        first_new = np.array([counted.get(origin, 0) for origin in origins])[own]
        end = np.array([self.covers[origin] for origin in origins])[own]
        is_new = (first_new <= number) & (number < end)

        total, new = self.totals.attempts, self.attempts_beyond(counted)
        summed = np.maximum(number + 1, 1) if len(origins) == 1 else total
        share = np.where(rows["is_summary"], 1 - (total - new) / summed, is_new)
        for column in (*COUNTS, "starts"):
            rows[column] = rows[column] * share
        totals = Totals(*(round(count * new / total) for count in self.totals))
        return Contribution(rows[share > 0], totals, self.covers)

    def since(self, older: "Contribution") -> Observations:
        """What an older copy of it lacks. Unlike `beyond`, this is exact in the summaries too."""
        singles = self.beyond(older.covers).rows
        singles = singles[~singles["is_summary"]]
        taken_away = joined(older.rows, singles)
        for column in (*COUNTS, "starts"):
            taken_away[column] *= -1
        both = joined(taken_away, self.rows)
        rest = added_up(both, np.ones(len(both), np.bool_))
        for column in (*COUNTS, "starts"):
            rest[column] = np.where(rest[column] > FORGOTTEN, rest[column], 0)
        rest["time"] = np.minimum(rest["time"], singles["time"].min(initial=np.inf))
        return joined(rest[rest["plays"] > 0], singles)

    def plus(self, other: "Contribution") -> "Contribution":
        """Both together, counting once what they share."""
        new = other.beyond(self.covers)
        covers = with_counts_of(self.covers, other.covers)
        return Contribution(joined(self.rows, new.rows), self.totals.plus(new.totals), covers)


def with_counts_of(ours: Counted, theirs: Counted) -> dict[int, int]:
    """The larger count for each origin. Theirs come last."""
    larger = {origin: max(count, ours.get(origin, 0)) for origin, count in theirs.items()}
    return {origin: count for origin, count in ours.items() if origin not in theirs} | larger
