"""Several agents on one network, for PettingZoo."""

import copy
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import gymnasium
import numpy as np
from pettingzoo import ParallelEnv

from srp_gym.envs.actions import EdgeChoices, checked_action, step_info
from srp_gym.envs.contracts import SetAtMake, check_only_links_change, check_options
from srp_gym.envs.registry import PARTS, Domain, build_instance, domain_parameters, parts_among
from srp_gym.errors import SRPError, check_integer, check_keywords, parameters_of
from srp_gym.kernel.arrays import Floats, Ints, read_only
from srp_gym.kernel.graph import NO_EDGE
from srp_gym.kernel.jit import native
from srp_gym.kernel.randomness import Purpose, generator
from srp_gym.legacy import Unpickles
from srp_gym.metrics.dynamic_regret import StepOracle, new_step_oracle
from srp_gym.problem.instance import Instance
from srp_gym.problem.network import Network
from srp_gym.rendering.attempt import Attempt
from srp_gym.rendering.renderer import Renderer, render_metadata
from srp_gym.world.outcomes import Conditions, new_world, reseed
from srp_gym.world.scenario import scenario_of
from srp_gym.world.schedule import Schedule
from srp_gym.world.team import check_endpoints

Ends = tuple[Hashable | None, Hashable | None]
Step = tuple[
    dict[str, np.int64], dict[str, float], dict[str, bool], dict[str, bool], dict[str, Any]
]


