import gc
import os
import random
import sys

import pytest
from hypothesis import HealthCheck, settings

os.environ["MPLBACKEND"] = "Agg"
# Pytest's workers already fill the cores. A test of parallel runs sets `jobs` itself.
os.environ.update(LOKY_MAX_CPU_COUNT="1", OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each subprocess parses the package anew
# Most tests are small, and are over sooner in the interpreter than compiling would be.
os.environ["SRP_GYM_INTERPRET_SECONDS"] = "1"
gc.set_threshold(50_000)  # with torch and Numba loaded, each full collection is slow
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _no_entropy(monkeypatch):
    """Whatever a test leaves unseeded, such as a space or a router, draws the same in every run."""
    import numpy as np  # not before the number of its threads is set above

    monkeypatch.setattr(np.random.bit_generator, "randbits", random.Random(0).getrandbits)
    random.seed(0)
    np.random.seed(0)  # noqa: NPY002  (Stable-Baselines3 draws from it)
    if "torch" in sys.modules:
        sys.modules["torch"].manual_seed(0)


@pytest.fixture
def in_tmp(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def interpreted(monkeypatch):
    """For small tests, which would spend most of their time in the compiler."""
    monkeypatch.setenv("SRP_GYM_INTERPRET_SECONDS", "1000")


@pytest.fixture
def cli(capsys, in_tmp):
    """Run `srp-gym` in this process, giving its exit status, output and errors."""
    from srp_gym.cli.app import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def switch_after(monkeypatch):
    """Makes every method cold. The named one is compiled after so many calls, and no other is."""
    from srp_gym.kernel import jit
    from srp_gym.kernel.interpreter import Allowance

    def switch_after(calls, name):
        left = iter(range(calls))

        def call(self, method, *arguments):
            is_left = method != name or next(left, None) is not None
            monkeypatch.setattr(Allowance, "is_left", lambda _: is_left)
            return call_while_cold(self, method, *arguments)

        monkeypatch.setattr(jit, "_compiled_methods", _Forgetful())
        monkeypatch.setattr(jit._Job, "is_cached", lambda _: False)
        monkeypatch.setattr(jit._Native, "_call_while_cold", call)
        return left

    call_while_cold = jit._Native._call_while_cold
    return switch_after


class _Forgetful(set):
    def add(self, key):
        pass
