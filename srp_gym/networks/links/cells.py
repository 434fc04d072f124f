"""A column as numbers, in the unit that its link model works in."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Floats
from srp_gym.networks.contents import Contents, column_name
from srp_gym.networks.headings import heading_of
from srp_gym.networks.numbers import GROUPED, OUTCOMES, as_number, as_word, is_blank
from srp_gym.networks.units import UNITS, is_unit


def unit_of(column: str, meaning: str, chosen: bool = False) -> str:
    """The unit in the heading. If the user has `chosen` the column, an odd word may be no unit."""
    unit, known = heading_of(column).unit, UNITS[meaning]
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


def amounts_in(contents: Contents, column: str, meaning: str, unit: str) -> Floats:
    """NaN where a cell is empty."""
    values = _checked(contents, column, 0, "a number of at least 0")
    _refuse_unclear_amounts(contents, column)
    return values / UNITS[meaning][unit]


def shares_in(contents: Contents, column: str, unit: str) -> Floats:
    """NaN where a cell is empty. A cell may have its own percent sign, or say yes or no."""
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
            raise SRPError(
                f"{contents.where(link)}: {cell!r} in {column_name(column)} is not {wanted}"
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
