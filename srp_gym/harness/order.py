"""An estimate of how long an agent takes to compile, so that a sweep can start with quick ones."""

import math
from types import FunctionType
from typing import Any

from srp_gym.kernel.jit import is_marked_compiled
from srp_gym.learning.compiled_agents import CompiledAgent, learner_of

_CALLED_BY_LOOPS = "select", "update", "act", "observe", "greedy"


def compile_cost(agent: Any) -> float:
    """The size of the bytecode that the compiled loop can reach in an agent.

    It is infinite for an agent that is not compiled, whose runs are slow and should go last.
    """
    if not isinstance(agent, CompiledAgent):
        return math.inf
    states = [learner_of(agent)]
    for state in states:
        states += [field for field in state if isinstance(field, tuple)]
    classes = set(filter(is_marked_compiled, map(type, states)))
    waiting = [getattr(type(states[0]), name, None) for name in _CALLED_BY_LOOPS]
    reached: set[FunctionType] = set()
    while waiting:
        if isinstance(function := waiting.pop(), FunctionType) and function not in reached:
            reached.add(function)
            for name in function.__code__.co_names:
                waiting += [getattr(cls, name, None) for cls in classes]
                waiting += filter(is_marked_compiled, [function.__globals__.get(name)])
    return sum(len(function.__code__.co_code) for function in reached)
