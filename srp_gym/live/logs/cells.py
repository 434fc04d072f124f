"""Reading one cell of a CSV log: a route, an outcome, a number of hops, an amount or a flag."""

import math
import re
from functools import lru_cache

from srp_gym.errors import SRPError
from srp_gym.live.logs.attempts import LOST, Hop
from srp_gym.live.logs.columns import role_of, units_per_satoshi
from srp_gym.networks.contents import composed
from srp_gym.parsing.numbers import GROUPED, OUTCOMES, TRUTHS, as_number, as_word, is_blank

ARROW = re.compile(r"[-=]?>|→")
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*[mK]")  # left in a log that was copied from a terminal
_OUTCOMES = (
    OUTCOMES
    | dict.fromkeys(("successful", "settled", "complete", "completed"), True)
    | dict.fromkeys(("error", "timed out", "timed_out", "unreachable", "rejected"), False)
)
FAILURE_WORDS = {word for word, worked in _OUTCOMES.items() if not worked} - TRUTHS.keys()
_PENDING = {"pending", "in flight", "in_flight", "in-flight", "inflight"}


def links_of(cells: tuple[str, ...]) -> list[Hop]:
    """The links of an attempt, from the cell with its route or the two with a link's ends."""
    if not any(cells):
        raise SRPError("it names no nodes; if it holds totals or units, remove it")
    given = ARROW.split(cells[0]) if len(cells) == 1 else cells
    names = [composed(_COLOUR_CODE.sub("", name).strip()) for name in given]
    if len(names) < 2:
        raise SRPError(f"{cells[0][:80]!r} is no route; write its nodes as in a>b>c")
    if not all(names) or any("\n" in name for name in names):
        raise SRPError("a node's name is missing, or a quote is left open")
    links = list(map(Hop, names, names[1:]))
    if loop := next((hop for hop in links if hop.source == hop.target), None):
        raise SRPError(f"a hop leads from {loop.source[:80]!r} to itself")
    return links


@lru_cache(maxsize=1024)
def hops_that_worked(count: str | None, length: int, outcome: str, heading: str) -> int | None:
    """How many of a route's `length` hops worked, or None if the row has no result.

    `count` is the row's cell under `hops`, or None if the log has no such column. `outcome` is its
    cell under `heading`, such as `success` or `status`. The two must agree. A failure with no count
    gives `LOST`.
    """
    word = {0.0: "0", 1.0: "1"}.get(as_number(outcome), as_word(outcome))
    if word in _PENDING:
        return None
    hops = None if count is None else _count(count, length)
    # Beside a failure, a status may give its reason in any words, such as NO_ROUTE.
    is_reason = role_of(heading) == "status" and hops is not None and hops < length
    if word and word not in _OUTCOMES and not is_reason:
        raise SRPError(
            f"{outcome[:40]!r} is no outcome; under {heading!r}, write success or failed, with a "
            "row for each attempt, or rename that column if it means something else"
        )
    if word not in _OUTCOMES:
        return hops
    worked = _OUTCOMES[word] != (role_of(heading) == "failure" and word in TRUTHS)
    if hops is not None and worked != (hops == length):
        raise SRPError(
            f"the outcome {outcome!r} under {heading!r} disagrees with {hops} of {length} hops; "
            "hops is how many links worked, and not the route's length"
        )
    if hops is not None:
        return hops
    if worked:
        return length
    return LOST if length > 1 else 0


@lru_cache(maxsize=1024)
def satoshis(cell: str, heading: str, separator: str) -> float:
    """The amount in a cell, in satoshis. It is NaN for a blank cell."""
    if is_blank(cell):
        return math.nan
    units = units_per_satoshi(heading)
    # Files with semicolons come from countries that write a thousand as 1.000.
    if GROUPED.fullmatch(cell) and ("," in cell or separator == ";") and units >= 1:
        raise SRPError(f"the amount {cell!r} is unclear; write it with no thousands separator")
    if not 0 <= (amount := as_number(cell) / units) < math.inf or "%" in cell:
        raise SRPError(
            f"an amount must be a plain number that is not negative, not {cell[:40]!r}; "
            f"rename {heading!r} if it means something else"
        )
    return amount


def is_probe(cell: str) -> bool:
    if (word := as_word(cell)) and word not in TRUTHS:
        raise SRPError(
            f"probe must be true or false, not {cell[:40]!r}; "
            "rename that column if it means something else"
        )
    return TRUTHS.get(word, False)


def _count(cell: str, length: int) -> int | None:
    if is_blank(cell):
        return None
    if not ((hops := as_number(cell)).is_integer() and 0 <= hops <= length) or "%" in cell:
        raise SRPError(f"hops must be a whole number from 0 to {length}, not {cell[:40]!r}")
    return int(hops)
