"""The lengths, capacities and fees in a file, which become its topology's `edge_data`."""

import re
import warnings
from typing import Any

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Floats, Ints
from srp_gym.networks.contents import Contents, column_name
from srp_gym.networks.links.cells import amounts_in, lengths_in
from srp_gym.networks.links.measures import candidates
from srp_gym.parsing.headings import columns_meaning, heading_of, words_of
from srp_gym.problem.edge_data import INBOUND_FEES, EdgeData, checked_edge_data

POLICY = "base_fee", "fee_ppm", "htlc_min", "htlc_max", "time_lock"
_POLICY_HEADING = re.compile(rf"({'|'.join(POLICY)})(?:_(m?sat)s?)?")


def edge_data_of(
    contents: Contents, rows: Ints, edges: Ints, known: dict[str, Floats], measure: str | None
) -> tuple[EdgeData, list[str]]:
    """The edge data, and the columns that it came from. Edge `i` comes from link `rows[i]`.

    `known` has the lengths or capacities that the link model read from the column `measure`.
    Any other column is optional, so one with a gap or an unclear value is left unread.
    """
    data: dict[str, Any] = {name: np.nan_to_num(values[rows]) for name, values in known.items()}
    columns = []
    for name, column in _fact_columns(contents, measure).items():
        if name not in data and (name not in POLICY or "capacity" in data):
            values = _values(contents, name, column)[rows]
            if np.isfinite(values).all():
                data[name] = values
                columns.append(column)
            elif name in POLICY and column not in contents.used:  # a dump's reader warns itself
                warnings.warn(
                    f"{column_name(column)} has a gap or an invalid value, so it was not read",
                    stacklevel=2,
                )
    for name in filter(contents.used.__contains__, INBOUND_FEES):  # from a dump's reader
        data[name] = np.array(contents.columns[name], np.float64)[rows]
        columns.append(name)
    if "capacity" in data:
        channel = data["channel"] = _channels(contents, rows, edges, data["capacity"])
        # A light client reports only each direction's HTLC limit, so the larger is the capacity.
        largest = np.zeros(len(edges))
        np.maximum.at(largest, channel, data["capacity"])
        data["capacity"] = largest[channel]
    return checked_edge_data(data, edges), columns


def _fact_columns(contents: Contents, measure: str | None) -> dict[str, str]:
    others = [column for column in contents.columns if column != measure]
    policy = {found[1]: column for column in others if (found := _policy_heading(column))}
    sizes = {}
    for name in ("length", "capacity"):
        named = candidates(contents, name, columns_meaning(others, name))
        # With no unit and no fees beside it, a capacity is as often a bandwidth.
        if len(named) == 1 and (name == "length" or policy or heading_of(named[0]).unit):
            sizes[name] = named[0]
    return sizes | policy


def _policy_heading(column: str) -> re.Match[str] | None:
    """For `Base Fee (msat)`, the groups are `base_fee` and `msat`."""
    return _POLICY_HEADING.fullmatch("_".join(words_of(column[:99])))


def _values(contents: Contents, name: str, column: str) -> Floats:
    """The column in km or satoshis, or all NaN if it cannot be read."""
    if name in POLICY and column in contents.used:  # a dump's reader has made numbers of it
        values = np.array(contents.columns[column], np.float64)
        return np.where(values >= 0, values, np.nan)
    policy = _policy_heading(column)
    unit = (policy[2] or "") if policy else heading_of(column).unit
    try:
        if name == "length":
            return lengths_in(contents, column, unit)
        return amounts_in(contents, column, "capacity", unit)
    except SRPError:
        return np.full(len(contents.links), np.nan)


def _channels(contents: Contents, rows: Ints, edges: Ints, capacity: Floats) -> Ints:
    """Opposite edges share a number if they have the same id, or no id and the same capacity."""
    ids = contents.link_ids or contents.columns.get("channel") or [None] * len(contents.links)
    numbers: dict[object, int] = {}
    pairs = zip(rows.tolist(), capacity.tolist(), strict=True)
    own = np.array(
        [numbers.setdefault(str(ids[row] or "") or size, len(numbers)) for row, size in pairs]
    )
    # Among parallel edges that look alike, the n-th one way pairs with the n-th the other way.
    group = _numbered(own, *edges.T)
    order = np.argsort(group, kind="stable")
    nth = np.empty_like(order)
    nth[order] = np.arange(len(order)) - np.searchsorted(group[order], group[order])
    is_two_way = (np.bincount(rows) > 1)[rows]
    own, nth = np.where(is_two_way, -1 - rows, own), np.where(is_two_way, 0, nth)
    return _numbered(own, edges.min(axis=1), edges.max(axis=1), nth)


def _numbered(*columns: Ints) -> Ints:
    """A number for each distinct row of these columns, in the order of first appearance."""
    order = np.lexsort(columns)
    starts = np.append(True, (np.diff(np.array(columns)[:, order]) != 0).any(axis=0))
    numbers = np.empty_like(order)
    numbers[order] = order[starts].argsort().argsort()[starts.cumsum() - 1]
    return numbers
