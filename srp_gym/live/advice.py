"""What to tell an operator about one pair: from a network, a log and a saved state."""

import itertools
import math
import warnings
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from srp_gym.display import view
from srp_gym.errors import SRPError
from srp_gym.learning.counts import CountingAgent
from srp_gym.learning.estimators import EstimatingAgent
from srp_gym.learning.observations import Observations
from srp_gym.live import searches
from srp_gym.live.cheapest import FINAL_DELAY
from srp_gym.live.links import Links
from srp_gym.live.logs.attempts import Log, Reading
from srp_gym.live.logs.formats import read_log
from srp_gym.live.logs.matching import own_network
from srp_gym.live.router import Router
from srp_gym.live.routes import Route, estimate_text
from srp_gym.live.state_file import SavedRouter, read_state
from srp_gym.networks.reading_report import remarks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RUNNERS_UP = 3


@dataclass(frozen=True)
class Advice:
    best: Route
    runners_up: list[Route]
    try_next: Route
    rows: list[dict[str, Any]]  # `Router.links()`
    reading: Reading | None
    state: SavedRouter  # with the log, and as it was before anything was asked
    attempts: int
    time: float  # of the latest attempt
    notes: list[str]

    def weakest_links(self) -> list[dict[str, Any]]:
        """The weakest, and any others that end-to-end results cannot tell from it."""
        rows = [self.rows[edge] for edge in self.best.edges]
        weakest = min(rows, key=lambda row: row["reliability"])
        if not weakest["shared_losses"]:
            return [weakest]
        return [
            row
            for row in rows
            if row is weakest or (row["shared_losses"] and row["low"] <= weakest["high"])
        ]

    def as_json(self) -> dict[str, Any]:
        weakest = self.weakest_links()
        return {
            "best": self._route_json(self.best),
            "runners_up": list(map(self._route_json, self.runners_up)),
            "weakest_link": weakest[0] if len(weakest) == 1 else None,
            "may_be_weakest": weakest,
            "try_next": self._route_json(self.try_next),
            "attempts": self.attempts,
            "agent": self.state.settings["agent"],
            "notes": self.notes,
            "network": self.state.links.reading_report,
            "log": self.reading and self.reading._asdict(),
        }

    def lines(self) -> Iterator[str]:
        links = self._links()
        yield from links.reading_report
        if log := self.reading:
            yield f"Read the {log.format}: {log.attempts:,} attempts, {max(log.new, 0):,} new"
            yield from remarks(log.notes, log.unread, log.dropped)
        size = f"{len(links.names):,} nodes, {len(links.edges):,} directed links"
        yield f"Known: {size}, {self.attempts:,} attempts"
        if half_life := self.state.settings["half_life"]:
            latest = _moment(self.time)
            yield f"Evidence halves in {half_life:g} s, and is weighed as of the latest: {latest}"
        yield from (f"Note: {note}" for note in self.notes)
        yield ""
        agent, amount = self.state.settings["agent"], self.best.amount
        what = f"Chances of delivering {amount:,.15g} sat," if amount else "Reliabilities"
        intervals = "" if self.best.interval == (0, 1) else ", with 90% intervals"
        yield f"{what} by {agent}{intervals}"
        yield f"Best route: {self._route_text(self.best)}"
        yield from (f"Runner-up: {self._route_text(route)}" for route in self.runners_up)
        if len(weakest := self.weakest_links()) == 1:
            yield f"Weakest link: {_link_text(weakest[0])}"
        else:
            yield "Weakest link: end-to-end results cannot tell which of these it is"
            yield from (f"  {_link_text(row)}" for row in weakest)
        is_best = self.try_next.edges == self.best.edges
        yield f"Try next: {'the best route' if is_best else self._route_text(self.try_next)}"

    def figure(self) -> "Figure":
        links, estimate = self._links(), estimate_text(self.best.reliability, *self.best.interval)
        topology = links.topology(pair=[links.node(self.best.nodes[end]) for end in (0, -1)])
        title = f"The best route: reliability {estimate}"
        return view("estimates_figure")(
            topology, self.rows, self.best.edges, title, links.positions
        )

    def _links(self) -> Links:
        return self.state.links if self.best.amount else self.state.links.without_amounts

    def _route_json(self, route: Route) -> dict[str, Any]:
        return {
            "nodes": list(route.nodes),
            "reliability": route.reliability,
            "interval": list(route.interval),
            "amount": route.amount,
            "fee": route.fee,
            "links": [self.rows[edge] for edge in route.edges],
        } | ({"hops": route.hops} if route.hops else {})

    def _route_text(self, route: Route) -> str:
        """Routes over parallel links differ in nothing but these ids."""
        ids = ", ".join(str(link.id) for link in route.links if not link.is_alone)
        untried = sum(not self.rows[edge]["tries"] for edge in route.edges)
        asides = [f"by link {ids}"] if ids else []
        if untried:
            asides.append(f"{untried} of {len(route.edges)} links untried")
        return "; ".join([str(route), *asides])


