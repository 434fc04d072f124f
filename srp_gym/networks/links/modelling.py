"""Applying a link model to what a file holds."""

import math
import warnings
from collections import Counter
from typing import NamedTuple

import numpy as np

from srp_gym.errors import SRPError, check_number, check_positive
from srp_gym.kernel.arrays import Floats, read_only
from srp_gym.networks.contents import Contents
from srp_gym.networks.headings import meaning_of
from srp_gym.networks.limits import check_trace
from srp_gym.networks.links import formulas
from srp_gym.networks.links.formulas import KAPPA, P_MAX, P_MIN
from srp_gym.networks.links.geography import flat_map, great_circle_km
from srp_gym.networks.links.measures import (
    LinkOptions,
    choose_model,
    column_name,
    columns_meaning,
    numbers_in,
)
from srp_gym.networks.network import Network, both_ways
from srp_gym.problem.topology import NO_FLOOR

DEFAULT_AMOUNT = 10_000  # satoshis: a payment that nearly every channel could carry
_OPTION_MODELS = {
    "kappa": ("fibre",),
    "amount": ("lightning",),
    "p_max": ("uniform",),
    "missing": ("probability", "percent", "loss", "loss-percent", "etx", "lightning"),
}


class Modelled(NamedTuple):
    network: Network
    model: str  # in words
    dropped: Counter[str]


def apply_model(contents: Contents, options: LinkOptions, rng: np.random.Generator) -> Modelled:
    try:
        return _apply(contents, options, rng)
    except SRPError as error:
        raise SRPError(f"{contents.origin}: {error}") from None


def _apply(contents: Contents, options: LinkOptions, rng: np.random.Generator) -> Modelled:
    if not len(contents.links):
        raise SRPError("it has no usable links")
    if options.undirected and contents.per_direction:
        raise SRPError(f"--undirected does not apply: {contents.format} gives its own directions")
    model, column = choose_model(contents, options)
    for option, models in _OPTION_MODELS.items():
        if getattr(options, option) is not None and model not in models:
            raise SRPError(f"{option} does not apply to the {model} link model")
    default_floor = P_MIN if model in ("fibre", "uniform") else NO_FLOOR
    floor = check_positive("p_min", default_floor if options.p_min is None else options.p_min, 1)

    kept = contents.links[:, 0] != contents.links[:, 1]
    dropped = contents.dropped + Counter({"self-loops": int((~kept).sum())})
    if model == "fibre":
        probabilities, words = _fibre(contents, column, options.kappa, floor)
    elif column is None or model == "uniform":
        probabilities, words = _uniform(contents, options, floor, rng)
    else:
        probabilities, words = _from_column(contents, model, column, options)
    if model == "lightning":
        dropped += Counter(
            {"directions too small for the amount": int((probabilities[kept] == 0).sum())}
        )
        kept &= probabilities > 0
    if not kept.any():
        raise SRPError("no link is left" + ("; lower --amount" if model == "lightning" else ""))

    if contents.surveys is not None:
        return Modelled(_replayed(contents, probabilities, floor), f"{model}: {words}", dropped)
    used = np.column_stack([kept, kept & (contents.two_way | bool(options.undirected))]).ravel()
    edges, probabilities = both_ways(contents.links)[used], probabilities.repeat(2)[used]
    network = Network(
        contents.names, edges, probabilities, floor, _positions(contents), contents.aliases
    )
    return Modelled(network, f"{model}: {words}", dropped)


def _replayed(contents: Contents, probabilities: Floats, floor: float) -> Network:
    assert contents.surveys is not None
    edges, edge = np.unique(contents.links, axis=0, return_inverse=True)
    check_trace(surveys := int(contents.surveys.max()) + 1, len(edges))
    trace = np.zeros((surveys, len(edges)))
    trace[contents.surveys, edge.ravel()] = probabilities
    return Network(contents.names, edges, trace.mean(axis=0), floor, trace=read_only(trace))


def _from_column(
    contents: Contents, model: str, column: str, options: LinkOptions
) -> tuple[Floats, str]:
    name = column_name(column)
    if model == "lightning":
        amount = check_number(
            "amount", DEFAULT_AMOUNT if options.amount is None else options.amount, 1
        )
        probabilities = formulas.lightning(numbers_in(contents, column), amount)
        words = f"(c + 1 - a) / (c + 1), with c from {name} and --amount {amount:,.0f} satoshis"
    elif model == "etx":
        transmissions = numbers_in(contents, column)
        if (zero := transmissions == 0).any():
            raise SRPError(f"{contents.where(int(zero.argmax()))}: an ETX cannot be 0")
        probabilities, words = 1 / np.maximum(transmissions, 1), f"1 / {name}, capped at 1"
    else:
        shares = numbers_in(contents, column, percent=model.endswith("percent"), share=True)
        if (shares > 1).any():
            raise _above_one(contents, model, column, int((shares > 1).argmax()))
        is_loss = model.startswith("loss")
        probabilities, words = (1 - shares, f"1 - {name}") if is_loss else (shares, f"from {name}")
    empty = np.isnan(probabilities)
    if options.missing is not None:
        probabilities[empty] = check_number("missing", options.missing, high=1)
        words += f"; {empty.sum():,} empty, set to {options.missing}"
    elif empty.any():
        raise SRPError(
            f"{contents.where(int(empty.argmax()))}: {name} is empty; "
            "give such links a probability with --missing (0 for a dead link)"
        )
    return probabilities, words


