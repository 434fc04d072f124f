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
import functools
import math
from collections import defaultdict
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
from srp_gym.live.in_flight import InFlight
from srp_gym.live.journal import Journal
from srp_gym.live.links import Link, Links
from srp_gym.live.logs.record import ranges
from srp_gym.live.reports import Report
from srp_gym.live.retention import COUNTS, remaining
from srp_gym.problem.topology import Topology
from srp_gym.world.channels import channels_of
from srp_gym.world.context import Context
from srp_gym.world.feedback import Feedback

_DOUBT_LASTS = 1.05  # for the routes to try, until the attempts have grown by this factor
_MOST_WAITING = 500  # late reports


class Model:
    """For an agent with an estimator. If not `has_amounts`, the agent is told of none."""

    def __init__(
        self,
        spec: AgentSpec,
        seed: int | None,
        links: Links,
        journal: Journal,
        prior_weight: float,
        has_amounts: bool,
    ) -> None:
        self.links, self.topology, self._in_flight = links, links.topology(), InFlight()
        self._spec, self._seed, self._journal = spec, seed, journal
        self._prior_weight, self._has_amounts = prior_weight, has_amounts
        self.agent = self._new_agent(links, self.topology)
        self._edges_of: dict[Link, Sequence[int]] = {}
        self._links_on: dict[int, list[int]] = defaultdict(list)  # the journal's, by edge
        self._links_placed = 0
        self._doubt: Doubt | None = None
        self._doubt_at = 0  # attempts
        self._fee_search: FeeSearch | None = None
        self._latest = -math.inf  # the time of the latest evidence that it has learnt
        self._late: list[Observations] = []
        self._is_stale = bool(journal.links)

    def hear(self, report: Report, rows: Observations) -> None:
        """One attempt, which the journal has just taken as `rows`."""
        for lost in self._in_flight.given_up_after(report.route):
            self.agent.expect(lost, -1)
        choices = map(self.edges_of, report.route)
        path = tuple([edges[0] for edges in choices if len(edges) == 1])
        is_late = self.agent.order_matters and report.time < self._latest
        if is_late or self._is_stale:
            self.agent.expect(path, -1)
            self._put_off(rows)
        elif _is_path(report.route, path) and self.agent.can_answer_at(report.time):
            self.agent.set_time(report.time)
            self._tell(path, report)
            self._latest = report.time
        else:  # a route with a loop, or with links that are gone or not told apart
            self.agent.expect(path, -1)
            self._take_in(self._on_edges(rows), report.totals())

    def learn(self, news: Observations) -> None:
        """What was new in a log or a merge."""
        if not len(news):
            return
        if self._is_stale or self._journal.replays_exactly(len(news)):
            self.start_again()
            return
        rows = self._for_agent(in_time_order(self._on_edges(news)))
        # A summary may begin long before the time that it has.
        may_be_older = rows["is_summary"] & (self._latest > -math.inf)
        is_late = self.agent.order_matters & (may_be_older | (rows["time"] < self._latest))
        self._late.append(rows[is_late])
        self._settle(timely=rows[~is_late])
        self._take_in(rows[~is_late], Totals())

    def start_again(self) -> None:
        """Before the next question, learn the whole journal afresh."""
        self._is_stale = True

    def prepare(self, time: float) -> None:
        """Make the agent ready to be asked at this time."""
        if not self.agent.can_answer_at(time):
            self.start_again()
        self._catch_up(time)
        self.agent.advance(time)

    def estimates(self, context: Context, edges: Ints | Path | None = None) -> Floats:
        own = np.arange(self.topology.num_edges) if edges is None else np.array(edges, np.int64)
        return self.agent.estimates(context, own)

    def select(self, context: Context, blocked: Sequence[int]) -> Path:
        """The agent's own choice. There must be a route without the blocked edges."""
        pair, agent = (context.source, context.goal), self.agent
        agent.reconsider()
        path = agent.select_without(blocked, *pair) if blocked else agent.select(*pair)
        return self.topology.check_path(path, *pair)

    def send(self, links: Sequence[Link], path: Path) -> None:
        """Note that a route has been handed out."""
        self._in_flight.add(links, path)
        self.agent.expect(path)

    def doubt(self, context: Context, may_lag: bool = False) -> Doubt | None:
        """What end-to-end results leave open. If it `may_lag`, a recent answer will do."""
        if context.amount or not self._journal.has_suspects:
            return None
        attempts = self._journal.totals().attempts
        if not (may_lag and self._doubt and attempts <= _DOUBT_LASTS * self._doubt_at):
            rows = self.observations()
            retention = self._journal.retention
            if self.agent.sees_change():  # only recent outcomes then speak of the present
                rows = retention.summarised(rows)
                rows = rows[~rows["is_summary"]]
            left = remaining(context.time - rows["time"], retention.half_life)
            rows["successes"], rows["failures"] = rows["successes"] * left, rows["failures"] * left
            self._doubt, self._doubt_at = Doubt(rows), attempts
        return self._doubt

    def fee_search(self) -> FeeSearch:
        self._fee_search = self._fee_search or FeeSearch(self.topology, self.agent)
        self._fee_search.follow(self.agent)
        return self._fee_search

    def saved(self) -> Saved:
        self._catch_up(self._journal.latest)
        return self.agent.saved()

    def resume(self, saved: Saved, links: Links, is_same_agent: bool, is_same_prior: bool) -> None:
        """Carry on from an agent that was saved on these `links`, with the journal as it was."""
        if is_same_agent and is_same_prior and self.links.matches(links):
            with contextlib.suppress(ValueError):  # it is from another version of the agent
                self.agent = _restored(self._new_agent(self.links, self.topology), saved)
                self._is_stale, self._latest = False, self._journal.latest
                return
        theirs, ours = self._moves_from(links)
        if is_same_agent and self.agent.order_matters and not self._journal.replays_exactly():
            with contextlib.suppress(ValueError):
                older = _restored(self._new_agent(links, links.topology()), saved)
                self.agent.carry_evidence(older, theirs, ours)
                self._is_stale, self._latest = False, self._journal.latest
                rows = self._for_agent(self.observations())
                self._late.append(rows[~np.isin(rows["edge"], ours)])  # links that have come back
        with contextlib.suppress(ValueError, IndexError):  # its arrays do not fit its links
            self.agent.carry_habits(saved, theirs, ours)

    def observations(self) -> Observations:
        """All of the journal's, on this network's edges."""
        rows, retention = self._on_edges(joined(*self._journal.parts())), self._journal.retention
        return in_time_order(rows) if retention.keeps_order else retention.summarised(rows)

    def edges_of(self, link: Link) -> Sequence[int]:
        if link not in self._edges_of:
            self._edges_of[link] = self.links.edges_of(link)
        return self._edges_of[link]

    @functools.cached_property
    def _state_of_edges(self) -> Ints:
        return self.agent.state_of_edges(self._has_amounts)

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
            self._late.append(self._on_edges(rows))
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
        rows = journal.about(self._journals_links_on(np.flatnonzero(is_rewound)))
        is_learnt = rows["is_summary"] | ~np.isin(rows["attempt"], unlearnt)
        kept = journal.retention.summarised(rows[is_learnt & has_outcome(rows)])
        if (is_suspect := kept["is_suspect"]).any():
            # Summed losses are no record of one link, and a kept loss needs its other suspects.
            losses = journal.suspects_of(kept["attempt"][is_suspect & ~kept["is_summary"]])
            kept = joined(kept[~(is_suspect | kept["is_summary"])], losses)
        repeats = self._on_edges(kept)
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
        self.agent, self._latest = self._new_agent(self.links, self.topology), -math.inf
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

    def _new_agent(self, links: Links, topology: Topology) -> EstimatingAgent:
        agent: EstimatingAgent = self._estimating_spec().build(topology, self._seed)
        if isinstance(agent, CountingAgent):
            agent.set_half_life(self._journal.retention.half_life)
        if links.probabilities is not None:
            agent.assume(links.probabilities, self._prior_weight)
        return agent

    def _estimating_spec(self) -> AgentSpec:
        return self._spec

    def _moves_from(self, older: Links) -> tuple[Ints, Ints]:
        """The edges of an older network that have evidence, and the same edges here."""
        moves = {}
        for edge in {edge for link in self._journal.links for edge in older.edges_of(link)}:
            if len(here := self.edges_of(older.link(edge))) == 1:
                moves[here[0]] = edge
        theirs, ours = np.array([*moves.values()], np.int64), np.array([*moves], np.int64)
        if not self._has_amounts:
            return theirs, ours
        # A balance is kept for one direction of its channel, which must be the same one.
        was_reverse = channels_of(older.topology()).is_reverse[theirs]
        is_alike = was_reverse == channels_of(self.topology).is_reverse[ours]
        return theirs[is_alike], ours[is_alike]

    def _journals_links_on(self, edges: Ints) -> Ints:
        links = self._journal.links
        for number in range(self._links_placed, len(links)):
            for edge in self.edges_of(links[number]):
                self._links_on[edge].append(number)
        self._links_placed = len(links)
        return np.array([one for edge in edges.tolist() for one in self._links_on[edge]], np.int64)

    def _on_edges(self, rows: Observations) -> Observations:
        numbers, own = np.unique(rows["edge"], return_inverse=True)
        choices = [self.edges_of(self._journal.links[number]) for number in numbers.tolist()]
        rows, _ = on_edges(rows, own, choices)
        if not self._has_amounts:
            rows["amount"], rows["settled"] = 0, False
        return rows


def on_edges(
    rows: Observations, links: Ints, choices: list[Sequence[int]]
) -> tuple[Observations, Any]:
    """From rows about links to rows about edges. `choices[links[i]]` are those that row i may mean.

    Where it is not known which of several parallel edges was tried, each gets a share. The flags
    mark the first share of each row.
    """
    counts = np.array(list(map(len, choices)), np.int64)
    edges = np.array([edge for own in choices for edge in own], np.int64)
    shares = counts[links]
    spread, nth = rows.repeat(shares), ranges(np.zeros_like(shares), shares)
    spread["edge"] = edges[(counts.cumsum() - counts)[links.repeat(shares)] + nth]
    spread["starts"][nth > 0] = 0
    spread["is_own"][nth > 0] = False
    for column in COUNTS:
        spread[column] /= shares.repeat(shares)
    return spread, nth == 0


def _is_path(route: Sequence[Link], edges: Path) -> bool:
    each_link_is_one_edge = len(edges) == len(route)
    nodes = {route[0].source, *[link.target for link in route]}
    return each_link_is_one_edge and len(nodes) > len(route)


def _restored(agent: EstimatingAgent, saved: Saved) -> EstimatingAgent:
    agent.restore(saved)
    return agent
