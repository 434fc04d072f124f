"""The look of figures, with one style for each agent."""

import io
import itertools
import warnings
from collections import Counter
from collections.abc import Iterable
from typing import Any

import matplotlib
from matplotlib.figure import Figure

# Okabe and Ito's colours, then Paul Tol's. Markers and dashes repeat what colour says.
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
    "ppo": ("#999933", "p"),
    "maskableppo": ("#117733", "h"),
    "dqn": ("#AA4499", "d"),
}
_SPARE = [("#661100", "8"), ("#44AA99", "H"), ("#CC6677", "p"), ("#6699CC", "d"), ("#DDCC77", "h")]
_DASHES = "-", "--", ":", "-."

Styles = dict[str, dict[str, Any]]


class ShownFigure(Figure):
    """A notebook shows it even if pyplot was never loaded."""

    def _repr_png_(self) -> bytes:
        return image_of(self, "png", dpi=100)


def image_of(figure: Figure, kind: str, dpi: int = 160) -> bytes:
    content = io.BytesIO()
    # Publishers refuse Type 3 fonts. A name in a script that the font lacks is drawn as boxes.
    with matplotlib.rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(content, format=kind, dpi=dpi)
    return content.getvalue()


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