def advise(
    source: Hashable,
    goal: Hashable,
    network: str | None,
    log: Path | None,
    state: Path | None,
    **settings: Any,
) -> Advice:
    """`settings` are those of `Router`, and `amount` is also the payment's. It writes nothing."""
    saved = read_state(state) if state and state.exists() else None
    attempts = None if log is None else read_log(log, settings.get("encoding"))
    # An amount of 0 only says how to read the file.
    amount = (settings.get("amount") or None) if network else settings.pop("amount", None)
    attempt_cost = settings.pop("attempt_cost", None)
    if attempt_cost is not None and amount is None:
        raise SRPError("--attempt-cost weighs the fees of a payment, so it needs --amount")
    if "final_delay" in settings and amount is None:
        raise SRPError("--final-delay is that of a payment's recipient, so it needs --amount")
    final_delay = settings.pop("final_delay", FINAL_DELAY)
    links = network or network_without_file(attempts, saved, source, settings)
    if saved is not None:
        half_life = saved.settings["half_life"]
        if settings.pop("half_life", half_life) != half_life:
            raise SRPError(f"{state} was made with half_life={half_life}, which cannot change")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "amount had no effect")  # it has one on the payment
        if saved is None:
            router = Router(links, 0, **settings)
        else:
            router = Router._restored(saved, links, settings.pop("agent", None), settings, state)
    reading = None if attempts is None else router._take_log(attempts, source)
    journal = router._journal
    has_times = journal.latest > -math.inf
    now = router._dated(journal.latest) if has_times else 0.0
    known = router._state(with_agents=bool(state), tidies=bool(state))
    request = router._ask(source, goal, now, amount, attempt_cost, final_delay)
    paths = itertools.islice(searches.ranked(request), 1 + _RUNNERS_UP)
    best, *others = (searches.route_along(request, path) for path in paths)
    try_next = searches.route_along(request, searches.next_try(request))
    rows = router._rows(now, amount, request.context.source)
    notes = list(_notes(known, journal.parts(), request.model.agent, amount))
    attempts_made = journal.totals().attempts
    return Advice(best, others, try_next, rows, reading, known, attempts_made, now, notes)


def _notes(
    state: SavedRouter, evidence: list[Observations], agent: Any, amount: float | None
) -> Iterator[str]:
    name, weight = state.settings["agent"], state.settings["prior_weight"]
    evidence = [rows for rows in evidence if len(rows)]
    if hasattr(agent, "pace") and evidence:
        is_timed = any(rows["time"].any() for rows in evidence)
        yield agent.pace().in_words("seconds" if is_timed else "attempts")
    if amount and not agent.reads_amounts:
        yield f"{name} gives a link the same chance at every amount; --agent PathTrack does not"
    if amount and "fee_ppm" not in (state.links.edge_data or {}):
        yield "no fees are known, so they count as 0; a dump of the graph, as --network, has them"
    if amount and not all(rows["amount"].any() for rows in evidence):
        yield "attempts with no amount say little of a balance, and may not have been used"
    has_figures = not amount and state.links.probabilities is not None
    if has_figures and type(agent).assume is EstimatingAgent.assume:
        yield f"{name} does not use the file's probabilities; PathTrack does"
    if has_figures and isinstance(agent, CountingAgent):
        yield (
            f"{name} takes each of the file's probabilities for {weight:g} tries, beside a prior "
            "of its own; raise --prior-weight to trust them more"
        )


def network_without_file(
    log: Log | None, saved: SavedRouter | None, source: Hashable, settings: dict[str, Any]
) -> Links | None:
    """None stands for the saved one."""
    if idle := sorted(settings.keys() - {"agent", "half_life", "prior_weight", "encoding"}):
        flag = idle[0].replace("_", "-")
        raise SRPError(f"--{flag} says how to read a network, so it needs --network")
    if saved and (log is None or not saved.links.from_logs):
        return None
    if log is None:
        raise SRPError("give a --log, a --network, or a --state that exists")
    return own_network(log, saved.links if saved else None, source)


def _link_text(row: dict[str, Any]) -> str:
    estimate = estimate_text(row["reliability"], row["low"], row["high"])
    successes, tries = (f"{round(row[key], 1):,.10g}" for key in ("successes", "tries"))
    return f"{row['source']} -> {row['target']}: {estimate}, from {successes} of {tries} tries"


def _moment(time: float) -> str:
    is_date = 1e8 < time < 1e10  # 1973 to 2286; other times are on a clock of the log's own
    return f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M} UTC" if is_date else f"{time:,g} s"
