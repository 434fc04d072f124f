"""A method gives the same bits in the interpreter as in machine code, whenever it switches."""

import ast
import inspect
import math
import textwrap
from typing import NamedTuple

import numpy as np
import pytest

import srp_gym
from srp_gym.harness import compiled_loop
from srp_gym.harness.env_loop import play_in_env
from srp_gym.harness.progress import Gauge
from srp_gym.harness.run import start_agent
from srp_gym.harness.task import Task
from srp_gym.kernel import jit
from srp_gym.kernel.interpreter import Allowance, arrays_in
from srp_gym.kernel.jit import compiled, native
from srp_gym.kernel.randomness import Purpose, new_stream
from srp_gym.learning.catalogue import find_agent, installed_agents
from srp_gym.world.scenario import scenario_of

AGENTS = [name for name in installed_agents() if name not in ("PPO", "MaskablePPO", "DQN")]
PAYING = ["PathTrack", "LND", "LND,estimator=bimodal", "LDK", "XPay"]
EPISODES = 60


@pytest.fixture
def switch_after(monkeypatch):
    """Makes every method cold. The named one is compiled after so many calls, and no other is."""

    def switch_after(calls, name):
        left = iter(range(calls))

        def call(self, method, *arguments):
            is_left = method != name or next(left, None) is not None
            monkeypatch.setattr(Allowance, "is_left", lambda _: is_left)
            return call_while_cold(self, method, *arguments)

        monkeypatch.setattr(jit, "_compiled_methods", _Forgetful())
        monkeypatch.setattr(jit._Native, "_is_cached", lambda *_: False)
        monkeypatch.setattr(jit._Native, "_call_while_cold", call)
        return left

    call_while_cold = jit._Native._call_while_cold
    return switch_after


class _Forgetful(set):
    def add(self, key):
        pass


SMALL = srp_gym.make_instance("SRP-Lightning-v0", nodes=12, channels=2, amount=0)
GRID = srp_gym.make_instance("SRP-Grid-v0", size=3)
CASES = [(name, GRID, "Fixed") for name in AGENTS if name not in ("LDK", "XPay")]
CASES += [(name, GRID, "Drift") for name in ("PathTS,half_life=9", "PathDetour,half_life=9")]
CASES += [(name, GRID, "Sticky,memory=8") for name in ("PathTrack", "LND")]
CASES += [(name, SMALL, "Balances,memory=9") for name in PAYING]
CASES += [("CascadeLinTS", srp_gym.make_instance("SRP-Lightning-v0", nodes=8), "Fixed")]


@pytest.mark.parametrize(
    ("name", "instance", "dynamics"), CASES, ids=[f"{name} {kind}" for name, _, kind in CASES]
)
def test_every_agent_has_the_same_state_whenever_the_switch_comes(
    name, instance, dynamics, switch_after, monkeypatch
):
    for constant in "_FIRST_SLICE_WORK", "_SLICE_SECONDS":  # one call for each episode
        monkeypatch.setattr(compiled_loop, constant, 0)
    task = Task(
        find_agent(name), instance, 0, 0, EPISODES, scenario=scenario_of(instance, dynamics)
    )
    results = []
    for calls in 0, EPISODES // 2, EPISODES:
        left, agent = switch_after(calls, "play"), start_agent(task)
        outcome = compiled_loop.play_compiled(task, agent, Gauge())
        assert next(left, None) is None
        state = [array.tobytes() for array in arrays_in(agent._learner)]
        results.append((outcome.curve.regret.tolist(), outcome[1:], state))
    assert results[0] == results[1] == results[2]
    in_env = play_in_env(task, start_agent(task))
    assert (in_env.curve.regret.tolist(), in_env[1:]) == results[0][:2]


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
