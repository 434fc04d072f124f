"""Which link model a file calls for, and which column it reads."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass

from srp_gym.errors import SRPError, unknown
from srp_gym.networks.contents import UNNAMED, Contents, column_name
from srp_gym.networks.links.cells import holds_outcomes, holds_shares
from srp_gym.networks.links.counts import count_columns, counts_advice
from srp_gym.parsing.headings import columns_meaning, heading_of, meaning_of
from srp_gym.parsing.numbers import as_number
from srp_gym.parsing.units import UNITS

# For each model, the meaning that the heading of its column should have.
MODELS = {
    "probability": "probability",
    "percent": "probability",
    "loss": "loss",
    "loss-percent": "loss",
    "etx": "etx",
    "counts": "",
    "fibre": "length",
    "lightning": "capacity",
    "uniform": "",
}
_MEASURED = "probability", "loss", "etx"
_EXPLAINED = *UNITS, "tail", "head", "id", "row number"
_CHOOSE_MODEL = "say what it holds with --links probability, percent, loss, fibre, lightning or etx"


@dataclass(frozen=True)
class LinkOptions:
    undirected: bool = False
    links: str | None = None
    column: str | None = None
    kappa: float | None = None
    amount: float | None = None
    missing: float | None = None
    p_min: float | None = None
    p_max: float | None = None
    efficiency: float | None = None
    window: float | None = None
    memories: int | None = None


def choose_model(contents: Contents, options: LinkOptions) -> tuple[str, str | None]:
    """The model and the column that it reads, which is None for uniform and for coordinates."""
    column = None if options.column is None else _named_column(contents, str(options.column))
    model = {"fiber": "fibre"}.get(str(options.links), options.links)
    if model is None:
        model = _detect_model(contents, options, [column] if column else list(contents.columns))
    elif model not in MODELS:
        raise unknown("link model", model, MODELS)
    if model != "fibre" and (options.window is not None or options.memories is not None):
        raise SRPError(f"window and memories apply to the fibre link model, and not to {model}")
    if model == "uniform":
        return model, None
    if model == "counts":
        sent, outcomes = count_columns(contents)
        if len(sent) != 1 or not (column or outcomes):
            raise SRPError(
                "the counts model needs one column called sent, and one called received or lost"
            )
        return model, column or _only(contents, outcomes)
    column = column or _column_for(contents, model, options)
    if column and model in ("probability", "loss") and heading_of(column).unit == "percent":
        model = "percent" if model == "probability" else "loss-percent"
    return model, column


def candidates(contents: Contents, meaning: str, columns: Iterable[str]) -> list[str]:
    """The columns that best fit `meaning`, preferring known headings and then standard units."""
    units = list(UNITS[meaning])
    ranks = {}
    for column in columns:
        heading = heading_of(column)
        if column == contents.measure and heading.meaning == meaning:
            return [column]
        if heading.meaning == "outcome" and meaning == "probability":
            if holds_outcomes(contents.columns[column]):
                ranks[column] = 2, 0
        elif heading.meaning == meaning and heading.unit in units:
            unit = 0 if UNITS[meaning][heading.unit] == 1 else units.index(heading.unit)
            if heading.certain:
                ranks[column] = 0, unit
            elif _fits(contents, column, meaning):
                ranks[column] = 1, 0
    return [column for column, rank in ranks.items() if rank == min(ranks.values())]


def warn_of_alternatives(
    contents: Contents, model: str, column: str | None, unread: list[str]
) -> None:
    """After an automatic choice of model, warn of the columns that might have been meant."""
    if contents.measure:
        return
    used = column_name(column) if column else "the nodes' coordinates"
    if column and not heading_of(column).certain and heading_of(column).meaning:
        warnings.warn(
            f"{used} was read by the {model} model, going by a word in its name; "
            "confirm or change that with --links and --column",
            stacklevel=2,
        )
    counts = count_columns(contents)[1]
    is_measured = MODELS[model] in _MEASURED and column not in counts
    if not is_measured and (advice := counts_advice(contents)):
        warnings.warn(advice, stacklevel=2)
        unread = [name for name in unread if name not in counts]
    alternatives = [
        other
        for other in _numeric(contents, unread)
        if heading_of(other).meaning in _MEASURED
        or (model not in ("fibre", "lightning") and "reverse" in other.lower())
        or (model in ("fibre", "lightning") and _may_measure(contents, other))
    ]
    if alternatives and model != "uniform":
        others = " or ".join(map(column_name, alternatives[:5]))
        warnings.warn(
            f"the probabilities come from {used}, and not from "
            f"{others}; to choose, set --links and --column",
            stacklevel=2,
        )


def _may_measure(contents: Contents, column: str) -> bool:
    """Whether an unread column could describe the links better than the one that was read."""
    heading, cells = heading_of(column), contents.columns[column]
    is_similar = heading.meaning in ("length", "attenuation", "ambiguous") and not heading.certain
    if is_similar or heading.meaning == "outcome":
        return True
    varied = len(set(map(str, cells))) > 1 and meaning_of(column) not in ("id", "row number")
    return varied and holds_shares(cells, heading.unit)


def _fits(contents: Contents, column: str, meaning: str) -> bool:
    if meaning in ("probability", "loss"):
        return holds_shares(contents.columns[column], heading_of(column).unit)
    return bool(_numeric(contents, [column]))


def _column_for(contents: Contents, model: str, options: LinkOptions) -> str | None:
    columns, meaning = list(contents.columns), MODELS[model]
    if model.endswith("percent"):
        marked = [column for column in columns if heading_of(column).unit == "percent"]
        columns = candidates(contents, meaning, marked) or columns
    if found := candidates(contents, meaning, columns):
        return _only(contents, found)
    if model == "fibre" and contents.coordinates is not None:
        return None
    # These have the right name but a wrong unit or odd values. Reading them gives the exact error.
    named = [column for column in columns if heading_of(column).meaning == meaning]
    unnamed = [c for c in columns if options.links and meaning_of(c) not in _EXPLAINED]
    unnamed = [column for column in unnamed if column not in contents.used]
    found = _numeric(contents, named) or _unexplained(contents, columns)
    if found := found or _numeric(contents, unnamed):
        return _only(contents, found)
    raise SRPError(f"it holds nothing for the {model} model to read; set --column or other --links")


def _detect_model(contents: Contents, options: LinkOptions, columns: list[str]) -> str:
    if options.kappa is not None or options.efficiency is not None:
        return "fibre"
    if options.amount is not None:
        return "lightning"
    if contents.measure in columns:
        columns = [str(contents.measure)]
    # A plain `capacity` is as often a bandwidth as a channel's size.
    informative = [c for c in columns if heading_of(c)[:2] != ("capacity", "")]
    certain = [column for column in informative if heading_of(column).certain]
    for models, among in (
        (_MEASURED, [column for column in certain if meaning_of(column) != "outcome"]),
        (_MEASURED, informative),
        (("fibre", "lightning"), certain),
        (("fibre", "lightning"), informative),
    ):
        for model in models:
            if candidates(contents, MODELS[model], among):
                return model
    unexplained = _unexplained(contents, columns) or (columns if options.column else [])
    if unexplained == [UNNAMED] and set(map(as_number, contents.columns[UNNAMED])) == {1}:
        unexplained = []  # what these formats write for a graph with no weights
    if unexplained and all(column.isdigit() or column == UNNAMED for column in unexplained):
        return "probability"
    if contents.coordinates is not None and not (unexplained and options.column):
        return "fibre"
    if not unexplained:
        return "uniform"
    where = f"line {contents.header_line}: " if contents.header_line else ""
    if advice := counts_advice(contents):
        raise SRPError(where + advice)
    meaning, unit, _ = heading_of(unexplained[0])
    what = f"unit {unit!r}" if unit and unit not in UNITS.get(str(meaning), [unit]) else "meaning"
    raise SRPError(
        f"{where}the {what} of {column_name(unexplained[0])} is unclear; {_CHOOSE_MODEL}, "
        "or ignore it with --links uniform"
    )


def _unexplained(contents: Contents, columns: Iterable[str]) -> list[str]:
    """The columns that may well describe the links, though their names do not say how."""
    columns = [column for column in columns if column not in contents.used]
    vague = columns_meaning(columns, "unclear", "capacity")
    if UNNAMED in columns:
        vague.append(UNNAMED)
    if vague or not contents.is_table:  # graph formats carry all sorts of attributes
        return vague
    numeric = [c for c in _numeric(contents, columns) if meaning_of(c) not in _EXPLAINED]
    if contents.header_line is None:  # the third column is the value, even if it is mistyped
        return numeric or [column for column in columns[:1] if column.isdigit()]
    numeric = [column for column in numeric if not column.isdigit()]
    return [column for column in numeric if meaning_of(column) != "time"] or numeric


def _numeric(contents: Contents, columns: Iterable[str]) -> list[str]:
    texts = {column: dict.fromkeys(map(str, contents.columns[column])) for column in columns}
    return [c for c, cells in texts.items() if any(map(math.isfinite, map(as_number, cells)))]


def _only(contents: Contents, columns: list[str]) -> str:
    if len(columns) > 1:
        where = f"line {contents.header_line or contents.lines[0]}: " if contents.lines else ""
        choices = " or ".join(map(column_name, columns[:5]))
        advice = "choose with --column"
        if all(map(str.isdigit, columns)):  # with no header, the ends are only assumed
            advice += ", and if one of them holds nodes, set --source-column and --target-column"
        raise SRPError(f"{where}the links could be described by {choices}; {advice}")
    return columns[0]


def _named_column(contents: Contents, name: str) -> str:
    """The column that the user means. They may omit a unit in brackets, such as ` (km)`."""
    found = [column for column in contents.columns if column.lower() == name.lower()]
    found = found or [c for c in contents.columns if c.lower().startswith(f"{name.lower()} (")]
    if not found:
        raise unknown("column", name, contents.columns)
    return name if name in found else _only(contents, found)
