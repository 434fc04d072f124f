"""A column as numbers, in the unit that its link model works in."""

import math
import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Floats
from srp_gym.networks.contents import Contents, column_name
from srp_gym.parsing.headings import columns_meaning, heading_of
from srp_gym.parsing.numbers import GROUPED, OUTCOMES, as_number, as_word, is_blank
from srp_gym.parsing.units import SPELLED, UNITS, is_unit

_IF_NEGATIVE = (
    "; if it marks a missing link, leave the link out, or in a matrix write 0; if the values are "
    "signal strengths or the like, convert them, or ignore them with --links uniform"
)


def unit_of(contents: Contents, column: str, meaning: str, chosen: bool = False) -> str:
    """The unit in the column's heading, or "" if it has none.

    An unknown unit is refused, unless the user has `chosen` the column and it may be a remark.
    """
    unit, known = heading_of(column).unit, UNITS[meaning]
    if not unit and (said := _unit_in_remarks(contents.remarks, meaning)):
        warnings.warn(
            f"a comment or title mentions {said!r}, but {column_name(column)} was not read in that "
            "unit; if that is its unit, put it in the heading",
            stacklevel=2,
        )
    if unit in known:
        return unit
    may_be_remark = meaning in ("probability", "loss") or not column.endswith((")", "]"))
    if chosen and may_be_remark and not is_unit(unit):
        warnings.warn(f"{unit!r} in {column_name(column)} was not taken for a unit", stacklevel=2)
        return ""
    raise SRPError(
        f"{column_name(column)} has the unit {unit!r}, which is unknown for {meaning}; "
        f"convert or rename it (known: {', '.join(filter(None, known)) or 'no unit'})"
    )


def unit_column(contents: Contents, lengths: str | None) -> str | None:
    """The column that gives each length its own unit, where the heading has none."""
    if lengths is None or heading_of(lengths).unit:
        return None
    return next(iter(columns_meaning(contents.columns, "unit")), None)


def lengths_in(contents: Contents, column: str, unit: str) -> Floats:
    """Lengths in km, and NaN where a cell is empty."""
    lengths = amounts_in(contents, column, "length", unit)
    units = unit_column(contents, column)
    return lengths / _row_units(contents, units) if units else lengths


def _row_units(contents: Contents, column: str) -> Floats:
    """For each link, how many of its unit make a kilometre."""
    words = list(map(as_word, contents.columns[column]))
    units = [UNITS["length"].get(SPELLED.get(word, word)) for word in words]
    if None in units:
        link = units.index(None)
        raise SRPError(
            f"{contents.where(link)}: {words[link][:40]!r} in {column_name(column)} is no known "
            "unit of length; convert it, or put the unit in the heading of the lengths"
        )
    return np.array(units)


def amounts_in(contents: Contents, column: str, meaning: str = "", unit: str = "") -> Floats:
    """Numbers of at least 0, in the standard unit for `meaning`, and NaN where a cell is empty."""
    values = _checked(contents, column, 0, "a number of at least 0, in plain digits with no unit")
    _refuse_unclear_amounts(contents, column)
    return values / UNITS[meaning][unit] if unit else values


def shares_in(contents: Contents, column: str, unit: str) -> Floats:
    """Fractions, and NaN where a cell is empty. A cell may be a percentage, or say yes or no."""
    cells = contents.columns[column]
    if not any(math.isfinite(as_number(cell)) for cell in cells) and holds_outcomes(cells):
        words = list(map(as_word, cells))
        if heading_of(column).meaning != "loss" or not {"lost", "failed", "ok"} & set(words):
            return np.array([OUTCOMES.get(word, math.nan) for word in words], np.float64)
    return _checked(contents, column, _shift(unit), "a number in [0, 1]")


def holds_shares(cells: Sequence[Any], unit: str) -> bool:
    values = [as_number(cell, _shift(unit)) for cell in cells if not is_blank(cell)]
    numbers = [value for value in values if not math.isnan(value)]
    return all(0 <= value <= 1 for value in numbers) if numbers else holds_outcomes(cells)


def holds_outcomes(cells: Sequence[Any]) -> bool:
    """Whether each cell says that something worked, or that it failed."""
    given = (word for word in map(as_word, cells) if word)
    return any(not is_blank(cell) for cell in cells) and all(
        word in OUTCOMES or ("%" not in word and as_number(word) in (0, 1)) for word in given
    )


def _unit_in_remarks(remarks: str, meaning: str) -> str | None:
    """A non-standard unit that the file's comments mention.

    A short word such as `m` only counts in the forms `in m` and `(m)`.
    """
    words = re.findall(r"(?:\bin |[(\[])(\w+|%)|(\w{4,})", remarks.lower())
    said = (short.replace("%", "percent") or long for short, long in words)
    return next((w for w in said if UNITS[meaning].get(SPELLED.get(w, ""), 1) != 1), None)


def _shift(unit: str) -> int:
    return round(math.log10(UNITS["probability"].get(unit, 1)))


def _checked(contents: Contents, column: str, shift: int, wanted: str) -> Floats:
    cells = contents.columns[column]
    values = np.array([as_number(cell, shift) for cell in cells])
    for link in np.flatnonzero(~(np.isfinite(values) & (values >= 0))).tolist():
        if contents.down is not None and contents.down[link]:
            values[link] = math.nan
        elif not is_blank(cells[link]):
            cell = str(cells[link])[:40]
            advice = _IF_NEGATIVE if cell.lstrip().startswith(("-", "−")) else ""
            raise SRPError(
                f"{contents.where(link)}: {cell!r} in {column_name(column)} is not {wanted}{advice}"
            )
    return values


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
