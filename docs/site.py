"""Gather the site's pages in one folder, for Zensical to build: `make docs` runs both steps.

The pages are written to be read in the repository, and link to files all over it. So each linked
file outside `docs` becomes a page too, and the links are rewritten to match.
"""

import json
import os
import re
import shutil
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"
GATHERED = ROOT / "build" / "manual"  # the `docs_dir` of mkdocs.yml
OUTSIDE_DOCS = {
    ROOT / "README.md": "index.md",
    ROOT / "CHANGELOG.md": "changelog.md",
    ROOT / "CONTRIBUTING.md": "contributing.md",
    ROOT / "examples" / "first_steps.ipynb": "notebook.md",
    ROOT / "benchmarks" / "README.md": "benchmarks.md",
    ROOT / "benchmarks" / "leaderboard.md": "regrets.md",
}
LINK = re.compile(r"(?<=\]\()(?!https?:|data:|#)[^)#]+")


def gather(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(DOCS, folder, ignore=shutil.ignore_patterns("site.py", "__pycache__"))
    for path in [*OUTSIDE_DOCS, *DOCS.rglob("*.md")]:
        _write_page(path, folder)


def _write_page(path: Path, folder: Path) -> None:
    page = folder / _page_of(path)

    def on_the_site(link: re.Match[str]) -> str:
        target = (path.parent / link[0]).resolve()
        linked = folder / _page_of(target)
        if linked.is_relative_to(folder / "source"):
            linked.parent.mkdir(parents=True, exist_ok=True)
            linked.write_text(_listing(target), "utf-8")
        return Path(os.path.relpath(linked, page.parent)).as_posix()

    text = _notebook(path) if path.suffix == ".ipynb" else path.read_text("utf-8")
    page.write_text(LINK.sub(on_the_site, text), "utf-8")


def _page_of(path: Path) -> str:
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    return OUTSIDE_DOCS.get(path, f"source/{path.relative_to(ROOT).as_posix()}.md")


def _listing(path: Path) -> str:
    title = path.relative_to(ROOT).as_posix()
    return f"# {title}\n\n````{path.suffix[1:]}\n{path.read_text('utf-8')}````\n"


def _notebook(path: Path) -> str:
    """The notebook as Markdown, with its stored text and pictures."""
    parts = []
    for cell in json.loads(path.read_text("utf-8"))["cells"]:
        source = "".join(cell["source"])
        parts.append(f"```python\n{source}\n```" if cell["cell_type"] == "code" else source)
        for output in cell.get("outputs", []):
            shown = output.get("data") or {"text/plain": output["text"]}
            if picture := "".join(shown.get("image/png", "")).strip():
                parts.append(f"![The cell's picture](data:image/png;base64,{picture})")
            else:
                parts.append(f"```text\n{''.join(shown['text/plain']).rstrip()}\n```")
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    gather(GATHERED)
