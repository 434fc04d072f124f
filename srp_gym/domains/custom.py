"""A user's own network."""

import os
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from srp_gym.errors import SRPError, check_integer, check_names, parameters_of
from srp_gym.kernel.randomness import Purpose, generator
from srp_gym.networks.contents import Contents
from srp_gym.networks.links.fibre import warn_if_floor_decides
from srp_gym.networks.links.measures import LinkOptions
from srp_gym.networks.links.modelling import apply_model
from srp_gym.networks.readers.formats import read_network
from srp_gym.networks.readers.saved import FORMAT, read_saved
from srp_gym.problem.instance import Instance
from srp_gym.problem.network import Network
from srp_gym.problem.topology import UnreachableError

if TYPE_CHECKING:
    from pandas import DataFrame

Place = str | os.PathLike[str]


def custom(
    rng: np.random.Generator,
    source: Hashable | None = None,
    goal: Hashable | None = None,
    instance: Instance | None = None,
    network: "Place | DataFrame | Contents | Instance | None" = None,
    undirected: bool = False,
    links: str | None = None,
    column: str | None = None,
    kappa: float | None = None,
    amount: float | None = None,
    missing: float | None = None,
    p_min: float | None = None,
    p_max: float | None = None,
    encoding: str | None = None,
    efficiency: float | None = None,
    source_column: str | int | None = None,
    target_column: str | int | None = None,
    window: float | None = None,
    memories: int | None = None,
) -> Instance:
    """Your own problem: an `instance`, or a `network` file with the options of `load_instance`."""
    given = network if instance is None else instance
    if given is None or (instance is not None and network is not None):
        raise SRPError("a Custom env needs either instance=Instance or network=FILE (--network)")
    if isinstance(given, dict) and given.get("format") == FORMAT:  # from an env's saved spec
        given = read_saved(given)
    ends = source_column, target_column
    read = given if isinstance(given, Contents | Instance) else read_network(given, encoding, *ends)
    if undirected not in (True, False):
        raise SRPError(f"undirected must be True or False, not {undirected!r}")
    fibre = efficiency, window, memories
    options = LinkOptions(undirected, links, column, kappa, amount, missing, p_min, p_max, *fibre)
    if isinstance(read, Contents):
        modelled = apply_model(read, options, rng)
        try:
            made = modelled.network.instance(rng, source, goal)
        except UnreachableError as error:
            hints = [f"{count:,} {what} were left out" for what, count in modelled.dropped.items()]
            if not (undirected or read.per_direction or read.two_way.all()):
                hints.append("links were read one way, so try --undirected")
            raise UnreachableError("; ".join([str(error), *hints])) from None
        warn_if_floor_decides(made, modelled.unfloored)
        return made
    if options not in (LinkOptions(), LinkOptions(amount=0)) or ends != (None, None):
        raise SRPError("an instance has its edges and probabilities already: drop the link options")
    return read if source is None and goal is None else Network.of(read).instance(rng, source, goal)


def load_instance(
    network: "Place | DataFrame",
    source: Hashable | None = None,
    goal: Hashable | None = None,
    *,
    instance_seed: int = 0,
    **options: Any,
) -> Instance:
    """Read a network file, a pandas DataFrame, or a name such as `zoo:Abilene`.

    The format is detected from the content. Any guess that could change the result gives a warning.

    Args:
        network: The file, DataFrame or name.
        source, goal: Nodes, by name or id. One that is left out is drawn at random, at least 3
            hops from the other if possible.
        instance_seed: Seeds the ends that are drawn, and the uniform link model.
        options: Any of the following keywords.
        undirected: Read each link as working both ways.
        links: The link model. By default it is chosen from what the file holds.
        column: The column or attribute that the model reads.
        source_column, target_column: The columns of a table, or the keys of JSON records, that
            hold the two ends of each link. Give their names, or their numbers counted from 1.
        kappa: Fibre loss per km.
        efficiency: The chance that a fibre of length 0 works. By default 1, or SeQUeNCe's own.
        window: Seconds for which a fibre keeps trying. By default it tries once.
        memories: How many tries a fibre makes at a time within the window. By default 1.
        amount: The Lightning payment, in satoshis. With 0, none is fixed and all channels stay.
        missing: The probability of a link that gives none, or is absent from a survey.
        p_min, p_max: The range of the uniform model. `p_min` is also the fibre model's floor.
        encoding: The text encoding, if the file does not mark it.

    Examples:
        >>> instance = srp_gym.load_instance("examples/links.csv", "Delft", "Leiden")
        >>> instance.topology.path_nodes(instance.optimal_path)
        ('Delft', 'Leiden')
    """
    check_names("option", options, parameters_of(custom, skip=["rng", "instance"]))
    rng = generator(check_integer("instance_seed", instance_seed, low=0), Purpose.INSTANCE)
    return custom(rng, source, goal, network=network, **options)
