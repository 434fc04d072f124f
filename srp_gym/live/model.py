"""One agent, and what it has learnt from a router's journal.

New evidence is added to what the agent knows, in one of three ways.

- Evidence that is *timely*, being no older than all before it, is learnt as in the harness.
- Evidence that is *late* waits for the next question. Then `_settle` rewinds the links that it is
  about, and repeats their kept outcomes with the late ones among them. Other links are untouched.
  A rewind drops only what depends on order, so a repeat is not counted twice.
- While the journal replays exactly, nothing is lost by starting again. Anything but a timely
  report then makes the model *stale*, and `_relearn` goes through the whole journal in time order.
  That is also the only way to take in an edited log, a repaired clock or another agent.
"""

import contextlib
import math
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from srp_gym.kernel.arrays import Flags, Floats, Ints, Path
from srp_gym.learning.catalogue import AgentSpec
from srp_gym.learning.counts import CountingAgent
from srp_gym.learning.estimators import EstimatingAgent
from srp_gym.learning.joint_fit import with_summed_losses_placed
from srp_gym.learning.kept import Saved
from srp_gym.learning.observations import Observations, Totals, has_outcome, in_time_order, joined
from srp_gym.learning.protocols import tell
from srp_gym.live.cheapest import FeeSearch
from srp_gym.live.doubt import Doubt
from srp_gym.live.edge_map import EdgeMap
from srp_gym.live.in_flight import InFlight
from srp_gym.live.journal import Journal
from srp_gym.live.links import Link, Links
from srp_gym.live.reports import Report
from srp_gym.live.retention import COUNTS, remaining
from srp_gym.problem.topology import Topology
from srp_gym.world.context import Context
from srp_gym.world.feedback import Feedback

_DOUBT_LASTS = 1.05  # for the routes to try, until the attempts have grown by this factor
_DOUBT_FADES = 0.01  # for any route, until so many half-lives have passed
_MOST_WAITING = 500  # late reports


