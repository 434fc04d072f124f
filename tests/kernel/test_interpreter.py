"""A method gives the same bits in the interpreter as in machine code, whenever it switches."""

import ast
import inspect
import math
import textwrap
from typing import NamedTuple

import numpy as np

from srp_gym.kernel import jit
from srp_gym.kernel.jit import compiled, native
from srp_gym.kernel.randomness import Purpose, new_stream
from srp_gym.learning.catalogue import installed_agents

AGENTS = [name for name in installed_agents() if name not in ("PPO", "MaskablePPO", "DQN")]


def test_the_draws_of_the_random_stream_are_the_same(switch_after):
    draws = []
    for calls in 0, 3000:
        switch_after(calls, "beta")
        stream = native(new_stream(0, Purpose.AGENT))
        draws.append([stream.beta(0.3 + number % 7, 2.5) for number in range(3000)])
    assert draws[0] == draws[1]


def test_no_compiled_rule_has_a_power_that_the_compiler_would_round_differently():
    for name in AGENTS:
        installed_agents()[name].load()
    for target in list(jit._compiled.values()):
        if jit.is_ours(target.__module__):
            for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(target)))):
                if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
                    literal = [
                        not any(isinstance(n, ast.Name) for n in ast.walk(side))
                        for side in (node.left, node.right)
                    ]
                    assert literal[0] == literal[1], f"{target.__name__}: {ast.unparse(node)}"


@compiled
class Counter(NamedTuple):
    calls: np.ndarray

    def log(self, value: float) -> float:
        self.calls[0] += 1
        return math.log(value)


def test_where_python_would_raise_the_call_is_undone_and_compiled(switch_after, monkeypatch):
    monkeypatch.setattr(Counter, "__module__", "srp_gym.kernel.arrays")
    switch_after(10, "log")
    counter = native(Counter(np.zeros(1)))
    assert (counter.log(1.0), counter._machine_methods) == (0, {})
    assert (counter.log(0.0), counter.calls[0]) == (-math.inf, 2)
