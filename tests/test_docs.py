"""The examples in the README, the docs and examples/ run as written."""

import ast
import json
import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from support import DIAMOND

import srp_gym
import srp_gym.sb3
from srp_gym.cli.app import app
from srp_gym.harness import suite_file
from srp_gym.learning.catalogue import find_agent

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / f"{name}.md" for name in ("README", "CHANGELOG", "CONTRIBUTING")]
PAGES += sorted([*ROOT.glob("docs/**/*.md"), *ROOT.glob("benchmarks/*.md")])
TUTORIAL = ROOT / "docs" / "tutorial.md"
SMALL = {"--episodes": "100", "--topologies": "2", "--seeds": "1"}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("python train.py", "srp-gym run").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("srp-gym")]


@pytest.fixture(autouse=True)
def beside_the_examples(in_tmp):
    shutil.copytree(ROOT / "examples", in_tmp / "examples")


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "python") and page != TUTORIAL],
    ids=lambda page: page.name,
)
def test_python_examples(page, in_tmp):
    (in_tmp / "page.py").write_text("\n".join(blocks(page, "python")))
    names = runpy.run_path("page.py", run_name="__main__")
    assert "srp_gym" in names
    if page.name == "README.md":
        assert names["learnt"] == srp_gym.make_instance("SRP-SURFnet-v0").optimal_path


def test_the_tutorial_is_short_and_ends_in_a_table_and_a_figure(in_tmp, monkeypatch):
    code = "".join(blocks(TUTORIAL, "python"))
    assert len(code.splitlines()) <= 25
    read, small = suite_file._setting, {"episodes": 20, "instances": 1}
    monkeypatch.setattr(suite_file, "_setting", lambda n, table, at: read(n, table | small, at))
    (in_tmp / "page.py").write_text(re.sub(r"trials=\d+", "trials=2", code))
    best = runpy.run_path("page.py", run_name="__main__")["study"].parameters["scale"]
    table = (in_tmp / "table.tex").read_text()
    assert (f"Bonus ($c={best}$) &" in table, r"\textbf" in table) == (True, True)
    assert (in_tmp / "regret.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if commands(page)], ids=lambda page: page.name
)
def test_commands(page, cli, in_tmp):
    (in_tmp / "mine.py").write_text("\n".join(blocks(page, "python")))
    for words in commands(page):
        assert app.parse_args(words, exit_on_error=False)
        if words[0] == "paper" or "--cluster" in words:  # these have tests of their own
            continue
        smaller = {"run": SMALL, "tune": SMALL | {"--trials": "2"}}.get(words[0], {})
        if "--suite" in words:
            smaller = {"--suite": "examples/suite.toml"} | (
                {"--trials": "1"} if words[0] == "tune" else {}
            )
        for option, value in smaller.items():
            if option in words:
                del words[words.index(option) : words.index(option) + 2]
            words += [option, value]
        status, _, errors = cli(*words)
        assert status == 0, errors


@pytest.mark.parametrize("name", ["PPO", "MaskablePPO", "DQN"])
def test_each_recipe_learns_and_has_the_built_in_agents_settings(name):
    exec(blocks(ROOT / "docs" / "recipes.md", "python")[0], names := {})
    path, _ = names["train"](name, "SRP-Custom-v0", steps=10_000, instance=DIAMOND)
    assert path == DIAMOND.optimal_path
    _, copies, settings = names["RECIPES"][name]
    defaults = find_agent(name).agent_class.defaults
    assert copies == defaults["n_envs"]
    assert {key for key in settings if settings[key] != defaults.get(key)} <= {
        "exploration_fraction"
    }


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_page_is_in_the_sites_menu_and_in_the_readme():
    pages = {page.name for page in ROOT.glob("docs/*.md")}
    assert pages <= set(re.findall(r"\w+\.md", (ROOT / "mkdocs.yml").read_text()))
    assert pages <= set(re.findall(r"\(docs/(\w+\.md)", (ROOT / "README.md").read_text()))


def test_the_gathered_site_has_every_file_that_it_links_to(tmp_path):
    runpy.run_path(str(ROOT / "docs" / "site.py"))["gather"](site := tmp_path / "site")
    for page in [*site.glob("*.md"), *site.glob("paper/*.md")]:
        for target in re.findall(r"\]\((?!https?:|data:)([^)#]+)", page.read_text("utf-8")):
            linked = (page.parent / target).resolve()
            assert (linked.is_file(), linked.is_relative_to(site.resolve())) == (True, True), target
    assert "data:image/png" in (site / "notebook.md").read_text("utf-8")


def test_the_api_page_lists_every_public_name():
    listed = set(re.findall(r"`(\w+)`", (ROOT / "docs" / "api.md").read_text()))
    names = "wrappers", "bounds", "dynamics", "traffic", "feedback", "sb3"
    modules = [getattr(srp_gym, name) for name in names]
    assert {name for module in (srp_gym, *modules) for name in module.__all__} <= listed


def test_the_notebook_runs_and_draws_its_stored_pictures():
    cells = json.loads((ROOT / "examples" / "first_steps.ipynb").read_text("utf-8"))["cells"]
    names = {}
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        source = "".join(cell["source"]).replace("episodes=5000", "episodes=50")
        code = ast.parse(source)
        has_picture = any("image/png" in output.get("data", {}) for output in cell["outputs"])
        last = code.body.pop() if has_picture else None  # Jupyter shows a cell's last expression
        exec(compile(code, "cell", "exec"), names)
        if last:
            assert eval(ast.unparse(last), names)._repr_png_().startswith(b"\x89PNG")
    assert names["agent"].greedy_path() == names["instance"].optimal_path
    assert list(names["best"].nodes) == ["home", "hill", "mast", "office"]


@pytest.mark.parametrize(
    ("script", "lines"), [("train_sb3", 1), ("team_path_ts", 3), ("team_shared_ppo", 5)]
)
def test_example_scripts(script, lines, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [script, "600"])
    runpy.run_path(f"examples/{script}.py")
    assert len(re.findall(r"Regret [\d.]+ in [1-9]\d+", capsys.readouterr().out)) == lines
