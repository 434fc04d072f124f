"""Rows that join the same two nodes: parallel links, a log of attempts, or a trace."""

import re
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from srp_gym.errors import SRPError, check_number
from srp_gym.kernel.arrays import Flags, Floats, Ints
from srp_gym.networks.contents import Contents, column_name
from srp_gym.networks.links.cells import holds_outcomes
from srp_gym.networks.links.measures import LinkOptions
from srp_gym.parsing.headings import ROUNDS, columns_meaning, heading_of, words_of
from srp_gym.parsing.limits import check_trace
from srp_gym.parsing.numbers import as_word
from srp_gym.parsing.times import is_dated, passes_midnight, ranks_of

_COARSE_FIRST = "year", "month", "week", "date|datum|day", "hour", "minute"


class Pooled(NamedTuple):
    rows: Ints  # each link's first row
    values: Floats  # (surveys, links)
    notes: Sequence[str] = ()
    columns: Sequence[str] = ()  # the columns that the times came from


def pool(contents: Contents, values: Floats, column: str | None, options: LinkOptions) -> Pooled:
    """Group the rows into links. `values` has each row's probability, read from `column`."""
    as_listed = Pooled(np.arange(len(values)), values[None])
    times = columns_meaning([name for name in contents.columns if name != column], "time")
    if not contents.is_table and contents.surveys is None:
        _warn_if_surveys(contents, times, options)
        return as_listed
    two_way = contents.two_way | bool(options.undirected)
    rows, link = _links(contents, two_way)
    if contents.surveys is not None:
        return _trace(contents, values, rows, link, contents.surveys, options)
    # Rows for a to b and for b to a are not repeats of one link, even with --undirected.
    if len(_links(contents, contents.two_way)[0]) == len(values):
        _warn_if_surveys(contents, times, options)
        single = [f"each link appears once, so {column_name(one)} makes no trace" for one in times]
        return as_listed._replace(notes=single)

    outcomes = _outcome_column(contents, column, options)
    times, survey = _surveys(contents, times, link)
    slots = (int(survey.max()) + 1) * len(rows)
    filled = len(np.unique(survey * len(rows) + link))
    if outcomes and not (filled == slots == len(values)):
        return _averaged(values, rows, link, outcomes, times)
    if survey.any():
        name = column_name(times[0])
        is_sparse = filled <= slots / 2 and options.missing is None
        if not is_sparse or (np.bincount(link) > 1).mean() > 1 / 2:
            if is_sparse and options.links != "uniform":
                raise SRPError(
                    f"the times in {name} make no surveys, since most links are absent at most of "
                    "them; give a survey's rows one time, or give absent links a probability with "
                    "--missing, or rename the column if these are parallel links"
                )
            if outcomes:
                _warn(
                    f"{column_name(outcomes)} holds only outcomes of 0 or 1, one for each link at "
                    f"each time, so it is replayed as a trace; to average them as attempts, "
                    f"rename {name}"
                )
            _warn_if_radio_channels(contents, link)
            return _trace(contents, values, rows, link, survey, options)._replace(columns=times)
        _warn(f"few links repeat, so {name} makes no trace, and those are parallel links")
    elif len(values) >= 3 * len(rows) and options.links != "uniform":
        _warn(
            f"{len(values):,} rows join only {len(rows):,} pairs of nodes, and were read as "
            "parallel links; if they are surveys of the same links, number them in a column time"
        )
    else:
        unknown = [name for name in contents.columns if heading_of(name).meaning is None]
        _warn_if_surveys(contents, [name for name in unknown if name != column], options)
    return as_listed._replace(
        notes=[f"links that are parallel to another: {len(values) - len(rows):,}"]
    )


def _links(contents: Contents, two_way: Flags) -> tuple[Ints, Ints]:
    """Each link's first row, and each row's link."""
    ends = np.where(two_way[:, None], np.sort(contents.links, axis=1), contents.links)
    keys = (ends[:, 0] * len(contents.ids) + ends[:, 1]) * 2 + two_way
    if contents.link_ids and len(set(contents.link_ids)) < len(keys):  # unique ids only number rows
        keys = np.unique(keys, return_inverse=True)[1] * len(keys) + _codes(contents.link_ids)
    _, rows, link = np.unique(keys, return_index=True, return_inverse=True)
    return rows, link


def _warn_if_surveys(contents: Contents, columns: list[str], options: LinkOptions) -> None:
    """Warn of a likely trace, in which each pair of nodes appears once per value of a column."""
    if not columns or options.links == "uniform":
        return
    pair = np.unique(contents.links @ (len(contents.ids), 1), return_inverse=True)[1]
    pairs = int(pair.max()) + 1
    for column in columns if 1 < pairs < len(pair) else ():
        codes = _codes(contents.columns[column])
        if (codes.max() + 1) * pairs == len(pair) == len(np.unique(codes * pairs + pair)):
            _warn(
                f"each pair of nodes has a link for each value of {column_name(column)}, and they "
                "were read as parallel links; if they are surveys, give a table with a column "
                "called time, in which a link keeps its id"
            )
            return


def _warn_if_radio_channels(contents: Contents, link: Ints) -> None:
    for column in (name for name in contents.columns if name.lower() == "channel"):
        if len(np.unique(_codes(contents.columns[column]) * len(link) + link)) > link.max() + 1:
            _warn(
                f"{column_name(column)} was not read, so each time is a survey, on any channel; "
                "a k7 file starts with a line of JSON, and a column id keeps channels apart"
            )


