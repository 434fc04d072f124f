"""Applying a link model to what a file holds."""

import re
import warnings
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from srp_gym.errors import SRPError, check_number, check_positive
from srp_gym.kernel.arrays import Flags, Floats, read_only
from srp_gym.networks.contents import Contents, column_name
from srp_gym.networks.links import advice, counts, fibre, formulas
from srp_gym.networks.links.cells import amounts_in, shares_in, unit_column, unit_of
from srp_gym.networks.links.edge_facts import edge_data_of
from srp_gym.networks.links.formulas import P_MAX, P_MIN
from srp_gym.networks.links.geography import flat_map
from srp_gym.networks.links.measures import MODELS, LinkOptions, choose_model, warn_of_alternatives
from srp_gym.networks.links.repeats import Pooled, pool
from srp_gym.parsing.headings import heading_of
from srp_gym.problem.network import Network, both_ways
from srp_gym.problem.topology import NO_FLOOR

DEFAULT_AMOUNT = 10_000  # satoshis: a payment that nearly every channel could carry
_SCALED_ETX = 100  # no working link needs this many transmissions, so such an ETX is scaled
_UNDIRECTED = re.compile(r"(?im)(?<!not )\bundirected\b|^sym\b")  # as SNAP and KONECT say it
_SMOOTHING_STEPS = 10  # times that a node with no coordinates moves to the mean of its neighbours
_OPTION_MODELS = {
    "kappa": ("fibre",),
    "efficiency": ("fibre",),
    "amount": ("lightning",),
    "p_max": ("uniform",),
    "missing": ("probability", "percent", "loss", "loss-percent", "etx", "counts", "lightning"),
}


class Modelled(NamedTuple):
    network: Network
    model: str  # in words
    dropped: Counter[str]
    notes: list[str]
    unread: list[str]  # columns and keys
    unfloored: Floats  # each edge's probability before the floor


def apply_model(contents: Contents, options: LinkOptions, rng: np.random.Generator) -> Modelled:
    try:
        return _apply(contents, options, rng)
    except SRPError as error:
        raise SRPError(f"{contents.origin}: {error}") from None


def _apply(contents: Contents, options: LinkOptions, rng: np.random.Generator) -> Modelled:
    _check_links(contents, options)
    model, column = choose_model(contents, options)
    for option, models in _OPTION_MODELS.items():
        if getattr(options, option) is not None and model not in models:
            raise SRPError(f"{option} does not apply to the {model} link model")
    default_floor = P_MIN if model in ("fibre", "uniform") else NO_FLOOR
    floor = check_positive("p_min", default_floor if options.p_min is None else options.p_min, 1)

    read = {column, *contents.used}
    facts: dict[str, Floats] = {}
    if model == "fibre":
        values, facts["length"], words = fibre.transmissions(contents, column, options, floor)
        read |= {fibre.attenuation_column(contents, options), unit_column(contents, column)}
    elif column is None:
        values, words = _uniform(contents, options, floor, rng)
    elif model == "lightning":
        values, facts["capacity"], words = _from_capacities(contents, column, options)
    elif model == "counts":
        (sent,), _ = counts.count_columns(contents)
        values, words = counts.delivery_ratios(contents, sent, column)
        words += _fill_in(contents, sent, values, options.missing)
        read.add(sent)
    else:
        values, words = _from_column(contents, model, column, options)
    down = np.zeros(len(values), np.bool_) if contents.down is None else contents.down
    values[down] = 0
    pooled = pool(contents, values, column, replace(options, links=model))
    unread = [name for name in contents.columns if name not in {*read, *pooled.columns}]
    choices = options.links, options.column, options.kappa, options.efficiency, options.amount
    if all(choice is None for choice in choices):
        warn_of_alternatives(contents, model, column, unread)

    has_amount = model == "lightning" and options.amount != 0
    kept, dropped = _kept_links(contents, pooled, down, has_amount, options.window is not None)
    two_way = contents.two_way[pooled.rows] | bool(options.undirected)
    used = np.column_stack([kept, kept & two_way]).ravel()
    link = np.flatnonzero(used) // 2
    unfloored = np.ascontiguousarray(pooled.values[:, link])
    lowest = floor if model in ("fibre", "uniform") else 0
    surveys, ids = np.maximum(unfloored, lowest), contents.link_ids
    if len(surveys) > 1:
        surveys[unfloored == 0] = 0  # the floor is for long links, not for absent ones
    edges = both_ways(contents.links[pooled.rows])[used]
    edge_data, fact_columns = edge_data_of(contents, pooled.rows[link], edges, facts, column)
    network = Network(
        contents.names,
        edges,
        np.maximum(surveys.mean(axis=0), lowest),
        floor,
        _positions(contents),
        contents.aliases,
        trace=read_only(surveys) if len(surveys) > 1 else None,
        link_ids=tuple(ids[row] for row in pooled.rows[link].tolist()) if ids else None,
        edge_data=edge_data,
    )
    notes = [*contents.notes, *pooled.notes]
    if extra := [name for name in fact_columns if name in unread]:
        notes.append(f"{', '.join(map(column_name, extra))}: kept as edge data only")
    unread = [name for name in unread if name not in fact_columns] + contents.unread
    return Modelled(network, f"{model}: {words}", dropped, notes, unread, unfloored.mean(axis=0))


