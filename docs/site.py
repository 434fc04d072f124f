"""MkDocs hooks. The pages link to files all over the repository, so the site gets those too."""

import os
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
FROM_THE_ROOT = {"index.md": ROOT / "README.md", "contributing.md": ROOT / "CONTRIBUTING.md"}
LINK = re.compile(r"(?<=\]\()(?!https?:|#)[^)#]+")


def on_files(files: Files, config: Any) -> Files:
    for page, path in FROM_THE_ROOT.items():
        files.append(File.generated(config, page, content=path.read_text("utf-8")))
    for page in [file.src_uri for file in files.documentation_pages()]:
        for link in LINK.findall(_path_of(page).read_text("utf-8")):
            target = (_path_of(page).parent / link).resolve()
            if target.is_file() and _page_of(target) not in files.src_uris:
                text = f"# {target.relative_to(ROOT)}\n\n````{target.suffix[1:]}\n"
                text += f"{target.read_text('utf-8')}````\n"
                files.append(File.generated(config, _page_of(target), content=text))
    return files


def on_page_markdown(text: str, page: Any, **_: Any) -> str:
    own = page.file.src_uri

    def on_the_site(link: re.Match[str]) -> str:
        target = _page_of((_path_of(own).parent / link[0]).resolve())
        return Path(os.path.relpath(target, Path(own).parent)).as_posix()

    return text if own.startswith("source/") else LINK.sub(on_the_site, text)


def _path_of(page: str) -> Path:
    return FROM_THE_ROOT.get(page, DOCS / page)


def _page_of(path: Path) -> str:
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    pages = {own: page for page, own in FROM_THE_ROOT.items()}
    return pages.get(path, f"source/{path.relative_to(ROOT).as_posix()}.md")
