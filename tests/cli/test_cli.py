import csv
import subprocess
import sys
from pathlib import Path

import pytest

import srp_gym

SMALL = "--episodes", 200, "--topologies", 2, "--seeds", 2
ROOT = Path(__file__).parents[2]


def test_train_py_runs_beside_a_users_own_agents_py_and_coverage_folder(in_tmp):
    (in_tmp / "coverage").mkdir()
    (in_tmp / "agents.py").write_text("raise SystemExit('the wrong agents')")
    command = [sys.executable, ROOT / "train.py", "--agents", "pathts", "PathUCB,rho=1", *SMALL]
    output = subprocess.check_output(list(map(str, command)), text=True)
    folder = in_tmp / "results" / "SURFnet-200"
    rows = list(csv.DictReader((folder / "runs.csv").read_text().splitlines()))
    assert [row["agent"] for row in rows] == ["pathts"] * 4 + ["PathUCB,rho=1"] * 4
    assert {"env", "topology", "seed", "episodes", "regret", "converged_at"} < set(rows[0])
    mean = sum(float(row["regret"]) for row in rows[:4]) / 4
    assert f"{mean:.3g}" in next(line for line in output.splitlines() if "pathts" in line)
    assert (folder / "regret.png").read_bytes().startswith(b"\x89PNG")


def test_a_script_runs_beside_a_users_own_coverage_module_and_can_still_import_it(in_tmp):
    (in_tmp / "coverage.py").write_text("MINE = 7")
    script = "import srp_gym; srp_gym.compiled; import coverage; print(coverage.MINE)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "7\n"


def test_env_args_reach_the_domain(cli):
    options = (
        "--env-arg",
        "sigma=0",
        "--source",
        "Delft",
        "--env-arg",
        "goal=Enschede",
        "kappa=0.02",
    )
    assert (
        cli("run", "--agents", "PathTS", *options, *SMALL, "--first-topology", 7, "--out", "x")[0]
        == 0
    )
    runs = srp_gym.load_results("x")
    assert {run.topology for run in runs} == {7, 8}
    assert runs[0].optimal_reliability == pytest.approx(0.0135686, abs=1e-7)


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("run --env SRP-SURFNET-v1", "did you mean 'SRP-SURFnet-v0'"),
        ("run --agents PathTX", "did you mean 'PathTS'"),
        ("run --agents PathUCB,roh=1", "did you mean 'rho'"),
        ("run --agents PathUCB,rho=nan", "rho must be a number"),
        ("run --env-arg sigmaa=1", "did you mean 'sigma'"),
        ("run --source Delftt", "did you mean 'Delft'"),
        ("run --source Delft --goal Delft", "same node"),
        ("run --episodes 0", "episodes"),
        ("run --episodes many", "many"),
        ("run --seeds -1", "seeds"),
        ("run --jobs 0", "jobs"),
        ("run --bogus", "bogus"),
        ("run --out links.csv", "cannot write"),
        ("run --network links.csv --source b --goal a", "unreachable"),
        ("run --network links.csv --env SRP-Grid-v0", "not both"),
        ("run --network nothing.csv", "No such file"),
        ("run --network bad.csv", "line 1"),
        ("paper 4", "unknown experiment"),
        ("paper --agents Nobody", "unknown agent"),
        ("report nowhere", "no results"),
        ("inspect links.csv --save links.csv", "would be overwritten"),
        ("inspect SRP-Grit-v0", "did you mean"),
        ("frobnicate", "frobnicate"),
    ],
)
def test_bad_input_is_one_line_before_any_work(cli, in_tmp, arguments, reason):
    (in_tmp / "links.csv").write_text("a,b,0.5\n")
    (in_tmp / "bad.csv").write_text("a,b,NaN\n")
    status, _, errors = cli(*arguments.split())
    assert (status, errors.count("\n")) == (2, 1)
    assert reason in errors
    assert not (in_tmp / "results").exists()


def test_a_failed_run_is_named_and_no_partial_mean_is_shown(cli, in_tmp):
    source = srp_gym.make_instance("SRP-SURFnet-v0", 1).topology.source
    (in_tmp / "mine.py").write_text(
        "from srp_agents.path_ts import PathTS\n"
        "class Flaky(PathTS):\n"
        "    def select(self):\n"
        f"        return () if self.topology.source == {source} else super().select()\n"
    )
    status, output, errors = cli("run", "--agents", "PathTS", "mine.py:Flaky", *SMALL, "--out", "x")
    assert status == 1
    assert "mine.py:Flaky failed on topology 1, seed 1: SRPError: the path is empty" in errors
    assert next(line for line in output.splitlines() if "Flaky" in line).split()[1:6] == [
        "2",
        "of",
        "4",
        "incomplete",
        "–",
    ]
    assert cli("report", "x")[0] == 0
    assert "Flaky,2 of 4,incomplete,," in (in_tmp / "x/report/summary.csv").read_text()


