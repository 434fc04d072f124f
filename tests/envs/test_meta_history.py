import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import srp_gym
from srp_gym.wrappers import GraphObservation


def test_the_history_follows_from_the_attempts_and_policy_agent_shows_the_same():
    env, shown = gymnasium.make("SRP-SURFnet-Meta-v0", observation="history"), {}
    seen, _ = env.reset(seed=0)
    topology, last = env.unwrapped.instance.topology, {}
    assert seen["data_length"] == pytest.approx(topology.edge_data["length"])

    def policy(given):
        shown.update(given)
        return np.zeros(topology.num_edges)

    agent = srp_gym.make_agent(srp_gym.policy_agent(policy, observation="history"), topology)
    env.action_space.seed(0)
    for attempt in range(40):
        seen, *_, info = env.step(env.action_space.sample())
        agent.update(info["path"], info["hops"])
        for place, edge in enumerate(info["path"][: info["hops"] + 1]):
            last[edge] = 1 if place < info["hops"] else -1, 39 - attempt
    expected = [last.get(edge, (0, 40)) for edge in range(topology.num_edges)]
    assert list(zip(seen["last_outcome"], seen["age"], strict=True)) == expected
    agent.select()
    np.testing.assert_equal(shown, seen)
    assert not env.reset()[0]["age"].any()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_checker_passes_and_a_graph_has_the_new_features():
    env = gymnasium.make("SRP-Lightning-Meta-v0", nodes=12, observation="history")
    check_env(env.unwrapped, skip_render_check=True)
    graphs = GraphObservation(env)
    graph, _ = graphs.reset(seed=0)
    assert graph in graphs.observation_space
    assert graph.edges.shape[1] == 4 + len(env.unwrapped.instance.topology.edge_data)


def test_the_vector_env_agrees_with_single_ones():
    kwargs = {"size": 3, "attempts": 3, "observation": "history"}
    both = [
        gymnasium.make_vec("SRP-Grid-Meta-v0", 2, vectorization_mode=mode, **kwargs)
        for mode in ("vector_entry_point", "sync")
    ]
    np.testing.assert_equal(*(envs.reset(seed=0)[0] for envs in both))
    for _ in range(7):
        scores = np.zeros(both[0].action_space.shape, np.float32)
        np.testing.assert_equal(*(envs.step(scores)[0] for envs in both))
