"""The look of figures: a style for each agent, the user's own choices, and fonts."""

import functools
import io
import itertools
import math
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, cast

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from srp_gym.errors import SRPError, check_names
from srp_gym.report.table import checked_labels
from srp_gym.text import Label, for_plot

PAPER_WIDTH = 3.3  # inches: one column of a two-column paper
_PAPER_POINTS = 8
_PAPER_MARKERS = "os^DvXP*<"  # nine, so that with four dashes no pair repeats before 36 agents
_LONGEST_IN_TWO_COLUMNS = 18  # characters

# Okabe and Ito's colours, then Paul Tol's. Markers differ too, for readers who cannot tell colours.
_KNOWN = {
    "pathts": ("#0072B2", "o"),
    "pathucb": ("#D55E00", "s"),
    "combcascade": ("#009E73", "^"),
    "cucb": ("#CC79A7", "v"),
    "qlearning": ("#E69F00", "D"),
    "rtdp": ("#56B4E9", "<"),
    "lrtdp": ("#332288", ">"),
    "random": ("#888888", "X"),
    "pathscout": ("#000000", "*"),
    "pathklucb": ("#882255", "P"),
    "pathdetour": ("#EE3377", "s"),
    "pathnet": ("#4477AA", "D"),
    "lnd": ("#EE7733", "8"),
    "mrhof": ("#009988", "H"),
    "pathtrack": ("#CC3311", "o"),
    "ldk": ("#0077BB", "v"),
    "xpay": ("#AA3377", "P"),
    "tscascade": ("#33BBEE", "^"),
    "cascadeucbv": ("#228833", "<"),
    "cascadelints": ("#997700", ">"),
    "ppo": ("#999933", "p"),
    "maskableppo": ("#117733", "h"),
    "dqn": ("#AA4499", "d"),
}
_SPARE = [("#661100", "8"), ("#44AA99", "H"), ("#CC6677", "p"), ("#6699CC", "d"), ("#DDCC77", "h")]
_DASHES = "-", "--", ":", "-."

Styles = dict[str, dict[str, Any]]


class ShownFigure(Figure):
    """A figure that a notebook shows even without pyplot, and whose PDF a publisher accepts."""

    def savefig(self, fname: Any, **options: Any) -> None:
        _save_with_truetype(self, fname, **options)

    def _repr_png_(self) -> bytes:
        return image_of(self, "png", dpi=100)


class Look(NamedTuple):
    """How a user wants a figure drawn."""

    ax: Axes | None
    labels: Mapping[str, Label]
    is_for_paper: bool

    def axes(self, size: tuple[float, float]) -> Axes:
        """The user's own axes, or those of a new figure of this size in inches."""
        if self.ax is None:
            return ShownFigure(figsize=size, layout="constrained").add_subplot()
        # Matplotlib chooses the kind of font only on saving, so the user's figure needs our method.
        figure = root_figure(self.ax)
        if type(figure).savefig is Figure.savefig:
            vars(figure).setdefault("savefig", functools.partial(_save_with_truetype, figure))
        return self.ax

    def name(self, name: str, most: int = 32) -> str:
        return short_name(self.labels.get(name, name), most)

    def styles(self, agents: Iterable[str]) -> Styles:
        if not self.is_for_paper:
            return styles_for(agents)
        marks = zip(agents, itertools.cycle(_PAPER_MARKERS), itertools.cycle(_DASHES))
        shared = {"color": "black", "markerfacecolor": "white", "markersize": 4, "linewidth": 0.9}
        return {agent: shared | {"marker": m, "linestyle": dash} for agent, m, dash in marks}

    def finish(self, axes: Axes, legend_title: str | None = None) -> None:
        """Add a legend, and for a paper, set the size of the text."""
        size = _PAPER_POINTS if self.is_for_paper else 9
        options: dict[str, Any] = {"fontsize": size, "title": legend_title, "title_fontsize": size}
        if not (names := axes.get_legend_handles_labels()[1]):
            return
        if self.ax is not None:
            axes.legend(handlelength=3, framealpha=0.7, edgecolor="none", **options)
        elif self.is_for_paper:
            columns = 2 if max(map(len, names)) <= _LONGEST_IN_TWO_COLUMNS else 1
            figure = root_figure(axes)
            figure.set_figheight(figure.get_figheight() + 0.17 * math.ceil(len(names) / columns))
            options |= {"ncols": columns, "handlelength": 3, "columnspacing": 1}
            figure.legend(loc="outside upper center", frameon=False, **options)
        else:
            root_figure(axes).legend(loc="outside right center", frameon=False, **options)
        if self.is_for_paper:
            axes.tick_params(which="both", labelsize=size)
            axes.xaxis.label.set_fontsize(size)
            axes.yaxis.label.set_fontsize(size)


