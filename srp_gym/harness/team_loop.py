"""A team's whole run, through the PettingZoo env and its wrapper."""

from collections.abc import Callable
from typing import Any

from srp_gym.envs.registry import parallel_env
from srp_gym.errors import SRPError
from srp_gym.harness.progress import Gauge
from srp_gym.harness.task import Outcome, Task
from srp_gym.kernel.randomness import Purpose, generator
from srp_gym.learning.protocols import commands_team, tell, tell_of_block
from srp_gym.problem.topology import Topology
from srp_gym.world.team import Team
from srp_gym.wrappers import TeamRecordRegret


def team_env(task: Task, team: Team) -> TeamRecordRegret:
    env = parallel_env(
        "SRP-Custom-v0",
        actions="paths",
        instance=task.instance,
        instance_seed=task.instance_seed,
        num_agents=team.size,
        capacity=team.capacity,
        endpoints=team.endpoints,
        max_cycles=task.episodes,
        **task.scenario.parts(),
    )
    return TeamRecordRegret(env, task.checkpoints)


def play_as_team(
    task: Task, team: Team, start: Callable[[Topology, int], Any], gauge: Gauge
) -> Outcome:
    """`start` makes an agent from a topology and a seed."""
    env = team_env(task, team)
    topologies = [own.topology for own in env.instances.values()]
    pairs = tuple(topology.pair() for topology in topologies)
    if is_commanded := commands_team(task.agent.agent_class):
        agents = [start(task.instance.topology, task.run_seed)] * team.size
    else:  # the first has the run's own seed, so a team of one repeats a single agent's run
        others = generator(task.run_seed, Purpose.TEAM).integers(2**32, size=team.size - 1)
        agents = list(map(start, topologies, [task.run_seed, *others.tolist()]))
    gauge.episodes, deliveries = env.episodes, 0
    env.reset(seed=task.run_seed)
    for _ in range(task.episodes):
        if is_commanded:
            paths = list(agents[0].select_team(pairs, team.room))
        else:
            paths = [agent.select() for agent in agents]
        if len(paths) != team.size:
            raise SRPError(f"select_team gave {len(paths)} paths for {team.size} members")
        *_, infos = env.step(dict(zip(env.possible_agents, paths, strict=True)))
        for agent, info in zip(agents, infos.values(), strict=True):
            if info["blocked"]:
                tell_of_block(agent, info["feedback"])
            elif info["path"]:
                tell(agent, info["feedback"])
            deliveries += info["is_success"]
    return Outcome(env.regret_curve(), None, None, deliveries)
