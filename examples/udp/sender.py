"""Sends packets from s to g through the relays. It knows the links, but not how good they are."""

import contextlib
import itertools
import json
import socket
import sys
from pathlib import Path

import networkx as nx

import srp_gym

HOST = "127.0.0.1"
IN_FLIGHT = 10
PATIENCE = 0.03  # seconds of silence, after which the packets still out are lost


def send(router: srp_gym.Router, ports: dict[str, int], state: Path, end_to_end: bool) -> None:
    port, numbers = socket.socket(type=socket.SOCK_DGRAM), itertools.count()
    port.bind((HOST, 0))
    port.settimeout(PATIENCE)
    while True:
        routes = {next(numbers): router.route("s", "g") for _ in range(IN_FLIGHT)}
        for number, route in routes.items():
            way = [ports[str(node)] for node in route.nodes[1:]]
            packet = {"number": number, "nodes": route.nodes, "ports": way, "hops": 0}
            packet["sender"] = port.getsockname()[1]
            packet["end_to_end"] = end_to_end
            port.sendto(json.dumps(packet).encode(), (HOST, way[0]))
        hops = dict.fromkeys(routes, 0)
        with contextlib.suppress(TimeoutError):
            while receipt := json.loads(port.recv(4096)):
                hops[receipt["number"]] = max(hops.get(receipt["number"], 0), receipt["hops"])
        for number, route in routes.items():
            if end_to_end:
                router.report(route, delivered=hops[number] == len(route.edges))
            else:
                router.report(route, hops[number])
        router.save(state)
        print(router.best("s", "g"), flush=True)


if __name__ == "__main__":
    state, network = Path(sys.argv[1]), json.loads(sys.argv[2])
    if state.exists():
        router = srp_gym.Router.load(state)
    else:
        router = srp_gym.Router(nx.DiGraph(map(tuple, network["links"])), network["seed"])
    print(router, flush=True)
    send(router, network["ports"], state, network["end_to_end"])
