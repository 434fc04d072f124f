"""One run: one agent on one instance with one seed, by the fastest route that it offers."""

import contextlib
import functools
import io
import json
import platform
import sysconfig
import threading
import traceback
from importlib import metadata
from pathlib import Path
from typing import Any

from srp_gym.harness.compiled_loop import play_compiled
from srp_gym.harness.env_loop import play_in_env, play_in_vector_env
from srp_gym.harness.task import Failure, Outcome, Task
from srp_gym.kernel.randomness import Purpose, generator
from srp_gym.learning.compiled_agents import is_compiled
from srp_gym.learning.protocols import PathAgent, StepAgent

_PACKAGES = "srp_gym gymnasium numpy numba scipy networkx stable_baselines3 sb3_contrib torch"


def start_agent(task: Task) -> Any:
    agent = task.agent.build(task.instance.topology, task.run_seed)
    if hasattr(agent, "observe_sweep"):
        probabilities = task.instance.probabilities
        draws = generator(task.run_seed, Purpose.OPENING_DRAW).random(len(probabilities))
        agent.observe_sweep(draws < probabilities)
    return agent


def run(task: Task, stop: threading.Event | None = None) -> Outcome:
    agent = start_agent(task)
    if is_compiled(type(agent)):
        return play_compiled(task, agent, stop)
    if isinstance(agent, PathAgent | StepAgent):
        return play_in_env(task, agent)
    outcome = play_in_vector_env(task, agent)
    if task.save_model and hasattr(agent, "save"):
        # The model travels back with the result, since a worker may have another disk.
        agent.save(buffer := io.BytesIO())
        return outcome._replace(model=buffer.getvalue())
    return outcome


def run_safely(task: Task, stop: threading.Event | None = None) -> Outcome | Failure:
    """An agent's fault spoils its own run and no other."""
    try:
        return run(task, stop)._replace(versions=_versions())
    except (Exception, SystemExit) as error:
        frames = list(traceback.extract_tb(error.__traceback__))
        if not task.agent.installed:
            frames = [frame for frame in frames if _is_users_own(frame.filename)]
        place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
        return Failure(f"{type(error).__name__}: {error}{place}")


def _is_users_own(file: str) -> bool:
    libraries = [sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")]
    libraries.append(str(Path(__file__).parents[1]))
    return Path(file).is_absolute() and not any(map(Path(file).is_relative_to, libraries))


@functools.cache
def _versions() -> str:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES.split():
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return json.dumps(versions)
