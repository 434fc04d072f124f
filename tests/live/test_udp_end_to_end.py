"""The UDP example when only the far end answers. The sender runs in this process, to save time."""

import json
import runpy
import socket
import sys
from contextlib import ExitStack
from pathlib import Path
from subprocess import PIPE, Popen

import networkx as nx
import pytest

from srp_gym import Router

UDP = Path(__file__).parents[2] / "examples" / "udp"
LINKS = {"sa": 1, "ag": 1, "sb": 1, "bg": 0.2, "sg": 0.1}
ROUNDS = 10


class Done(Exception):
    pass


@pytest.fixture(scope="module")
def ports():
    with ExitStack() as stack:
        relays = {}
        for name in "abg":  # a relay's argument is its seed
            relay = Popen([sys.executable, UDP / "relay.py", name], stdin=PIPE, stdout=PIPE)
            relays[name] = stack.enter_context(relay)
        for (tail, head), chance in LINKS.items():
            relays[head].stdin.write(f"{tail} {chance}\n".encode())
            relays[head].stdin.flush()
        yield {name: int(relay.stdout.readline()) for name, relay in relays.items()}


def test_the_sender_finds_the_route_from_deliveries_alone(ports, tmp_path):
    reports = []

    class Stopping(Router):
        def report(self, route, **told):
            reports.append(told)
            super().report(route, **told)

        def save(self, path):
            if len(reports) == ROUNDS * sender["IN_FLIGHT"]:
                raise Done

    sender = runpy.run_path(str(UDP / "sender.py"))
    router = Stopping(nx.DiGraph(map(tuple, LINKS)), seed=0)
    with pytest.raises(Done):
        sender["send"](router, ports, tmp_path / "state", end_to_end=True)
    assert {tuple(told.items()) for told in reports} == {
        (("delivered", True),),
        (("delivered", False),),
    }
    assert router.best("s", "g").nodes == ("s", "a", "g")


@pytest.mark.parametrize(("end_to_end", "hops"), [(False, 1), (True, 2)])
def test_where_the_first_receipt_comes_from(ports, end_to_end, hops):
    with socket.socket(type=socket.SOCK_DGRAM) as port:
        port.bind(("127.0.0.1", 0))
        port.settimeout(10)
        packet = {"nodes": "sag", "ports": [ports["a"], ports["g"]], "hops": 0}
        packet |= {"sender": port.getsockname()[1], "end_to_end": end_to_end}
        port.sendto(json.dumps(packet).encode(), ("127.0.0.1", ports["a"]))
        assert json.loads(port.recv(4096))["hops"] == hops
