"""The floor on a fibre's probability, as a router and its commands meet it."""

import json
import math
import warnings

import pytest

from srp_gym import Router
from srp_gym.cli.app import main

FIBRES = "from,to,km\na,b,125\nb,c,135\na,c,800"
LOWER = "--env-arg", "p_min=1e-12"
ROUTE = "route", "--source", "a", "--goal", "c"


@pytest.fixture
def run(capsys):
    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main([*map(str, words), "--json"])
        out, err = capsys.readouterr()
        return None if stop.value.code else json.loads(out), " ".join(err.split())

    return run


def test_a_router_warns_of_a_link_that_the_floor_raises(written):
    with pytest.warns(UserWarning, match="floor of 0.01 may change the best route.*p_min=1e-07"):
        router = Router(written(FIBRES), 0)
    assert router.best("a", "c").nodes == ("a", "c")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (FIBRES, {"p_min": 1e-7}),
        (FIBRES, {"links": "uniform"}),
        ("from,to,km\na,b,125\nb,c,135", {}),
        ("from,to,p\na,b,0.001\nb,c,0", {}),
    ],
)
def test_a_router_is_silent_if_no_link_is_raised(written, text, options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        Router(written(text), 0, **options)


def test_a_saved_router_reads_a_newer_file_with_its_floor(written, tmp_path):
    Router(written(FIBRES), 0, p_min=1e-12).save(tmp_path / "state")
    newer = written(FIBRES.replace("135", "140"))
    best = Router.load(tmp_path / "state", newer).best("a", "c")
    assert best.nodes == ("a", "b", "c")
    assert best.reliability == pytest.approx(math.exp(-0.02 * 265))


def test_route_takes_the_advice_of_its_warning_and_keeps_it(run, written, tmp_path):
    command = *ROUTE, "--network", written(FIBRES), "--state", tmp_path / "state"
    assert "--env-arg p_min=1e-07" in run(*command)[1]
    for options in (("--env-arg", "p_min=1e-07"), ()):
        answer, said = run(*command, *options)
        assert (answer["best"]["nodes"], said) == (["a", "b", "c"], "")


def test_replay_lowers_the_floor(run, written, tmp_path):
    (tmp_path / "log.csv").write_text("source,target,success\na,c,0\na,b,1\n")
    command = "replay", "--log", tmp_path / "log.csv", "--network", written(FIBRES)
    command += "--agents", "PathTrack"
    assert "floor of 0.01" in run(*command)[1]
    answer, said = run(*command, *LOWER)
    assert "floor 1e-12" in " ".join(answer["network"])
    assert "floor" not in said


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("pmin=1e-9", "sets only p_min in this command, not pmin"),
        ("p_min", "expected key=value"),
        ("p_min=0", "p_min must be above 0"),
        ("p_min=low", "p_min must be a number"),
    ],
)
def test_a_bad_floor_is_refused(run, written, setting, cause):
    answer, said = run(*ROUTE, "--network", written(FIBRES), "--env-arg", setting)
    assert answer is None
    assert cause in said


def test_a_floor_needs_a_network(run):
    assert "--env-arg says how to read a network" in run(*ROUTE, *LOWER)[1]
