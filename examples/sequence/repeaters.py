"""A small repeater network in SeQUeNCe 1.3.1, on which the caller may choose each request's path.

A request reserves its path from S to T for one window. SeQUeNCe's own protocols make the
reservation, entangle the links and swap. This only writes the forwarding tables, and listens.
"""

import itertools
from typing import Any, NamedTuple

import networkx as nx
from sequence.app.request_app import RequestApp
from sequence.entanglement_management.generation import (
    EntanglementGenerationA,
    EntanglementGenerationB,
)
from sequence.entanglement_management.swapping import EntanglementSwappingA, EntanglementSwappingB
from sequence.topology.router_net_topo import RouterNetTopo

SECOND = 10**12  # SeQUeNCe counts picoseconds
DELAY_PER_KM = 5 * 10**6
WINDOW = SECOND // 50
NOTICE = SECOND // 100  # for a reservation to reach the far end and come back
LINK_FIDELITY = 0.97
ASKED_FIDELITY = 0.26  # so low that SeQUeNCe never purifies, which would need more memories

# Kilometres and dB/km. The shortest path, through A, has a bad fibre.
LINKS = {
    ("S", "A"): (30, 0.20),
    ("A", "T"): (30, 0.45),
    ("S", "B"): (42, 0.20),
    ("B", "T"): (42, 0.21),
    ("S", "C"): (20, 0.22),
    ("C", "D"): (22, 0.20),
    ("D", "E"): (20, 0.24),
    ("E", "T"): (22, 0.20),
    ("A", "E"): (24, 0.30),
    ("C", "B"): (28, 0.35),
}
PATHS = sorted(map(tuple, nx.all_simple_paths(nx.Graph(list(LINKS)), "S", "T")))


class Hardware(NamedTuple):
    swap_chance: float = 1.0
    memory_seconds: float = -1  # SeQUeNCe's value for a memory that never decays
    least_fidelity: float = 0.0  # the application discards a worse pair


HARDWARE = {
    "ideal": Hardware(),
    "swap": Hardware(swap_chance=0.5),
    "memory": Hardware(memory_seconds=0.005),
    "fidelity": Hardware(least_fidelity=0.9),
}


class Outcome(NamedTuple):
    path: tuple[str, ...]
    heralded: list[bool]  # for each link, whether it did so at least once in the window
    delivered: bool


class Source(RequestApp):
    """The application at S, which notes the fidelity of each pair that it shares with T."""

    def __init__(self, node: Any) -> None:
        super().__init__(node)
        self.fidelities: list[float] = []

    def get_memory(self, info: Any) -> None:
        # Taking a pair resets its memory, so read the fidelity first.
        pairs, fidelity = self.memory_counter, info.fidelity
        super().get_memory(info)
        if self.memory_counter > pairs:
            self.fidelities.append(fidelity)


class Repeaters:
    def __init__(self, hardware: Hardware, seed: int) -> None:
        EntanglementGenerationA.set_global_type("single_heralded")
        EntanglementGenerationB.set_global_type("single_heralded")
        EntanglementSwappingA.set_formalism("bell_diagonal")
        EntanglementSwappingB.set_formalism("bell_diagonal")
        topology = RouterNetTopo(configuration(hardware, seed))
        self._hardware, self._timeline = hardware, topology.get_timeline()
        self._nodes = {node.name: node for node in topology.get_nodes_by_type("QuantumRouter")}
        self._source = Source(self._nodes["S"])
        RequestApp(self._nodes["T"])  # it attaches itself to the node
        self._heralds: set[tuple[str, str]] = set()
        for node in self._nodes.values():
            self._listen_to(node)
        self._timeline.init()

    def seconds(self) -> float:
        return self._timeline.now() / SECOND

    def request(self, path: tuple[str, ...] = ()) -> Outcome:
        """With no path, the forwarding tables stay as they are. At first they are SeQUeNCe's."""
        for here, there in itertools.pairwise(path):
            self._nodes[here].network_manager.get_forwarding_table()["T"] = there
        self._heralds.clear()
        self._source.fidelities.clear()
        start = self._timeline.now() + NOTICE
        self._source.start("T", start, start + WINDOW, 1, ASKED_FIDELITY)
        self._timeline.run()

        taken = tuple(self._source.path)
        if not self._source.reservation_result or (path and taken != path):
            raise RuntimeError(f"SeQUeNCe did not reserve the path {path}")
        heralded = [link in self._heralds for link in itertools.pairwise(taken)]
        least = self._hardware.least_fidelity
        delivered = any(fidelity >= least for fidelity in self._source.fidelities)
        return Outcome(taken, heralded, delivered)

    def _listen_to(self, node: Any) -> None:
        """A node learns of a herald when a link's protocol hands back an entangled memory."""
        update = node.resource_manager.update

        def listening(protocol: Any, memory: Any, state: str) -> None:
            if isinstance(protocol, EntanglementGenerationA) and state == "ENTANGLED":
                self._heralds.add((node.name, protocol.remote_node_name))
            update(protocol, memory, state)

        node.resource_manager.update = listening


def configuration(hardware: Hardware, seed: int) -> dict[str, Any]:
    """What SeQUeNCe would read from a topology file."""
    fibres = nx.Graph([(*ends, {"km": km}) for ends, (km, _) in LINKS.items()])
    seeds = itertools.count(1000 * seed)
    nodes = []
    for name in fibres:
        # A repeater needs a memory for each side.
        node = {"name": name, "type": "QuantumRouter", "memo_size": 2, "template": "router"}
        nodes.append(node | {"seed": next(seeds)})

    quantum = []
    for (one, other), (km, decibels) in LINKS.items():
        link = {"node1": one, "node2": other, "distance": km * 1000, "attenuation": decibels / 1000}
        station = {"type": "meet_in_the_middle", "template": "bsm", "seed": next(seeds)}
        quantum.append(link | station)

    classical = []
    for one, other in itertools.combinations(fibres, 2):
        if fibres.has_edge(one, other):
            km = fibres[one][other]["km"]
        else:
            km = nx.shortest_path_length(fibres, one, other, weight="km")
        classical.append({"node1": one, "node2": other, "delay": km * DELAY_PER_KM})

    memory = {
        "fidelity": LINK_FIDELITY,
        "coherence_time": hardware.memory_seconds,
        "cutoff_ratio": 1.0,
    }
    swapping = {"swapping_success_prob": hardware.swap_chance}
    return {
        "formalism": "bell_diagonal",
        "templates": {
            "router": {"MemoryArray": memory, "EntanglementSwapping": swapping},
            "bsm": {"encoding_type": "single_heralded"},
        },
        "nodes": nodes,
        "qconnections": quantum,
        "cconnections": classical,
    }
