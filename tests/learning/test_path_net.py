import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DIAMOND, all_paths, instances, product, standard_error

import srp_gym
from srp_agents.path_net import SHIPPED
from srp_gym import SRPError, make_agent
from srp_gym.edge_net.features import FEATURES

WEIGHTS = json.loads(SHIPPED.read_text())
UNTRAINED = WEIGHTS | {"outer": [0] * len(WEIGHTS["outer"]), "outer_bias": [0]}


@pytest.fixture(scope="module")
def untrained(tmp_path_factory):
    (path := tmp_path_factory.mktemp("weights") / "untrained.json").write_text(
        json.dumps(UNTRAINED)
    )
    return path


@settings(max_examples=40)
@given(instances(), st.integers(0, 99))
def test_untrained_it_is_greedy_and_its_features_agree_with_brute_force(untrained, instance, seed):
    topology, rng = instance.topology, np.random.default_rng(seed)
    agent, paths = make_agent("PathNet", topology, weights=untrained), all_paths(topology)
    for choice in rng.integers(len(paths), size=20):
        agent.update(paths[choice], rng.integers(len(paths[choice]) + 1))
    means = (agent.evidence.successes + 1) / (agent.evidence.tries + 2)
    best = max(product(means, path) for path in paths)
    assert product(means, path := agent.select()) == pytest.approx(best)
    features = dict(zip(FEATURES, (agent._learner.edges.features.T + 1) / 2, strict=True))
    assert features["best"] == pytest.approx(best)
    assert features["on_best"][list(path)].all()
    for own in paths:
        assert (features["promise"][list(own)] >= product(means, own) / best - 1e-9).all()
    assert all(0 <= column.min() <= column.max() <= 1 + 1e-9 for column in features.values())


@pytest.mark.slow
def test_the_shipped_weights_beat_their_starting_point(untrained):
    agents = ["PathNet", ("PathNet", {"weights": str(untrained)})]
    results = srp_gym.evaluate("SRP-LayeredDAG-v0", agents, episodes=300, topologies=200, seeds=1)
    trained, start = np.reshape([run.regret for run in results], (2, -1))
    assert (start - trained).mean() > 2 * standard_error(start - trained)


def test_it_loads_no_torch():
    code = (
        "import sys, srp_gym;"
        "srp_gym.make_agent('PathNet', srp_gym.make_instance('SRP-Grid-v0').topology);"
        "print('torch' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b"False"


def test_new_weights_in_the_same_file_are_a_conflict(in_tmp):
    sweep = {"episodes": 5, "topologies": 1, "seeds": 1, "out": "out"}
    (in_tmp / "w.json").write_text(json.dumps(WEIGHTS), "utf-8-sig")
    srp_gym.evaluate("SRP-Grid-v0", "PathNet,weights=w.json", **sweep)
    (in_tmp / "w.json").write_text(json.dumps(UNTRAINED))
    with pytest.raises(SRPError, match="weights file was"):
        srp_gym.evaluate("SRP-Grid-v0", "PathNet,weights=w.json", **sweep)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (json.dumps(WEIGHTS)[:-40], "not the JSON"),
        ("PK\x03\x04", "saved model"),
        ("[]", "does not hold"),
        (json.dumps(WEIGHTS | {"version": 2}), "version 2"),
        (json.dumps(WEIGHTS | {"outer": [1]}), "shapes"),
        (json.dumps(WEIGHTS | {"inner": [[1], [2, 3]]}), "damaged"),
        (json.dumps(WEIGHTS | {"outer_bias": [None]}), "NaN"),
    ],
    ids=range(7),
)
def test_bad_weights_are_refused_by_name(in_tmp, content, message):
    (in_tmp / "w.json").write_text(content)
    with pytest.raises(SRPError, match=f"w.json.*{message}"):
        make_agent("PathNet,weights=w.json", DIAMOND.topology)
