"""Fibres that keep trying for a window, with one memory or several."""

import json
import math
import warnings

import numpy as np
import pytest

from srp_gym import Router, SRPError, evaluate, make_instance
from srp_gym.envs.registry import domain_parameters
from srp_gym.networks.links.formulas import in_window

SURFNET = "SRP-SURFnet-v0"
FIBRES = "from,to,km\na,b,50\nb,c,60\na,c,100"


def ready(km, tries, efficiency=1.0):
    return 1 - (1 - efficiency * math.exp(-0.02 * km)) ** tries


@pytest.mark.parametrize("memories", [None, 1, 3])
def test_a_file_follows_the_closed_form(load, memories):
    instance = load(FIBRES, "a", "c", window=0.005, memories=memories, efficiency=0.4)
    rounds = {50: 5, 60: 4, 100: 2}
    expected = [ready(km, tries * (memories or 1), 0.4) for km, tries in rounds.items()]
    assert instance.probabilities == pytest.approx(expected)


def test_the_formula_agrees_with_memories_that_try_until_time_is_up():
    rng, runs, microseconds = np.random.default_rng(0), 20_000, 3000
    chances = {20: 0.05, 45: 0.2, 150: 0.3, 151: 0.9}
    shares = []
    for km, chance in chances.items():
        is_ready = np.zeros(runs, np.bool_)
        clock = duration = 4 * 5 * km
        while clock <= microseconds:
            is_ready |= (rng.random((runs, 2)) < chance).any(axis=1)
            clock += duration
        shares.append(is_ready.mean())
    formula = in_window(np.array([*chances.values()]), np.array([*chances]), 0.003, 2)
    assert formula == pytest.approx(shares, abs=0.012)


def test_a_try_that_ends_with_the_window_counts():
    for km in range(1, 200):
        chance = in_window(np.array([0.5]), np.array([km]), 60 * km / 1e6, None)
        assert chance == pytest.approx([1 - 0.5**3])


@pytest.mark.filterwarnings("error")
def test_tiny_and_certain_chances_survive():
    chances = in_window(np.array([1e-20, 0, 1, 1]), np.array([50, 50, 50, 500]), 0.005, None)
    assert chances == pytest.approx([5e-20, 0, 1, 0], rel=1e-9, abs=0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("efficiency", [1, 0.4])
def test_a_link_of_no_length_is_ready(load, efficiency):
    instance = load("from,to,km\na,b,0\nb,c,50", "a", "c", window=0.001, efficiency=efficiency)
    assert instance.probabilities == pytest.approx([1, ready(50, 1, efficiency)])


def test_a_files_link_that_is_too_long_is_dropped(load, written):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert Router(written(FIBRES), 0, window=0.0015).best("a", "c").nodes == ("a", "b", "c")
    with pytest.raises(SRPError, match="2 links too long for the window were left out"):
        load(FIBRES, "a", "c", window=0.001)


def test_the_floor_comes_after_the_window(load):
    instance = load("from,to,km\na,b,250\nb,c,500\nc,d,10", "a", "d", window=0.02)
    assert ready(250, 1) < 0.01 < ready(250, 4)
    assert instance.probabilities[:2] == pytest.approx([ready(250, 4), 0.01])


def test_surfnet_follows_the_closed_form_and_keeps_every_fibre():
    instance = make_instance(SURFNET, sigma=0, window=0.0015, memories=2)
    lengths = instance.topology.edge_data["length"].tolist()
    expected = [max(ready(km, 2 * (75 // km)), 0.01) for km in lengths]
    assert (len(expected), min(expected)) == (86, 0.01)
    assert instance.probabilities == pytest.approx(expected)


def test_a_window_leaves_surfnets_draws_alone():
    plain, timed = make_instance(SURFNET, 3), make_instance(SURFNET, 3, window=0.02)
    assert timed.topology.pair() == plain.topology.pair()
    km = -np.log(plain.probabilities) / 0.02
    assert timed.probabilities == pytest.approx([ready(one, 1000 // one) for one in km])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"memories": 1}, "memories needs a window"),
        ({"window": 0}, "window must be above 0"),
        ({"window": 1e-5}, "window is too short: the quickest try takes 0.00"),
        *[({"window": bad}, "window must be a") for bad in (-1, math.nan, math.inf, "1", True)],
        *[({"window": 1, "memories": bad}, "memories must be a whole") for bad in (0, 1.5, True)],
    ],
)
def test_bad_values_are_refused(load, written, options, cause):
    with pytest.raises(SRPError, match=cause):
        load(FIBRES, **options)
    with pytest.raises(SRPError, match=cause):
        Router(written(FIBRES), **options)
    with pytest.raises(SRPError, match=cause):
        make_instance(SURFNET, **options)


@pytest.mark.parametrize("option", ["window", "memories"])
@pytest.mark.parametrize(
    ("text", "links"),
    [("from,to,p\na,b,0.5", None), ("a b 0.5", None), ("from,to\na,b", None), (FIBRES, "uniform")],
)
def test_other_link_models_refuse_them(load, written, text, links, option):
    with pytest.raises(SRPError, match="apply to the fibre link model, and not to"):
        load(text, links=links, **{option: 1})
    with pytest.raises(SRPError, match="apply to the fibre link model, and not to"):
        Router(written(text), links=links, **{option: 1})


def test_a_saved_router_reads_a_newer_file_with_its_window(written, tmp_path):
    Router(written(FIBRES), 0, window=0.005, memories=2).save(tmp_path / "state")
    best = Router.load(tmp_path / "state", written(FIBRES.replace("50", "55"))).best("a", "b")
    assert best.reliability == pytest.approx(ready(55, 8), abs=0.01)


def test_the_commands_take_them(cli, written):
    options = "--source", "a", "--goal", "c", "--window", "0.005", "--memories", "2"
    network = str(written(FIBRES))
    assert "--window 0.005 s by --memories 2" in cli("inspect", network, *options)[1]
    answer = json.loads(cli("route", "--network", network, *options, "--json")[1])
    assert answer["best"]["nodes"] == ["a", "b", "c"]


def test_a_store_from_before_windows_resumes_only_without_one(tmp_path, monkeypatch):
    def run(**env_args):
        sizes = {"episodes": 20, "topologies": 1, "seeds": 1, "jobs": 1}
        return evaluate(SURFNET, "PathTS", env_args=env_args, out=tmp_path, **sizes)

    def older(domain):
        parameters = domain_parameters(domain)
        del parameters["window"], parameters["memories"]
        return parameters

    with monkeypatch.context() as patch:
        patch.setattr("srp_gym.harness.request.domain_parameters", older)
        assert "window" not in run().settings
    run()
    with pytest.raises(SRPError, match="another network"):
        run(window=0.02)
