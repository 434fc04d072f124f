"""One node on loopback. It prints its port, and ends when its input does.

Each line of input, such as `a 0.9`, sets the share of packets from one neighbour that get through.
"""

import contextlib
import json
import random
import socket
import sys
import threading

HOST = "127.0.0.1"


def relay(port: socket.socket, chances: dict[str, float], rng: random.Random) -> None:
    while True:
        with contextlib.suppress(ConnectionError):  # Windows reports a sender that has gone
            packet = json.loads(port.recv(4096))
            hops = packet["hops"] = packet["hops"] + 1
            if rng.random() < chances.get(packet["nodes"][hops - 1], 0):
                message = json.dumps(packet).encode()
                is_far_end = hops == len(packet["ports"])
                if is_far_end or not packet["end_to_end"]:  # a receipt goes straight to the sender
                    port.sendto(message, (HOST, packet["sender"]))
                if not is_far_end:
                    port.sendto(message, (HOST, packet["ports"][hops]))


if __name__ == "__main__":
    port, chances = socket.socket(type=socket.SOCK_DGRAM), dict[str, float]()
    port.bind((HOST, 0))
    arguments = port, chances, random.Random(sys.argv[1])
    threading.Thread(target=relay, args=arguments, daemon=True).start()
    print(port.getsockname()[1], flush=True)
    for line in sys.stdin:
        neighbour, chance = line.split()
        chances[neighbour] = float(chance)
