import csv
import math
import sys

import numpy as np
import pytest

import srp_gym
from srp_gym import SRPError
from srp_gym.harness.suite import _scenario
from srp_gym.harness.suite_file import built_in_suites, read_suite
from srp_gym.report.scores import capability_table, details_table

SUITE = """
format = 1
references = ["PathTS"]
episodes = 200
instances = 10
[settings.Grid]
capability = "Fixed"
env = "SRP-Grid-v0"
env_args = { size = 3 }
instances = 13
[settings."<b>$x$"]
capability = "Fixed"
env = "SRP-PathTrap-v0"
lower_bound = true
[settings.Pairs]
env = "SRP-Grid-v0"
env_args = { size = 3, traffic = "AnyPair" }
"""
AGENTS = """
from srp_gym import most_reliable_path
class Direct:
    def __init__(self, topology, fails=False):
        self.path = () if fails else most_reliable_path(topology, [0.5] * topology.num_edges)
    def select(self): return self.path
    def update(self, path, hops): pass
"""


@pytest.fixture(autouse=True)
def files(in_tmp):
    (in_tmp / "suite.toml").write_text(SUITE, "utf-8-sig")
    (in_tmp / "mine.py").write_text(AGENTS)


@pytest.mark.slow
def test_the_score_follows_its_rule_whatever_the_jobs():
    results = srp_gym.evaluate_suite("suite.toml", ["mine.py:Direct"], jobs=1)
    shares = []
    for name in ("Grid", "<b>$x$"):
        own, theirs = np.reshape([run.regret for run in results[name]], (2, -1)).mean(axis=1)
        shares.append(100 * theirs / (own + theirs))
    assert results.scores == {"PathTS": 50, "mine.py:Direct": pytest.approx(np.mean(shares) / 2)}
    assert results.summary()[1]["Pairs"] == "cannot play"
    assert results.scores == srp_gym.evaluate_suite("suite.toml", "mine.py:Direct", jobs=2).scores


@pytest.mark.slow
def test_the_command_writes_a_report_and_a_failed_agent_has_no_score(cli, in_tmp):
    agents = "--agents", "PathUCB", "mine.py:Direct,fails=True"
    status, _, errors = cli(
        "run", "--suite", "suite.toml", *agents, "--lower-bound", "--out", "out"
    )
    assert (status, "the path is empty" in errors) == (1, True)
    with open("out/report/scores.csv") as file:
        scores = {row["Agent"]: row["Score"] for row in csv.DictReader(file)}
    assert (scores["PathTS"], scores[agents[2]]) == ("50.0", "")
    page = (in_tmp / "out/report/report.html").read_text()
    assert (page.count("<img"), page.count(">50.0<")) == (1, 5)
    assert ("<b>" in page, "&lt;b&gt;" in page) == (False, True)

    trap = srp_gym.load_results("out/b-x")
    curves = [trap.curve(run) for run in trap if run.agent == "PathUCB"]
    slopes = [
        (regret[-1] - regret[episodes == 20][0]) / math.log(10) for episodes, regret in curves
    ]
    bound = srp_gym.bounds.lower_bound(srp_gym.make_instance("SRP-PathTrap-v0"))
    with open("out/report/slopes.csv") as file:
        assert float(dict(csv.reader(file))["PathUCB"]) == pytest.approx(np.median(slopes) / bound)

    cli("run", "--suite", "suite.toml", "--out", "out")
    assert "report-by-setting" in cli("report", "out")[1]
    assert not [*in_tmp.glob("out/report/slopes*"), *in_tmp.glob("out/report/failures*")]
    assert "## Scores" in (in_tmp / "out/report/report.md").read_text()


@pytest.mark.parametrize("name", built_in_suites())
def test_built_in_suites_cover_every_capability_and_have_valid_settings(name):
    settings = read_suite(name).settings
    assert len({setting.capability for setting in settings}) == (6 if "v2" in name else 5)
    for setting in settings:
        srp_gym.make_instance(setting.env, **setting.env_args)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "format = 1, not 2"),
        ("episodes", "episods", "did you mean 'episodes'"),
        ("instances = 13", "instances = 0", "'Grid': instances must be"),
        ('traffic = "AnyPair"', 'traffic = "Any"', "'Pairs': unknown traffic"),
        ("[settings.Pairs]", "[settings.Pairs]\nlower_bound = true", "'Pairs': the lower bound"),
        ("settings.Pairs", "settings.grid", "names must differ"),
        ('["PathTS"]', '["RTDP"]', "first reference must play"),
        ('["PathTS"]', '"PathTS"', "must be a list"),
        ('["PathTS"]', '[["PathTS"]]', "references are names"),
        ("= 200", "200", "line 4"),
        ("settings.Pairs", 'settings.""', "from 1 to 200 characters"),
        ("= 200", "= 200\nfirst_instance = 99999999999999999999", "first_instance must be"),
        ("instances = 13", "instances = 1_000_000", "too many runs"),
        ("size = 3 }", "instance_seed = 3 }", "first_instance"),
        ("size = 3 }", "env_id = 3 }", "'Grid'"),
        ('["PathTS"]', '["PathTS", "PathTS"]', "twice"),
        pytest.param("= 200", "= " + "9" * 5000, "digits", id="a huge number"),
        pytest.param("episodes", "a." * 400_000 + "a", "too many dots", id="a deep key"),
        pytest.param(
            "[settings.Pairs]",
            "".join(f"[settings.s{n}]\n" for n in range(1001)),
            "1000 settings",
            id="many settings",
        ),
    ],
)
def test_a_bad_suite_is_refused_before_any_run(in_tmp, old, new, message):
    (in_tmp / "suite.toml").write_text(SUITE.replace(old, new))
    with pytest.raises(SRPError, match=message):
        srp_gym.evaluate_suite("suite.toml", out="out")
    assert not (in_tmp / "out").exists()


