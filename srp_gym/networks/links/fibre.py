"""The fibre model: from lengths or coordinates to probabilities, above a floor."""

import math
import warnings

import numpy as np

from srp_gym.errors import SRPError, check_number
from srp_gym.kernel.arrays import Floats
from srp_gym.networks.contents import Contents, column_name
from srp_gym.networks.links import formulas
from srp_gym.networks.links.cells import amounts_in, lengths_in, unit_column, unit_of
from srp_gym.networks.links.geography import great_circle_km
from srp_gym.networks.links.measures import LinkOptions, candidates
from srp_gym.problem.instance import TOLERANCE, Instance
from srp_gym.routing.distances import costs_to

_SMALLEST = 1e-300
_USUAL_DETOURS = 0.9, 20  # a link's length over the great-circle distance between its ends


def attenuation_column(contents: Contents, options: LinkOptions) -> str | None:
    found = candidates(contents, "attenuation", contents.columns) if options.kappa is None else []
    return found[0] if found else None


def transmissions(
    contents: Contents, column: str | None, options: LinkOptions, floor: float
) -> tuple[Floats, Floats, str]:
    """Each link's probability before the floor is applied, its length, and the model in words."""
    lengths, origin = np.full(len(contents.links), np.nan), "great-circle distances"
    if column is not None:
        unit = unit_of(contents, column, "length", chosen=options.column is not None)
        lengths = lengths_in(contents, column, unit)
        origin = f"lengths from {column_name(column)}, in {unit or 'km'}"
        if units := unit_column(contents, column):
            origin = f"lengths from {column_name(column)}, in the units of {column_name(units)}"
    if contents.coordinates is not None:
        direct = great_circle_km(*(contents.coordinates[end] for end in contents.links.T))
        _warn_if_unit_is_wrong(lengths, direct, origin)
        lengths = np.where(np.isnan(lengths), direct, lengths)
    lengths = _or_median(lengths, "length", "km")

    loss: float | Floats
    if own := attenuation_column(contents, options):
        decibels = amounts_in(contents, own, "attenuation", unit_of(contents, own, "attenuation"))
        loss = _or_median(decibels, "attenuation", "dB/km") * math.log(10) / 10
        words = f"the file's own attenuation in dB/km, with {origin}"
    else:
        loss = check_number("kappa", formulas.KAPPA if options.kappa is None else options.kappa)
        words = f"exp(-kappa km), with --kappa {loss:g} and {origin}"
    efficiency = 1.0 if options.efficiency is None else options.efficiency
    with np.errstate(over="ignore", invalid="ignore"):
        probabilities = np.nan_to_num(formulas.fibre(lengths, loss, efficiency))
    if options.efficiency is None and contents.efficiencies is not None:
        probabilities *= contents.efficiencies
        low, high = contents.efficiencies.min(), contents.efficiencies.max()
        span = f"{low:.4g}" if low == high else f"{low:.4g} to {high:.4g}"
        words += f", times {span} for Bell measurement and detectors (--efficiency replaces it)"
    elif efficiency < 1:
        words += f", times --efficiency {efficiency:g}"
    probabilities = formulas.in_window(probabilities, lengths, options.window, options.memories)
    is_floored = probabilities <= floor
    if options.window is not None:
        words += f", tried for --window {options.window:g} s by --memories {options.memories or 1}"
        is_floored &= probabilities > 0  # the others are dropped
    if (floored := int(is_floored.sum())) > len(lengths) / 2:
        halving = math.log(2) / max(float(np.median(lengths)), 1)
        warnings.warn(
            f"{floored:,} of {len(lengths):,} links land on the probability floor of {floor:g}, so "
            f"they look alike; lower --kappa, for example to {halving:.1g}",
            stacklevel=2,
        )
    return probabilities, lengths, f"{words}; floor {floor:g}"


def warn_if_floor_decides(instance: Instance, unfloored: Floats) -> None:
    """Warn if the best path under `unfloored`, the probabilities before clipping, is another."""
    topology = instance.topology
    if (unfloored >= instance.probabilities).all():
        return
    costs = np.abs(np.log(np.maximum(unfloored, _SMALLEST)))
    least = costs_to(topology.num_nodes, topology.edges, costs, topology.goal)[0][topology.source]
    if costs[list(instance.optimal_path)].sum() > least + TOLERANCE:
        warn_of_floor(topology.p_min, unfloored, "changes the best path")


def warn_of_floor(floor: float, unfloored: Floats, effect: str) -> None:
    lower = 10.0 ** math.floor(math.log10(max(unfloored.min(), _SMALLEST)))
    warnings.warn(
        f"the probability floor of {floor:g} {effect}, since it makes long links look better "
        f"than they are; lower it with --env-arg p_min={lower:g} (p_min= in Python)",
        stacklevel=3,
    )


def _warn_if_unit_is_wrong(lengths: Floats, direct: Floats, origin: str) -> None:
    """Compare the lengths with the `direct` distances between the nodes' coordinates."""
    known = np.isfinite(lengths) & (direct > 0)
    ratio = np.median(lengths[known] / direct[known]) if known.any() else 1
    if not _USUAL_DETOURS[0] <= ratio <= _USUAL_DETOURS[1]:
        warnings.warn(
            f"the {origin}, are about {ratio:,.4g} times the distances between the nodes' "
            "coordinates; if they are in metres or another unit, say so in their name, "
            "as in length_m",
            stacklevel=2,
        )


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
