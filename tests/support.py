"""Small instances, and oracles that share no code with the package."""

import itertools
import math
import time
from contextlib import suppress

import gymnasium
import networkx as nx
import numpy as np
import pytest
from hypothesis import assume
from hypothesis import strategies as st

from srp_gym import Instance, SRPError, Topology
from srp_gym.domains import BUILT_IN
from srp_gym.learning.catalogue import installed_agents
from srp_gym.learning.estimators import EstimatingAgent
from srp_gym.learning.protocols import chooses_paths

STEP_IDS, BANDIT_IDS, META_IDS = (
    [f"SRP-{domain}{form}-v0" for domain in BUILT_IN] for form in ("", "-Bandit", "-Meta")
)
PAPER_AGENTS = ["PathUCB", "PathTS", "CombCascade", "CUCB", "QLearning", "RTDP", "LRTDP", "Random"]
AGENT_CLASSES = {name: point.load() for name, point in installed_agents().items()}
ROUTER_AGENTS = [name for name, cls in AGENT_CLASSES.items() if chooses_paths(cls)]
ESTIMATING_AGENTS = [
    name for name, cls in AGENT_CLASSES.items() if issubclass(cls, EstimatingAgent)
]
ORDERED_AGENTS = [name for name in ESTIMATING_AGENTS if AGENT_CLASSES[name].order_matters]
KINDS = [
    "Switching,every=3",
    "Drift,memory=5",
    "Outages,share=0.3,length=4",
    "Sticky,memory=4",
    "Trace,every=2",
]
TRAFFIC = ["OnePair", "FromSource,retries=2", "ToGoal,retries=1", "AnyPair"]


def instance_of(links, source="s", goal="g"):
    """From (tail, head, p) triples. Edge i is the i-th triple."""
    nodes = list(dict.fromkeys(end for link in links for end in link[:2]))
    edges = [(nodes.index(tail), nodes.index(head)) for tail, head, _ in links]
    topology = Topology(nodes, edges, nodes.index(source), nodes.index(goal))
    return Instance(topology, [p for *_, p in links])


# Two routes (0.72 and 0.2), a cycle back to the source, and a dead end.
DIAMOND = instance_of(
    [
        ("s", "a", 0.9),
        ("a", "g", 0.8),
        ("s", "b", 0.5),
        ("b", "g", 0.4),
        ("a", "s", 1.0),
        ("s", "pit", 0.7),
    ]
)


_SURVEYS = np.random.default_rng(0).choice([0, 0.4, 0.9], (3, 6))
TRACED = Instance(DIAMOND.topology, DIAMOND.probabilities, trace=_SURVEYS)


def arguments(env_id):
    return {"instance": DIAMOND} if "Custom" in env_id else {}


def make(env_id, **kwargs):
    return gymnasium.make(env_id, **arguments(env_id) | kwargs)


def all_paths(topology, source=None, goal=None):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(range(topology.num_nodes))
    graph.add_edges_from(
        (tail, head, edge) for edge, (tail, head) in enumerate(topology.edges.tolist())
    )
    found = nx.all_simple_edge_paths(
        graph,
        topology.source if source is None else source,
        topology.goal if goal is None else goal,
    )
    return [tuple(edge for *_, edge in path) for path in found]


def product(probabilities, path):
    return math.prod(float(probabilities[edge]) for edge in path)


def standard_error(values):
    return np.std(values, ddof=1) / math.sqrt(len(values))


PROBABILITIES = st.sampled_from([0.0, 0.25, 0.5, 1.0]) | st.floats(1e-30, 1)


@st.composite
def instances(draw, probabilities=PROBABILITIES):
    """Small graphs with parallel edges, self-loops and cycles."""
    count = draw(st.integers(2, 7))
    node = st.integers(0, count - 1)
    spine = [0, *draw(st.lists(node, max_size=4)), 1]
    edges = [
        *itertools.pairwise(spine),
        *draw(st.lists(st.tuples(node, node), max_size=16)),
    ]
    topology = Topology(range(count), draw(st.permutations(edges)), 0, 1)
    values = draw(st.lists(probabilities, min_size=len(edges), max_size=len(edges)))
    assume(any(product(values, path) > 0 for path in all_paths(topology)))
    return Instance(topology, values)


def play(agent, env, episodes):
    """A user's own loop, for either form. Returns everything that the agent chose."""
    choices = []
    for _ in range(episodes):
        node, _ = env.reset()
        over = False
        while not over:
            choices.append(agent.select() if hasattr(agent, "select") else agent.act(node))
            seen, reward, terminated, truncated, _ = env.step(choices[-1])
            if hasattr(agent, "select"):
                agent.update(choices[-1], seen)
            else:
                agent.observe(node, choices[-1], reward, seen, terminated, truncated)
            node, over = seen, terminated or truncated
    return choices


def env_for(agent, instance, seed=0):
    form = "-Bandit" if hasattr(agent, "select") else ""
    env = gymnasium.make(f"SRP-Custom{form}-v0", instance=instance)
    env.reset(seed=seed)
    return env


def wait_for(condition):
    for _ in range(6000):
        with suppress(SRPError):
            if condition():
                return
        time.sleep(0.02)
    pytest.fail("it never happened")
