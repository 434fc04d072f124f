import itertools
import math

import networkx as nx
import pandas
import pytest
from matplotlib.text import Annotation
from support import DIAMOND, env_for, instance_of, play

import srp_gym
from srp_gym.rendering.excerpt import excerpt

HOSTILE = "<script>$x_$", "w" * 24
INSTANCE = instance_of([("s", HOSTILE[0], 0.9), (HOSTILE[0], HOSTILE[1], 0.8)], goal=HOSTILE[1])


def labels(figure):
    figure.draw_without_rendering()
    found = [text for axes in figure.axes for text in axes.texts if isinstance(text, Annotation)]
    return {text.get_text(): super(Annotation, text).get_window_extent() for text in found}


def test_results_are_titled_by_the_file_and_summed_up_for_pandas(in_tmp):
    (in_tmp / "<i>.csv").write_text("source,target,p\ns,g,0.8\ns,a,0.9\na,g,0.5\n")
    env_args = {"network": "<i>.csv", "source": "s", "goal": "g"}
    agents = {HOSTILE[0]: "PathTS", "B": "PathUCB", "C": "PathUCB"}
    sweep = {"episodes": 100, "topologies": 1, "seeds": 4, "out": "out"}
    results = srp_gym.evaluate("SRP-Custom-v0", agents, env_args=env_args, **sweep)
    means = pandas.DataFrame(results).groupby("agent")[["regret", "optimal_at_end"]].mean()
    table = pandas.DataFrame(results.summary()).set_index("Agent").loc[means.index]
    assert table[["Regret", "Optimal at end"]].to_numpy() == pytest.approx(means.to_numpy())
    assert str(srp_gym.load_results("out").summary()).startswith("<i>.csv, 100 episodes")
    assert not any(tag in results._repr_html_() for tag in ("<i>", "<script"))

    figure = results.plot(lower_bound=True)
    (axes,), boxes = figure.axes, labels(figure)
    assert (axes.get_xscale(), axes.get_yscale(), len(boxes)) == ("log", "log", 4)
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes.values(), 2))
    assert "Lower bound (asymptotic)" in boxes
    (in_tmp / "<i>.csv").rename("moved.csv")
    env_args["network"] = "moved.csv"
    assert srp_gym.evaluate("SRP-Custom-v0", agents, env_args=env_args, **sweep).reused == 12


def test_a_stored_sweep_gets_its_lower_bound_from_its_settings(in_tmp):
    sweep = {"episodes": 100, "topologies": 1, "seeds": 1, "env_args": {"size": 3}, "out": "out"}
    srp_gym.evaluate("SRP-Grid-v0", "PathTS", **sweep)
    bound = srp_gym.bounds.lower_bound(srp_gym.make_instance("SRP-Grid-v0", size=3))
    line = srp_gym.load_results("out").plot(lower_bound=True).axes[0].lines[-1]
    assert line.get_ydata()[-1] == pytest.approx(bound * math.log(100))


def test_no_number_on_the_best_path_hides_a_name():
    figure = srp_gym.make_instance("SRP-SURFnet-v0").plot()
    names, texts = labels(figure), figure.axes[0].texts
    on_top = [text for text in texts if text.zorder > texts[-1].zorder]
    assert len(on_top) == 5
    for number, (name, box) in itertools.product(on_top, names.items()):
        assert not number.get_window_extent().overlaps(box), name


def test_names_stay_text_and_stay_in_the_picture():
    router = srp_gym.Router(INSTANCE)
    for shown in (INSTANCE, router):
        assert "&lt;script&gt;" in shown._repr_html_()
        assert "<script" not in shown._repr_html_()
    figure = INSTANCE.plot()
    boxes = labels(figure)
    assert len(boxes) == 3
    assert all(figure.bbox.contains(*corner) for box in boxes.values() for corner in box.corners())


def test_what_is_learnt_is_drawn_beside_the_truth():
    agent = srp_gym.make_agent("PathTS", DIAMOND.topology, seed=0)
    play(agent, env_for(agent, DIAMOND), 50)
    learnt, truth = ({text.get_text() for text in a.texts} for a in DIAMOND.plot(agent).axes[:2])
    assert f"{agent.evidence.mean(0):.2f}" in learnt
    assert {"0.90", "0.80", "0.70"} <= truth
    assert "0.70" not in learnt  # the edge into the dead end is never tried


def test_a_large_network_shows_its_best_routes():
    instance = srp_gym.make_instance("SRP-Lightning-v0", nodes=300)
    topology, graph = instance.topology, instance.to_networkx()
    part = excerpt(topology, instance.probabilities, [instance.optimal_path], None)
    for *_, data in graph.edges(data=True):
        data["cost"] = -math.log(data["p"])
    for nodes in itertools.islice(nx.shortest_simple_paths(graph, *topology.pair(), "cost"), 2):
        assert {graph[u][v]["index"] for u, v in itertools.pairwise(nodes)} <= set(part.edges)
    assert len(part.edges) < 50
