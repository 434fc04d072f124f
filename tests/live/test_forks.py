"""A Router in workers that were forked from the process that made it."""

import copy
import multiprocessing
import os
import random
import threading

import networkx as nx
import numpy as np
import pytest
from support import ROUTER_AGENTS

from srp_gym import Router

pytestmark = [
    pytest.mark.usefixtures("interpreted"),
    pytest.mark.skipif(not hasattr(os, "fork"), reason="this system does not fork"),
    pytest.mark.filterwarnings("ignore:.*use of fork"),
]
RELAYS = nx.DiGraph([link for relay in "abcdef" for link in (("s", relay), (relay, "g"))])


def in_a_child(work, entropy=0):
    """What `work()` gives in a forked process, whose system gives it other random bits."""

    def run():
        np.random.bit_generator.randbits = random.Random(entropy).getrandbits
        sender.send(work())

    receiver, sender = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(target=run)
    child.start()
    try:
        assert receiver.poll(30), "the child hung or failed"
        return receiver.recv()
    finally:
        child.kill()
        child.join()


def choices(router):
    return "".join(router.route("s", "g", time=1).nodes[1] for _ in range(12))


def used_router(seed, agent):
    router = Router(RELAYS, seed, agent=agent)
    router.report(router.route("s", "g", time=0), delivered=False, time=0)
    return router


@pytest.mark.parametrize("agent", ROUTER_AGENTS)
def test_children_draw_differently_unless_there_is_a_seed(agent):
    draws_at_random = len({choices(used_router(seed, agent)) for seed in range(4)}) == 4
    unseeded, seeded = used_router(None, agent), used_router(0, agent)
    both = [in_a_child(lambda: (choices(unseeded), choices(seeded)), child) for child in (1, 2, 3)]
    assert {ways for _, ways in both} == {choices(seeded)}
    assert len({ways for ways, _ in both}) > 1 or not draws_at_random


def test_a_copy_keeps_its_seed():
    router = copy.deepcopy(used_router(0, "PathTS"))
    assert in_a_child(lambda: choices(router)) == choices(router)


def test_a_child_keeps_what_was_learnt():
    router = used_router(None, "PathTrack")
    assert in_a_child(lambda: router.links(time=1)) == router.links(time=1)


@pytest.mark.parametrize("busy_with", ["report", "save"])
def test_a_fork_waits_for_a_thread_that_is_inside_the_router(busy_with, monkeypatch, tmp_path):
    router, is_inside = Router(RELAYS), threading.Event()
    calls = {
        "report": lambda: router.report(["s", "a"], 1),
        "save": lambda: router.save(tmp_path / "state"),
    }

    def slowly(work):
        def wait_and_work(*arguments):
            is_inside.set()
            threading.Event().wait(0.2)
            return work(*arguments)

        return wait_and_work

    monkeypatch.setattr(router._journal, "add", slowly(router._journal.add))
    monkeypatch.setattr(os, "replace", slowly(os.replace))
    (thread := threading.Thread(target=calls[busy_with])).start()
    is_inside.wait()

    def use():
        router.save(tmp_path / "child")
        return router.links()[0]["tries"]

    assert in_a_child(use) == (busy_with == "report")
    thread.join()
    calls["report"]()
