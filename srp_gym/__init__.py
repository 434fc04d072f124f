"""Stochastic Reset Pathfinding: environments, agents, and one harness for all of them.

Importing the package registers its Gymnasium and PettingZoo ids, and loads nothing heavy.
"""

import importlib
from typing import TYPE_CHECKING, Any

from srp_gym import legacy  # noqa: F401
from srp_gym.envs.registry import aec_env, make_instance, parallel_env, register_domain
from srp_gym.errors import SRPError
from srp_gym.shadowing import guard_numba_import as _guard_numba_import

if TYPE_CHECKING:
    from srp_gym import wrappers
    from srp_gym.domains.custom import load_instance
    from srp_gym.envs.actions import scores_from_probabilities
    from srp_gym.envs.bandit import BanditEnv
    from srp_gym.envs.meta.env import MetaEnv
    from srp_gym.envs.meta.vector import MetaVectorEnv
    from srp_gym.envs.stepwise import StepwiseEnv
    from srp_gym.envs.team import TeamEnv
    from srp_gym.envs.vector import StepwiseVectorEnv
    from srp_gym.harness.results import Results
    from srp_gym.harness.store.runs import load_results
    from srp_gym.harness.suite import SuiteResults, evaluate_suite
    from srp_gym.harness.sweep import SweepError, evaluate
    from srp_gym.harness.tuning import tune
    from srp_gym.kernel.jit import compiled
    from srp_gym.learning.catalogue import make_agent
    from srp_gym.learning.evidence import Evidence
    from srp_gym.learning.log_dijkstra import LogDijkstra
    from srp_gym.learning.policies import policy_agent
    from srp_gym.learning.protocols import Agent, PathAgent, StepAgent, VectorAgent
    from srp_gym.live.router import Router
    from srp_gym.live.routes import Route
    from srp_gym.metrics import bounds
    from srp_gym.networks.readers.saved import save_instance
    from srp_gym.problem.instance import Instance
    from srp_gym.problem.topology import Topology, most_reliable_path
    from srp_gym.world import dynamics, traffic
    from srp_gym.world import sensor as feedback
    from srp_gym.world.feedback import Feedback

_guard_numba_import()

__version__ = "0.4.0"
__all__ = [
    "Agent",
    "BanditEnv",
    "Evidence",
    "Feedback",
    "Instance",
    "LogDijkstra",
    "MetaEnv",
    "MetaVectorEnv",
    "PathAgent",
    "Results",
    "Route",
    "Router",
    "SRPError",
    "StepAgent",
    "StepwiseEnv",
    "StepwiseVectorEnv",
    "SuiteResults",
    "SweepError",
    "TeamEnv",
    "Topology",
    "VectorAgent",
    "__version__",
    "aec_env",
    "bounds",
    "compiled",
    "dynamics",
    "evaluate",
    "evaluate_suite",
    "feedback",
    "load_instance",
    "load_results",
    "make_agent",
    "make_instance",
    "most_reliable_path",
    "parallel_env",
    "policy_agent",
    "register_domain",
    "save_instance",
    "scores_from_probabilities",
    "traffic",
    "tune",
    "wrappers",
]

_LAZY_MODULES = {
    "bounds": "metrics.bounds",
    "dynamics": "world.dynamics",
    "feedback": "world.sensor",
    "traffic": "world.traffic",
    "wrappers": "wrappers",
}
_LAZY_NAMES = {
    **dict.fromkeys(["Agent", "PathAgent", "StepAgent", "VectorAgent"], "learning.protocols"),
    "BanditEnv": "envs.bandit",
    "MetaEnv": "envs.meta.env",
    "MetaVectorEnv": "envs.meta.vector",
    "StepwiseEnv": "envs.stepwise",
    "StepwiseVectorEnv": "envs.vector",
    "TeamEnv": "envs.team",
    "Evidence": "learning.evidence",
    "Instance": "problem.instance",
    "LogDijkstra": "learning.log_dijkstra",
    "Results": "harness.results",
    "Feedback": "world.feedback",
    "Route": "live.routes",
    "Router": "live.router",
    "SuiteResults": "harness.suite",
    "SweepError": "harness.sweep",
    "Topology": "problem.topology",
    "compiled": "kernel.jit",
    "evaluate": "harness.sweep",
    "evaluate_suite": "harness.suite",
    "load_instance": "domains.custom",
    "load_results": "harness.store.runs",
    "make_agent": "learning.catalogue",
    "most_reliable_path": "problem.topology",
    "policy_agent": "learning.policies",
    "save_instance": "networks.readers.saved",
    "scores_from_probabilities": "envs.actions",
    "tune": "harness.tuning",
}


def __getattr__(name: str) -> Any:
    if name in _LAZY_MODULES:
        value = importlib.import_module(f"{__name__}.{_LAZY_MODULES[name]}")
    elif name in _LAZY_NAMES:
        value = getattr(importlib.import_module(f"{__name__}.{_LAZY_NAMES[name]}"), name)
    else:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return __all__
