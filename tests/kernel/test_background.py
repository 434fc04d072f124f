"""Compiling in the background: the caller never compiles, and a fork or an exit harms nothing."""

import os
import subprocess
import sys

import pytest

from srp_gym import Router
from srp_gym.kernel import jit

COUNTER = """
from typing import NamedTuple
import numpy as np
from srp_gym import compiled

@compiled
class Counter(NamedTuple):
    calls: np.ndarray
    def count(self, step: int) -> int:
        self.calls[0] += step
        return self.calls[0]
"""
SERVICE = """
import os, sys, time
import numpy as np
from srp_gym.kernel import jit
from srp_gym.kernel.background import Turns, helper
from srp_gym.kernel.compilers import has_compiled
from srp_counter import Counter

jit.is_ours = lambda module: True
counter, turns, calls = jit.native(Counter(np.zeros(1, np.int64))), Turns(), 0

def serve_until(is_done):
    global calls
    while not is_done():
        with turns:
            calls += 1
            assert counter.count(1) == calls
        time.sleep(0.001)

serve_until(lambda: helper._process or counter._machine_methods)
if sys.argv[1] == "exit":
    sys.exit(print(helper._process.pid))
child = os.fork()
serve_until(lambda: counter._machine_methods)
assert not has_compiled.is_set()
if child:
    assert os.waitpid(child, 0)[1] == 0
"""


@pytest.mark.parametrize("can_write", [True, False])
@pytest.mark.slow
def test_a_service_goes_on_while_another_process_compiles(can_write, tmp_path):
    def serve(ending):
        command = [sys.executable, "-c", SERVICE, ending]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, timeout=200)

    (tmp_path / "srp_counter.py").write_text(COUNTER)
    (tmp_path / "__pycache__").touch()  # a file in the folder's place stops even root
    cache = str(tmp_path / ("cache" if can_write else "__pycache__/cache"))
    environment = os.environ | dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"], cache)
    environment["SRP_GYM_INTERPRET_SECONDS"] = "0.02"
    if can_write:
        with pytest.raises(ProcessLookupError):
            os.kill(int(serve("exit")), 0)
    serve("fork")


@pytest.mark.parametrize("agent", ["PathTrack", "PathDetour"])
@pytest.mark.slow
def test_after_warming_up_no_kind_of_request_is_interpreted(agent, cli, monkeypatch):
    from support import DIAMOND

    Router(DIAMOND, 0, agent=agent).route("s", "g")  # a service may have started before it
    assert cli("compile", agent)[:2] == (0, f"Compiled {agent}\n")
    monkeypatch.setattr(jit.Allowance, "run", None)
    router, peer = (Router(DIAMOND, 0, agent=agent) for _ in range(2))
    for one, time in (peer, 3), (router, 2), (router, 1):
        one.report(one.route("s", "g", retry=1, time=time), 1, time=time)
    router.merge(peer)
    assert router.best("s", "g", time=3).reliability > 0
    assert sum(row["tries"] for row in router.links()) == 6
