"""Stored results never pass for those of other code."""

import json
import os
import subprocess
import sys
from types import ModuleType

import pytest
from support import DIAMOND

from srp_gym import SRPError, evaluate, load_results
from srp_gym.harness import run
from srp_gym.harness.request import sweep_scenario, sweep_settings
from srp_gym.harness.settings import agent_settings
from srp_gym.harness.store.provenance import code_digest
from srp_gym.harness.workers.warm_processes import keeping_processes
from srp_gym.learning.catalogue import find_agent

NOTEBOOK = """
import dataclasses, functools, numpy as np
LIMIT, TABLE, NAMES = 10, np.arange(3), {"a", "b", "c"}
seeds = 20

@dataclasses.dataclass
class Options:
    rate: float = 0.25

@functools.cache
def pick(shift=100):
    from package import late
    return [LIMIT + n for n in TABLE]

def scaled(factor):
    return lambda x: x * factor

class Base:
    @property
    def width(self):
        return 200

class Mine(Base):
    depth, options, scale = 300, Options(), staticmethod(scaled(400))
    def __init__(self, topology):
        self.rule = rules.rule
    def select(self):
        return pick(), NAMES, 500
    def update(self, path, hops):
        pass

import rules
"""
FILES = {
    "rules.py": "import package.inner\ndef rule():\n    return 600\n",
    "package/__init__.py": "",
    "package/inner.py": "from . import deep\n",
    "package/deep.py": "VALUE = 700\n",
    "package/late.py": "VALUE = 800\n",
    "unused.py": "VALUE = 900\n",
}


@pytest.fixture
def digest_after(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "package").mkdir()

    def digest(old="", new=""):
        for name, text in FILES.items():
            (tmp_path / name).write_text(text.replace(old, new))
        monkeypatch.setitem(sys.modules, "__main__", main := ModuleType("__main__"))
        exec(NOTEBOOK.replace(old, new), vars(main))
        return agent_settings(find_agent(main.Mine)).encoded()

    yield digest
    for name in [name for name in sys.modules if name.partition(".")[0] in ("rules", "package")]:
        del sys.modules[name]


@pytest.mark.parametrize("edited", ["10,", "arange(3", "0.25", *map(str, range(100, 900, 100))])
def test_an_edit_to_anything_that_an_agent_reaches_shows(digest_after, edited):
    assert digest_after() != digest_after(edited, edited.replace("0", "1", 1).replace("(3", "(4"))


@pytest.mark.parametrize("edit", [("seeds = 20", "seeds = 40\n\n"), ("900", "901")])
def test_other_edits_do_not(digest_after, edit):
    assert digest_after() == digest_after(*edit)


def test_the_digest_is_the_same_in_every_process(digest_after, tmp_path):
    digest_after()
    code = f"{NOTEBOOK}\nfrom {code_digest.__module__} import code_digest\nprint(code_digest(Mine))"
    processes = [
        subprocess.Popen(
            [sys.executable, "-c", code],
            cwd=tmp_path,
            env=os.environ | {"PYTHONHASHSEED": seed},
            stdout=subprocess.PIPE,
        )
        for seed in "12"
    ]
    first, second = (process.communicate()[0].strip() for process in processes)
    assert first == second != b""


def test_an_edit_to_a_module_that_an_agent_file_imports_is_a_conflict(tmp_path):
    (tmp_path / "my_choice.py").write_text("PATH = 0, 1")
    (tmp_path / "mine.py").write_text(
        "class A:\n def __init__(s, t): pass\n def update(s, p, h): pass\n"
        " def select(s):\n  import my_choice\n  return my_choice.PATH"
    )
    sweep = {"env": "SRP-Custom-v0", "agents": f"{tmp_path}/mine.py:A", "out": tmp_path / "out"}
    sweep |= {"env_args": {"instance": DIAMOND}, "episodes": 100, "topologies": 1, "seeds": 1}
    assert evaluate(**sweep)[0].regret == 0
    assert evaluate(**sweep).reused == 1
    (tmp_path / "my_choice.py").write_text("PATH = (2, 3)")
    with pytest.raises(SRPError, match=r"code or data that it uses was.*--redo"):
        evaluate(**sweep)
    assert evaluate(**sweep, redo=True)[0].regret == pytest.approx(52)


def test_kept_processes_serve_the_next_sweep_until_an_edit(in_tmp):
    (in_tmp / "kept_choice.py").write_text("PATH = 0, 1")
    (in_tmp / "mine.py").write_text(
        "import os\nclass A:\n def update(s, p, h): pass\n"
        " def __init__(s, t, n=0): open(f'{os.getpid()}.pid', 'w').close()\n"
        " def select(s):\n  import kept_choice\n  return kept_choice.PATH"
    )
    sweep = {"env_args": {"instance": DIAMOND}, "episodes": 100, "topologies": 1, "seeds": 1}
    with keeping_processes():
        for agent in ("mine.py:A", "mine.py:A,n=1"):
            assert evaluate("SRP-Custom-v0", agent, **sweep)[0].regret == 0
        assert len(list(in_tmp.glob("*.pid"))) == 1
        (in_tmp / "kept_choice.py").write_text("PATH = (2, 3)")
        assert evaluate("SRP-Custom-v0", "mine.py:A", **sweep)[0].regret == pytest.approx(52)
    for file in in_tmp.glob("*.pid"):
        with pytest.raises(ProcessLookupError):
            os.kill(int(file.stem), 0)


def test_runs_from_different_versions_are_pointed_out(tmp_path, monkeypatch):
    sweep = {"env": "SRP-Grid-v0", "agents": "PathTS", "episodes": 9, "topologies": 1}
    ours = evaluate(**sweep, seeds=1, out=tmp_path).versions[0]
    monkeypatch.setattr(run, "package_versions", lambda: json.dumps(ours | {"srp_gym": "99"}))
    mixed = f"different versions: srp_gym {ours['srp_gym']} and 99"
    with pytest.warns(UserWarning, match=mixed):
        evaluate(**sweep, seeds=2, out=tmp_path)
    with pytest.warns(UserWarning, match=mixed):
        load_results(tmp_path)


class Dip:
    def __init__(self, depth=0.5, every=10):
        self._depth, self.every = depth, every

    def probabilities(self, instance, episode, rng):
        return instance.probabilities * self._depth


@pytest.mark.parametrize("given", [Dip(0.125), f"{__name__}:Dip,depth=0.125"])
def test_a_users_dynamics_is_named_with_its_parameters(given):
    env_args = {"dynamics": given}
    scenario = sweep_scenario("SRP-Custom-v0", env_args, DIAMOND)
    settings = sweep_settings("SRP-Custom-v0", env_args, 9, None, (), scenario)
    name, digest = settings.values["dynamics"].split()
    assert set(name.split(",")) == {"Dip", "depth=0.125", "every=10"}
    assert settings.difference(json.dumps({"dynamics": f"Dip {digest}"})) == ""  # as 0.2 stored it
    assert "dynamics was" in settings.difference(json.dumps({"dynamics": f"{name} ({'0' * 12})"}))
