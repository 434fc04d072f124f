"""What to tell an operator about one pair: from a network, a log and a saved state."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from srp_gym.display import view
from srp_gym.errors import SRPError
from srp_gym.live.links import Links
from srp_gym.live.logs.attempts import Log, Reading
from srp_gym.live.logs.formats import read_log
from srp_gym.live.logs.matching import own_network
from srp_gym.live.router import Router, best_routes, restored, state_of, take_log
from srp_gym.live.routes import Route
from srp_gym.live.state_file import State, read_state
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
    state: State  # with the log, and as it was before anything was asked

    def weakest_link(self) -> dict[str, Any]:
        return min((self.rows[edge] for edge in self.best.edges), key=lambda r: r["reliability"])

    def as_json(self) -> dict[str, Any]:
        return {
            "best": self._route_json(self.best),
            "runners_up": list(map(self._route_json, self.runners_up)),
            "weakest_link": self.weakest_link(),
            "try_next": self._route_json(self.try_next),
            "attempts": self._attempts(),
            "network": self.state.links.account,
            "log": self.reading and self.reading._asdict(),
        }

    def lines(self) -> Iterator[str]:
        links, weakest = self.state.links, self.weakest_link()
        yield from links.account
        if log := self.reading:
            yield f"Read the {log.format}: {log.attempts:,} attempts, {max(log.new, 0):,} new"
            yield from remarks(log.notes, log.unread, log.dropped)
        size = f"{len(links.names):,} nodes, {len(links.edges):,} directed links"
        yield f"Known: {size}, {self._attempts():,} attempts"
        if half_life := self.state.settings["half_life"]:
            latest = _moment(_latest(self.state))
            yield f"Evidence halves in {half_life:g} s, and is weighed as of the latest: {latest}"
        yield ""
        yield "Reliabilities, with 90% intervals"
        yield f"Best route: {self._route_text(self.best)}"
        yield from (f"Runner-up: {self._route_text(route)}" for route in self.runners_up)
        yield (
            "Weakest link: {source} -> {target}: {reliability:.3g} ({low:.3g} to {high:.3g}), "
            "from {successes:,.10g} of {tries:,.10g} tries"
        ).format_map(weakest | {key: round(weakest[key], 1) for key in ("successes", "tries")})
        is_best = self.try_next.edges == self.best.edges
        yield f"Try next: {'the best route' if is_best else self._route_text(self.try_next)}"

    def figure(self) -> "Figure":
        links, (low, high) = self.state.links, self.best.interval
        topology = links.topology(pair=[links.node(self.best.nodes[end]) for end in (0, -1)])
        title = f"The best route: reliability {self.best.reliability:.3g} ({low:.3g} to {high:.3g})"
        return view("estimates_figure")(
            topology, self.rows, self.best.edges, title, links.positions
        )

    def _attempts(self) -> int:
        return sum(tally.attempts for tally in self.state.tallies)

    def _route_json(self, route: Route) -> dict[str, Any]:
        return {
            "nodes": list(route.nodes),
            "reliability": route.reliability,
            "interval": list(route.interval),
            "links": [self.rows[edge] for edge in route.edges],
        }

    def _route_text(self, route: Route) -> str:
        """Routes over parallel links differ in nothing but these ids."""
        ids = ", ".join(str(link.id) for link in route.links if not link.is_alone)
        untried = sum(not self.rows[edge]["tries"] for edge in route.edges)
        asides = [f"by link {ids}"] * bool(ids)
        asides += [f"{untried} of {len(route.edges)} links untried"] * bool(untried)
        return "; ".join([str(route), *asides])


def advise(
    source: Hashable,
    goal: Hashable,
    network: str | None,
    log: Path | None,
    state: Path | None,
    **settings: Any,
) -> Advice:
    """`settings` are those of `Router`. Nothing is written."""
    saved = read_state(state) if state and state.exists() else None
    attempts = None if log is None else read_log(log, settings.get("encoding"))
    links = network or _network_without_file(attempts, saved, source, settings)
    if saved is None:
        router = Router(links, 0, **settings)
    else:
        half_life = saved.settings["half_life"]
        if settings.pop("half_life", half_life) != half_life:
            raise SRPError(f"{state} was made with half_life={half_life}, which cannot change")
        router = restored(Router, saved, state, links, None, settings)
    reading = None if attempts is None else take_log(router, attempts, source)
    known = state_of(router)
    now = _latest(known)
    best, *others = best_routes(router, source, goal, 1 + _RUNNERS_UP, now)
    try_next = router.route(source, goal, time=now)
    return Advice(best, others, try_next, router.links(time=now), reading, known)


def _network_without_file(
    log: Log | None, saved: State | None, source: Hashable, settings: dict[str, Any]
) -> Links | None:
    """None stands for the saved one."""
    if idle := sorted(settings.keys() - {"half_life", "prior_weight", "encoding"}):
        flag = idle[0].replace("_", "-")
        raise SRPError(f"--{flag} says how to read a network, so it needs --network")
    if saved and (log is None or not saved.links.from_logs):
        return None
    if log is None:
        raise SRPError("give a --log, a --network, or a --state that exists")
    return own_network(log, saved.links if saved else None, source)


def _latest(state: State) -> float:
    return max((count.time for one in state.tallies for count in one.counts.values()), default=0.0)


def _moment(time: float) -> str:
    is_date = 1e8 < time < 1e10  # 1973 to 2286; other times are on a clock of the log's own
    return f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M} UTC" if is_date else f"{time:,g} s"
