"""What the harness asks of an agent. No base class is needed: the methods decide the form.

Every agent is built as `Agent(topology, seed=seed, **parameters)`. To have its convergence
recorded it also offers `greedy_path()`, which must not change what it does next.
"""

import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Any, Protocol, runtime_checkable

from gymnasium.vector import VectorEnv

from srp_gym.errors import SRPError, parameters_of, takes_any_keyword
from srp_gym.kernel.arrays import Path
from srp_gym.world.context import FACTS
from srp_gym.world.feedback import Feedback, first_failure


@runtime_checkable
class PathAgent(Protocol):
    """Plays the bandit form.

    With a method `receive(feedback)`, beside `update` or in its place, it can play any kind of
    feedback. It is given a `Feedback`. In a team it may also have `hear_block(path, edge)`, or
    `select_team(pairs, capacity)` to command all the members.

    Examples:
        >>> class Direct:
        ...     def select(self): return (9,)
        ...     def update(self, path, hops): pass
        >>> isinstance(Direct(), srp_gym.PathAgent)
        True
    """

    def select(self) -> Path:
        """The path to try next, as edge indices.

        To play traffic between many pairs it must also take `select(source, goal)`. Under
        `Payments` it is also given any of `amount`, `retry` and `probe` that it takes.
        """

    def update(self, path: Sequence[int], hops: int) -> None:
        """Learn that the first `hops` edges of `path` worked, and that the next, if any, failed."""


@runtime_checkable
class StepAgent(Protocol):
    """Plays the step-wise form.

    Examples:
        >>> class First:
        ...     def act(self, node): return 0
        ...     def observe(self, node, action, reward, next_node, terminated, truncated): pass
        >>> isinstance(First(), srp_gym.StepAgent)
        True
    """

    def act(self, node: int) -> int:
        """Which of `topology.out_edges(node)` to try, by its place in that tuple."""

    def observe(
        self,
        node: int,
        action: int,
        reward: float,
        next_node: int,
        terminated: bool,
        truncated: bool,
    ) -> None:
        """Learn from one step."""


@runtime_checkable
class VectorAgent(Protocol):
    """Runs its own training loop, on `n_envs` copies of the step-wise form (an attribute).

    Examples:
        >>> class Aimless:
        ...     n_envs = 8
        ...     def learn(self, envs, keep_going, log_dir):
        ...         while keep_going():
        ...             envs.step(envs.action_space.sample())
        >>> isinstance(Aimless(), srp_gym.VectorAgent)
        True
    """

    def learn(
        self, envs: VectorEnv[Any, Any, Any], keep_going: Callable[[], bool], log_dir: str | None
    ) -> None:
        """Step `envs`, which reset in the same step, for as long as `keep_going()`."""


class Agent(PathAgent, StepAgent, VectorAgent, Protocol):
    """What `make_agent` returns. A name does not tell a type checker the form, so this has the
    methods of all three, while an agent has those of its own.

    Examples:
        >>> agent = srp_gym.make_agent("RTDP", srp_gym.make_instance("SRP-Grid-v0").topology)
        >>> isinstance(agent, srp_gym.StepAgent), isinstance(agent, srp_gym.PathAgent)
        (True, False)
    """

    def select(self, source: int | None = None, goal: int | None = None, **facts: Any) -> Path:
        """The path to try next between two node indices: by default, the topology's own."""

    def greedy_path(self) -> Path | None:
        """The best path by what is known so far, if there is one."""

    def __getattr__(self, name: str) -> Any: ...


def chooses_paths(cls: type) -> bool:
    return hasattr(cls, "select") and (hasattr(cls, "update") or hasattr(cls, "receive"))


def commands_team(cls: type) -> bool:
    return hasattr(cls, "select_team") and bool(ways_to_hear(cls))


@functools.lru_cache(256)
def ways_to_hear(cls: Any) -> set[str]:
    """Which of `update` and `receive` a path agent can be taught by.

    An inherited one would go past a subclass's own version of the other, so it does not count.
    """
    for base in cls.__mro__:
        if found := {"update", "receive"}.intersection(vars(base)):
            return found
    return set()


def check_hears_losses(cls: type, name: str) -> None:
    if "receive" not in ways_to_hear(cls):
        raise SRPError(
            f"{name} cannot learn from end-to-end results: its update needs the hop that failed, "
            "so give it a method receive(feedback)"
        )


def tell(agent: Any, feedback: Feedback, **facts: Any) -> None:
    """By `update` if that says it all, or else by `receive`. It gets the facts that it takes."""
    ways, hops = ways_to_hear(agent.__class__), feedback.worked.count(True)
    is_first_failure = feedback[1:] == first_failure(len(feedback.path), hops)
    if "receive" in ways and not (is_first_failure and "update" in ways):
        arguments: tuple[Any, ...] = (feedback,)
        method = agent.receive
    elif not feedback.delivered and None in feedback.worked[: feedback.worked.index(False)]:
        # `update` would take an unseen hop before the failure to have worked, so go hop by hop.
        for edge, worked in zip(feedback.path, feedback.worked, strict=True):
            if worked is not None:
                tell(agent, Feedback((edge,), (worked,), worked), **facts)
        return
    else:
        hops = len(feedback.path) if feedback.delivered else feedback.worked.index(False)
        method, arguments = agent.update, (feedback.path, hops)
    accepted = keywords_of(getattr(method, "__func__", method)) if facts else ()
    method(*arguments, **{fact: facts[fact] for fact in accepted if fact in facts})


def tell_of_block(agent: Any, feedback: Feedback) -> None:
    """To an agent that knows nothing of teams, the full edge failed and no other was tried."""
    edge = feedback.path[feedback.worked.index(False)]
    if hasattr(agent, "hear_block"):
        agent.hear_block(feedback.path, edge)
    elif "receive" in ways_to_hear(agent.__class__):
        agent.receive(feedback)
    else:
        agent.update((edge,), 0)


def takes_pair(cls: Any) -> bool:
    """Whether a path agent's `select` can be given a source and a goal, before any keywords."""
    try:
        facts = dict.fromkeys(keywords_of(cls.select))
        inspect.signature(cls.select).bind("self", "source", "goal", **facts)
    except (TypeError, ValueError):
        return False
    return True


@functools.lru_cache(256)
def keywords_of(method: Callable[..., Any]) -> tuple[str, ...]:
    """The facts of a context, such as `amount`, that an agent's method accepts."""
    accepted = parameters_of(method)
    return tuple(fact for fact in FACTS if fact in accepted or takes_any_keyword(method))


def reads_amounts(cls: type) -> bool:
    """Whether an agent's choice can depend on the amount of a payment.

    A class says so with a `reads_amounts` attribute. Without one, it reads amounts if its `select`
    accepts the keyword `amount`.
    """
    if hasattr(cls, "reads_amounts"):
        return bool(cls.reads_amounts)
    select = getattr(cls, "select", None)
    return callable(select) and "amount" in keywords_of(select)
