"""Errors for values that are no probabilities, each with advice that fits the whole column."""

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Flags, Floats
from srp_gym.networks.contents import UNNAMED, Contents, column_name
from srp_gym.parsing.headings import heading_of

_USUAL_ETX = 10  # the median ETX of a working mesh is below this, and its median percentage above
_BATMAN_SCALE = 255  # batman-adv's transmit quality for a perfect link
_MOST_COUNT_LINES = 3
_COUNT_LINE = "if this line counts the nodes and links, delete it or start it with #"


def empty_value(contents: Contents, column: str, empty: Flags) -> SRPError:
    what = "the value" if column == UNNAMED else column_name(column)
    advice = "give such links a probability with --missing (0 for a dead link)"
    if _may_be_count_line(contents, empty):
        advice = f"{_COUNT_LINE}; if it is a link, fill in its value"
    return SRPError(f"{contents.where(int(empty.argmax()))}: {what} is empty; {advice}")


def above_one(contents: Contents, model: str, column: str, values: Floats) -> SRPError:
    link = int((values > 1).argmax())
    cell = str(contents.columns[column][link])[:40]
    problem = f"{contents.where(link)}: {cell} in {column_name(column)} is no probability in [0, 1]"
    if column == UNNAMED:
        problem += f" (read as {contents.format})"
    if _may_be_count_line(contents, values > 1):
        return SRPError(f"{problem}; {_COUNT_LINE}")
    if model.endswith("percent") or "%" in cell:
        return SRPError(problem)
    return SRPError(
        "; ".join([problem, *_other_readings(model, column, values[~np.isnan(values)])])
    )


def _other_readings(model: str, column: str, values: Floats) -> list[str]:
    """The options under which all of `values` would make sense."""
    readings = []
    may_be_inverse = model != "loss" and values.min() >= 1 and np.median(values) < _USUAL_ETX
    is_named = heading_of(column).meaning is not None
    if may_be_inverse:
        choice = f" --column {column!r}" if is_named else ""
        readings.append(f"if it is ETX or 1 / quality, use --links etx{choice}")
    if values.max() <= 100 and not (may_be_inverse and column.lower() in ("tq", "lq")):
        percent = "loss-percent" if model == "loss" else "percent"
        readings.append(f"if the whole column is in percent, use --links {percent}")
    elif 100 < values.max() <= _BATMAN_SCALE and is_named and model != "loss":
        readings.append(f"if it is on a scale up to {_BATMAN_SCALE}, divide it by that")
    if not is_named:
        readings.append("for kilometres use --links fibre")
    return readings


def _may_be_count_line(contents: Contents, faulty: Flags) -> bool:
    """Whether the faulty rows only surround a list with no header, and look like `nodes 4`."""
    if not (contents.is_table and contents.lines) or contents.header_line or not faulty[0]:
        return False
    good = np.flatnonzero(~faulty)
    if not len(good) or good[0] > _MOST_COUNT_LINES or faulty[good[0] : -1].any():
        return False
    return contents.ids[contents.links[0, 1]].isdecimal()