def look_of(ax: Any, labels: Mapping[str, str] | None, style: str, names: Sequence[str]) -> Look:
    """Check the arguments of a `plot` method. `names` are those that `labels` may replace."""
    check_names("style", [style], ["screen", "paper"])
    if not (ax is None or isinstance(ax, Axes)):
        raise SRPError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}")
    checked = checked_labels({} if labels is None else labels, "name in labels", names)
    for label in () if matplotlib.rcParams["text.usetex"] else checked.values():
        try:
            MathTextParser("path").parse(for_plot(label) or " ")
        except ValueError as error:
            cause = str(error).strip().splitlines()[-1]
            raise SRPError(f"Matplotlib cannot typeset the label {label!r}: {cause}") from None
    return Look(ax, checked, style == "paper")


def root_figure(axes: Axes) -> Figure:
    return cast(Figure, cast(Any, axes.figure).figure)  # the axes may be in a subfigure


def short_name(name: str, most: int = 32) -> str:
    """A name as Matplotlib should be given it. A label is never shortened."""
    if len(name) > most and not isinstance(name, Label):
        name = f"{name[: most // 3]}…{name[1 - 2 * most // 3 :]}"
    # A legend leaves out any name that starts with an underscore.
    return f" {for_plot(name)}" if name.startswith("_") else for_plot(name)


def image_of(figure: Figure, kind: str, dpi: int = 160) -> bytes:
    content = io.BytesIO()
    with warnings.catch_warnings():  # letters that the font lacks are drawn as boxes
        warnings.filterwarnings("ignore", "Glyph .* missing")
        _save_with_truetype(figure, content, format=kind, dpi=dpi)
    return content.getvalue()


def _save_with_truetype(figure: Figure, fname: Any, **options: Any) -> None:
    """Publishers refuse Matplotlib's default Type 3 fonts."""
    # PdfPages embeds its fonts later, when it closes, and its pages must use the same kind.
    is_page = type(fname).__name__ == "PdfPages"  # importing it would slow every sweep
    fonts: Any = {} if is_page else {"pdf.fonttype": 42, "ps.fonttype": 42}
    with matplotlib.rc_context(fonts):
        Figure.savefig(figure, fname, **options)


def styles_for(agents: Iterable[str]) -> Styles:
    """Plot arguments for each agent. Its variants share its colour and differ in dashes."""
    looks, spare, seen = dict(_KNOWN), itertools.cycle(_SPARE), Counter[str]()
    styles = {}
    for agent in dict.fromkeys(agents):
        family = agent.split(",")[0].lower()
        colour, marker = looks.get(family) or looks.setdefault(family, next(spare))
        if seen[colour] >= len(_DASHES):
            colour, marker = next(spare)
        styles[agent] = {
            "color": colour,
            "marker": marker,
            "linestyle": _DASHES[seen[colour] % len(_DASHES)],
            "markerfacecolor": "white" if seen[colour] % 2 else colour,
            "markersize": 9 if marker == "*" else 5.5,
            "linewidth": 1.5,
        }
        seen[colour] += 1
    return styles
