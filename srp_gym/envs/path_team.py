"""A team whose members ask for whole paths and compete for edges, for PettingZoo."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np
from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.utils import OrderEnforcingWrapper, parallel_to_aec
from pettingzoo.utils.conversions import parallel_to_aec_wrapper

from srp_gym.envs.actions import weights_of_scores
from srp_gym.envs.contracts import SetAtMake, check_options
from srp_gym.envs.path_space import PathSpace
from srp_gym.envs.registry import PARTS, Domain, build_instance, domain_parameters, parts_among
from srp_gym.envs.team import Ends, TeamEnv, member_instances
from srp_gym.errors import SRPError, check_integer, check_keywords, check_names, parameters_of
from srp_gym.kernel.arrays import Ints, Path
from srp_gym.kernel.graph import NO_EDGE
from srp_gym.kernel.jit import native
from srp_gym.kernel.randomness import Purpose, generator
from srp_gym.problem.instance import Instance
from srp_gym.problem.topology import graph_of, known_path
from srp_gym.rendering.attempt import Attempt
from srp_gym.rendering.renderer import Renderer, render_metadata
from srp_gym.routing.search import best_path
from srp_gym.world.feedback import Feedback
from srp_gym.world.outcomes import new_world
from srp_gym.world.scenario import check_suits_a_team, scenario_of
from srp_gym.world.sensor import feedback_of, new_sensor
from srp_gym.world.team import full_edges, team_of

_RESULTS = STAYED_OUT, DELIVERED, LOST, BLOCKED = range(4)


class _PathOrNone(PathSpace):
    def contains(self, x: Any) -> bool:
        return _is_empty(x) or super().contains(x)


class PathTeamEnv(ParallelEnv[str, Ints, Any]):
    """In each step, which is a round, every member asks for a path. docs/teams.md has the rules."""

    metadata: dict[str, Any] = render_metadata() | {
        "name": "srp_path_team_v0",
        "is_parallelizable": True,
    }

    def __init__(
        self,
        domain: str | Domain,
        actions: str = "paths",
        num_agents: int | None = None,
        endpoints: Sequence[Ends] | None = None,
        capacity: int | None = 1,
        max_cycles: int = 1000,
        instance_seed: int = 0,
        render_mode: str | None = None,
        **parameters: Any,
    ) -> None:
        known = parameters_of(PathTeamEnv, skip=["domain"])
        check_keywords("env parameter", parameters, [*known, *PARTS, *domain_parameters(domain)])
        size = 2 if num_agents is None and endpoints is None else num_agents
        self._team = team_of(size, capacity, endpoints)
        first = build_instance(domain, instance_seed, parameters)
        self._scenario = scenario_of(first, **parts_among(domain, parameters))
        check_suits_a_team(self._scenario)
        members = [first] * self._team.size
        if endpoints is not None:
            members = member_instances(first, domain, instance_seed, parameters, None, endpoints)
        self._instances = {f"agent_{number}": own for number, own in enumerate(members)}
        self.possible_agents = list(self._instances)
        self.agents: list[str] = []
        self.max_cycles = check_integer("max_cycles", max_cycles)
        self.metadata, self.render_mode = copy.deepcopy(self.metadata), render_mode
        self._renderer, self._takes_scores = Renderer(render_mode), actions == "scores"
        nodes, edges = first.topology.num_nodes, first.topology.num_edges
        seen = gymnasium.spaces.MultiDiscrete([len(members), nodes, nodes, len(_RESULTS), nodes])
        scores = gymnasium.spaces.Box(-1, 1, (edges + 1,), np.float32)
        self.observation_spaces = {agent: copy.deepcopy(seen) for agent in self._instances}
        self.action_spaces = {
            agent: copy.deepcopy(scores) if self._takes_scores else _PathOrNone(own.topology)
            for agent, own in self._instances.items()
        }
        self._seed_is_due = True  # at the first reset, so that copies made before it differ
        self._restart()

    @SetAtMake
    def instances(self) -> dict[str, Instance]:
        """Each member's own problem. Agents may read only its `topology`."""
        return self._instances

    @SetAtMake
    def capacity(self) -> int | None:
        return self._team.capacity

    def observation_space(self, agent: str) -> gymnasium.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> gymnasium.Space[Any]:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Ints], dict[str, Any]]:
        check_options(options or {})
        if seed is not None or self._seed_is_due:
            world = new_world(self._instances["agent_0"], seed)
            self._sensor = native(new_sensor(self._scenario.feedback_kind, world, seed))
            self._world, self._order = native(world), generator(seed, Purpose.CONTENTION)
            self._seed_is_due = False
        self.agents = list(self.possible_agents)
        self._restart()
        return self._observe(), {agent: {} for agent in self.agents}

    def step(self, actions: dict[str, Any]) -> Any:
        if not self.agents:
            raise gymnasium.error.ResetNeeded("no episode is under way: call reset() before step()")
        if not isinstance(actions, Mapping):
            raise SRPError(f"the actions are a dict with each member's, not {actions!r}")
        check_names("agent", actions, self._instances)
        if missing := [agent for agent in self.agents if agent not in actions]:
            raise SRPError(f"no action for {', '.join(missing)}; to stay out, give ()")
        paths = [self.path_of(agent, actions[agent]) for agent in self.agents]
        full = full_edges(paths, self._order.permutation(len(paths)).tolist(), self._team.room)
        infos = {
            agent: self._play(member, paths[member], full.get(member, NO_EDGE))
            for member, agent in enumerate(self.agents)
        }
        rewards = {agent: float(info["is_success"]) for agent, info in infos.items()}
        self._cycles += 1
        if over := self._cycles >= self.max_cycles:
            self.agents = []
        terminated, truncated = dict.fromkeys(infos, False), dict.fromkeys(infos, over)
        return self._observe(), rewards, terminated, truncated, infos

    def path_of(self, agent: str, action: Any) -> Path:
        """The path that an action asks for, which is empty if the member stays out."""
        topology = self._instances[agent].topology
        try:
            if _is_empty(action):
                return ()
            if not self._takes_scores:
                return known_path(topology, action, (topology.source, topology.goal)).edges
            weights = weights_of_scores(action, (topology.num_edges + 1,))
        except SRPError as error:
            last = "; the last says whether to take part" if self._takes_scores else ""
            raise SRPError(f"{agent}: {error}{last}") from None
        stays_out = action[-1] < 0
        return () if stays_out else best_path(graph_of(topology), weights[:-1], *topology.pair())

    def render(self) -> Any:
        attempts = []
        for instance, (path, result, hops) in zip(
            self._instances.values(), self._latest, strict=True
        ):
            tried = 0 if result == BLOCKED else hops + 1
            attempt = Attempt(instance, list(path[:tried]), result == LOST, path[tried:])
            attempts.append(attempt)
        return self._renderer.render(attempts, self.metadata)

    def close(self) -> None:
        self._renderer.close()

    def _play(self, member: int, path: Path, full_edge: int) -> dict[str, Any]:
        feedback, result, hops = None, STAYED_OUT, 0
        if full_edge != NO_EDGE:
            worked = tuple(False if edge == full_edge else None for edge in path)
            feedback, result, hops = Feedback(path, worked, False), BLOCKED, path.index(full_edge)
        elif path:
            hops = self._world.attempt(np.array(path, np.int64), len(path))
            feedback = feedback_of(self._sensor, path, hops)
            result = DELIVERED if feedback.delivered else LOST
        self._latest[member] = path, result, hops
        is_hidden = result == LOST and not self._scenario.feedback_kind.shows_first_failure
        self._seen[member, -2:] = result, 0 if is_hidden else hops
        return {
            "path": path,
            "blocked": result == BLOCKED,
            "full_edge": full_edge,
            "feedback": feedback,
            "is_success": result == DELIVERED,
        }

    def _restart(self) -> None:
        pairs = [own.topology.pair() for own in self._instances.values()]
        self._seen = np.array([(n, *pair, STAYED_OUT, 0) for n, pair in enumerate(pairs)], np.int64)
        self._latest: list[tuple[Path, int, int]] = [((), STAYED_OUT, 0)] * len(pairs)
        self._cycles = 0

    def _observe(self) -> dict[str, Ints]:
        if self.render_mode == "human":
            self.render()
        return dict(zip(self.possible_agents, self._seen.copy(), strict=True))


def _is_empty(action: Any) -> bool:
    return isinstance(action, tuple | list | np.ndarray) and np.shape(action[:1]) == (0,)


class _CheckedTurns(parallel_to_aec_wrapper):
    """Refuses a bad action at its own turn, while the member can still give another."""

    def step(self, action: Any) -> None:
        if self.env.agents:
            self.env.path_of(self.agent_selection, action)
        super().step(action)


def all_at_once(actions: str = "steps", **kwargs: Any) -> ParallelEnv[str, Any, Any]:
    check_names("kind of actions", [actions], ["steps", "paths", "scores"])
    return TeamEnv(**kwargs) if actions == "steps" else PathTeamEnv(actions=actions, **kwargs)


def turn_by_turn(**kwargs: Any) -> AECEnv[str, Any, Any]:
    env = all_at_once(**kwargs)
    if isinstance(env, TeamEnv):
        return parallel_to_aec(env)
    return OrderEnforcingWrapper(_CheckedTurns(env))
