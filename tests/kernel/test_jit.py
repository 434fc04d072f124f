import gc
import importlib
import inspect
import os
import subprocess
import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest
from support import DIAMOND

import srp_gym.routing.search  # noqa: F401
from srp_gym.kernel import cache, compilers
from srp_gym.kernel.cache import source_digest
from srp_gym.kernel.jit import compiled, native
from srp_gym.learning.evidence import Evidence, new_evidence

OUTER = """
from typing import NamedTuple
from srp_gym.kernel.jit import _entry_point, compiled, native
from srp_inner import constant

@compiled
class Outer(NamedTuple):
    x: int
    def value(self):
        return self.x + constant()

def report():
    value = native(Outer(1), eager=True).value()
    print(value, sum(_entry_point(Outer.value, (Outer,)).stats.cache_hits.values()))
"""
INNER = "from srp_gym.kernel.jit import compiled\n@compiled\ndef constant():\n    return {}\n"


def test_the_cache_is_used_until_any_source_changes_or_it_is_damaged(tmp_path):
    def report():
        command = [sys.executable, "-B", "-c", "import srp_outer; srp_outer.report()"]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    (tmp_path / "srp_outer.py").write_text(OUTER)
    (tmp_path / "srp_inner.py").write_text(INNER.format(10))
    assert report() == ["11", "0"]
    assert report() == ["11", "1"]
    (tmp_path / "srp_inner.py").write_text(INNER.format(20))
    assert report() == ["21", "0"]
    for file in (tmp_path / "cache").rglob("*.nbc"):
        content = bytearray(file.read_bytes())
        content[len(content) // 2] ^= 1
        file.write_bytes(content)
    assert report() == ["21", "0"]


@pytest.mark.parametrize(
    ("imported", "used", "defined"),
    [
        ("from srp_values import STEP", "STEP", "STEP = {}"),
        ("from srp_values import STEPS", "STEPS[1]", "STEPS = 0, {}"),
        ("import srp_values", "srp_values.ROW[0]", "import numpy\nROW = numpy.array([{}])"),
    ],
)
def test_the_digest_follows_imported_constants(imported, used, defined, tmp_path, monkeypatch):
    def digest(value):
        (tmp_path / "srp_values.py").write_text(defined.format(value))
        for name in "srp_outer", "srp_inner", "srp_values":
            monkeypatch.delitem(sys.modules, name, raising=False)
        outer = importlib.import_module("srp_outer").Outer
        return source_digest((outer,), {"srp_outer", "srp_inner"})

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "srp_outer.py").write_text(OUTER)
    (tmp_path / "srp_inner.py").write_text(f"{imported}\n{INNER.format(used)}")
    (tmp_path / "srp_values.py").touch()
    assert digest(1) == digest(1) != digest(2)


HOOKED = """
from typing import NamedTuple
from srp_gym import compiled

@compiled
class Outer(NamedTuple):
    x: int
    def fragment(self):
        return 10
    def value(self):
        return self.x + self.fragment()
"""


def test_numba_still_calls_every_private_hook_that_we_override(tmp_path, monkeypatch):
    classes = [
        *(compilers.Fragments, compilers.EntryCompiler, compilers._Entry),
        *(compilers._FragmentCompiler, compilers._Fragment, cache.CheckedCache, cache._Files),
    ]
    uncalled = set()

    def watch(cls, name, hook):
        def watched(*arguments):
            uncalled.discard((cls, name))
            return hook(*arguments)

        uncalled.add((cls, name))
        monkeypatch.setattr(cls, name, watched)

    for cls in classes:
        for name, member in list(vars(cls).items()):
            if inspect.isfunction(member) and name != "holds":  # that one is ours alone
                watch(cls, name, member)
    (tmp_path / "srp_hooked.py").write_text(HOOKED)
    monkeypatch.syspath_prepend(tmp_path)
    assert native(importlib.import_module("srp_hooked").Outer(1), eager=True).value() == 11
    assert not uncalled


SWEEP = """
import srp_gym
agents = "PathTrack", "PathTS", "QLearning"
sizes = {"episodes": 700, "topologies": 1, "seeds": 1, "progress": False}
regrets = [run.regret for run in srp_gym.evaluate("SRP-Grid-v0", agents, **sizes)]
"""


@pytest.mark.slow
def test_a_sweep_gives_the_same_results_with_the_compiler_switched_off():
    command = [sys.executable, "-c", f"{SWEEP}print(regrets)"]
    printed = subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    exec(SWEEP, names := {})
    assert printed.decode().strip() == str(names["regrets"])


def test_it_runs_with_nowhere_to_write_a_cache(tmp_path):
    (tmp_path / "srp_outer.py").write_text(OUTER)
    (tmp_path / "srp_inner.py").write_text(INNER.format(10))
    (tmp_path / "__pycache__").touch()  # a file in the folder's place stops even root
    blocked = str(tmp_path / "__pycache__" / "cache")
    environment = os.environ | dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"], blocked)
    command = [sys.executable, "-c", "import srp_outer; srp_outer.report()"]
    assert subprocess.check_output(command, cwd=tmp_path, env=environment).split() == [b"11", b"0"]


class Stranger(NamedTuple):
    beta: float
    find: int


def test_other_peoples_named_tuples_keep_their_fields():
    assert numba.njit(lambda given: given.beta + given.find)(Stranger(0.5, 2)) == 2.5


@compiled
class Scaled(NamedTuple):
    values: np.ndarray
    scale: float

    def at(self, place: int) -> float:
        return self.values[place] * self.scale


def test_states_of_one_class_with_other_types_get_their_own_code():
    whole, halves = np.arange(4), np.arange(4) / 2
    for state in (Scaled(whole, 3), Scaled(whole, 0.5), Scaled(halves, 3), Scaled(halves[::2], 3)):
        assert native(state).at(1) == state.at(1)


@compiled
def stretched(value, factor=2.0, shift=0.0):
    return value * factor + shift


@compiled
class Mixed(NamedTuple):
    grid: np.ndarray
    flags: np.ndarray
    inner: Scaled
    pair: tuple
    is_on: bool

    def total(self, row: int) -> float:
        values, scale = self.inner.values, self.inner.scale
        own = self.grid[row].sum() + self.grid.size + self.flags[1] + values[-1] * scale
        return stretched(own, shift=self.pair[0]) + stretched(self.pair[1]) + self.is_on


def test_a_state_behind_a_pointer_reads_as_the_tuple_does(monkeypatch):
    for cls in (Mixed, Scaled):
        monkeypatch.setattr(cls, "__module__", "srp_gym.kernel.arrays")
    grid, inner = np.arange(6, dtype=np.float32).reshape(2, 3), Scaled(np.arange(3), 0.5)
    state = Mixed(grid, np.array([False, True]), inner, (-7, 0.25), True)
    total, expected = native(state, eager=True).total, state.total(1)
    assert isinstance(total.args[0], int)
    del state, grid, inner
    gc.collect()
    assert total(1) == expected == 34.5


@compiled
def pick(items, place):
    return items[place]


@compiled
class Curious(NamedTuple):
    evidence: Evidence

    def peek(self, edge: int) -> float:
        return pick((1, 0.5), 1) + self.evidence[1][0] + self.evidence.mean(edge)


def test_users_code_gets_real_tuples_and_checked_indices():
    curious = native(Curious(new_evidence(DIAMOND.topology, 0)))
    assert curious.peek(5) == 1.5
    with pytest.raises(IndexError):
        curious.peek(6)