class TeamEnv(Unpickles, ParallelEnv[str, np.int64, np.int64]):
    """Each agent makes attempt after attempt between its own source and goal, as in `StepwiseEnv`.

    Whatever would end a single agent's episode returns it to its source instead. All agents are
    truncated together after `max_cycles` steps.

    Info: as in `StepwiseEnv`. Also whether the edge `worked`, whether the agent was `blocked` by
    others, and `attempt_over`.

    Under `dynamics` all agents face the same probabilities at each step. Time is counted in
    attempts per agent: it advances by one whenever `num_agents` more attempts have ended.

    Args:
        num_agents: 2 unless `endpoints` says otherwise.
        endpoints: A (source, goal) pair of names for each agent. Without it the first agent has
            the instance's ends, and the others' are drawn from `instance_seed`. A `source` or
            `goal` argument holds for all agents.
        capacity: How many agents one directed edge carries in a step, or None for no limit. When
            more try it, a random subset is served and the rest fail.
        max_cycles: The number of steps in an episode.
        domain, instance_seed, render_mode, parameters: As for `StepwiseEnv`, but with no `traffic`.

    Examples:
        >>> team = srp_gym.parallel_env("SRP-SURFnet-v0", endpoints=[("Delft", "Venlo")] * 2)
        >>> team.possible_agents
        ['agent_0', 'agent_1']
    """

    metadata: dict[str, Any] = render_metadata() | {
        "name": "srp_team_v0",
        "is_parallelizable": True,
    }
    _seed_is_due = False
    _schedule: Schedule | None = None  # only under dynamics
    _oracles: Mapping[str, StepOracle] = {}  # only once a recorder has asked for them

    def __init__(
        self,
        domain: str | Domain,
        num_agents: int | None = None,
        endpoints: Sequence[Ends] | None = None,
        capacity: int | None = 1,
        max_cycles: int = 1000,
        instance_seed: int = 0,
        render_mode: str | None = None,
        **parameters: Any,
    ) -> None:
        known = parameters_of(TeamEnv, skip=["domain"])
        check_keywords("env parameter", parameters, [*known, *PARTS, *domain_parameters(domain)])
        first = build_instance(domain, instance_seed, parameters)
        scenario = scenario_of(first, **parts_among(domain, parameters))
        check_only_links_change(scenario, "team")
        instances = member_instances(
            first, domain, instance_seed, parameters, num_agents, endpoints
        )
        self._schedule = Schedule(first, scenario) if scenario.links_change else None
        self._attempts_since_tick = 0
        self._instances = {f"agent_{number}": own for number, own in enumerate(instances)}
        self.possible_agents = list(self.instances)
        self.agents: list[str] = []
        self.capacity = None if capacity is None else check_integer("capacity", capacity)
        self.max_cycles = check_integer("max_cycles", max_cycles)
        self.metadata = copy.deepcopy(self.metadata)
        self.render_mode = render_mode
        self._choices = EdgeChoices(first.topology)
        self.action_spaces = {agent: self._choices.space() for agent in self.instances}
        self.observation_spaces = {
            agent: gymnasium.spaces.Discrete(first.topology.num_nodes) for agent in self.instances
        }
        self._worlds = {
            agent: native(new_world(own, None, self._conditions(own)))
            for agent, own in self.instances.items()
        }
        self._contention = generator(None, Purpose.CONTENTION)
        self._seed_is_due = True  # at the first reset, so that copies made before it differ
        self._renderer = Renderer(render_mode)
        self._restart()

    @SetAtMake
    def instances(self) -> dict[str, Instance]:
        """Each agent's own problem. They are for oracles and tests, not for agents."""
        return self._instances

    def observation_space(self, agent: str) -> gymnasium.Space[np.int64]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> gymnasium.Space[np.int64]:
        return self.action_spaces[agent]

    @cached_property
    def state_space(self) -> gymnasium.spaces.Box:
        nodes = self.instances["agent_0"].topology.num_nodes
        return gymnasium.spaces.Box(0, nodes - 1, (len(self.instances),), np.int64)

    def state(self) -> Ints:
        """Each agent's node, in the order of `possible_agents`."""
        return np.array(list(self._nodes.values()), np.int64)

    @SetAtMake
    def probabilities(self) -> Floats:
        """The true probabilities at the next step. They are for oracles and tests, not agents."""
        return read_only(self._worlds["agent_0"].now.probabilities[0].copy())

    def set_prices(self) -> bool:
        """Recorders call this. Under dynamics, it puts each step's regret in its info, as `price`.

        Returns whether it does so. With fixed links, a recorder can work the regret out itself.
        """
        if self._schedule and not self._oracles:
            oracles = {}
            for agent, instance in self.instances.items():
                own = copy.copy(self._schedule)  # the shared links, with this agent's ends
                own.instance, own.now = instance, self._worlds[agent].now
                oracles[agent] = native(new_step_oracle(own))
            self._oracles = oracles
        return self._schedule is not None

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, np.int64], dict[str, Any]]:
        check_options(options or {})
        if seed is not None or self._seed_is_due:
            self._seed_is_due = False
            self._contention = generator(seed, Purpose.CONTENTION)
            # The first agent has the single env's outcomes, so alone it matches that env exactly.
            seeds = [seed, *self._contention.integers(2**63, size=len(self._worlds) - 1)]
            for world, own_seed in zip(self._worlds.values(), seeds, strict=True):
                reseed(world, own_seed)
            if self._schedule:
                self._schedule.restart(
                    int(self._contention.integers(2**63)) if seed is None else seed
                )
                self._schedule.begin()
                self._attempts_since_tick = 0
        else:  # the attempts under way are abandoned, which ends them
            self._advance_time(sum(steps > 0 for steps in self._steps.values()))
        self.agents = list(self.possible_agents)
        self._restart()
        masks = {agent: {"action_mask": self._choices.mask(v)} for agent, v in self._nodes.items()}
        return self._observe(), masks

    def step(self, actions: dict[str, np.int64]) -> Step:
        if not self.agents:
            raise gymnasium.error.ResetNeeded("the episode is over: call reset() before step()")
        if missing := [agent for agent in self.agents if agent not in actions]:
            raise SRPError(f"no action for {', '.join(missing)}")
        chosen = {
            agent: checked_action(actions[agent], self._choices.count) for agent in self.agents
        }
        blocked = self._contend(chosen)
        infos = {agent: self._move(agent, chosen[agent], agent in blocked) for agent in chosen}
        rewards = {agent: float(info["is_success"]) for agent, info in infos.items()}
        self._advance_time(sum(info["attempt_over"] for info in infos.values()))
        self._cycles += 1
        over = self._cycles >= self.max_cycles
        if over:
            self.agents = []
        return (
            self._observe(),
            rewards,
            dict.fromkeys(chosen, False),
            dict.fromkeys(chosen, over),
            infos,
        )

    def render(self) -> Any:
        return self._renderer.render(list(self._attempts.values()), self.metadata)

    def close(self) -> None:
        self._renderer.close()

    def _conditions(self, instance: Instance) -> Conditions | None:
        """Under dynamics, an agent's world shares the schedule's probabilities but not its ends."""
        if self._schedule is None:
            return None
        return self._schedule.now._replace(ends=np.array([instance.topology.pair()]))

    def _advance_time(self, ended_attempts: int) -> None:
        if self._schedule:
            self._attempts_since_tick += ended_attempts
            if self._attempts_since_tick >= len(self.instances):
                self._attempts_since_tick -= len(self.instances)
                self._schedule.begin()

    def _restart(self) -> None:
        self._cycles = 0
        self._nodes = {agent: own.topology.source for agent, own in self.instances.items()}
        self._steps = dict.fromkeys(self.instances, 0)
        self._attempts = {agent: Attempt(own) for agent, own in self.instances.items()}

    def _observe(self) -> dict[str, np.int64]:
        if self.render_mode == "human":
            self.render()
        return {agent: np.int64(node) for agent, node in self._nodes.items()}

    def _contend(self, actions: dict[str, int]) -> set[str]:
        """The agents that are blocked, because more chose their edge than it can carry."""
        queues = defaultdict(list)
        for agent, action in actions.items():
            queues[self._worlds[agent].edge_for(self._nodes[agent], action)].append(agent)
        blocked = set()
        for edge, queue in queues.items():
            if edge != NO_EDGE and self.capacity is not None and len(queue) > self.capacity:
                self._contention.shuffle(queue)
                blocked.update(queue[self.capacity :])
        return blocked

    def _move(self, agent: str, action: int, blocked: bool) -> dict[str, Any]:
        world, node, topology = (
            self._worlds[agent],
            self._nodes[agent],
            self.instances[agent].topology,
        )
        if self._steps[agent] == 0:
            self._attempts[agent] = Attempt(self.instances[agent])
        self._steps[agent] += 1
        if blocked:
            edge, arrival, worked, over = world.edge_for(node, action), topology.source, False, True
        else:
            edge, arrival, worked, *ends = world.step(0, node, action, self._steps[agent])
            over = any(ends)
        self._attempts[agent].extend(edge, worked)
        self._nodes[agent] = topology.source if over else arrival
        if over:
            self._steps[agent] = 0
        info = step_info(
            node, edge, arrival == topology.goal, self._choices.mask(self._nodes[agent])
        )
        if self._oracles:
            tried = NO_EDGE if blocked else edge
            info["price"] = np.array(self._oracles[agent].regret_of_step(0, node, tried))
        return info | {"worked": worked, "blocked": blocked, "attempt_over": over}


