"""Whole runs through the Gymnasium envs and the wrappers, as a user's own loop would do them."""

import functools
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv

from srp_gym.envs.bandit import schedule_of
from srp_gym.errors import SRPError
from srp_gym.harness.progress import Gauge
from srp_gym.harness.task import Outcome, Task
from srp_gym.learning.protocols import VectorAgent, chooses_paths, keywords_of, ways_to_hear
from srp_gym.wrappers import (
    RecordConvergence,
    RecordRegret,
    VectorRecordConvergence,
    VectorRecordRegret,
)

Env = gymnasium.Env[Any, Any]
_STEPWISE, _BANDIT = "SRP-Custom-v0", "SRP-Custom-Bandit-v0"


def play_in_env(task: Task, agent: Any, gauge: Gauge | None = None) -> Outcome:
    play: Callable[..., None]
    env_id, play, arguments = _STEPWISE, _play_steps, _arguments(task)
    if chooses_paths(type(agent)):
        keywords = keywords_of(type(agent).select) if task.scenario.has_amounts else ()
        ways = ways_to_hear(agent.__class__)
        receives = "receive" in ways and ("update" not in ways or bool(task.scenario.feedback))
        env_id, play = _BANDIT, functools.partial(_play_path, keywords, receives)
        if receives:
            arguments["feedback"] = task.scenario.feedback_kind
    regret = RecordRegret(gymnasium.make(env_id, **arguments).unwrapped, task.checkpoints)
    convergence = RecordConvergence(regret, _greedy_path_of(agent))
    env, many_pairs = _wrapped(task, convergence), task.scenario.has_many_pairs
    (gauge or Gauge()).episodes = regret.episodes
    for episode in range(task.episodes):
        play(agent, env, None if episode else task.run_seed, many_pairs)
    if regret.episodes() < task.episodes:
        regret.reset()  # closes the last episode, which a wrapper cut short
    if regret.episodes() != task.episodes:
        raise SRPError(f"the wrappers made {regret.episodes()} episodes of {task.episodes}")
    return _outcome(agent, regret, convergence).with_totals_of(schedule_of(regret.unwrapped))


def play_in_vector_env(task: Task, agent: VectorAgent, gauge: Gauge) -> Outcome:
    copies = _vector_env(task, getattr(agent, "n_envs", 1))
    copies.reset(seed=task.run_seed)
    regret = VectorRecordRegret(copies, task.checkpoints, task.episodes)
    envs = VectorRecordConvergence(regret, _greedy_path_of(agent), task.episodes)
    gauge.episodes = regret.episodes
    agent.learn(envs, lambda: regret.episodes() < task.episodes, task.log_dir)
    if regret.episodes() < task.episodes:
        raise RuntimeError(f"learn() stopped after {regret.episodes()} of {task.episodes} episodes")
    return _outcome(agent, regret, envs)


def _arguments(task: Task) -> dict[str, Any]:
    return {"instance": task.instance, **task.scenario.parts()}


def _wrapped(task: Task, env: Env) -> Env:
    for wrapper in task.wrappers:
        if not isinstance(env := wrapper(env), gymnasium.Env):
            raise SRPError(f"the wrapper {wrapper!r} must return an env, not {env!r}")
    return env


def _vector_env(task: Task, copies: int) -> VectorEnv[Any, Any, Any]:
    mode = AutoresetMode.SAME_STEP
    if not task.wrappers:
        return gymnasium.make_vec(_STEPWISE, copies, autoreset_mode=mode, **_arguments(task))
    return SyncVectorEnv(
        [lambda: _wrapped(task, gymnasium.make(_STEPWISE, **_arguments(task)).unwrapped)] * copies,
        autoreset_mode=mode,
    )


def _greedy_path_of(agent: object) -> Any:
    return getattr(agent, "greedy_path", lambda: None)


def _outcome(
    agent: object,
    regret: RecordRegret | VectorRecordRegret,
    convergence: RecordConvergence | VectorRecordConvergence,
) -> Outcome:
    measured = convergence.convergence() if hasattr(agent, "greedy_path") else None
    return Outcome(regret.regret_curve(), measured, regret.static_regret(), regret.deliveries())


def _play_path(
    keywords: tuple[str, ...],
    receives: bool,
    agent: Any,
    env: Env,
    seed: int | None,
    many_pairs: bool,
) -> None:
    _, info = env.reset(seed=seed)
    if keywords:
        path = agent.select(info["source"], info["goal"], **{key: info[key] for key in keywords})
    else:
        path = agent.select(info["source"], info["goal"]) if many_pairs else agent.select()
    seen, _, _, _, info = env.step(path)
    if receives:
        agent.receive(info["feedback"])
    else:
        agent.update(info.get("path", path), _plain(seen["hops"] if many_pairs else seen))


def _play_steps(agent: Any, env: Env, seed: int | None, many_pairs: bool) -> None:
    seen, _ = env.reset(seed=seed)
    node, terminated, truncated = _plain(seen["node"] if many_pairs else seen), False, False
    while not (terminated or truncated):
        action = agent.act(node)
        seen, reward, terminated, truncated, _ = env.step(action)
        arrival = _plain(seen["node"] if many_pairs else seen)
        agent.observe(node, action, float(reward), arrival, terminated, truncated)
        node = arrival


def _plain(observation: Any) -> Any:
    """A user's wrapper may have made it something other than a number."""
    return int(observation) if isinstance(observation, np.integer) else observation