def _check_links(contents: Contents, options: LinkOptions) -> None:
    if not len(contents.links):
        reasons = [f"{count:,} {what} were left out" for what, count in (+contents.dropped).items()]
        raise SRPError("; ".join(["it has no usable links", *reasons]))
    if options.undirected and contents.per_direction:
        raise SRPError(f"--undirected does not apply: {contents.format} gives its own directions")
    if _UNDIRECTED.search(contents.remarks) and not (options.undirected or contents.two_way.any()):
        warnings.warn(
            "a comment calls the graph undirected, but links were read one way; "
            "unless both directions are listed, set --undirected",
            stacklevel=2,
        )


def _kept_links(
    contents: Contents, pooled: Pooled, down: Flags, has_amount: bool, has_window: bool
) -> tuple[Flags, Counter[str]]:
    """Which links to keep, and how many were dropped for each reason."""
    ends, dead = contents.links[pooled.rows], ~pooled.values.any(axis=0)
    kept, dropped = np.ones(len(ends), np.bool_), Counter[str]()
    for what, marked in {
        "self-loops": ends[:, 0] == ends[:, 1],
        "links marked inactive or down": down[pooled.rows] & dead,
        "directions too small for the amount": dead & has_amount,
        "links too long for the window": dead & has_window,
    }.items():
        dropped[what] = int((kept & marked).sum())
        kept &= ~marked
    if not kept.any():
        hint = "; lower --amount" if has_amount else ""
        raise SRPError(f"no link is left without the {' and '.join(+dropped)}{hint}")
    return kept, contents.dropped + dropped


def _from_column(
    contents: Contents, model: str, column: str, options: LinkOptions
) -> tuple[Floats, str]:
    name, meaning = column_name(column), MODELS[model]
    unit = "percent" if model.endswith("percent") and not heading_of(column).unit else None
    unit = unit or unit_of(contents, column, meaning, chosen=options.column is not None)
    if model == "etx":
        probabilities, words = _from_etx(contents, column), f"1 / {name}, capped at 1"
    else:
        if model.endswith("percent") and unit not in ("", "percent"):
            raise SRPError(f"{name} has the unit {unit}, so it holds no percentages")
        shares = shares_in(contents, column, "percent" if model.endswith("percent") else unit)
        if (shares > 1).any():
            raise advice.above_one(contents, model, column, shares)
        is_loss = model.startswith("loss")
        probabilities, words = (1 - shares, f"1 - {name}") if is_loss else (shares, f"from {name}")
    return probabilities, words + _fill_in(contents, column, probabilities, options.missing)


