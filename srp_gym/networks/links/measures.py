"""Which link model a file calls for, which column it reads, and that column as numbers."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from srp_gym.errors import SRPError, unknown
from srp_gym.kernel.arrays import Floats
from srp_gym.networks.contents import Contents
from srp_gym.networks.headings import meaning_of
from srp_gym.networks.numbers import GROUPED, as_number, is_blank

# Each model with the meanings of the headings that it reads, in the order of preference.
MODELS = {
    "probability": ("probability",),
    "percent": ("percent", "probability"),
    "loss": ("loss",),
    "loss-percent": ("loss-percent", "loss"),
    "etx": ("etx",),
    "fibre": ("kilometres", "metres"),
    "lightning": ("capacity",),
    "uniform": (),
}
_SETTLE = "say what it holds with --links probability, percent, loss, fibre, lightning or etx"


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


def choose_model(contents: Contents, options: LinkOptions) -> tuple[str, str | None]:
    """The model, and its column. Fibre has none when lengths come from coordinates."""
    column = None if options.column is None else _named_column(contents, str(options.column))
    model = {"fiber": "fibre"}.get(str(options.links), options.links)
    if model is None:
        model = _detect_model(contents, options, [column] if column else list(contents.columns))
    elif model not in MODELS:
        raise unknown("link model", model, MODELS)
    if column or model == "uniform":
        return model, column
    for meaning in MODELS[model]:
        if found := columns_meaning(contents.columns, meaning):
            return model, _only(contents, found)
    if model == "fibre" and contents.coordinates is not None:
        return model, None
    unnamed = [column for column in contents.columns if options.links and not meaning_of(column)]
    if found := _unexplained(contents, contents.columns) or _numeric(contents, unnamed):
        return model, _only(contents, found)
    raise SRPError(f"it holds nothing for the {model} model to read; set --column or other --links")


def columns_meaning(columns: Iterable[str], *meanings: str) -> list[str]:
    return [column for column in columns if meaning_of(column) in meanings]


def numbers_in(
    contents: Contents, column: str, percent: bool = False, share: bool = False
) -> Floats:
    """NaN where a cell is empty. Only a `share` may be written with a percent sign."""
    cells = contents.columns[column]
    values = np.array([as_number(cell, percent) for cell in cells])
    for link in np.flatnonzero(~(np.isfinite(values) & (values >= 0))).tolist():
        if not is_blank(cells[link]):
            cell = str(cells[link])[:40]
            wanted = "a number in [0, 1]" if share else "a number of at least 0"
            raise SRPError(
                f"{contents.where(link)}: {column_name(column)} is {cell!r}, not {wanted}"
            )
    if not share:
        _refuse_unclear_amounts(contents, column)
    return values


def column_name(column: str) -> str:
    return f"column {column}" if column.isdigit() else f"column {column!r}"


def _refuse_unclear_amounts(contents: Contents, column: str) -> None:
    texts = {
        link: cell for link, cell in enumerate(contents.columns[column]) if isinstance(cell, str)
    }
    plain = "".join(text for text in texts.values() if not GROUPED.fullmatch(text))
    decimal_mark = "," if "," in plain else "." if "." in plain else contents.decimal_mark
    for link, text in texts.items():
        grouped = GROUPED.fullmatch(text)
        if "%" in text or (grouped and grouped[1] != decimal_mark):
            raise SRPError(
                f"{contents.where(link)}: {text!r} in {column_name(column)} is unclear; "
                "write it with no thousands separator or percent sign"
            )


def _detect_model(contents: Contents, options: LinkOptions, columns: list[str]) -> str:
    if options.kappa is not None:
        return "fibre"
    if options.amount is not None:
        return "lightning"
    for model, meanings in MODELS.items():
        own = meanings if model == "fibre" else meanings[:1]
        # A plain `capacity` is as often a bandwidth as a channel's size.
        if [c for c in columns_meaning(columns, *own) if c.lower() != "capacity"]:
            return model
    unexplained = _unexplained(contents, columns) or (columns if options.column else [])
    if unexplained and all(column.isdigit() for column in unexplained):
        return "probability"
    if contents.coordinates is not None and not (unexplained and options.column):
        return "fibre"
    if unexplained:
        where = f"line {contents.header_line}: " if contents.header_line else ""
        raise SRPError(
            f"{where}the meaning of {column_name(unexplained[0])} is unclear; {_SETTLE}, "
            "or ignore it with --links uniform"
        )
    return "uniform"


def _unexplained(contents: Contents, columns: Iterable[str]) -> list[str]:
    """The columns that may well describe the links, though their names do not say how."""
    columns = list(columns)
    vague = columns_meaning(columns, "unclear", "capacity")
    if not contents.lines:  # graph formats carry all sorts of attributes
        return vague
    if contents.header_line is None:  # a lone third column is meant as a number, even if mistyped
        return vague or _numeric(contents, columns) or columns[:1]
    return vague or [c for c in _numeric(contents, columns) if not (meaning_of(c) or c.isdigit())]


def _numeric(contents: Contents, columns: Iterable[str]) -> list[str]:
    return [
        c for c in columns if any(math.isfinite(as_number(cell)) for cell in contents.columns[c])
    ]


def _only(contents: Contents, columns: list[str]) -> str:
    if len(columns) > 1:
        where = f"line {contents.header_line or contents.lines[0]}: " if contents.lines else ""
        candidates = " or ".join(map(column_name, columns[:5]))
        raise SRPError(f"{where}the links could be described by {candidates}; choose with --column")
    return columns[0]


def _named_column(contents: Contents, name: str) -> str:
    found = [column for column in contents.columns if column.lower() == name.lower()]
    if not found:
        raise unknown("column", name, contents.columns)
    return name if name in found else found[0]
