"""Any sequence of a Router's operations, beside a fresh Router that is told the attempts directly.

`PYTHONPATH=tests python tests/live/router_machine.py MINUTES` searches for so long, with new seeds.
"""

import functools
import itertools
import math
import random
import secrets
import sys
import tempfile
import time
import warnings
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import hypothesis
import pytest
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test
from support import ESTIMATING_AGENTS, ORDERED_AGENTS, ROUTER_AGENTS
from twin_network import (
    AMOUNTS,
    CAPACITY,
    FIRST_TWINS,
    LINKS,
    PAYMENT_KINDS,
    PLAIN_KINDS,
    ROUTES,
    attempt,
    count_between,
    links_of,
    network,
    nodes_of,
    reliabilities,
    route_over,
    routes_on,
    table,
)

from srp_gym import Router, SRPError
from srp_gym.live import journal, model, retention, settings
from srp_gym.live.links import Link

# As docs/router.md states them.
EXACT, CLOSE, BESIDE_AN_INTERVAL = 1e-6, 0.1, 0.05
WELL_TRIED = 20
KEPT = 32  # outcomes of each link
SHRUNK_LIMITS = {
    journal: {"_LEAST_ROOM": 16, "_NEWEST_APART": 1, "_GROWING_APART": 1, "_MOST_APART": 4},
    retention: {"_ROWS_AT_ONCE": 40, "_ROWS_FOR_EACH_NEW": 1},
    model: {"_MOST_WAITING": 5},
    settings: {"Ordered": functools.partial(retention.Ordered, keep=KEPT)},
}
ALL_LINKS = frozenset(LINKS)
NODE_RULES = set(ORDERED_AGENTS) - {"PathTrack"}
BAD_CALLS = (
    lambda router, now: router.route("g", "s", time=now + 500),
    lambda router, now: router.route("b", "s", time=now - 500),
    lambda router, now: router.route("s", "g", avoid_nodes=["a", "b"], retry=1, time=now),
    lambda router, now: router.best("s", "g", amount=2 * CAPACITY, time=now + 500),
    lambda router, now: router.best("s", "g", avoid_links=["no such id"], time=now),
    lambda router, now: router.report(["s", "g"], 1, time=now),
    lambda router, now: router.report(["s", "a"], 2, time=now),
    lambda router, now: router.report(["s", "a"], 1, amount=2 * CAPACITY, time=now),
    lambda router, now: router.merge(__file__),
    lambda router, now: router.report_log(__file__),
)

processes = st.sampled_from([0, 0, 1, 2])
chances = st.sampled_from([0.0, 0.2, 0.5, 0.9, 1.0])
counts = st.sampled_from([20, 60, 1, 3])
lateness = st.sampled_from([0, 0, 0, 0, 0, 2, 30, 500])
places = st.integers(0, len(ROUTES) - 1)
plain_kinds = st.sampled_from(PLAIN_KINDS)
bad_calls = st.sampled_from(BAD_CALLS)
BURST = {
    "places": st.lists(places, min_size=1, max_size=3),
    "kind": st.sampled_from(PLAIN_KINDS + PAYMENT_KINDS),
    "by_names": st.booleans(),
    "count": counts,
    "late": lateness,
}


class Attempt(NamedTuple):
    time: float
    route: tuple[str, ...]
    unclear: set[str]  # the ends of the hops that were given by names, and had parallel links
    outcome: dict


class Triplets(NamedTuple):
    """Routers that hear the same."""

    tested: Router
    spared: Router  # the calls that raise
    unasked: Router  # until the end


@dataclass
class Process:
    settings: dict
    links: frozenset[str] = ALL_LINKS
    routers: Triplets = (None, None, None)
    attempts: set[int] = field(default_factory=set)  # places in the machine's list
    log: list[str] = field(default_factory=list)
    in_flight: list = field(default_factory=list)
    warnings: set[str] = field(default_factory=set)
    is_in_order: bool = True  # whether it has heard of each attempt by a timely report
    has_moved: bool = False  # to another network

    @property
    def agent(self):
        return self.settings.get("agent", "PathDetour")

    def has_warned(self, words):
        return any(words in warning for warning in self.warnings)

    def knows_the_order(self):
        return self.is_in_order or all(one._journal.replays_exactly() for one in self.routers)

    def route_at(self, place):
        routes = routes_on(self.links)
        return routes[place % len(routes)]


