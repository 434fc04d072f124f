import pickle

import networkx as nx
import numpy as np
import pettingzoo
import pettingzoo.test as checks
import pytest
from support import DIAMOND, STEP_IDS, arguments, instance_of, make

import srp_gym
from srp_gym.wrappers import RecordRegret, TeamRecordRegret

BRIDGE = instance_of([("s", "g", 1.0)])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("env_id", STEP_IDS)
def test_pettingzoos_checkers_pass(env_id):
    kwargs = {"num_agents": 3, "max_cycles": 40, **arguments(env_id)}
    checks.api_test(srp_gym.aec_env(env_id, **kwargs), 200)
    checks.parallel_api_test(srp_gym.parallel_env(env_id, **kwargs), 60)
    checks.seed_test(lambda: srp_gym.aec_env(env_id, **kwargs), 60)
    checks.parallel_seed_test(lambda: srp_gym.parallel_env(env_id, **kwargs), 60)
    assert pettingzoo.make("aec", env_id, **kwargs).possible_agents == [
        "agent_0",
        "agent_1",
        "agent_2",
    ]


@pytest.mark.parametrize("dynamics", [None, "Drift,memory=5"])
def test_one_agent_alone_is_the_single_env(dynamics):
    kwargs = {"instance": DIAMOND, "num_agents": 1, "max_cycles": 3000, "dynamics": dynamics}
    team = TeamRecordRegret(srp_gym.parallel_env("SRP-Custom-v0", **kwargs))
    single = RecordRegret(make("SRP-Custom-v0", dynamics=dynamics))
    team.reset(seed=5)
    node, _ = single.reset(seed=5)
    rng, truncations = np.random.default_rng(0), 0
    while team.agents:
        action = int(node == 1) if rng.random() < 0.9 else rng.integers(3)  # mostly round the cycle
        node, reward, terminated, truncated, _ = single.step(action)
        node = single.reset()[0] if terminated or truncated else node
        assert team.step({"agent_0": action})[:2] == ({"agent_0": node}, {"agent_0": reward})
        truncations += truncated
    single.reset()
    assert truncations > 0
    assert team.episodes("agent_0") == single.episodes()
    assert team.total_regret("agent_0") == pytest.approx(single.total_regret())


@pytest.mark.parametrize(("capacity", "served"), [(1, 1), (2, 2), (None, 4)])
def test_a_full_link_serves_a_random_subset(capacity, served):
    env = srp_gym.parallel_env("SRP-Custom-v0", instance=BRIDGE, num_agents=4, capacity=capacity)
    env = TeamRecordRegret(env)
    env.reset(seed=0)
    rewards = np.array(
        [list(env.step(dict.fromkeys(env.agents, 0))[1].values()) for _ in range(1000)]
    )
    assert not env.agents
    assert (rewards.sum(axis=1) == served).all()
    assert rewards.mean(axis=0) == pytest.approx(served / 4, abs=0.05)
    assert [env.total_regret(agent) for agent in env.possible_agents] == list(
        1000 - rewards.sum(axis=0)
    )


def test_with_no_limit_agents_do_not_affect_each_other():
    def second_agents_nodes(first_action):
        env = srp_gym.parallel_env("SRP-Grid-v0", capacity=None, source=0, goal=35)
        env.reset(seed=0)
        env = pickle.loads(pickle.dumps(env))
        return [env.step({"agent_0": first_action, "agent_1": 0})[0]["agent_1"] for _ in range(200)]

    assert second_agents_nodes(0) == second_agents_nodes(3)


def test_endpoints_are_given_or_drawn_from_the_instance_seed():
    def ends(**kwargs):
        instances = srp_gym.parallel_env("SRP-SURFnet-v0", **kwargs).instances.values()
        return [
            own.topology.path_nodes(own.optimal_path)[:: len(own.optimal_path)] for own in instances
        ]

    given = [("Delft", "Venlo"), ("Breda", "Zwolle")]
    assert ends(endpoints=given) == ends(endpoints=[(3, "23"), given[1]]) == given
    assert ends(num_agents=4) == ends(num_agents=4) != ends(num_agents=4, instance_seed=1)
    assert len(set(ends(num_agents=4))) == 4
    with pytest.raises(srp_gym.SRPError, match="2 pairs"):
        ends(num_agents=3, endpoints=given)


class EveryThirdDown:
    def probabilities(self, instance, episode, rng):
        return [float(episode % 3 > 0)]


def test_all_agents_face_the_same_links_and_time_is_in_attempts_per_agent():
    own = {"instance": BRIDGE, "capacity": None, "dynamics": EveryThirdDown(), "max_cycles": 2}
    env, rewards = srp_gym.parallel_env("SRP-Custom-v0", num_agents=3, **own), []
    for seed in (0, None, None, 0):
        env.reset(seed=seed)
        while env.agents:
            rewards.append(sum(env.step(dict.fromkeys(env.agents, 0))[1].values()))
    assert rewards == [0, 3, 3, 0, 3, 3, 0, 3]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_under_dynamics_each_agents_regret_is_against_its_own_optimum_of_the_moment():
    own = {"size": 3, "num_agents": 3, "dynamics": "Drift,memory=3", "max_cycles": 60}
    checks.api_test(srp_gym.aec_env("SRP-Grid-v0", **own), 100)
    checks.parallel_seed_test(lambda: srp_gym.parallel_env("SRP-Grid-v0", **own), 30)
    env, rng = (
        TeamRecordRegret(srp_gym.parallel_env("SRP-Grid-v0", **own)),
        np.random.default_rng(0),
    )
    env.reset(seed=0)
    edges = env.instances["agent_0"].topology.edges
    for _ in range(40):
        p, graph = env.unwrapped.probabilities, nx.DiGraph()
        graph.add_weighted_edges_from(zip(*edges.T.tolist(), -np.log(p), strict=True))
        costs = dict(nx.all_pairs_dijkstra_path_length(graph))
        for agent, info in env.step({agent: rng.integers(2) for agent in env.agents})[4].items():
            goal, edge = env.instances[agent].topology.goal, info["edge"]
            kept = 0 if info["blocked"] else p[edge] * np.exp(-costs[edges[edge, 1]][goal])
            assert info["regret"] == pytest.approx(np.exp(-costs[info["node"]][goal]) - kept)


def test_a_pickled_team_goes_on_alike_under_dynamics():
    env = srp_gym.parallel_env("SRP-Grid-v0", dynamics="Sticky,memory=2")
    env.set_prices()
    env.reset(seed=0)
    both = env, pickle.loads(pickle.dumps(env))
    np.testing.assert_equal(
        *([own.step(dict.fromkeys(own.agents, 0)) for _ in range(50)] for own in both)
    )


def test_traffic_is_refused():
    with pytest.raises(srp_gym.SRPError, match="takes no traffic"):
        srp_gym.aec_env("SRP-Grid-v0", traffic="FromSource")
