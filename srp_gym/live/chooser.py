"""A router's agent. It hears each report as it would in the harness, and is rebuilt on a merge."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Flags, Floats, Ints, Path
from srp_gym.learning.catalogue import AgentSpec, agent_parameters, find_agent
from srp_gym.learning.counts import CountingAgent
from srp_gym.learning.estimators import EstimatingAgent, Saved
from srp_gym.learning.observations import OBSERVATION, Observations, Totals, in_time_order
from srp_gym.learning.protocols import PathAgent, keywords_of, takes_pair
from srp_gym.live.in_flight import InFlight
from srp_gym.live.journal import Journal, Tally
from srp_gym.live.links import Link, Links
from srp_gym.live.logs.record import ranges
from srp_gym.problem.topology import Topology
from srp_gym.world.channels import channels_of
from srp_gym.world.context import Context

_PLAIN_COUNTS = "PathTS"  # its estimator serves an agent that has none
_MOST_REPLAYED = 100  # of the outcomes in one summary, for such an agent
_SLIGHTLY_LATE = 60.0  # seconds; such a report is taken in at once, as if it were on time
# Late reports are put in their place by a rebuild. So that a stream of them cannot make the router
# slow, rebuilds may replay so many rows at first, and so many more for each report.
_ROWS_AT_FIRST, _ROWS_PER_REPORT = 200_000, 10


def in_seconds(spec: AgentSpec, half_life: float | None) -> AgentSpec:
    """The agent with its times in seconds, if a router can run it with this half-life."""
    cls = spec.agent_class
    if not issubclass(cls, PathAgent):
        raise SRPError(
            f"a router needs an agent that chooses whole paths, and {spec.name} does not"
        )
    given = dict(spec.parameters)
    if issubclass(cls, CountingAgent):
        if given.get("half_life") is not None:
            raise SRPError("a router's evidence fades in seconds: set Router(half_life=...)")
    elif half_life is not None:
        if not takes_half_life(spec):
            raise SRPError(f"{spec.name} has no half-life: drop it, or choose the agent PathDetour")
        given["half_life"] = half_life
    defaults = getattr(cls, "in_seconds", {}).items()
    timed = {name: value for name, value in defaults if name in agent_parameters(cls)}
    return AgentSpec(spec.name, spec.origin, timed | given, spec.installed)


def takes_half_life(spec: AgentSpec) -> bool:
    cls = spec.agent_class
    is_own = issubclass(cls, EstimatingAgent) and "half_life" in agent_parameters(cls)
    return is_own or issubclass(cls, CountingAgent)


def new_journal(spec: AgentSpec, half_life: float | None) -> Journal:
    recent = getattr(spec.agent_class, "recent_outcomes", EstimatingAgent.recent_outcomes)
    return Journal(recent, None if recent else half_life)


class Chooser:
    def __init__(
        self,
        spec: AgentSpec,
        seed: int | None,
        links: Links,
        journal: Journal,
        weight: float,
        has_amounts: bool,
    ) -> None:
        self._has_amounts = has_amounts  # if not, its agent is told of none
        self.links, self.topology = links, links.topology()
        self._spec, self._seed, self._journal, self._weight = spec, seed, journal, weight
        self._has_estimator = issubclass(spec.agent_class, EstimatingAgent)
        self.agent = self._new_agent(self.topology)  # the one whose estimator answers
        self._plain_agent: Any = None  # one with no estimator, once it has been asked
        self._plain_pair: tuple[int, int] | None = None
        self._edges_of: dict[Link, Sequence[int]] = {}
        self.in_flight = InFlight()
        # The two directions of a channel share a balance, so their reports have one order.
        edges = np.arange(len(links.edges))
        self._state_of = channels_of(self.topology).channel if has_amounts else edges
        self._heard_at, self._latest = np.full(len(edges), -math.inf), -math.inf
        self.is_stale = journal.size() > 0  # whether the journal holds what the agent has not heard
        self._has_late_reports, self._rows_to_spend = False, _ROWS_AT_FIRST

    def hear(self, route: Sequence[Link], rows: list[Any], totals: Totals, **facts: Any) -> None:
        """One attempt, which the journal has just been given as `rows`."""
        self._rows_to_spend += _ROWS_PER_REPORT
        for lost in self.in_flight.given_up_after(route):
            self.agent.expect(lost, -1)
        choices, time = list(map(self.edges_of, route)), rows[0][1]
        path = tuple([edges[0] for edges in choices if len(edges) == 1])
        tried = [edge for edges in choices[: totals.hops + 1] for edge in edges]
        is_due = not self.is_stale and self._is_on_time(tried, time)
        nodes = {route[0].source, *(link.target for link in route)}
        if is_due and len(path) == len(route) < len(nodes) and self.agent.can_answer_at(time):
            self.agent.set_time(time)
            for agent in self._agents():
                accepted = keywords_of(agent.update) if facts and self._has_amounts else ()
                agent.update(path, totals.hops, **{k: facts[k] for k in facts if k in accepted})
            return
        self.agent.expect(path, -1)
        if is_due:  # a route with a loop, or with links that are gone or not told apart
            spread = self._on_edges(route, np.array(rows, OBSERVATION))
            self.agent.take_in(spread, totals)
            if self._plain_agent is not None:
                _teach(self._plain_agent, spread)

    def _is_on_time(self, tried: list[int], time: float) -> bool:
        """Whether the estimator can take a report now. One that is out of order needs a rebuild."""
        if not self.agent.recent_outcomes:
            return True
        if time < self._latest - _SLIGHTLY_LATE:
            self._has_late_reports = True
            return False
        self._latest = max(self._latest, time)
        for edge in tried:
            if time < self._heard_at[own := self._state_of[edge]]:
                self._has_late_reports = True
            else:
                self._heard_at[own] = time
        return True

    def prepare(self, time: float) -> None:
        """Make the agent ready to be asked at this time."""
        if self._has_late_reports and self._rows_to_spend >= (size := self._journal.size()):
            self._rows_to_spend, self.is_stale = self._rows_to_spend - size, True
        if self.is_stale or not self.agent.can_answer_at(time):
            self._rebuild(time)
        self.agent.advance(time)

    def estimates(self, context: Context, edges: Ints | Path | None = None) -> Floats:
        own = np.arange(self.topology.num_edges) if edges is None else np.array(edges, np.int64)
        return self.agent.estimates(context, own)

    def select(self, context: Context, blocked: Sequence[int]) -> Path:
        """The agent's own choice. To avoid edges, a stand-in for it chooses without them."""
        pair, agent = (context.source, context.goal), self.agent
        if not self._has_estimator:
            return self._select_plainly(pair, blocked)
        if blocked:
            agent = self._new_agent(self.links.topology(blocked, pair))
            agent.restore(self.agent.saved())
            agent.advance(context.time)
        agent.reconsider()
        path = self.topology.check_path(agent.select(*pair), *pair)
        if blocked:
            self.agent.restore(agent.saved())
        self.agent.expect(path)
        return path

    def saved(self) -> Saved:
        if self.is_stale or self._has_late_reports:
            self._rebuild(self._journal.latest)
        return {name: array.copy() for name, array in self.agent.saved().items()}

    def resume(self, saved: Saved, links: Links, is_same_agent: bool) -> None:
        """Carry on from a saved agent: exactly if nothing has changed, or from the journal."""
        if is_same_agent and self.links.matches(links):
            try:
                self.agent.restore(saved)
            except (KeyError, ValueError):  # it is from another version of the agent
                self.agent = self._new_agent(self.topology)
            else:
                self._note_times(self.observations())
                self.is_stale = False
                return
        tried = np.flatnonzero(saved.get("optimistic_plays", np.zeros(1))[:-1]).tolist()
        moves = [(old, new) for old in tried for new in self.edges_of(links.link(old))]
        self.agent.carry_over(saved, *np.array(moves, np.int64).reshape(-1, 2).T)

    def observations(self) -> Observations:
        """All of the journal's, on this network's edges."""
        tallies: list[Tally] = self._journal.tallies()
        parts = [self._on_edges(tally.links, tally.rows) for tally in tallies]
        rows = np.concatenate([np.zeros(0, OBSERVATION), *parts], dtype=OBSERVATION)
        return in_time_order(rows) if self._journal.recent else self._journal.summarised(rows)

    def edges_of(self, link: Link) -> Sequence[int]:
        if link not in self._edges_of:
            self._edges_of[link] = self.links.edges_of(link)
        return self._edges_of[link]

    def _agents(self) -> list[Any]:
        return [self.agent] if self._plain_agent is None else [self.agent, self._plain_agent]

    def _rebuild(self, time: float) -> None:
        old, rows = self.agent, self.observations()
        self._note_times(rows)
        # Nothing fades backwards, so an answer about the past holds for that one question.
        self.is_stale = self._journal.half_life is not None and time < self._journal.latest
        if self.is_stale:
            rows["time"] = np.minimum(rows["time"], time)
        self.agent = self._new_agent(self.topology)
        self.agent.take_in(rows, self._journal.totals())
        self.agent.carry_over(old.saved(), *[np.arange(self.topology.num_edges)] * 2)
        self._has_late_reports, self._plain_agent = False, None

    def _note_times(self, rows: Observations) -> None:
        tried = rows[rows["successes"] + rows["failures"] > 0]
        self._heard_at[:], self._latest = -math.inf, rows["time"].max(initial=-math.inf)
        np.maximum.at(self._heard_at, self._state_of[tried["edge"]], tried["time"])

    def _new_agent(self, topology: Topology) -> EstimatingAgent:
        spec = self._spec if self._has_estimator else find_agent(_PLAIN_COUNTS)
        agent: EstimatingAgent = spec.build(topology, self._seed)
        if isinstance(agent, CountingAgent):
            agent.set_half_life(self._journal.half_life)
        if self.links.probabilities is not None:
            agent.assume(self.links.probabilities, self._weight)
        return agent

    def _select_plainly(self, pair: tuple[int, int], blocked: Sequence[int]) -> Path:
        """An agent with no estimator is built anew for a request that it cannot take."""
        agent, topology = self._plain_agent, self.links.topology(blocked, pair)
        any_pair = takes_pair(self._spec.agent_class)
        if agent is None or blocked or not (any_pair or pair == self._plain_pair):
            agent, rows = self._spec.build(topology, self._seed), self.observations()
            _teach(agent, rows[~np.isin(rows["edge"], blocked)])
            if not blocked:
                self._plain_agent, self._plain_pair = agent, pair
        return topology.check_path(agent.select(*pair) if any_pair else agent.select(), *pair)

    def _on_edges(self, links: Sequence[Link], rows: Observations) -> Observations:
        rows, _ = on_edges(list(map(self.edges_of, links)), rows)
        if not self._has_amounts:
            rows["amount"], rows["settled"] = 0, False
        return rows


def on_edges(choices: list[Sequence[int]], rows: Observations) -> tuple[Observations, Flags]:
    """From rows about links to rows about edges, given the edges that each link may mean.

    Where it is not known which of several parallel edges was tried, each gets a share. The flags
    mark the first share of each row.
    """
    counts = np.array(list(map(len, choices)), np.int64)
    edges = np.array([edge for own in choices for edge in own], np.int64)
    shares = counts[rows["edge"]]
    spread, nth = rows.repeat(shares), ranges(np.zeros_like(shares), shares)
    spread["edge"] = edges[(counts.cumsum() - counts)[spread["edge"]] + nth]
    spread["starts"][nth > 0] = 0
    for column in ("successes", "failures", "plays"):
        spread[column] /= shares.repeat(shares)
    return spread, nth == 0


def _teach(agent: Any, rows: Observations) -> None:
    """Tell an agent of each outcome as an attempt of one hop."""
    for edge, successes, failures in rows[["edge", "successes", "failures"]].tolist():
        scale = min(1.0, _MOST_REPLAYED / max(successes + failures, 1))
        for hops in [0] * round(failures * scale) + [1] * round(successes * scale):
            agent.update((edge,), hops)
