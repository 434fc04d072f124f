"""Router states of formats 1 and 2, from files or pickles, in the form of today's."""

import math
from typing import Any

import numpy as np

from srp_gym.learning.kept import Saved
from srp_gym.learning.observations import OBSERVATION, Observations, Totals
from srp_gym.live.contributions import Contribution
from srp_gym.live.journal import SavedJournal
from srp_gym.live.links import Link, Links
from srp_gym.live.logs.counting import SavedLog

Tally = dict[str, Any]  # the fields of one router's evidence, or one log's


def from_format_1(
    links: Links,
    tallies: list[Tally],
    stream: list[int],
    habits: dict[Link | None, float],
    habits_time: float | None,
) -> tuple[SavedJournal, dict[str, Saved]]:
    """It had only counts, and PathDetour's optimistic plays."""
    for tally in tallies:
        counts = tally["counts"]
        tries, successes, plays, time = np.reshape([*counts.values()], (-1, 4)).T
        tally["links"] = list(counts)
        tally["totals"] = tally["attempts"], tally["deliveries"], round(successes.sum())
        tally["rows"] = {
            "edge": np.arange(len(counts)),
            "time": time,
            "successes": successes,
            "failures": np.maximum(tries - successes, 0),
            "plays": plays,
            "is_summary": True,
        }
    plays = np.zeros(len(links.edges) + 1)
    for link, value in habits.items():
        plays[-1 if link is None else list(links.edges_of(link))] = value
    saved: Saved = {
        "stream": np.array(stream, np.uint64),
        "optimistic_plays": plays,
        "optimism_faded_until": np.array([-math.inf if habits_time is None else habits_time]),
    }
    return from_format_2(tallies), {"plain": saved}


def from_format_2(tallies: list[Tally]) -> SavedJournal:
    """Each tally had its own list of links, and attempts had no numbers."""
    journal = SavedJournal([], [], [], [])
    for tally in tallies:
        origin, totals = _origin(tally["origin"]), Totals(*tally["totals"])
        if (record := tally["record"]) is not None:
            dated = tally.get("dated")
            dates = np.zeros(0) if dated is None else np.full(len(record.rows), dated)
            journal.logs.append(SavedLog(record, dates, origin))
            continue
        folded = {_origin(text): count for text, count in tally.get("covers", {}).items()}
        covers = folded or {origin: totals.attempts}
        rows = table_of(tally["rows"], len(tally["links"]))
        rows["edge"] += len(journal.links)
        rows["is_own"] = rows["starts"] > 0
        rows["attempt"] = _attempt_numbers(rows, covers)
        journal.links.extend(tally["links"])
        (journal.folded if folded else journal.apart).append(Contribution(rows, totals, covers))
    return journal


def table_of(columns: Any, links: int) -> Observations:
    """From a table or a dict that has some of today's columns."""
    rows = np.zeros(len(columns["edge"]), OBSERVATION)
    for name in columns if isinstance(columns, dict) else columns.dtype.names:
        rows[name] = columns[name]
    if not ((rows["edge"] >= 0) & (rows["edge"] < links)).all():
        raise ValueError
    return rows


def _origin(text: str) -> int:
    return int(text[:15], 16)


def _attempt_numbers(rows: Observations, covers: dict[int, int]) -> Any:
    """The rows are in time order, so count the attempts back from the last one."""
    counts = np.array(list(covers.values()))
    later = rows["starts"].sum() - rows["starts"].cumsum()
    place = np.maximum(counts.sum() - 1 - later, 0)
    own = np.searchsorted(counts.cumsum(), place, "right")
    return np.array(list(covers))[own] + place - (counts.cumsum() - counts)[own]
