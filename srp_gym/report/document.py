"""A report on disk: one self-contained page, and each figure and table as files of its own."""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from srp_gym.files import write_csv, write_whole
from srp_gym.report.style import image_of
from srp_gym.report.table import Table, template
from srp_gym.text import for_markdown


class Illustration(NamedTuple):
    name: str  # the stem of its files
    caption: str
    figure: Figure


class Section(NamedTuple):
    title: str
    parts: Sequence[str | Table | Illustration]


def write_document(title: str, sections: Sequence[Section], folder: Path) -> Path:
    """Returns the path of the page. An empty table is left out, and its old files deleted."""
    folder.mkdir(parents=True, exist_ok=True)
    sections = [
        Section(heading, [part for part in parts if not _cleared(part, folder)])
        for heading, parts in sections
    ]
    images = {}
    for part in (part for section in sections for part in section.parts):
        if isinstance(part, Table):
            write_csv(folder / f"{part.name}.csv", list(part.columns), part.raw_rows())
            write_whole(folder / f"{part.name}.md", part.markdown())
            write_whole(folder / f"{part.name}.tex", part.latex())
        elif isinstance(part, Illustration):
            save_figure(part.figure, folder / f"{part.name}.pdf")
            png = save_figure(part.figure, folder / f"{part.name}.png")
            images[part.name] = base64.b64encode(png).decode()
    write_whole(folder / "report.md", markdown(title, sections))
    write_whole(
        folder / "report.html",
        template("page.html").render(title=title, sections=sections, images=images),
    )
    return folder / "report.html"


def _cleared(part: str | Table | Illustration, folder: Path) -> bool:
    if not isinstance(part, Table) or part.rows:
        return False
    for suffix in ("csv", "md", "tex"):
        (folder / f"{part.name}.{suffix}").unlink(missing_ok=True)
    return True


def markdown(title: str, sections: Sequence[Section]) -> str:
    blocks = [f"# {for_markdown(title)}"]
    for section in sections:
        blocks.append(f"## {for_markdown(section.title)}")
        for part in section.parts:
            if isinstance(part, Table):
                blocks.append(part.markdown().rstrip())
            elif isinstance(part, Illustration):
                blocks.append(f"![{part.name}]({part.name}.png)\n\n{for_markdown(part.caption)}")
            else:
                blocks.append(for_markdown(part))
    return "\n\n".join(blocks) + "\n"


def save_figure(figure: Figure, path: Path) -> bytes:
    write_whole(path, content := image_of(figure, path.suffix[1:].lower()))
    return content


def as_html(table: Table, figure: Figure) -> str:
    """A table with its figure, for a notebook."""
    image = base64.b64encode(image_of(figure, "png", dpi=100)).decode()
    return f'{table._repr_html_()}<img alt="A figure" src="data:image/png;base64,{image}">'