class RouterMachine(RuleBasedStateMachine):
    """Three processes, which report, ask, restart on newer networks, and merge each other."""

    agents = ROUTER_AGENTS

    def __init__(self):
        super().__init__()
        self.context = ExitStack()
        self.folder = Path(self.context.enter_context(tempfile.TemporaryDirectory()))
        for module, limits in SHRUNK_LIMITS.items():
            self.context.enter_context(mock.patch.multiple(module, **limits))
        self.now = 1000.0
        self.attempts, self.processes = [], []
        self.has_read_untimed_log = False

    @initialize(
        data=st.data(),
        are_channels=st.booleans(),
        truth=st.fixed_dictionaries(dict.fromkeys(LINKS, chances)),
        seed=st.integers(0, 99),
    )
    def start(self, data, are_channels, truth, seed):
        self.are_channels, self.truth, self.rng = are_channels, truth, random.Random(seed)
        default, fading = st.just({"agent": "PathTrack"}), st.just({"half_life": 200})
        any_agent = st.sampled_from(self.agents).map(lambda name: {"agent": name})
        first = data.draw(default | any_agent | fading)
        for arguments in first, first, data.draw(st.sampled_from([first, {"agent": "PathTS"}])):
            self.start_process(arguments)
        for number in range(3):
            self.report(number, **data.draw(st.fixed_dictionaries(BURST)))

    def teardown(self):
        with self.context:
            if sys.exc_info()[0] is None:
                for number, process in enumerate(self.processes):
                    self.compare(number)
                    self.check_agreement(process, process.routers.unasked, self.oracle(process))
                    self.check_agreement(process, process.routers.unasked, process.routers.tested)

    # Evidence.

    @rule(number=processes, **BURST)
    def report(self, number, places, kind, by_names, count, late):
        process = self.processes[number]
        if kind in PAYMENT_KINDS:
            kind = kind if self.are_channels else "hops"
            by_names = False
        process.is_in_order &= not late
        for when, place in zip(self.times(count, late), itertools.cycle(places)):
            route = process.route_at(place)
            given = route_over(route, process.links, self.are_channels)
            self.tell(process, nodes_of(route) if by_names else given, route, when, kind)

    @rule(number=processes, place=places, kind=plain_kinds)
    def report_a_route_in_flight(self, number, place, kind):
        """It may be over a link that has left since."""
        process = self.processes[number]
        if process.in_flight:
            given = process.in_flight.pop(place % len(process.in_flight))
            self.tell(process, given, links_of(given), *self.times(1), kind)

    @rule(
        number=processes,
        place=places,
        kind=st.sampled_from(["hops", "delivered"]),
        count=counts,
        late=lateness,
    )
    def read_a_growing_log(self, number, place, kind, count, late):
        process = self.processes[number]
        process.is_in_order = False
        route, lines = process.route_at(place), []
        for when in self.times(count, late):
            outcome = self.note(process, when, route, kind, by_names=True)
            cells = outcome.get("hops", ""), outcome.get("delivered", ""), when
            lines.append(",".join([">".join(nodes_of(route)), *map(str, cells)]))
        # A log grows only at its end, so late attempts are in another one.
        lines = lines if late else process.log + lines
        process.log = [] if late else lines
        readings = self.read_log(process, "route,hops,success,time", *lines)
        assert [reading.new for reading in readings] == [count] * 3

    @rule(number=processes, place=places, bad_call=bad_calls)
    def read_a_log_with_no_times(self, number, place, bad_call):
        """It counts as made when the router is next used, and a call that raises is no use."""
        process = self.processes[number]
        if self.has_read_untimed_log or "half_life" in process.settings:
            return
        self.has_read_untimed_log, process.is_in_order = True, False
        route, (when,) = process.route_at(place), self.times(1)
        outcomes = [self.note(process, when, route, "hops", by_names=True) for _ in range(20)]
        names = ">".join(nodes_of(route))
        self.read_log(process, "route,hops", *(f"{names},{one['hops']}" for one in outcomes))
        self.call_that_raises(number, bad_call)
        self.on_each(process, lambda router, _: router.links(time=when))

    @rule(link=st.sampled_from(LINKS), chance=chances)
    def change_a_link(self, link, chance):
        self.truth[link] = chance

    @rule(number=processes, other=st.integers(0, 2), by_file=st.booleans())
    def merge(self, number, other, by_file):
        process, peer = self.processes[number], self.processes[other]
        if process.settings.get("half_life") != peer.settings.get("half_life"):
            return
        sources = self.save(peer) if by_file else peer.routers
        self.on_each(process, lambda router, place: router.merge(sources[place]))
        process.is_in_order &= peer.attempts <= process.attempts
        process.attempts |= peer.attempts
        process.warnings |= peer.warnings

    @rule(number=processes, absent=st.none() | st.sets(st.sampled_from(LINKS[1:]), max_size=3))
    def restart(self, number, absent):
        process, newer = self.processes[number], None
        files = self.save(process)
        if absent is not None:
            # A lone link is known by its ends alone, so the first twin never leaves the second.
            absent |= {twin for twin, first in FIRST_TWINS.items() if first in absent}
            process.links, process.log = ALL_LINKS - absent, []
            newer = network(process.links, self.are_channels)
            process.has_moved = True
        loaded = self.on_each(process, lambda _, place: Router.load(files[place], newer, seed=0))
        process.routers = Triplets(*loaded)

    # Questions.

    @rule(number=processes, bad_call=bad_calls)
    def call_that_raises(self, number, bad_call):
        with pytest.raises(SRPError):
            bad_call(self.processes[number].routers.tested, self.now)

    @rule(number=processes, avoided=st.sampled_from(["", "a", "b"]), retry=st.integers(0, 2))
    def ask_for_a_route(self, number, avoided, retry):
        process = self.processes[number]
        avoided = set(avoided) & set("".join(process.links))
        if self.can_route(process, avoided):
            chosen = self.ask(process, avoid_nodes=avoided, retry=retry)
            assert avoided.isdisjoint(chosen.nodes)

    @rule(number=processes, ahead=st.sampled_from([-300, 5000]))
    def ask_about_another_time(self, number, ahead):
        for router in self.processes[number].routers[:2]:
            router.links(time=self.now + ahead)

    @rule(number=processes, kind=plain_kinds)
    def a_saved_router_chooses_alike(self, number, kind):
        process = self.processes[number]
        if not (self.can_route(process) and process.agent in ESTIMATING_AGENTS):
            return
        with warnings.catch_warnings(action="ignore"):
            loaded = Router.load(self.save(process)[0])
        for step in range(10):
            assert loaded.route("s", "g", time=self.now).edges == self.ask(process).edges
            given = process.in_flight.pop(0 if step % 4 == 3 else -1)
            (when,) = self.times(1)
            outcome = self.tell(process, given, links_of(given), when, kind)
            loaded.report(given, **outcome, time=when)

    @rule(number=processes)
    def compare(self, number):
        process = self.processes[number]
        for amount in self.amounts():
            tested, spared = (table(router, self.now, amount) for router in process.routers[:2])
            for link, row in tested.items():
                assert row == pytest.approx(spared[link], abs=1e-9)
        self.check_agreement(process, process.routers.tested, self.oracle(process))

    # The oracle.

    def oracle(self, process):
        oracle = Router(network(ALL_LINKS, self.are_channels), 0, **process.settings)
        attempts = [self.attempts[number] for number in sorted(process.attempts)]
        for when, route, unclear, outcome in sorted(attempts, key=lambda attempt: attempt.time):
            exact = route_over(route, ALL_LINKS, self.are_channels)
            hops = [Link(*hop[:2]) if "".join(hop[:2]) in unclear else hop for hop in exact.links]
            oracle.report(replace(exact, links=tuple(hops)), **outcome, time=when)
        return oracle

    def check_agreement(self, process, router, other):
        assert f" {len(process.attempts):,} attempts" in repr(router)
        unclear = set().union(*(self.attempts[number].unclear for number in process.attempts))
        if any(count_between(ends, process.links) == 1 for ends in unclear):
            assert process.has_warned("shared out anew")
            return
        if process.has_warned("counts are estimated"):
            return
        for amount in self.amounts():
            ours, theirs = table(router, self.now, amount), table(other, self.now, amount)
            for link, column in itertools.product(ours, ("tries", "successes", "shared_losses")):
                assert ours[link][column] == pytest.approx(theirs[link][column], abs=EXACT), link
            tolerance = self.tolerance(process, [router, other], amount)
            # Late evidence does not move the prior that all links share.
            least_tries = 0 if process.knows_the_order() else WELL_TRIED
            links = {link for link, row in ours.items() if row["tries"] >= least_tries}
            check_estimates(ours, theirs, links, tolerance, amount)

    def tolerance(self, process, routers, amount):
        """For a route's reliability, as in docs/router.md. It is 1 where that states none."""
        routes = [self.attempts[number].route for number in process.attempts]
        has_departed = not process.links.issuperset(itertools.chain(*routes))
        is_order_known = process.knows_the_order()
        if is_order_known and not has_departed:
            return CLOSE if amount and process.has_moved else EXACT
        if amount or (has_departed and process.agent in NODE_RULES):
            return 1
        if process.agent == "LDK":  # its histograms stay in the order of arrival
            return 1
        has_shared_losses = any(router._journal.has_suspects for router in routers)
        sees_change = any(router._models["plain"].agent.sees_change() for router in routers)
        return CLOSE if is_order_known or not (has_shared_losses or sees_change) else 1

    # Helpers.

    def start_process(self, arguments):
        process, links = Process(arguments), network(ALL_LINKS, self.are_channels)
        process.routers = Triplets(*self.on_each(process, lambda *_: Router(links, 0, **arguments)))
        self.processes.append(process)

    def on_each(self, process, act):
        """Call `act(router, place)` on the triplets, whose runs get the same random names."""
        results, seed = [], self.rng.getrandbits(32)
        for place, router in enumerate(process.routers):
            with (
                mock.patch.object(secrets, "randbits", random.Random(seed).getrandbits),
                warnings.catch_warnings(record=True, action="always") as caught,
            ):
                results.append(act(router, place))
            process.warnings.update(str(warning.message) for warning in caught)
        return results

    def times(self, count, late=0):
        """No two reports have the same time, so their order is never in doubt."""
        start = self.now - late + (len(self.attempts) % 997 + 1) / 1000
        self.now = max(self.now, math.ceil(start + count))
        return [start + number for number in range(count)]

    def note(self, process, when, route, kind, by_names):
        """Make an attempt, and keep it for the oracle."""
        outcome = attempt(route, kind, self.truth, self.rng)
        pairs = [link[:2] for link in route if by_names]
        unclear = {ends for ends in pairs if count_between(ends, process.links) > 1}
        process.attempts.add(len(self.attempts))
        self.attempts.append(Attempt(when, route, unclear, outcome))
        return outcome

    def tell(self, process, given, route, when, kind):
        outcome = self.note(process, when, route, kind, by_names=isinstance(given, list))
        self.on_each(process, lambda router, _: router.report(given, **outcome, time=when))
        return outcome

    def read_log(self, process, *lines):
        (file := self.folder / "log.csv").write_text("\n".join([*lines, ""]))
        return self.on_each(process, lambda router, _: router.report_log(file))

    def save(self, process):
        files = [self.folder / f"state {place}" for place in range(3)]
        self.on_each(process, lambda router, place: router.save(files[place]))
        return files

    def can_route(self, process, avoided=frozenset()):
        whole_routes = [route for route in routes_on(process.links) if len(route) > 1]
        return any(avoided.isdisjoint(nodes_of(route)) for route in whole_routes)

    def ask(self, process, **request):
        chosen = process.routers.tested.route("s", "g", **request, time=self.now)
        assert (
            chosen.edges == process.routers.spared.route("s", "g", **request, time=self.now).edges
        )
        process.in_flight.append(chosen)
        return chosen

    def amounts(self):
        return (None, *AMOUNTS) if self.are_channels else (None,)


def check_estimates(ours, theirs, links, tolerance, amount):
    assert reliabilities(ours, links) == pytest.approx(reliabilities(theirs, links), abs=tolerance)
    if not amount:
        for link, row in ours.items():
            assert min(excess(row, theirs[link]), excess(theirs[link], row)) <= BESIDE_AN_INTERVAL


def excess(row, other):
    """How far a link's estimate is outside another's interval."""
    return max(other["low"] - row["reliability"], row["reliability"] - other["high"], 0)


def search(sequences, seed=0, steps=25, agents=ROUTER_AGENTS):
    machine = type("Machine", (RouterMachine,), {"agents": agents})
    limits = hypothesis.settings(
        max_examples=sequences,
        stateful_step_count=steps,
        deadline=None,
        database=None,
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    run_state_machine_as_test(hypothesis.seed(seed)(machine), settings=limits)


if __name__ == "__main__":
    end, passed = time.monotonic() + 60 * float(sys.argv[1]), 0
    while time.monotonic() < end:
        seed = secrets.randbits(32)
        print(f"{passed:,} sequences have passed; next, search(20, seed={seed})", flush=True)
        search(20, seed)
        passed += 20
    print(f"{passed:,} sequences have passed")
