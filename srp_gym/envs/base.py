"""What the single and the vector envs share."""

import copy
from typing import Any, TypeVar

import gymnasium
import numpy as np
from gymnasium import spaces

from srp_gym.envs.actions import EdgeChoices
from srp_gym.envs.contracts import Contracts, SetAtMake, check_options
from srp_gym.envs.registry import Domain, build_instance, parts_among
from srp_gym.errors import check_names
from srp_gym.kernel.arrays import Floats, read_only
from srp_gym.kernel.jit import native
from srp_gym.kernel.randomness import Purpose, new_stream
from srp_gym.problem.instance import Instance
from srp_gym.rendering.attempt import Attempt
from srp_gym.rendering.renderer import Renderer, render_metadata
from srp_gym.world.outcomes import World, new_world, reseed
from srp_gym.world.scenario import check_needs_no_paths, scenario_of
from srp_gym.world.schedule import Schedule, new_schedule
from srp_gym.world.sensor import Sensor, new_sensor

Action = TypeVar("Action")
_ENDS = "source", "goal"
_LOOKS = "observation", "pad_to"  # arguments that change only what the step-wise form shows


class WorldEnv(Contracts):
    """Holds an instance, its simulator, and a schedule if it has dynamics or traffic."""

    _schedule: Schedule | None = None
    _oracle: Any = None
    _sensor: Sensor | None = None  # if the bandit form was given a kind of feedback
    _has_many_pairs = _is_stepwise = _shows_mask = False

    @SetAtMake
    def instance(self) -> Instance:
        """The problem, with its true probabilities. It is for oracles and tests, not for agents."""
        return self._instance

    def _build(
        self, domain: str | Domain, instance_seed: int, parameters: dict[str, Any], copies: int = 1
    ) -> World:
        looks = parts_among(domain, parameters, _LOOKS if self._is_stepwise else ())
        parameters = {name: value for name, value in parameters.items() if name not in looks}
        self._instance = instance = build_instance(domain, instance_seed, parameters)
        if self._is_stepwise:
            check_names("observation", [looks.get("observation", "node")], ["node", "masked"])
            self._shows_mask = looks.get("observation") == "masked"
            self._choices = EdgeChoices(instance.topology, looks.get("pad_to"))
        scenario = scenario_of(instance, **parts_among(domain, parameters))
        if self._is_stepwise:
            check_needs_no_paths(scenario, "step-wise")
        self._schedule = new_schedule(instance, scenario, copies)
        self._has_many_pairs = scenario.has_many_pairs
        self._seed_is_due = True
        world = new_world(instance, None, self._schedule.now if self._schedule else None)
        if scenario.feedback and not self._is_stepwise:
            self._sensor = native(new_sensor(scenario.feedback, world, None))
        return world

    def set_prices(self) -> bool:
        """Ask the env to put its oracle's numbers for each step in `info["price"]`.

        Regret recorders call this. It returns False, and does nothing, for a stationary problem
        with one source and goal, where a recorder can compute the regret itself.
        """
        if self._schedule and self._oracle is None:
            self._oracle = native(self._new_oracle(self._schedule))
        return self._schedule is not None

    def _new_oracle(self, schedule: Schedule) -> Any:
        raise NotImplementedError

    def _observed(self, name: str) -> gymnasium.Space[Any]:
        """The observation space: a node or a hop count, with the source and goal if they vary."""
        nodes = self._choices.nodes if self._is_stepwise else self.instance.topology.num_nodes
        keys = ["observation" if self._shows_mask else name]
        if self._has_many_pairs:
            keys += _ENDS
        parts: dict[str, gymnasium.Space[Any]] = {key: spaces.Discrete(nodes) for key in keys}
        if self._shows_mask:
            parts["action_mask"] = spaces.MultiBinary(self._choices.count)
        return spaces.Dict(parts) if len(parts) > 1 else parts[name]

    def _take_seed(self, world: World, seed: int | None) -> None:
        if (seed := self._new_seed(seed)) is not None:
            self._reseed(world, seed)
            if self._schedule:
                self._schedule.restart(seed)

    def _reseed(self, world: World, seed: int | None) -> None:
        reseed(world, seed)
        if self._sensor:
            self._sensor.stream.words[:] = new_stream(seed, Purpose.FEEDBACK).words


class SingleAgentEnv(WorldEnv, gymnasium.Env[Any, Action]):
    metadata = render_metadata()
    _observes: str

    def __init__(
        self,
        domain: str | Domain,
        instance_seed: int = 0,
        render_mode: str | None = None,
        **parameters: Any,
    ) -> None:
        self._world = native(self._build(domain, instance_seed, parameters))
        self.metadata = copy.deepcopy(self.metadata)
        self.render_mode = render_mode
        self.observation_space = self._observed(self._observes)
        self.action_space = self._make_action_space()
        self._renderer = Renderer(render_mode)
        self._attempt = Attempt(self.instance)  # updated only when rendering
        self._start_counts()

    @SetAtMake
    def probabilities(self) -> Floats:
        """This episode's true edge probabilities, for oracles and tests but never for agents."""
        return read_only(self._world.now.probabilities[0].copy())

    def render(self) -> Any:
        return self._renderer.render([self._attempt], self.metadata)

    def close(self) -> None:
        self._renderer.close()

    def _make_action_space(self) -> gymnasium.Space[Action]:
        raise NotImplementedError

    def _restart(self, seed: int | None, options: dict[str, Any] | None) -> None:
        if options:
            check_options(options)
        if seed is not None or self._seed_is_due:
            self._take_seed(self._world, seed)
        if self._schedule:
            self._schedule.begin()
            self._ends = self._schedule.now.ends.item(0), self._schedule.now.ends.item(1)
        if self.render_mode:
            self._show(Attempt(self.instance, ends=self._ends))

    def _observe(self, count: int) -> Any:
        number = self._numbers[count]
        if self._is_bare:
            return number
        pair = (
            dict(zip(_ENDS, self._world.now.ends[0], strict=True)) if self._has_many_pairs else {}
        )
        if self._shows_mask:
            return {"action_mask": self._choices.mask(count), "observation": number} | pair
        return {self._observes: number} | pair

    def _show(self, attempt: Attempt) -> None:
        self._attempt = attempt
        if self.render_mode == "human":
            self.render()

    def _start_counts(self) -> None:
        self._ends, self._steps = self.instance.topology.pair(), len(self._attempt.edges)
        self._numbers = list(np.arange(self.instance.topology.num_nodes))  # np.int64(n) is slower
        self._is_bare = not (self._has_many_pairs or self._shows_mask)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_steps" not in state:  # from version 0.1
            self._start_counts()
