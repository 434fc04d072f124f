import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import DIAMOND

from srp_gym import Router

DEMO = Path(__file__).parents[2] / "examples" / "udp" / "demo.py"
DIES_WHILE_SAVING = """
import os, signal, sys
from pathlib import Path
from srp_gym.live.state_file import read_state, write_state

def write_half(path, content, write=Path.write_bytes):
    write(path, content[: len(content) // 2])
    os.kill(os.getpid(), signal.SIGKILL)

Path.write_bytes = write_half
write_state(read_state(Path(sys.argv[1])), Path(sys.argv[2]))
"""


@pytest.mark.slow
def test_a_sender_finds_the_route_resumes_and_moves():
    output = subprocess.check_output([sys.executable, DEMO], text=True, timeout=300)
    fresh, resumed = (int(one.replace(",", "")) for one in re.findall(r"([\d,]+) attempts", output))
    assert fresh == 0
    assert resumed >= 150
    assert re.findall(r"(\w+): s -> (\w) -> g", output) == [
        ("Found", "a"),
        ("Kept", "a"),
        ("Moved", "b"),
    ]


def test_a_kill_half_way_through_a_save_leaves_the_old_file(tmp_path):
    router = Router(DIAMOND)
    router.save(old := tmp_path / "old")
    before = router.links()
    router.report(["s", "a"], 1)
    router.save(new := tmp_path / "new")
    assert subprocess.run([sys.executable, "-c", DIES_WHILE_SAVING, new, old]).returncode == -9
    assert Router.load(old).links() == before
