import tomllib
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

import srp_gym

ROOT = Path(__file__).parent.parent


def test_the_wheel_gets_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = (file.parent.relative_to(ROOT) for file in ROOT.glob("srp_gym/**/__init__.py"))
    assert {".".join(folder.parts) for folder in folders} <= set(listed)


def test_every_dependency_accepts_each_python_that_we_claim():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    claimed = list(SpecifierSet(project["requires-python"]).filter(f"3.{n}.9" for n in range(30)))
    for needed in map(Requirement, project["dependencies"]):
        theirs = SpecifierSet(metadata.metadata(needed.name).get("Requires-Python") or "")
        assert list(theirs.filter(claimed)) == claimed, needed.name


def test_the_version_is_the_installed_and_the_cited_one():
    assert srp_gym.__version__ == metadata.version("srp_gym")
    assert f"\nversion: {srp_gym.__version__}\n" in (ROOT / "CITATION.cff").read_text()
