"""The reading report: lines that say what was read from a file, and what was left out."""

from collections.abc import Mapping, Sequence

from srp_gym.networks.contents import Contents
from srp_gym.networks.links.measures import LinkOptions
from srp_gym.networks.links.modelling import Modelled

_MOST_NAMES = 30


def reading_report(read: Contents, options: LinkOptions, modelled: Modelled) -> list[str]:
    network = modelled.network
    return [
        f"Read {read.origin} ({read.format}): {read.counts()}",
        f"Direction: {_direction(read, options)}",
        f"Link model {modelled.model}",
        *remarks(modelled.notes, modelled.unread, modelled.dropped),
        f"Kept: {len(network.nodes):,} nodes, {len(network.edges):,} directed edges",
    ]


def remarks(notes: Sequence[str], unread: Sequence[str], dropped: Mapping[str, int]) -> list[str]:
    names = [name[:40] for name in unread]
    if len(names) > _MOST_NAMES:
        names[_MOST_NAMES:] = [f"and {len(names) - _MOST_NAMES:,} more"]
    counts = ", ".join(f"{count:,} {what}" for what, count in dropped.items())
    return [
        *(f"Note: {note}" for note in notes),
        f"Not read: {', '.join(names) or 'nothing'}",
        f"Dropped: {counts or 'nothing'}",
    ]


def _direction(read: Contents, options: LinkOptions) -> str:
    if options.undirected:
        return "both ways, by --undirected"
    if read.per_direction:
        return f"each on its own, {read.direction}"
    if read.two_way.any() and not read.two_way.all():
        return f"{read.two_way.sum():,} links both ways and the others one way, {read.direction}"
    return f"{'both ways' if read.two_way.any() else 'one way'}, {read.direction}"