def _above_one(contents: Contents, model: str, column: str, link: int) -> SRPError:
    cell = str(contents.columns[column][link])
    problem = f"{contents.where(link)}: {cell} in {column_name(column)} is no probability in [0, 1]"
    if model.endswith("percent") or "%" in cell:
        return SRPError(problem)
    percent = "loss-percent" if model == "loss" else "percent"
    return SRPError(
        f"{problem}; for percentages use --links {percent}, for kilometres --links fibre"
    )


def _fibre(
    contents: Contents, column: str | None, kappa: float | None, floor: float
) -> tuple[Floats, str]:
    lengths, origin = np.full(len(contents.links), np.nan), "great-circle distances"
    if column is not None:
        in_metres = meaning_of(column) == "metres"
        lengths = numbers_in(contents, column) / (1000 if in_metres else 1)
        origin = f"lengths from {column_name(column)}, in {'metres' if in_metres else 'km'}"
    if contents.coordinates is not None:
        crow = great_circle_km(*(contents.coordinates[end] for end in contents.links.T))
        lengths = np.where(np.isnan(lengths), crow, lengths)
    lengths = _or_median(lengths, "length", "km")

    loss: float | Floats
    if kappa is None and (own := columns_meaning(contents.columns, "attenuation")):
        loss = _or_median(numbers_in(contents, own[0]), "attenuation", "dB/km") * math.log(10) / 10
        words = f"the file's own attenuation in dB/km, with {origin}"
    else:
        loss = check_number("kappa", KAPPA if kappa is None else kappa)
        words = f"exp(-kappa km), with --kappa {loss:g} and {origin}"
    with np.errstate(over="ignore", invalid="ignore"):
        probabilities = np.nan_to_num(formulas.fibre(lengths, loss))
    if (floored := int((probabilities <= floor).sum())) > len(lengths) / 2:
        halving = math.log(2) / max(float(np.median(lengths)), 1)
        warnings.warn(
            f"{floored:,} of {len(lengths):,} links land on the probability floor of {floor:g}, so "
            f"they look alike; lower --kappa, for example to {halving:.1g}",
            stacklevel=2,
        )
    return np.maximum(probabilities, floor), f"{words}; floor {floor:g}"


def _or_median(values: Floats, what: str, unit: str) -> Floats:
    unknown = np.isnan(values)
    if unknown.all():
        raise SRPError(f"no link has a {what}; try --links uniform")
    median = float(np.median(values[~unknown]))
    if unknown.any():
        warnings.warn(
            f"{unknown.sum():,} of {len(values):,} links have no {what}, "
            f"and take the median of the others, {median:.4g} {unit}",
            stacklevel=2,
        )
    return np.where(unknown, median, values)


def _uniform(
    contents: Contents, options: LinkOptions, low: float, rng: np.random.Generator
) -> tuple[Floats, str]:
    if options.links is None:
        warnings.warn(
            f"{contents.origin} gives no probabilities, lengths or capacities, so probabilities "
            "are drawn at random; if a column has them, set --links and --column",
            stacklevel=2,
        )
    high = P_MAX if options.p_max is None else options.p_max
    probabilities = formulas.uniform(rng, len(contents.links), low, high)
    return probabilities, f"drawn on [{low:g}, {high:g}] from each topology's seed"


def _positions(contents: Contents) -> Floats | None:
    """The map, where a node with no coordinates sits among its neighbours."""
    if contents.coordinates is None:
        return contents.positions
    positions = flat_map(contents.coordinates)
    unknown = np.isnan(positions[:, 0])
    positions[unknown] = positions[~unknown].mean(axis=0)
    tail, head = both_ways(contents.links).T
    degrees = np.bincount(tail, minlength=len(positions))
    loose = unknown & (degrees > 0)
    for _ in range(10 if loose.any() else 0):
        sums = [np.bincount(tail, positions[head, axis], len(positions)) for axis in (0, 1)]
        positions[loose] = np.column_stack(sums)[loose] / degrees[loose, None]
    return positions