def _codes(cells: Sequence[Any]) -> Ints:
    codes: dict[str, int] = {}
    return np.array([codes.setdefault(str(cell), len(codes)) for cell in cells], np.int64)


def _outcome_column(contents: Contents, column: str | None, options: LinkOptions) -> str | None:
    """The column of outcomes, if the rows are single attempts that each worked or failed.

    A column that is always 1 counts if it is called `success` or the like, but not if it is `p`.
    """
    if options.links == "uniform":
        named = columns_meaning(contents.columns, "probability", "loss", "outcome")
        column = next(iter(named), None)
    if column is None or heading_of(column).unit or not holds_outcomes(contents.columns[column]):
        return None
    varied = len(set(map(as_word, contents.columns[column]))) > 1
    is_named = heading_of(column).meaning == "outcome" or column.lower() == "success"
    return column if varied or is_named else None


def _surveys(contents: Contents, times: list[str], link: Ints) -> tuple[list[str], Ints]:
    """The columns that tell the time, and each row's survey."""
    times = _time_columns(contents, times, link)
    if len(times) == 1 and passes_midnight(contents.columns[times[0]]):
        _warn(
            f"{column_name(times[0])} has no dates, so its mornings come before its evenings; "
            "if the trace passes midnight, add a column date"
        )
    survey = np.zeros(len(link), np.int64)
    for column in times:
        ranks = ranks_of(contents.columns[column], contents.where)
        survey = np.unique(survey * len(link) + ranks, return_inverse=True)[1]
    return times, survey


def _time_columns(contents: Contents, times: list[str], link: Ints) -> list[str]:
    """The columns needed to put the rows in order, coarsest first, such as `date` and `hour`."""
    codes = {column: _codes(contents.columns[column]) for column in sorted(times)}
    dated = {column for column in times if is_dated(contents.columns[column][0])}
    level = {column: _level(column) for column in times}
    times = sorted((column for column in codes if codes[column].any()), key=level.__getitem__)
    enough = [c for c in times if len(np.unique(codes[c] * len(link) + link)) == len(link)]
    if enough:
        finest = min(enough, key=lambda column: (codes[column].max(), column not in dated))
        if finest in dated or re.match(ROUNDS, finest.lower()):
            return [finest]
        times = [column for column in times if level[column] < level[finest]] + [finest]
    # A month or a weekday adds nothing to a full date, and sorting by it would give a wrong order.
    known = max((level[column] for column in times if column in dated), default=-1)
    return [c for c in times if c in dated or level[c] > min(known, len(_COARSE_FIRST) - 1)]


def _level(column: str) -> int:
    name = "".join(words_of(column))
    levels = [level for level, part in enumerate(_COARSE_FIRST) if re.search(part, name)]
    return levels[0] if levels and "time" not in name else len(_COARSE_FIRST)


def _averaged(values: Floats, rows: Ints, link: Ints, outcomes: str, times: list[str]) -> Pooled:
    attempts = np.bincount(link)
    unused = "; their times were not used" if times else ""
    _warn(
        f"{column_name(outcomes)} holds only outcomes of 0 or 1, so the {len(link):,} rows were "
        f"read as attempts on {len(rows):,} links; each link's probability is the mean of its "
        f"attempts, which are as few as {attempts.min():,}{unused}"
    )
    note = f"a log of {len(link):,} attempts, averaged for each link"
    return Pooled(rows, (np.bincount(link, values) / attempts)[None], [note])


def _trace(
    contents: Contents, values: Floats, rows: Ints, link: Ints, survey: Ints, options: LinkOptions
) -> Pooled:
    if options.links == "uniform":
        return Pooled(rows, values[rows][None], ["the trace gave only its links"])
    shape = int(survey.max()) + 1, len(rows)
    check_trace(shape[0], len(rows) + int((contents.two_way[rows] | options.undirected).sum()))
    slot = survey * len(rows) + link
    counts = np.bincount(slot, minlength=shape[0] * shape[1])
    trace = np.bincount(slot, values, len(counts)) / np.maximum(counts, 1)
    notes = [
        f"a trace of {shape[0]:,} surveys; each edge's probability is its mean over them"
        if shape[0] > 1
        else "a single survey, so there is no trace to replay"
    ]
    if (np.diff(survey) < 0).any():
        notes.append("the rows were put in order of time")
    if (counts > 1).any():
        row = int(np.flatnonzero(counts[slot] > 1)[-1])
        _warn(
            f"{contents.where(row)}: this link stands twice in one survey, so it has the mean; "
            "give parallel links an id column"
        )
    absent = int((counts == 0).sum())
    if absent and contents.lists_only_links_in_use and options.missing is None:
        means = np.bincount(link, values) / np.bincount(link)
        trace = np.where(counts == 0, np.tile(means, shape[0]), trace)
        notes.append(f"{absent:,} times a link is missing from a survey, and has its own mean")
    elif absent:
        given = 0 if options.missing is None else check_number("missing", options.missing, high=1)
        trace[counts == 0] = given
        notes.append(f"{absent:,} times a link is missing from a survey, and has p = {given:g}")
        if options.missing is None and contents.surveys is None:  # in a k7 file, 0 is right
            remedy = "" if options.links == "fibre" else "; to change that, set --missing"
            _warn(notes[-1] + remedy)
    return Pooled(rows, trace.reshape(shape), notes)


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=3)
