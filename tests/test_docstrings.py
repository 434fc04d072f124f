"""Every public name says what its arguments are, and has an example that runs."""

import doctest
import inspect
import re
import shutil
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import srp_gym
import srp_gym.sb3

MODULES = (
    srp_gym,
    *(getattr(srp_gym, n) for n in ("wrappers", "bounds", "dynamics", "traffic", "sb3")),
)
PUBLIC = {
    name: member
    for module in MODULES
    for name in module.__all__
    if callable(member := getattr(module, name))
}
NOT_CALLED = {
    "Agent",
    "PathAgent",
    "StepAgent",
    "VectorAgent",
    "Results",
    "SuiteResults",
    "SRPError",
}


@pytest.mark.parametrize("name", PUBLIC)
def test_docstring(name, in_tmp):
    text = inspect.getdoc(PUBLIC[name])
    for argument in () if name in NOT_CALLED else inspect.signature(PUBLIC[name]).parameters:
        assert re.search(rf"^    (\w+, )*{argument}(, \w+)*:", text, re.MULTILINE), argument
    shutil.copytree(Path(__file__).parents[1] / "examples", in_tmp / "examples")
    names = {"__name__": "__main__", "gymnasium": gymnasium, "np": np, "srp_gym": srp_gym}
    example = doctest.DocTestParser().get_doctest(text, names, name, None, None)
    failed, tried = doctest.DocTestRunner().run(example)
    assert (failed, tried > 0) == (0, True)
