"""A method gives the same bits in the interpreter as in machine code, whenever it switches."""

import ast
import inspect
import math
import textwrap
from typing import NamedTuple

import gymnasium
import numpy as np
import pytest

import srp_gym
from srp_gym.kernel import jit
from srp_gym.kernel.interpreter import Allowance, arrays_in
from srp_gym.kernel.jit import compiled, native
from srp_gym.learning.catalogue import installed_agents
from srp_gym.wrappers import RecordRegret

AGENTS = [name for name in installed_agents() if name not in ("PPO", "MaskablePPO", "DQN")]
PAYING = ["PathTrack", "LND", "LND,estimator=bimodal", "LDK", "XPay", "CascadeLinTS"]
EPISODES = 60


@pytest.fixture
def switch_after(monkeypatch):
    """Makes every method cold, and then interprets so many calls in all."""

    def switch_after(calls):
        left = iter(range(calls))
        monkeypatch.setattr(jit, "_compiled_methods", _Forgetful())
        monkeypatch.setattr(jit._Native, "_is_cached", lambda *_: False)
        monkeypatch.setattr(Allowance, "is_left", lambda _: next(left, None) is not None)
        return left

    return switch_after


class _Forgetful(set):
    def add(self, key):
        pass


def run(name, domain, **arguments):
    is_stepwise = name in ("QLearning", "RTDP", "LRTDP")
    env_id = f"SRP-{domain}-v0" if is_stepwise else f"SRP-{domain}-Bandit-v0"
    env = RecordRegret(gymnasium.make(env_id, **arguments).unwrapped)
    agent = srp_gym.make_agent(name, env.unwrapped.instance.topology, 0)
    for episode in range(EPISODES):
        seen, info = env.reset(seed=None if episode else 0)
        over = not is_stepwise
        if over:
            path = agent.select(**info)
            seen, *_ = env.step(path)
            agent.update(path, seen["hops"] if isinstance(seen, dict) else seen)
        while not over:
            node, action = seen, agent.act(seen)
            seen, reward, terminated, truncated, _ = env.step(action)
            agent.observe(node, action, reward, seen, terminated, truncated)
            over = terminated or truncated
    states = arrays_in((agent._learner, env.unwrapped._world._state))
    return env.total_regret(), agent.greedy_path(), [array.tobytes() for array in states]


CASES = [(name, "Grid", {"size": 3, "dynamics": "Sticky,memory=8"}) for name in AGENTS]
CASES += [
    (f"{name},half_life=9", "Grid", {"size": 3, "dynamics": "Drift"})
    for name in ("PathTS", "PathDetour")
]
CASES += [(name, "Lightning", {"nodes": 12, "dynamics": "Balances,memory=9"}) for name in PAYING]


@pytest.mark.parametrize(("name", "domain", "arguments"), CASES, ids=lambda one: str(one)[:24])
def test_every_agent_has_the_same_state_whenever_the_switch_comes(
    name, domain, arguments, switch_after
):
    results = []
    for calls in 0, 3 * EPISODES // 2, 10**6:
        left = switch_after(calls)
        results.append(run(name, domain, **arguments))
    assert next(left) > 2 * EPISODES
    assert results[0] == results[1] == results[2]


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
    switch_after(10)
    counter = native(Counter(np.zeros(1)))
    assert (counter.log(1.0), counter._machine_methods) == (0, {})
    assert (counter.log(0.0), counter.calls[0]) == (-math.inf, 2)
