"""What holds for the routes of a Router with any agent."""

import copy
import dataclasses
import json
import random
from pathlib import Path

import networkx as nx
import pytest
from support import ESTIMATING_AGENTS, ROUTER_AGENTS

import srp_gym
from srp_agents.path_share import PathShare
from srp_agents.path_ts import PathTS
from srp_gym import Router, SRPError
from srp_gym.kernel.randomness import Purpose, generator, words_of

pytestmark = pytest.mark.usefixtures("interpreted", "in_tmp")
FORK = nx.DiGraph(["sa", "ag", "sb", "bg", "sc", "cg"])


class Pessimist(PathTS):
    """It has a search of its own, for the worst route."""

    def select(self, source=None, goal=None):
        badness = 1 - 0.9 * self.evidence.means
        return srp_gym.most_reliable_path(self.topology, badness, source, goal)


class Stubborn(PathTS):
    """It pays no heed to the network."""

    def select(self, source=None, goal=None):
        return 0, 3


def ranked(agent):
    """By a is best, and by c is worst."""
    router = Router(FORK, 0, agent=agent)
    for time in range(8):
        for way, hops in ("a", 2), ("b", 2 * (time % 2)), ("c", time % 2):
            router.report(["s", way, "g"], hops, time=time)
    return router


@pytest.mark.parametrize("agent", [*ROUTER_AGENTS, Pessimist, Stubborn])
def test_what_is_avoided_or_has_just_failed_is_never_chosen(agent):
    router = ranked(agent)
    for way in "abc":
        for avoided in {"avoid_nodes": [way]}, {"avoid_links": [(way, "g")]}:
            assert way not in router.route("s", "g", **avoided, time=9).nodes
    tried = []
    for retry in range(3):
        tried.append(route := router.route("s", "g", retry=retry, time=9))
        router.report(route, 1, time=9)
    assert len(set(tried)) == 3


def test_an_agent_with_its_own_search_chooses_among_the_rest_by_its_own_rule():
    router = ranked(Pessimist)
    assert router.route("s", "g", time=9).nodes[1] == "c"
    assert router.route("s", "g", avoid_nodes=["c"], time=9).nodes[1] == "b"
    assert router.route("s", "g", time=9).nodes[1] == "c"


def test_an_agent_with_its_own_search_never_repeats_a_draw_while_it_avoids_a_node():
    draws = []

    class Gambler(PathShare):
        def select(self, source=None, goal=None):
            draws.append(self._rng.random())
            return super().select(source, goal)

    router = Router(FORK, 0, agent=Gambler)
    assert {router.route("s", "g", avoid_nodes=["a"]).nodes[1] for _ in range(20)} == {"b", "c"}
    assert len(set(draws)) == len(draws) > 20


def saved(router):
    router.save("state")
    return json.loads(Path("state").read_text())["state"]


def test_a_route_that_is_never_reported_is_given_up_though_equal_ones_are():
    router = Router(nx.DiGraph(["sg"]))
    router.route("s", "g")
    for _ in range(10):
        router.report(router.route("s", "g"), 1)
    assert not router._models["plain"]._in_flight.saved()["sent_hops"].size


def test_a_payment_with_no_route_leaves_the_saved_state_as_it_was():
    router = Router(nx.DiGraph([("a", "b", {"capacity": 1000})]), 0)
    before = saved(router)
    with pytest.raises(SRPError, match="no route was found"):
        router.route("a", "b", amount=2000)
    assert saved(router) == before


@pytest.mark.parametrize("agent", ESTIMATING_AGENTS)
def test_a_loaded_router_chooses_alike_with_routes_in_flight(agent):
    router, rng = Router(nx.grid_2d_graph(3, 3), 1, agent=agent), random.Random(1)
    ends = (0, 0), (2, 2)
    in_flight = [router.route(*ends, time=0) for _ in range(4)]
    router.save("state")
    twins = Router.load("state"), copy.deepcopy(router)
    for time in range(14):
        in_flight.append(router.route(*ends, time=time))
        assert [twin.route(*ends, time=time) for twin in twins] == [in_flight[-1]] * 2
        route = in_flight.pop(-1 if time % 5 else 1)
        hops = rng.choice([1, 3, 4, 4])
        for one in router, *twins:
            one.report(route, hops, time=time)


def test_the_words_of_a_generator_are_its_state():
    one, other = generator(0, Purpose.TEAM), generator(1, Purpose.TEAM)
    one.random(3)
    assert (words_of(one) == one.bit_generator.state["state"]["state"]).all()
    words_of(other)[:] = words_of(one)
    assert other.random() == one.random()


@pytest.mark.parametrize("request_", [{}, {"amount": 5}, {"retry": 1}])
def test_a_request_with_no_route_does_not_date_a_log(request_, tmp_path):
    (log := tmp_path / "log.csv").write_text("route,hops\n" + "a>b,0\n" * 9)
    network = nx.DiGraph([("a", "b", {"capacity": 10**6})])
    asked, spared = Router(network, agent="LND"), Router(network, agent="LND")
    asked.report_log(log)
    spared.report_log(log)
    with pytest.raises(SRPError, match="unreachable"):
        asked.route("b", "a", **request_, time=0)
    assert asked.links(time=10**5) == spared.links(time=10**5)


@pytest.mark.parametrize(
    ("worked", "told"),
    [
        ([None, False, None], [((1,), 0)]),
        ([True, None, False], [((0,), 1), ((2,), 0)]),
        ([True, False, None], [((0, 1, 2), 1)]),
    ],
)
def test_an_agent_with_only_update_is_not_told_that_an_unseen_hop_worked(worked, told):
    heard = []

    class Listener:
        def __init__(self, topology, seed=None):
            pass

        def select(self):
            return 0, 1, 2

        def update(self, path, hops):
            heard.append((tuple(path), hops))

    router = Router(nx.DiGraph(["ab", "bc", "cd"]), agent=Listener)
    router.report(router.route("a", "d"), worked=worked)
    assert heard == told


def test_an_option_that_has_no_effect_gets_a_warning(tmp_path, recwarn):
    (file := tmp_path / "links.csv").write_text("source,target,length_km\na,b,10\n")
    Router(file, links="uniform", undirected=True)
    assert not recwarn
    with pytest.warns(UserWarning, match="kappa had no effect"):
        Router(file, links="uniform", kappa=0.5)


@pytest.mark.filterwarnings("ignore:this network lacks")
def test_an_agent_with_no_estimator_hears_of_no_refusal_and_no_departed_link():
    heard = []

    class Listener:
        def __init__(self, topology, seed=None):
            pass

        def select(self):
            return 0, 1

        def receive(self, feedback):
            heard.append(feedback)

    network = nx.DiGraph()
    network.add_edges_from(["ab", "bc", "ac"], capacity=1000)
    router = Router(network, agent=Listener)
    router.report(list("abc"), worked=[True, None], delivered=False, amount=5, time=0)
    router.report(list("ac"), 0, time=1)
    router.report(list("abc"), 1, time=2)
    router.save("state")
    network.remove_edge("a", "c")
    Router.load("state", network, agent=Listener).route("a", "c", time=3)
    assert heard == [((0, 1), (True, False), False)]


def test_a_route_in_flight_has_only_the_released_fields():
    fields = ["nodes", "edges", "links", "reliability", "interval", "amount", "fee", "hops"]
    assert list(dataclasses.asdict(Router(FORK, 0).route("s", "g"))) == fields
