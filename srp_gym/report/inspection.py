"""What was read from a network file, and what the problem on it looks like."""

import os
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from srp_gym.kernel.randomness import Purpose, generator
from srp_gym.networks.contents import Contents
from srp_gym.networks.links.measures import LinkOptions
from srp_gym.networks.links.modelling import apply_model
from srp_gym.networks.readers.formats import read_network, read_options
from srp_gym.networks.reading_report import reading_report
from srp_gym.problem.instance import Instance
from srp_gym.report.table import TEXT, Table
from srp_gym.text import chance


def read_once(env_args: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The arguments with their network file already read, and lines that say what it held."""
    if "network" not in env_args:
        return dict(env_args), []
    read = read_network(env_args["network"], **read_options(env_args))
    lines = [f"Read {env_args['network']}: a saved instance"]
    if isinstance(read, Contents):
        names = [field.name for field in fields(LinkOptions) if field.name in env_args]
        options = LinkOptions(**{name: env_args[name] for name in names})
        lines = reading_report(
            read, options, apply_model(read, options, generator(0, Purpose.INSTANCE))
        )
    elif os.path.isfile(env_args["network"]):  # its name is the title of the results
        return dict(env_args), lines
    return {**env_args, "network": read}, lines


def describe(instance: Instance) -> list[str]:
    topology, path = instance.topology, instance.optimal_path
    low, median, high = np.quantile(instance.probabilities, [0, 0.5, 1])
    return [
        f"Problem: {topology.num_nodes:,} nodes, {topology.num_edges:,} directed edges, "
        f"from {topology.nodes[topology.source]} to {topology.nodes[topology.goal]}",
        f"Probabilities: {chance(low, 4)} to {chance(high, 4)}, median {chance(median, 4)}",
        f"Best path, {len(path)} {'hop' if len(path) == 1 else 'hops'}: "
        + " -> ".join(map(str, topology.path_nodes(path))),
        f"Its reliability: {chance(instance.optimal_reliability, 6)}",
    ]


def instance_table(instance: Instance) -> Table:
    rows = [line.split(": ", 1) for line in describe(instance)]
    return Table("instance", "Instance", {"": TEXT, " ": TEXT}, rows)