def member_instances(
    first: Instance,
    domain: str | Domain,
    instance_seed: int,
    parameters: dict[str, Any],
    num_agents: int | None,
    endpoints: Sequence[Ends] | None,
) -> list[Instance]:
    """An instance for each agent: the network of `first`, with the agent's own source and goal."""
    drawn: dict[str, Any] = {end: None for end in ("source", "goal") if parameters.get(end) is None}
    network, rng = replace(Network.of(first), **drawn), generator(instance_seed, Purpose.TEAM)
    if endpoints is None:
        count = check_integer("num_agents", 2 if num_agents is None else num_agents)
        return [first, *(network.instance(rng) for _ in range(count - 1))]
    check_endpoints(endpoints)
    if num_agents not in (None, len(endpoints)):
        raise SRPError(f"num_agents is {num_agents}, but endpoints has {len(endpoints)} pairs")

    def names(ends: Ends) -> Ends:
        """The nodes' own names. An end may be an id or alias that only the domain knows."""
        if all(end is None or end in network.nodes for end in ends):
            return ends
        given = {"source": ends[0], "goal": ends[1]}
        found = build_instance(domain, instance_seed, parameters | given).topology
        return found.nodes[found.source], found.nodes[found.goal]

    return [network.instance(rng, *names(ends)) for ends in endpoints]
