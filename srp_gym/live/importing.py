"""From a network in any form that a user may give to a router's `Links`."""

import contextlib
import hashlib
import os
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from srp_gym.errors import SRPError
from srp_gym.live.links import Links, channel_id, id_separator
from srp_gym.networks.contents import Contents
from srp_gym.networks.links.fibre import warn_of_floor
from srp_gym.networks.links.measures import LinkOptions, choose_model
from srp_gym.networks.links.modelling import Modelled, apply_model
from srp_gym.networks.readers.formats import READ_OPTIONS, read_network, read_options
from srp_gym.networks.reading_report import reading_report
from srp_gym.problem.edge_data import QUANTITIES, STANDARD_KEYS, checked_edge_data
from srp_gym.problem.instance import Instance
from srp_gym.problem.network import Network
from srp_gym.problem.topology import Topology, checked_probabilities


def links_of(network: Any, options: Mapping[str, Any]) -> Links:
    """From a file or table, with the options of `load_instance`, or from an object."""
    if not isinstance(network, Links | Topology | Instance | nx.Graph | Contents):
        links = links_of(read_network(network, **read_options(options)), options)
        if (
            isinstance(network, str | os.PathLike)
            and not all(links.ids)
            and Path(network).is_file()
        ):
            return replace(
                links, file_digest=hashlib.sha256(Path(network).read_bytes()).hexdigest()
            )
        return links
    if isinstance(network, Contents):
        given = {name: value for name, value in options.items() if name not in READ_OPTIONS}
        return _from_contents(network, LinkOptions(**given))
    if options.keys() - {"encoding"}:
        raise SRPError("this network has its edges already: drop the link options")
    if isinstance(network, Links):
        return network
    if isinstance(network, nx.Graph):
        return _from_graph(network)
    topology = network if isinstance(network, Topology) else network.topology
    names, ids = topology.nodes, [None] * topology.num_edges
    links = Links(
        names, names, topology.edges, ids, p_min=topology.p_min, edge_data=topology.edge_data
    )
    if isinstance(network, Topology):
        return links
    return replace(links, probabilities=network.probabilities, positions=network.positions)


def _from_contents(contents: Contents, options: LinkOptions) -> Links:
    modelled, is_measured = _modelled(contents, options)
    if not is_measured:
        modelled = modelled._replace(model="none: only the links are used")
    network, report = modelled.network, reading_report(contents, options, modelled)
    # A router may be asked for any pair, and may avoid any link, so each raised link can matter.
    if is_measured and (modelled.unfloored < network.probabilities).any():
        warn_of_floor(network.p_min, modelled.unfloored, "may change the best route")
    size = len(network.edges)
    if is_measured and choose_model(contents, options)[0] == "lightning" and modelled.dropped:
        every = apply_model(contents, replace(options, amount=0), np.random.default_rng(0))
        network = _with_small_channels(network, every.network)
    ids = network.link_ids or [None] * len(network.edges)
    are_channels = contents.named_by_id and all(ids)
    return Links(
        network.nodes,
        # Formats that give each direction come from running systems, whose ids are addresses.
        tuple(contents.ids) if contents.per_direction else network.nodes,
        network.edges,
        [channel_id(str(own)) for own in ids] if are_channels else ids,
        network.probabilities if is_measured else None,
        aliases=network.aliases,
        positions=network.positions,
        are_channels=are_channels,
        edge_data=network.edge_data,
        small_channels=len(network.edges) - size,
        reading_report=report,
        id_separator=id_separator(str(ids[0])) if are_channels else "",
    )


def _with_small_channels(network: Network, every: Network) -> Network:
    """The edges of `network`, and then those that it has dropped from `every`."""

    def keys(own: Network) -> Iterator[object]:
        ids, data = own.link_ids or [None] * len(own.edges), own.edge_data
        limits = [data[name].tolist() for name in QUANTITIES if name in data]
        return zip(own.edges.tolist(), ids, *limits, strict=True)

    kept, is_small = keys(network), []
    wanted = next(kept)
    for key in keys(every):
        is_small.append(key != wanted)
        wanted = wanted if is_small[-1] else next(kept, None)
    if wanted is not None:  # the file's repeated rows were pooled in another way
        return network
    order = np.argsort(is_small, kind="stable")
    return replace(
        network,
        edges=every.edges[order],
        probabilities=np.pad(network.probabilities, (0, sum(is_small))),
        link_ids=every.link_ids and tuple(every.link_ids[edge] for edge in order.tolist()),
        edge_data=every.edge_data.take(order),
    )


def _modelled(contents: Contents, options: LinkOptions) -> tuple[Modelled, bool]:
    """The network, and whether its probabilities come from the file."""
    rng, bare = np.random.default_rng(0), LinkOptions(options.undirected, "uniform")
    try:
        if choose_model(contents, options)[0] != "uniform":
            return apply_model(contents, options, rng), True
    except SRPError as error:
        if options != LinkOptions(options.undirected):
            raise
        modelled = apply_model(contents, bare, rng)
        warnings.warn(f"only the links were read, and no probabilities: {error}", stacklevel=5)
        return modelled, False
    for name, value in vars(options).items():
        if value is not None and name not in ("undirected", "links"):
            warnings.warn(f"{name} had no effect, since no probabilities were read", stacklevel=5)
    return apply_model(contents, bare, rng), False


def _from_graph(graph: "nx.Graph[Any]") -> Links:
    index = {node: place for place, node in enumerate(graph)}
    multigraph: Any = graph if graph.is_multigraph() else None
    listed = (
        multigraph.edges(keys=True, data=True)
        if multigraph
        else [(tail, head, None, data) for tail, head, data in graph.edges(data=True)]
    )
    rows = [
        (index[start], index[end], None if key is None else str(key), {"channel": number} | data)
        for number, (tail, head, key, data) in enumerate(listed)
        for start, end in [(tail, head), (head, tail)][: 1 if graph.is_directed() else 2]
        if tail != head
    ]
    if not rows:
        raise SRPError("the graph has no link between two nodes")
    *ends, ids, attributes = zip(*rows, strict=True)
    links = Links(tuple(index), tuple(index), np.column_stack(ends), ids)
    given = [own.get("p") for own in attributes]
    shared = [name for name in STANDARD_KEYS if all(name in own for own in attributes)]
    with contextlib.suppress(SRPError):  # the graph's attributes may mean something else
        data = {name: [own[name] for own in attributes] for name in shared}
        links = replace(links, edge_data=checked_edge_data(data, links.edges))
    if (lacking := Counter(p is None for p in given)[True]) == 0:
        return replace(links, probabilities=checked_probabilities(links.topology(), given))
    if lacking < len(given):
        warnings.warn(f"{lacking} edges have no 'p', so no edge's is used", stacklevel=4)
    return links
