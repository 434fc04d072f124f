"""A Router among real processes: `python examples/udp/demo.py`.

A sender finds the best route through lossy relays, is killed, and carries on from its saved state.
Then a link turns bad, and it moves. With `--end-to-end` only the far end answers, so the sender
never learns where a packet was lost.
"""

import argparse
import json
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from subprocess import PIPE, Popen

LINKS = {"sa": 0.95, "ag": 0.9, "sb": 0.8, "bg": 0.75, "ab": 0.5, "sg": 0.2}
STEADY = 15  # rounds with one best route


def start(stack: ExitStack, script: str, *arguments: str) -> "Popen[str]":
    command = [sys.executable, str(Path(__file__).with_name(script)), *arguments]
    process = stack.enter_context(Popen(command, stdin=PIPE, stdout=PIPE, text=True))
    stack.callback(process.kill)
    return process


def next_line(process: "Popen[str]") -> str:
    line = process.stdout.readline() if process.stdout else ""
    return line.strip() or sys.exit(f"{process.args!r} has stopped")


def wait_for(route: str, sender: "Popen[str]") -> str:
    steady = 0
    for rounds in range(1, 500):
        line = next_line(sender)
        steady = steady + 1 if line.startswith(f"{route}:") else 0
        if steady == STEADY:
            return f"{line}, the best from round {rounds - STEADY + 1} on"
    sys.exit(f"the sender did not settle on {route}")


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--end-to-end", action="store_true", help="only the far end sends receipts")
parser.add_argument("--seed", type=int, default=0, help="for the losses and the router")
options = parser.parse_args()

with ExitStack() as stack:
    state = Path(stack.enter_context(tempfile.TemporaryDirectory()), "router.state")
    relays = {name: start(stack, "relay.py", f"{name}{options.seed}") for name in "abg"}
    for link, chance in LINKS.items():
        print(link[0], chance, file=relays[link[1]].stdin, flush=True)
    ports = {name: int(next_line(relay)) for name, relay in relays.items()}
    network = {"links": list(LINKS), "ports": ports, **vars(options)}
    arguments = "sender.py", str(state), json.dumps(network)

    sender = start(stack, *arguments)
    print("Started:", next_line(sender))
    print("Found:", wait_for("s -> a -> g", sender))

    sender.kill()
    sender.wait()
    sender = start(stack, *arguments)
    print("Killed, and started again:", next_line(sender))
    print("Kept:", wait_for("s -> a -> g", sender))

    print("a", 0.05, file=relays["g"].stdin, flush=True)
    print("The link a -> g now loses 95% of its packets")
    print("Moved:", wait_for("s -> b -> g", sender))