def _from_capacities(
    contents: Contents, column: str, options: LinkOptions
) -> tuple[Floats, Floats, str]:
    """Each link's probability, its capacity in satoshis, and the model in words."""
    unit = unit_of(contents, column, "capacity", chosen=options.column is not None)
    capacities, name = amounts_in(contents, column, "capacity", unit), column_name(column)
    amount = DEFAULT_AMOUNT if options.amount is None else options.amount
    probabilities = formulas.lightning(capacities, amount)
    words = f"(c + 1 - a) / (c + 1), with c from {name} and --amount {amount:,.0f} satoshis"
    if amount == 0:
        words = f"no fixed amount, so no channel is too small; capacities from {name}"
    words += _fill_in(contents, column, probabilities, options.missing)
    return probabilities, capacities, words


def _from_etx(contents: Contents, column: str) -> Floats:
    transmissions = amounts_in(contents, column, "etx", "")
    if (zero := transmissions == 0).any():
        where = contents.where(int(zero.argmax()))
        raise SRPError(f"{where}: an ETX cannot be 0; if it marks a missing link, leave that out")
    if (transmissions >= _SCALED_ETX).mean() > 1 / 2:
        warnings.warn(
            f"most links have an ETX of {_SCALED_ETX} or more; if it is on a scale, such as "
            "OLSR's 1024 or RPL's 128, divide it by that",
            stacklevel=2,
        )
    return 1 / np.maximum(transmissions, 1)


def _fill_in(contents: Contents, column: str, values: Floats, missing: float | None) -> str:
    """Set empty `values` to `missing`, in place. Return a remark for the reading report."""
    empty = np.isnan(values) & (True if contents.down is None else ~contents.down)
    guessed = contents.guessed if column == contents.measure else None
    if missing is not None:
        empty |= False if guessed is None else guessed
        values[empty] = check_number("missing", missing, high=1)
        return f"; {empty.sum():,} empty, set to {missing}"
    if empty.any():
        raise advice.empty_value(contents, column, empty)
    if guessed is not None and guessed.any():
        warnings.warn(
            f"{guessed.sum():,} directions have a quality of 0, which means unreported, and take "
            "that of the opposite direction; to give them another, set --missing",
            stacklevel=2,
        )
    return ""


def _uniform(
    contents: Contents, options: LinkOptions, low: float, rng: np.random.Generator
) -> tuple[Floats, str]:
    if options.links is None:
        others = ", ".join(repr(name[:40]) for name in list(contents.columns)[:8])
        listed = f" (it has {others})" if others else ""
        warnings.warn(
            f"{contents.origin} gives no probabilities, lengths or capacities, so probabilities "
            f"are drawn at random; if a column has them, set --links and --column{listed}",
            stacklevel=2,
        )
    high = P_MAX if options.p_max is None else options.p_max
    probabilities = formulas.uniform(rng, len(contents.links), low, high)
    return probabilities, f"drawn on [{low:g}, {high:g}] from each topology's seed"


def _positions(contents: Contents) -> Floats | None:
    """Positions for drawing. A node with no coordinates is placed among its neighbours."""
    if contents.coordinates is None:
        return contents.positions
    positions = flat_map(contents.coordinates)
    unknown = np.isnan(positions[:, 0])
    positions[unknown] = positions[~unknown].mean(axis=0)
    tail, head = both_ways(contents.links).T
    degrees = np.bincount(tail, minlength=len(positions))
    loose = unknown & (degrees > 0)
    for _ in range(_SMOOTHING_STEPS if loose.any() else 0):
        sums = [np.bincount(tail, positions[head, axis], len(positions)) for axis in (0, 1)]
        positions[loose] = np.column_stack(sums)[loose] / degrees[loose, None]
    return positions
