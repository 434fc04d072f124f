"""Whole runs in compiled code. Each loop mirrors its twin in `env_loop`, call for call."""

import time
from concurrent.futures import CancelledError
from dataclasses import replace
from typing import NamedTuple

from srp_gym.harness.progress import Gauge
from srp_gym.harness.task import Outcome, Task
from srp_gym.kernel.arrays import Floats, Ints
from srp_gym.kernel.graph import path_buffer
from srp_gym.kernel.jit import compiled, native
from srp_gym.learning.compiled_agents import (
    CompiledAgent,
    CompiledPathAgent,
    PathLearner,
    StepLearner,
    learner_of,
)
from srp_gym.metrics.dynamic_regret import (
    PathOracle,
    PaymentOracle,
    StepOracle,
    new_path_oracle,
    new_step_oracle,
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
from srp_gym.metrics.regret import Oracle, new_oracle
from srp_gym.problem.instance import TOLERANCE, slack_of
from srp_gym.world.context import plain_context
from srp_gym.world.feedback import PackedFeedback
from srp_gym.world.outcomes import World, new_world
from srp_gym.world.payments import PaymentTimeline
from srp_gym.world.schedule import Schedule, Still, Timeline, new_schedule
from srp_gym.world.sensor import Sensor, new_sensor

_SLICE_SECONDS = 0.2
_FIRST_SLICE_WORK = 200_000  # in episodes times edges
_INTERPRETED_WORK = 50_000  # a longer run repays the compiler at once


@compiled
class ConvergenceWatch(NamedTuple):
    """Convergence: whether the greedy path is optimal for the instance's own pair and links."""

    streak: Streak
    slack: Floats  # (edges,)
    source: int
    goal: int
    path: Ints

    def read_greedy(self, learner: PathLearner | StepLearner, time: float) -> None:
        if self.streak.is_open():
            length = learner.greedy(plain_context(self.source, self.goal, time), self.path)
            slack = 0.0
            for place in range(length):
                slack += self.slack[self.path[place]]
            self.streak.add_reading(length > 0 and slack <= TOLERANCE)


@compiled
class PathLoop(NamedTuple):
    learner: PathLearner
    world: World
    timeline: Still | Timeline | PaymentTimeline
    oracle: Oracle | PathOracle | PaymentOracle
    ledger: Ledger
    watch: ConvergenceWatch
    sensor: Sensor
    path: Ints

    def play(self, episodes: int) -> None:
        for _ in range(episodes):
            if not self.timeline.begin(0):
                return
            context = self.timeline.context(self.world.now, self.ledger.episodes[0])
            length = self.learner.select(context, self.path)
            self.watch.read_greedy(self.learner, context.time)
            hops = self.world.attempt(self.path, length)
            regret, _, fixed_gap = self.oracle.regret_of_path(self.path, length)
            self.ledger.add_episode(regret, fixed_gap, hops == length)
            suspects = self.sensor.sense(self.path, length, hops)
            self.timeline.hear(self.path, length, hops)
            feedback = PackedFeedback(
                self.path, length, self.sensor.worked, hops == length, suspects
            )
            self.learner.update(context, feedback)


@compiled
class StepLoop(NamedTuple):
    learner: StepLearner
    world: World
    timeline: Still | Timeline
    oracle: Oracle | StepOracle
    ledger: Ledger
    watch: ConvergenceWatch

    def play(self, episodes: int) -> None:
        for _ in range(episodes):
            if not self.timeline.begin(0):
                return
            node, steps, total, fixed_gap = self.world.now.source(0), 0, 0.0, 0.0
            terminated = truncated = False
            while not (terminated or truncated):
                action = self.learner.act(node)
                steps += 1
                if steps == 1:
                    self.watch.read_greedy(self.learner, 0.0)
                edge, arrival, worked, terminated, truncated = self.world.step(
                    0, node, action, steps
                )
                regret, at_risk, fixed_gap = self.oracle.regret_of_step(0, node, edge)
                total += regret + (at_risk if truncated else 0.0)
                self.learner.observe(edge, worked, terminated, truncated)
                node = arrival
            self.ledger.add_episode(total, fixed_gap, node == self.world.now.goal(0))
            if node == self.world.now.goal(0):
                self.timeline.deliver(0)


def play_compiled(task: Task, agent: CompiledAgent, gauge: Gauge) -> Outcome:
    instance = task.instance
    schedule = new_schedule(instance, task.scenario)
    if schedule:
        schedule.restart(task.run_seed)
    work = task.episodes * instance.topology.num_edges
    loop = native(_new_loop(task, agent, schedule), eager=work > _INTERPRETED_WORK)
    gauge.episodes = loop.ledger.episodes.item
    # Compiled code does not notice Ctrl-C, so a run goes in slices. Their size changes no result.
    size, played = max(1, _FIRST_SLICE_WORK // instance.topology.num_edges), 0
    while played < task.episodes:
        if gauge.stop.is_set():
            raise CancelledError
        if schedule:
            schedule.refill()
        start, before = time.perf_counter(), played
        loop.play(min(size, task.episodes - played))
        seconds, played = time.perf_counter() - start + 1e-6, int(loop.ledger.episodes[0])
        size = max(1, int(min(4 * size, (played - before) * _SLICE_SECONDS / seconds)))
    agent.set_time(loop.timeline.context(loop.world.now, played - 1).time + 1)
    greedy = agent.greedy_path()
    optimal = greedy is not None and instance.is_optimal(greedy)
    return Outcome(
        curve_of(loop.ledger),
        Convergence(converged_at(loop.watch.streak), optimal),
        float(loop.ledger.static_total[0]),
        int(loop.ledger.deliveries[0]),
    ).with_totals_of(schedule)


def shortest_compiled(task: Task) -> Task:
    """The task with so few episodes that it does little but compile the loop."""
    fewest = _INTERPRETED_WORK // task.instance.topology.num_edges + 1
    return replace(task, episodes=min(fewest, task.episodes))


def _new_loop(task: Task, agent: CompiledAgent, schedule: Schedule | None) -> PathLoop | StepLoop:
    instance, topology = task.instance, task.instance.topology
    world = new_world(instance, task.run_seed, schedule.now if schedule else None)
    parts = learner_of(agent), world, schedule.timeline if schedule else Still()
    watch = ConvergenceWatch(
        new_streak(), slack_of(instance), *topology.pair(), path_buffer(world.graph)
    )
    recorders = new_ledger(task.checkpoints), watch
    if isinstance(agent, CompiledPathAgent):
        of_paths = new_path_oracle(schedule) if schedule else new_oracle(instance, world.now)
        sensor = new_sensor(task.scenario.feedback_kind, world, task.run_seed)
        return PathLoop(*parts, of_paths, *recorders, sensor, path_buffer(world.graph))
    of_steps = new_step_oracle(schedule) if schedule else new_oracle(instance, world.now)
    return StepLoop(*parts, of_steps, *recorders)
