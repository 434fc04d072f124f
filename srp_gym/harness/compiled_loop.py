"""Whole runs in compiled code. Each loop mirrors its twin in `env_loop`, call for call."""

import threading
import time
from concurrent.futures import CancelledError
from typing import NamedTuple

from srp_gym.harness.task import Outcome, Task
from srp_gym.kernel.arrays import Ints
from srp_gym.kernel.graph import path_buffer
from srp_gym.kernel.jit import compiled, native
from srp_gym.learning.compiled_agents import (
    CompiledAgent,
    CompiledPathAgent,
    PathLearner,
    StepLearner,
    learner_of,
)
from srp_gym.metrics.ledger import (
    Convergence,
    Ledger,
    Streak,
    converged_at,
    curve_of,
    new_ledger,
    new_streak,
)
from srp_gym.metrics.regret import Judge, new_judge
from srp_gym.problem.topology import graph_of
from srp_gym.world.outcomes import World, new_world

_SLICE_SECONDS = 0.2
_FIRST_SLICE_EDGES = 200_000  # episodes times edges


@compiled
class Referee(NamedTuple):
    judge: Judge
    ledger: Ledger
    streak: Streak
    greedy_path: Ints

    def read_greedy(self, learner: PathLearner | StepLearner, world: World) -> None:
        if self.streak.is_open():
            length = learner.greedy(world.source, world.goal, self.greedy_path)
            self.streak.add_reading(self.judge.is_optimal(self.greedy_path, length))


@compiled
class PathLoop(NamedTuple):
    learner: PathLearner
    world: World
    referee: Referee
    path: Ints

    def play(self, episodes: int) -> None:
        for _ in range(episodes):
            length = self.learner.select(self.world.source, self.world.goal, self.path)
            self.referee.read_greedy(self.learner, self.world)
            hops = self.world.attempt(self.path, length)
            self.referee.ledger.add_episode(self.referee.judge.path_regret(self.path, length))
            self.learner.update(self.path, length, hops)


@compiled
class StepLoop(NamedTuple):
    learner: StepLearner
    world: World
    referee: Referee

    def play(self, episodes: int) -> None:
        for _ in range(episodes):
            node, steps, regret = self.world.source, 0, 0.0
            terminated = truncated = False
            while not (terminated or truncated):
                action = self.learner.act(node)
                steps += 1
                if steps == 1:
                    self.referee.read_greedy(self.learner, self.world)
                edge, arrival, worked, terminated, truncated = self.world.step(node, action, steps)
                regret += self.referee.judge.step_regret(node, edge, truncated)
                self.learner.observe(edge, worked, terminated, truncated)
                node = arrival
            self.referee.ledger.add_episode(regret)


def play_compiled(task: Task, agent: CompiledAgent, stop: threading.Event | None = None) -> Outcome:
    instance, topology = task.instance, task.instance.topology
    ledger, streak = new_ledger(task.checkpoints), new_streak()
    referee = Referee(new_judge(instance), ledger, streak, path_buffer(graph_of(topology)))
    parts = learner_of(agent), new_world(instance, task.run_seed), referee
    loop: PathLoop | StepLoop
    if isinstance(agent, CompiledPathAgent):
        loop = native(PathLoop(*parts, path_buffer(graph_of(topology))))
    else:
        loop = native(StepLoop(*parts))
    # Compiled code is deaf to Ctrl-C, so a run goes in slices. Their size changes no result.
    size = max(1, _FIRST_SLICE_EDGES // topology.num_edges)
    while remaining := task.episodes - int(ledger.episodes[0]):
        if stop is not None and stop.is_set():
            raise CancelledError
        start = time.perf_counter()
        loop.play(min(size, remaining))
        size = max(1, int(size * min(4, _SLICE_SECONDS / (time.perf_counter() - start + 1e-6))))
    greedy = agent.greedy_path()
    optimal = greedy is not None and instance.is_optimal(greedy)
    return Outcome(curve_of(ledger), Convergence(converged_at(streak), optimal))