class Model:
    """For an agent with an estimator. If not `has_amounts`, the agent is told of none."""

    def __init__(
        self,
        spec: AgentSpec,
        seed: int | None,
        network: Links,
        journal: Journal,
        prior_weight: float,
        has_amounts: bool,
    ) -> None:
        self._spec, self._seed, self._journal = spec, seed, journal
        self._network, self._prior_weight, self._has_amounts = network, prior_weight, has_amounts
        edge_map = EdgeMap(network, has_amounts)
        edge_map.follow(journal.links)
        self.links = edge_map.links
        self._use(edge_map, self._new_agent(edge_map, edge_map.topology()))
        self._in_flight = InFlight()
        self._doubt: Doubt | None = None
        self._doubt_at = 0, 0.0  # the number of attempts, and the time
        self._fee_search: FeeSearch | None = None
        self._latest = -math.inf  # the time of the latest evidence that it has learnt
        self._late: list[Observations] = []
        self._is_stale = bool(journal.links)
        self._process = os.getpid()

    @property
    def is_up_to_date(self) -> bool:
        return not (self._is_stale or self._late)

    def hear(self, report: Report, rows: Observations) -> None:
        """One attempt, which the journal has just taken as `rows`."""
        self._follow_journal()
        for lost in self._in_flight.given_up_after(report):
            self.agent.expect(lost, -1)
        path = self.edge_map.certain_edges(rows["edge"])
        is_late = self.agent.order_matters and report.time < self._latest
        if is_late or self._is_stale:
            self.agent.expect(path, -1)
            self._put_off(rows)
        elif _is_feedback(report, path) and self.agent.can_answer_at(report.time):
            self.agent.set_time(report.time)
            self._tell(path, report)
            self._latest = report.time
        else:
            self.agent.expect(path, -1)
            self._take_in(self.edge_map.on_edges(rows), report.totals())

    def learn(self, news: Observations) -> None:
        """What was new in a log or a merge."""
        if not len(news):
            return
        if self._is_stale or self._journal.replays_exactly(len(news)):
            self.start_again()
            return
        self._follow_journal()
        self._doubt = None
        rows = self._for_agent(in_time_order(self.edge_map.on_edges(news)))
        # A summary may begin long before the time that it has.
        may_be_older = rows["is_summary"] & (self._latest > -math.inf)
        is_late = self.agent.order_matters & (may_be_older | (rows["time"] < self._latest))
        self._late.append(rows[is_late])
        self._settle(timely=rows[~is_late])
        self._take_in(rows[~is_late], Totals())

    def start_again(self) -> None:
        """Before the next question, learn the whole journal afresh."""
        self._follow_journal()
        self._is_stale, self._doubt = True, None

    def prepare(self, time: float) -> None:
        """Make the agent ready to be asked at this time."""
        if not self.agent.can_answer_at(time):
            self.start_again()
        self._catch_up(time)
        if self._seed is None and self._process != os.getpid():
            self._draw_afresh()
        self.agent.advance(time)

    def estimates(self, context: Context, edges: Ints | Path | None = None) -> Floats:
        own = np.arange(self.topology.num_edges) if edges is None else np.array(edges, np.int64)
        return self.agent.estimates(context, own)

    def select(self, context: Context, blocked: Sequence[int]) -> Path:
        """The agent's own choice. There must be a route without the blocked edges."""
        pair, agent = (context.source, context.goal), self.agent
        agent.reconsider()
        path = agent.select_without(blocked, *pair) if blocked else agent.select(*pair)
        path = self.topology.check_path(path, *pair)
        if set(path).isdisjoint(blocked):
            return path
        # Its `select` has a search of its own, so a copy chooses on a network without them.
        copy = self._restored(self.edge_map, agent.saved(), blocked, pair)
        copy.advance(context.time)
        copy.reconsider()
        path = copy.select(*pair)
        agent.restore(copy.saved())
        return self.topology.check_path(path, *pair)

    def send(self, links: Sequence[Link], path: Path) -> int:
        """Note that a route has been handed out, and return its ticket."""
        self.agent.expect(path)
        return self._in_flight.add(links, path)

    def doubt(self, context: Context, may_lag: bool = False) -> Doubt | None:
        """What end-to-end results leave open. If it `may_lag`, a recent answer will do."""
        if context.amount or not self._journal.has_suspects:
            return None
        attempts, retention = self._journal.totals().attempts, self._journal.retention
        attempts_then, time_then = self._doubt_at
        has_faded = abs(context.time - time_then) > _DOUBT_FADES * (retention.half_life or math.inf)
        is_current = attempts == attempts_then and not has_faded
        is_recent = may_lag and attempts <= _DOUBT_LASTS * attempts_then
        if not (self._doubt and (is_current or is_recent)):
            rows = self.observations()
            if self.agent.sees_change():  # only recent outcomes then speak of the present
                rows = retention.summarised(rows)
                rows = rows[~rows["is_summary"]]
            left = remaining(context.time - rows["time"], retention.half_life)
            for column in COUNTS:
                rows[column] *= left
            self._doubt, self._doubt_at = Doubt(rows), (attempts, context.time)
        return self._doubt

    def fee_search(self) -> FeeSearch:
        self._fee_search = self._fee_search or FeeSearch(self.topology, self.agent)
        self._fee_search.follow(self.agent)
        return self._fee_search

    def saved(self) -> Saved:
        self._catch_up(self._journal.latest)
        return self.agent.saved() | self._in_flight.saved()

    def resume(
        self, saved: Saved, older: EdgeMap, is_same_agent: bool, is_same_prior: bool
    ) -> None:
        """Carry on from an agent that was saved on the `older` edges, with the journal as it was.

        The model has learnt from that journal already, and stays so where the agent is of no use.
        """
        journal = self._journal
        older.follow(journal.links, adds_departed=False)
        with contextlib.suppress(ValueError, IndexError):  # its arrays do not fit its links
            self._in_flight.restore(saved, older.links, self.links)
        has_same_edges = self.edge_map.departed.keys() <= older.departed.keys()
        if is_same_agent and is_same_prior and has_same_edges and self.links.matches(older.links):
            edge_map = EdgeMap(self._network, self._has_amounts, list(older.departed))
            edge_map.follow(journal.links)
            with contextlib.suppress(ValueError):  # it is from another version of the agent
                self._use(edge_map, self._restored(edge_map, saved))
                self._is_stale, self._latest = False, journal.latest
                return
        theirs, ours = self.edge_map.moves_from(older, journal.links)
        all_evidence_moves = set(self.edge_map.links_on) <= set(ours.tolist())
        if is_same_agent and all_evidence_moves and not journal.replays_exactly():
            with contextlib.suppress(ValueError):
                self._carry_evidence(self._restored(older, saved), theirs, ours)
                self._is_stale, self._latest = False, journal.latest
        with contextlib.suppress(ValueError, IndexError):
            self.agent.carry_habits(saved, theirs, ours)

    def observations(self) -> Observations:
        """All of the journal's, on the agent's edges."""
        rows = self.edge_map.on_edges(joined(*self._journal.parts()))
        retention = self._journal.retention
        return in_time_order(rows) if retention.keeps_order else retention.summarised(rows)

    def _use(self, edge_map: EdgeMap, agent: EstimatingAgent) -> None:
        self.edge_map, self.agent, self.topology = edge_map, agent, agent.topology
        self._state_of_edges: Ints | None = None

    def _follow_journal(self) -> None:
        """Evidence may name a link that the network lacks, for which the agent needs an edge."""
        self.edge_map.follow(self._journal.links)
        if self.edge_map.num_edges > self.topology.num_edges:
            smaller, edges = self.agent, np.arange(self.topology.num_edges)
            self._carry_evidence(smaller, edges, edges)
            self.agent.carry_habits(smaller.saved(), edges, edges)
            self._doubt = None

    def _carry_evidence(self, other: EstimatingAgent, theirs: Ints, ours: Ints) -> None:
        agent = self._new_agent(self.edge_map, self.edge_map.topology())
        agent.carry_evidence(other, theirs, ours)
        self._use(self.edge_map, agent)

    def _draw_afresh(self) -> None:
        """After a fork, or all the workers would test the same routes in step."""
        agent = self._new_agent(self.edge_map, self.topology)
        streams = {name: kept.array for name, kept in agent.kept().items() if kept.is_stream}
        agent.restore(self.agent.saved() | streams)
        self.agent, self._process = agent, os.getpid()

    def _tell(self, path: Path, report: Report) -> None:
        facts = {"amount": report.amount, "probe": report.probe}
        facts = facts if report.amount and self._has_amounts else {}
        for agent in self._agents():
            tell(agent, Feedback(path, report.worked, report.delivered), **facts)

    def _agents(self) -> list[Any]:
        return [self.agent]

    def _take_in(self, rows: Observations, totals: Totals) -> None:
        self.agent.take_in(rows, totals)
        self._latest = float(rows["time"].max(initial=self._latest))

    def _put_off(self, rows: Observations) -> None:
        """A report that cannot simply be added now."""
        if self._journal.replays_exactly():
            self.start_again()
        elif self._is_stale:  # it must be learnt before the journal starts to summarise
            self._relearn(self._journal.latest)
        else:
            self._late.append(self.edge_map.on_edges(rows))
            if len(self._late) > _MOST_WAITING:
                self._settle(timely=joined())

    def _catch_up(self, time: float) -> None:
        if self._is_stale:
            self._relearn(time)
        elif self._late:
            self._settle(timely=joined())

    def _settle(self, timely: Observations) -> None:
        """Put late evidence in its place. The journal's `timely` rows will be learnt after it."""
        late, self._late = joined(*self._late), []
        if self._state_of_edges is None:
            self._state_of_edges = self.agent.state_of_edges(self._has_amounts)
        states = self._state_of_edges
        is_state_touched = np.zeros(len(states), np.bool_)
        is_state_touched[states[late["edge"][has_outcome(late)]]] = True
        is_rewound = is_state_touched[states]

        unlearnt = np.append(late["attempt"], timely["attempt"])
        rows = joined(self._repeats(is_rewound, unlearnt), late)
        rows["is_late"] = True
        # Summaries come first, and the suspects of one loss stay together.
        together = rows["attempt"] * self._journal.has_suspects
        rows = rows.take(np.lexsort((together, rows["time"], ~rows["is_summary"])))
        self.agent.rewind(np.flatnonzero(is_rewound))
        self.agent.take_in(rows, Totals())

    def _repeats(self, is_rewound: Flags, unlearnt: Ints) -> Observations:
        """The kept outcomes of the rewound edges, but for those of attempts that are unlearnt."""
        journal = self._journal
        rows = journal.about(self.edge_map.journals_links_on(np.flatnonzero(is_rewound)))
        is_learnt = rows["is_summary"] | ~np.isin(rows["attempt"], unlearnt)
        kept = journal.retention.summarised(rows[is_learnt & has_outcome(rows)])
        if (is_suspect := kept["is_suspect"]).any():
            # Summed losses are no record of one link, and a kept loss needs its other suspects.
            losses = journal.suspects_of(kept["attempt"][is_suspect & ~kept["is_summary"]])
            kept = joined(kept[~(is_suspect | kept["is_summary"])], losses)
        repeats = self.edge_map.on_edges(kept)
        repeats["is_repeat"] = True
        is_bystander = ~is_rewound[repeats["edge"]]
        repeats["successes"][is_bystander] = repeats["failures"][is_bystander] = 0
        return repeats

    def _relearn(self, time: float) -> None:
        habits, rows = self.agent.saved(), self._for_agent(self.observations())
        # Nothing fades backwards, so an answer about the past holds for that one question.
        is_past = self._journal.retention.half_life is not None and time < self._journal.latest
        if is_past:
            rows["time"] = np.minimum(rows["time"], time)
        self.agent, self._latest = self._new_agent(self.edge_map, self.topology), -math.inf
        self._take_in(rows, self._journal.totals())
        edges = np.arange(self.topology.num_edges)
        self.agent.carry_habits(habits, edges, edges)
        self._is_stale, self._late = is_past, []

    def _for_agent(self, rows: Observations) -> Observations:
        """Where order matters, summaries go before all else, and their losses get a place."""
        if not (self.agent.order_matters and rows["is_summary"].any()):
            return rows
        summaries = with_summed_losses_placed(rows[rows["is_summary"]])
        singles = rows[~rows["is_summary"]]
        summaries["time"] = np.minimum(summaries["time"], singles["time"].min(initial=math.inf))
        return joined(summaries, singles)

    def _new_agent(self, edge_map: EdgeMap, topology: Topology) -> EstimatingAgent:
        agent: EstimatingAgent = self._estimating_spec().build(topology, self._seed)
        if isinstance(agent, CountingAgent):
            agent.set_half_life(self._journal.retention.half_life)
        if edge_map.links.probabilities is not None:
            agent.assume(edge_map.padded(edge_map.links.probabilities), self._prior_weight)
        return agent

    def _estimating_spec(self) -> AgentSpec:
        return self._spec

    def _restored(
        self, edge_map: EdgeMap, saved: Saved, blocked: Sequence[int] = (), pair: Sequence[int] = ()
    ) -> EstimatingAgent:
        agent = self._new_agent(edge_map, edge_map.topology(blocked, pair))
        agent.restore(saved)
        return agent


def _is_feedback(report: Report, edges: Path) -> bool:
    """Whether an agent can be told of it as in the harness: on a path, with no hop that refused."""
    route = report.route
    each_link_is_one_edge = len(edges) == len(route)
    nodes = {route[0].source, *[link.target for link in route]}
    return each_link_is_one_edge and len(nodes) > len(route) and not report.is_refusal
