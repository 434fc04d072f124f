"""Agents that wrap a compiled learner for Python. The compiled loop plays that learner directly."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from srp_gym.errors import SRPError, check_integer
from srp_gym.kernel.arrays import Ints, Path
from srp_gym.kernel.graph import path_buffer
from srp_gym.kernel.jit import native
from srp_gym.problem.topology import KnownPath, Topology, graph_of, known_path, unreachable
from srp_gym.world.context import Context, checked_facts
from srp_gym.world.feedback import (
    NO_PLACE_FOR_A_PAYMENT,
    Feedback,
    PackedFeedback,
    checked_outcomes,
    has_suspects,
    packed_first_failure,
    packed_outcomes,
)

# A named tuple's own constructor is written in Python, and would cost a tenth of an episode.
_new_tuple, _NO_FACTS = tuple.__new__, Context(0, 0, 0.0)[3:]


class PathLearner(Protocol):
    """`select` and `greedy` write a path into the buffer and return its length."""

    def select(self, context: Context, path: Ints) -> int: ...
    def update(self, context: Context, feedback: PackedFeedback) -> None: ...
    def greedy(self, context: Context, path: Ints) -> int: ...


class StepLearner(Protocol):
    def act(self, node: int) -> int: ...
    def observe(self, edge: int, worked: bool, terminated: bool, truncated: bool) -> None: ...
    def greedy(self, context: Context, path: Ints) -> int: ...


class CompiledAgent:
    _time = 0.0

    def __init__(self, topology: Topology, learner: Any) -> None:
        self.topology = topology
        self._learner = learner
        self._native = native(learner)
        self._buffer = path_buffer(graph_of(topology))

    def greedy_path(self, source: int | None = None, goal: int | None = None) -> Path | None:
        """The best path by what is known so far, or None if following it leads nowhere."""
        context = Context(*self.topology.pair(source, goal), self._time)
        length = self._native.greedy(context, self._buffer)
        return tuple(self._buffer[:length].tolist()) if length > 0 else None

    def set_time(self, time: float) -> None:
        """Set the agent's clock. Left to itself, it starts at 0 and each attempt adds 1."""
        self._time = float(time)

    def _unwatched(self) -> Any:
        """The learner for a whole run in the compiled loop, where nobody reads the agent."""
        return self._learner


class CompiledPathAgent(CompiledAgent):
    reads_amounts = False
    _facts: Mapping[str, Any] = {}  # those of the attempt that was last selected
    _last_attempt_at = 0.0
    _grows = False  # whether its tables must be given room before it learns

    def select(self, source: int | None = None, goal: int | None = None, **facts: Any) -> Path:
        """The path to try next between two node indices: by default, the topology's own.

        The keywords describe a payment: its `amount`, its `retry` and whether it is a `probe`.
        """
        source, goal = self.topology.pair(source, goal)
        if facts:
            self._facts = facts = checked_facts(facts)
            if facts.get("retry"):  # the clock stands still during a payment
                self._time = self._last_attempt_at
            context = Context(source, goal, self._time, **facts)
        else:
            self._facts = facts
            context = _new_tuple(Context, (source, goal, self._time) + _NO_FACTS)  # noqa: RUF005
        length = self._native.select(context, self._buffer)
        if length <= 0:
            raise unreachable(self.topology.nodes[source], self.topology.nodes[goal])
        return tuple(self._buffer[:length].tolist())

    def update(self, path: Sequence[int], hops: int, **facts: Any) -> None:
        """Learn from an attempt at any simple path, of which the first `hops` edges worked.

        The keywords are those of `select`. By default they have the values that it was last given.
        """
        known = known_path(self.topology, path)
        length = len(known.edges)
        self._learn(
            known, packed_first_failure(length, check_integer("hops", hops, 0, length)), facts
        )

    def receive(self, feedback: Feedback, **facts: Any) -> None:
        """Learn from feedback of any kind. The keywords are those of `update`."""
        if not isinstance(feedback, Feedback):
            raise SRPError(f"receive takes a srp_gym.Feedback, not {feedback!r}")
        known = known_path(self.topology, feedback.path)
        outcomes = checked_outcomes(len(known.edges), feedback.worked, feedback.delivered)
        if has_suspects(*outcomes) and {**self._facts, **facts}.get("amount"):
            raise SRPError(NO_PLACE_FOR_A_PAYMENT)
        self._learn(known, packed_outcomes(*outcomes), facts)

    def _learn(self, path: KnownPath, outcomes: tuple[Any, ...], facts: Mapping[str, Any]) -> None:
        time = self._time
        if facts or self._facts:
            context = Context(*path.ends, time, **{**self._facts, **checked_facts(facts)})
            self._facts = {}
        else:
            context = _new_tuple(Context, path.ends + (time,) + _NO_FACTS)  # noqa: RUF005
        if self._grows:
            self._make_room(len(path.edges))
        self._native.update(context, _new_tuple(PackedFeedback, (path.array,) + outcomes))  # noqa: RUF005
        self._last_attempt_at, self._time = time, time + 1

    def _make_room(self, links: int) -> None:
        """For so many more links than have been tried."""


class CompiledStepAgent(CompiledAgent):
    """Its values lead to the topology's own goal, from any source."""

    def greedy_path(self, source: int | None = None, goal: int | None = None) -> Path | None:
        if goal not in (None, self.topology.goal):
            raise SRPError(f"{type(self).__name__} learns the way to its topology's goal alone")
        return super().greedy_path(source)

    def act(self, node: int) -> int:
        if not self._out_edges(node):
            raise SRPError(f"no edge leaves {self.topology.nodes[node]!r}")
        if node == self.topology.goal:  # no episode goes on from here, so nothing may be learnt
            return 0
        return int(self._native.act(int(node)))

    def observe(
        self,
        node: int,
        action: int,
        reward: float,
        next_node: int,
        terminated: bool,
        truncated: bool,
    ) -> None:
        edges = self._out_edges(node)
        edge = edges[check_integer("action", action, 0, len(edges) - 1)]
        # A failure ends the episode at its source, which is neither the goal nor a dead end.
        worked = next_node == graph_of(self.topology).head[edge] and (
            not terminated or next_node == self.topology.goal or not self._out_edges(next_node)
        )
        self._native.observe(edge, bool(worked), bool(terminated), bool(truncated))

    def _out_edges(self, node: int) -> Path:
        return self.topology.out_edges(check_integer("node", node, 0, self.topology.num_nodes - 1))


def is_compiled(agent_class: type) -> bool:
    """Whether the compiled loop plays this agent faithfully: no subclass has changed its moves."""
    moves = "select", "update", "receive", "act", "observe", "greedy_path"
    return any(
        issubclass(agent_class, base)
        and all(getattr(agent_class, move, None) is getattr(base, move, None) for move in moves)
        for base in (CompiledPathAgent, CompiledStepAgent)
    )


def learner_of(agent: CompiledAgent) -> Any:
    return agent._unwatched()