def test_a_setting_that_names_its_fixed_links_may_have_a_lower_bound(in_tmp):
    setting = 'env = "SRP-PathTrap-v0"\nlower_bound = true\nenv_args = { dynamics = "Fixed" }'
    (in_tmp / "own.toml").write_text(f"format = 1\ninstances = 1\n[settings.Trap]\n{setting}")
    assert srp_gym.evaluate_suite("own.toml", jobs=1).scores == {"PathTS": 50}


def test_a_suite_takes_no_sizes(cli):
    status, _, errors = cli("run", "--suite", "quick", "--episodes", 5)
    assert (status, "a suite fixes" in errors) == (2, True)


@pytest.mark.slow
def test_one_ratio_has_one_interval_in_every_table():
    results = srp_gym.evaluate_suite("suite.toml", "PathUCB")
    ends = "95% low", "95% high"
    groups = {row["Capability"]: [row[end] for end in ends] for row in capability_table(results)}
    rows = {row["Setting"]: row for row in details_table(results) if row["Agent"] == "PathUCB"}
    low, high = (rows["Pairs"][end] for end in ends)
    assert groups["Pairs"] == [low, high]
    assert 0 < groups["Fixed"][0] < groups["Fixed"][1]
    results.suite = results.suite._replace(settings=results.suite.settings[2:])
    (score,) = results.summary().select("PathUCB")
    assert [score[end] for end in ends] == pytest.approx([100 / (1 + high), 100 / (1 + low)])


def test_a_suite_runs_on_other_instances_and_says_so(cli, in_tmp):
    _, output, _ = cli("run", "--suite", "suite.toml", "--first-topology", 10**12)
    folder = in_tmp / f"results/suite-suite-1-from-{10**12}"
    assert [run.topology - 10**12 for run in srp_gym.load_results(folder / "Grid")] == [*range(13)]
    assert f"on instance seeds from {10**12}" in " ".join(output.split())
    report = (folder / "report/report.html").read_text()
    assert f"{10**12} to {10**12 + 12}" in report
    assert "Only one instance was met in: &lt;b&gt;$x$." in report


def test_a_suite_finds_its_files_beside_itself(in_tmp, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (folder := in_tmp / "sent, by mail").mkdir()
    (folder / "agent.py").write_text(AGENTS.replace("fails=False", "fails=False, table=''"))
    (folder / "table.txt").touch()
    for module in ("dip", "beside_the_suite"):
        (folder / f"{module}.py").write_text("class Dip:\n def probabilities(s, i, e, r): pass")
    text = SUITE.replace('"PathTS"', '"agent.py:Direct,table=table.txt"')
    text = text.replace("size = 3 }", 'dynamics = "dip.py:Dip" }')
    (folder / "suite.toml").write_text(
        text.replace('traffic = "AnyPair"', 'dynamics = "beside_the_suite:Dip"')
    )
    suite = read_suite(folder / "suite.toml")
    (reference,) = suite.reference_agents()
    assert reference.name == "agent.py:Direct,table=table.txt"
    assert reference.parameters == {"table": str(folder / "table.txt")}
    for setting in suite.settings[::2]:
        assert type(_scenario(setting).dynamics).__name__ == "Dip"


@pytest.mark.parametrize(
    ("name", "title", "folder"),
    [
        ("quick", "Suite quick, version 1", "suite-quick-1"),
        ("quick-v2", "Suite quick-v2", "suite-quick-v2"),
    ],
)
def test_a_suites_title_and_folder_give_its_version_once(name, title, folder):
    suite = read_suite(name)
    assert (str(suite), suite.default_folder().name) == (title, folder)


def test_a_setting_that_a_policy_has_no_room_for_counts_as_zero(tmp_path):
    def greedy(seen):
        return srp_gym.scores_from_probabilities((seen["successes"] + 1) / (seen["tries"] + 2))

    settings = [f"[settings.S{n}]\nenv = 'SRP-Grid-v0'\nenv_args.size = {n}" for n in (3, 4)]
    (file := tmp_path / "two.toml").write_text(
        "\n".join(["format = 1", "episodes = 20", "instances = 1", *settings])
    )
    results = srp_gym.evaluate_suite(file, [srp_gym.policy_agent(greedy, pad_to=(9, 24))])
    assert list(results.cannot_play) == [("greedy", "S4")]
    assert "room for 9" in results.cannot_play["greedy", "S4"]
    assert 0 < results.scores["greedy"] <= 50
