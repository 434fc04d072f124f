"""One bad run costs one run, and says why."""

import asyncio
import ctypes
import os
import threading
import time
from typing import NamedTuple

import filelock
import pytest
from support import DIAMOND, wait_for

import srp_gym
from srp_gym import SRPError, SweepError, evaluate
from srp_gym.harness.workers import sandbox

ONE_RUN = {"env_args": {"instance": DIAMOND}, "episodes": 20, "topologies": 1, "seeds": 1}


def agent(select=lambda: (0, 1), **more):
    methods = {"__init__": lambda self, topology: None, "update": lambda self, path, hops: None}
    methods |= {name: staticmethod(f) for name, f in {"select": select, **more}.items()}
    return type("Mine", (), methods)


def failures(agents, **options):
    with pytest.raises(SweepError, match="its traceback is in") as raised:
        evaluate("SRP-Custom-v0", agents, **ONE_RUN | options)
    return raised.value.results, {key[0]: e for key, e in raised.value.results.unfinished.items()}


@pytest.mark.slow
def test_every_kind_of_fault_is_named_and_the_rest_still_run_side_by_side(tmp_path):
    def throw(make):
        def select():
            raise make()

        return agent(select)

    def meeting(own, other):
        def select():
            (tmp_path / own).touch()
            for _ in range(6000):
                if (tmp_path / other).exists():
                    return 0, 1
                time.sleep(0.01)

        return agent(select)

    agents = {
        "exit": agent(lambda: os._exit(1)),
        "segfault": agent(lambda: ctypes.string_at(0)),
        "cancelled": throw(asyncio.CancelledError),
        "interrupt": throw(KeyboardInterrupt),
        "lock": throw(lambda: RuntimeError(threading.Lock())),
        "unsendable": agent(threading.Lock().locked),
        "nodes": agent(greedy_path=lambda: (0, 1, 2)),
        "first": meeting("first", "second"),
        "second": meeting("second", "first"),
    }
    results, errors = failures(agents, jobs=2, out=tmp_path / "out")
    assert [run.agent for run in results] == ["first", "second"]
    assert errors["exit"] == errors["segfault"] == "its process died"
    assert errors["cancelled"].startswith("CancelledError")
    assert errors["interrupt"].startswith("KeyboardInterrupt")
    assert "test_faults.py, line" in errors["lock"]
    assert "pickle" in errors["unsendable"]
    assert "greedy_path() must give edge indices" in errors["nodes"]
    kept = {key[0]: file.read_text() for key, file in results.tracebacks.items()}
    assert "raise make()" in kept["lock"]
    assert "string_at" in kept["segfault"]


@pytest.mark.slow
def test_a_slip_in_a_compiled_agent_from_a_notebook_is_an_error():
    @srp_gym.compiled
    def inverse(x):
        return 1 / x

    @srp_gym.compiled
    class Rule(NamedTuple):
        shift: int
        shape: float

        def level(self, evidence):
            return 0.0

        def explore(self, evidence, edge, level):
            return evidence.stream.beta(self.shape, inverse(1 + evidence.tries[edge + self.shift]))

        def exploit(self, evidence, edge):
            return 0.5

    class Slip(srp_gym.LogDijkstra):
        def __init__(self, topology, seed, shift=0, shape=1.0):
            super().__init__(topology, Rule(shift, shape), seed)

    results, errors = failures(
        [(Slip, {"shift": 1}), (Slip, {"shape": float("nan")}), Slip], jobs=1
    )
    assert [run.agent for run in results] == ["Slip"]
    assert errors["Slip,shift=1"].startswith("IndexError")
    assert "NaN" in errors["Slip,shape=nan"]


def test_a_worker_exits_when_its_parents_lock_is_free(tmp_path, monkeypatch):
    """On Windows, getppid() does not change when the parent dies, as it does not here."""
    exited = threading.Event()
    monkeypatch.setattr(os, "_exit", lambda _: exited.set())
    monkeypatch.setattr(sandbox, "_REPORT_SECONDS", 0.01)
    with filelock.FileLock(tmp_path / "lock"):
        files = tmp_path / "lock", tmp_path / "gauge"
        threading.Thread(target=sandbox._watch_parent, args=(os.getppid(), *files)).start()
        wait_for(files[1].exists)
        assert not exited.is_set()
    assert exited.wait(60)


def test_a_greedy_walk_that_leads_nowhere_is_pointed_out():
    with pytest.warns(UserWarning, match=r"Mine: greedy_path\(\) gave a walk"):
        [run] = evaluate("SRP-Custom-v0", agent(greedy_path=lambda: (5,)), **ONE_RUN)
    assert run.optimal_at_end is False


@pytest.mark.parametrize(
    ("size", "limit"),
    [
        ({"episodes": 10**12}, "10000000000"),
        ({"topologies": range(10**12)}, "1,000,000"),
        ({"topologies": 10**4, "seeds": 10**4}, "limit is 1,000,000"),
    ],
)
def test_a_sweep_that_could_never_end_is_refused(size, limit):
    with pytest.raises(SRPError, match=limit):
        evaluate("SRP-Grid-v0", "PathTS", **size)