def test_list_shows_envs_and_agents_with_parameters(cli):
    output = cli("list")[1]
    assert all(
        word in output for word in ["SRP-Mesh-Bandit-v0", "sigma=2.0", "LRTDP", "epsilon=0.001"]
    )


def test_inspect_tells_draws_and_saves(cli, in_tmp):
    (in_tmp / "links.csv").write_text("from,to,loss\n01,[b]1,10%\n[b]1,1,20%\n1,1,0%\n")
    status, output, _ = cli(
        "inspect", "links.csv", "--source", "01", "--draw", "n.png", "--save", "n.json"
    )
    assert status == 0
    for fact in [
        "3 nodes, 3 links",
        "1 - column 'loss'",
        "1 self-loops",
        "01 -> [b]1 -> 1",
        "0.72",
    ]:
        assert fact in output
    assert (in_tmp / "n.png").stat().st_size > 1000
    assert srp_gym.load_instance("n.json") == srp_gym.load_instance("links.csv", "01", "1")
    assert "0.698337" in cli("inspect", "SRP-PathTrap-v0")[1]


def test_a_second_call_says_that_it_reused_the_runs(cli):
    first, second = (cli("run", "--agents", "PathTS", *SMALL)[1] for _ in range(2))
    assert "--redo" not in first
    assert "Runs taken from the store: 4." in second


def test_a_fault_is_placed_in_the_users_innermost_file(cli, in_tmp):
    (in_tmp / "helping.py").write_text("import json\ndef parse():\n    json.loads('')\n")
    (in_tmp / "mine.py").write_text(
        "from helping import parse\nfrom srp_agents.path_ts import PathTS\n"
        "class Broken(PathTS):\n    def select(self):\n        parse()\n"
    )
    _, output, errors = cli("run", "--agents", "mine.py:Broken", *SMALL, "--jobs", 1)
    assert "(helping.py, line 3)" in errors
    assert "intervals" not in output.lower()


def test_one_way_links_and_one_fixed_instance_are_explained(cli, in_tmp):
    (in_tmp / "wan.csv").write_text("a,b,0.9\nc,b,0.8\n")
    words = "run", "--network", "wan.csv", "--source", "a", "--goal", "c", "--agents", "PathTS"
    assert "try --undirected" in cli(*words, *SMALL)[2]
    assert "same instance" in " ".join(cli(*words, "--episodes", 9, "--undirected")[1].split())


@pytest.mark.parametrize(
    ("slip", "hint"),
    [
        (lambda: srp_gym.make_instance("SRP-Grid-v0", seed=3), "'instance_seed'"),
        (lambda: srp_gym.parallel_env("SRP-Grid-v0", n_agents=3), "'num_agents'"),
        (lambda: srp_gym.evaluate("SRP-Grid-v0", "PathTS,PathUCB"), "spaces part agents"),
        (lambda: srp_gym.evaluate("SRP-Grid-v0", ["PathUCB", "rho=1"]), "PathUCB,rho=1"),
    ],
)
def test_common_slips_get_the_right_hint(slip, hint):
    with pytest.raises(srp_gym.SRPError, match=hint):
        slip()


def test_the_default_agents_are_those_that_can_play(cli, monkeypatch):
    monkeypatch.setattr("srp_gym.cli.sweeps.DEFAULT_AGENTS", "PathTS QLearning")
    status, output, _ = cli("run", "--traffic", "AnyPair", "--out", "out", *SMALL)
    assert (status, list(srp_gym.load_results("out").agents)) == (0, ["PathTS"])
    assert "cannot play this traffic: QLearning" in output
    assert cli("run", "--traffic", "AnyPair", "--agents", "QLearning")[0] == 2


def test_a_run_that_is_shorter_than_its_trace_gets_a_warning(cli):
    rows = "".join(f"{time},a,b,0.{time}\n" for time in range(1, 9))
    Path("trace.csv").write_text("time,source,target,p\n" + rows)
    command = "run", "--network", "trace.csv", "--agents", "PathTS", *SMALL
    assert "only 1 of the trace's 8 surveys; the dynamics Trace,every=25" in cli(*command)[2]
    assert cli(*command, "--dynamics", "Trace,every=25")[::2] == (0, "")


def test_an_unknown_option_is_named_before_a_missing_one(cli):
    assert "Unknown option: --target" in cli("route", "--source", "a", "--target", "b")[2]


def test_a_sweep_is_not_titled_as_the_meta_form(cli):
    _, output, errors = cli("run", "--env", "SRP-PathTrap-Meta-v0", "--agents", "PathTS", *SMALL)
    assert output.startswith("SRP-PathTrap-v0, 200 episodes")
    assert "no jitter" in errors


def test_the_help_names_every_kind_of_dynamics_and_traffic(cli):
    _, printed, _ = cli("run", "--help")
    assert all(name in printed for name in (*srp_gym.dynamics.__all__, *srp_gym.traffic.__all__))
