"""One run: one agent on one instance with one seed, by the fastest route that it offers."""

import functools
import io
import textwrap
import traceback
from pathlib import Path
from typing import Any

from srp_gym.harness.compiled_loop import play_compiled
from srp_gym.harness.env_loop import play_in_env, play_in_vector_env
from srp_gym.harness.progress import Gauge
from srp_gym.harness.store.provenance import is_users_own, package_versions
from srp_gym.harness.task import Failure, Outcome, Task
from srp_gym.harness.team_loop import play_as_team
from srp_gym.kernel.randomness import Purpose, generator
from srp_gym.learning.compiled_agents import is_compiled
from srp_gym.learning.protocols import StepAgent, chooses_paths
from srp_gym.problem.topology import Topology

_MESSAGE_LENGTH = 400  # Numba's errors fill a page


def start_agent(task: Task, topology: Topology | None = None, seed: int | None = None) -> Any:
    """A member of a team has its own topology and seed."""
    seed = task.run_seed if seed is None else seed
    agent = task.agent.build(topology or task.instance.topology, seed)
    # A free look at every link would show more than end-to-end results ever do.
    if hasattr(agent, "observe_sweep") and task.scenario.feedback_kind.shows_first_failure:
        probabilities = task.instance.probabilities
        draws = generator(seed, Purpose.OPENING_DRAW).random(len(probabilities))
        agent.observe_sweep(draws < probabilities)
    return agent


def runs_compiled(task: Task) -> bool:
    hears_in_python = task.scenario.needs_paths and not task.scenario.has_amounts
    needs_env = task.wrappers or task.scenario.team or hears_in_python
    return is_compiled(task.agent.agent_class) and not needs_env


def run(task: Task, gauge: Gauge | None = None) -> Outcome:
    gauge = gauge or Gauge()
    if team := task.scenario.team:
        return play_as_team(task, team, functools.partial(start_agent, task), gauge)
    agent = start_agent(task)
    if runs_compiled(task):
        return play_compiled(task, agent, gauge)
    if chooses_paths(type(agent)) or isinstance(agent, StepAgent):
        return play_in_env(task, agent, gauge)
    outcome = play_in_vector_env(task, agent, gauge)
    if task.save_model and hasattr(agent, "save"):
        # The model travels back with the result, since a worker may have another disk.
        agent.save(buffer := io.BytesIO())
        return outcome._replace(model=buffer.getvalue())
    return outcome


def run_safely(task: Task, gauge: Gauge | None = None) -> Outcome | Failure:
    """An agent's fault spoils its own run and no other. Ctrl-C never arrives here."""
    try:
        return run(task, gauge)._replace(versions=package_versions())
    except BaseException as error:
        return failure_of(error)


def failure_of(error: BaseException) -> Failure:
    """One line that names the user's own place, if there is one, and the whole traceback."""
    caught = traceback.TracebackException.from_exception(error)
    frames = [frame for frame in caught.stack if is_users_own(frame.filename)]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    text = textwrap.shorten(
        f"{type(error).__name__}: {caught}", _MESSAGE_LENGTH, placeholder=" ..."
    )
    return Failure(text + place, "".join(caught.format()))
