"""Whole runs through the Gymnasium envs and the wrappers, as a user's own loop would do them."""

from functools import partial
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv

from srp_gym.errors import SRPError
from srp_gym.harness.task import Outcome, Task
from srp_gym.learning.protocols import PathAgent, StepAgent, VectorAgent
from srp_gym.wrappers import (
    RecordConvergence,
    RecordRegret,
    VectorRecordConvergence,
    VectorRecordRegret,
)

Env = gymnasium.Env[Any, Any]


def play_in_env(task: Task, agent: PathAgent | StepAgent) -> Outcome:
    env_id = "SRP-Custom-Bandit-v0" if isinstance(agent, PathAgent) else "SRP-Custom-v0"
    play = (
        partial(_play_path, agent) if isinstance(agent, PathAgent) else partial(_play_steps, agent)
    )
    bare = gymnasium.make(env_id, instance=task.instance).unwrapped
    regret = RecordRegret(bare, task.checkpoints)
    recorded = RecordConvergence(regret, _greedy_path_of(agent))
    env = _wrapped(task, recorded)
    for episode in range(task.episodes):
        play(env, None if episode else task.run_seed)
    regret.reset()  # closes the last episode, if a wrapper cut it short
    if regret.episodes() != task.episodes:
        raise SRPError(f"the wrappers made {regret.episodes()} episodes of {task.episodes}")
    convergence = recorded.convergence() if _has_greedy_path(agent) else None
    return Outcome(regret.regret_curve(), convergence)


def play_in_vector_env(task: Task, agent: VectorAgent) -> Outcome:
    copies = _vector_env(task, getattr(agent, "n_envs", 1))
    copies.reset(seed=task.run_seed)
    regret = VectorRecordRegret(copies, task.checkpoints, task.episodes)
    envs = VectorRecordConvergence(regret, _greedy_path_of(agent), task.episodes)
    agent.learn(envs, lambda: regret.episodes() < task.episodes, task.log_dir)
    if regret.episodes() < task.episodes:
        raise RuntimeError(f"learn() stopped after {regret.episodes()} of {task.episodes} episodes")
    return Outcome(regret.regret_curve(), envs.convergence() if _has_greedy_path(agent) else None)


def _wrapped(task: Task, env: Env) -> Env:
    for wrapper in task.wrappers:
        if not isinstance(env := wrapper(env), gymnasium.Env):
            raise SRPError(f"the wrapper {wrapper!r} must return an env, not {env!r}")
    return env


def _vector_env(task: Task, copies: int) -> VectorEnv[Any, Any, Any]:
    env_id, mode = "SRP-Custom-v0", AutoresetMode.SAME_STEP
    if not task.wrappers:
        return gymnasium.make_vec(env_id, copies, instance=task.instance, autoreset_mode=mode)
    return SyncVectorEnv(
        [lambda: _wrapped(task, gymnasium.make(env_id, instance=task.instance).unwrapped)] * copies,
        autoreset_mode=mode,
    )


def _plain(observation: Any) -> Any:
    return int(observation) if isinstance(observation, np.integer) else observation


def _has_greedy_path(agent: object) -> bool:
    return hasattr(agent, "greedy_path")


def _greedy_path_of(agent: object) -> Any:
    return getattr(agent, "greedy_path", lambda: None)


def _play_path(agent: PathAgent, env: Env, seed: int | None) -> None:
    env.reset(seed=seed)
    hops, *_, info = env.step(agent.select())
    agent.update(info["path"], _plain(hops))


def _play_steps(agent: StepAgent, env: Env, seed: int | None) -> None:
    node = _plain(env.reset(seed=seed)[0])
    terminated = truncated = False
    while not (terminated or truncated):
        action = agent.act(node)
        arrival, reward, terminated, truncated, _ = env.step(action)
        agent.observe(node, action, float(reward), _plain(arrival), terminated, truncated)
        node = _plain(arrival)
