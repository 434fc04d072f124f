"""Putting times in order, whether they are numbers, dates or times of day."""

import contextlib
import re
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import partial
from typing import Any

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Ints
from srp_gym.parsing.numbers import GROUPED, as_number

# Points and slashes become hyphens before these are tried.
_DAYS = (
    *("%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y"),
    *("%d-%b-%Y", "%d %b %Y", "%b %d, %Y", "%Y-%m", "%b %Y"),
)
_CLOCKS = "%H:%M", "%H:%M:%S", "%H:%M:%S-%f", "%I:%M %p", "%I:%M:%S %p"
_DATED = re.compile(r"\d{8}|\w+[-./ ]\w+[-./, ]+\d+|\d{4}[-/]\w")
_HOUR = re.compile(r"(\d\d?):[\d:.]+")
_PATTERNS = *_DAYS, *_CLOCKS, *(f"{day} {clock}" for day in _DAYS for clock in _CLOCKS)


def ranks_of(times: Sequence[Any], where: Callable[[int], str]) -> Ints:
    """Each time's rank among the distinct times. `where(row)` locates a row in error messages."""
    texts = [str(time).strip() for time in times]
    distinct = list(dict.fromkeys(texts))
    if unclear := unclear_thousands(distinct):
        raise SRPError(
            f"{where(texts.index(unclear))}: the time {unclear!r} is unclear; "
            "write it with no thousands separator, or give all times as many decimals"
        )
    orders, understood = set(), 0
    for parse in time_parsers():
        moments = []
        with contextlib.suppress(ValueError):
            for text in distinct:
                moments.append(parse(text))
        understood = max(understood, len(moments))
        if len(moments) == len(distinct):
            if len({getattr(moment, "tzinfo", None) is None for moment in moments}) > 1:
                raise SRPError("some times have a time zone and some have none; give all or none")
            rank = {moment: place for place, moment in enumerate(sorted(set(moments)))}
            orders.add(tuple(rank[moment] for moment in moments))
            if not isinstance(parse, partial):  # only the patterns can disagree with each other
                break
    if len(orders) != 1:
        text = distinct[0 if orders else understood]
        problem = "may have the day or the month first" if orders else "is not a time like the rest"
        raise SRPError(
            f"{where(texts.index(text))}: {text[:40]!r} {problem}; "
            "write all times as numbers, or as in 2024-01-31 14:00"
        )
    rank_of = dict(zip(distinct, orders.pop(), strict=True))
    return np.array([rank_of[text] for text in texts], np.int64)


def is_dated(time: Any) -> bool:
    """Whether the time includes its year, as a date or a Unix time does."""
    return _DATED.match(str(time).strip()) is not None


def passes_midnight(times: Sequence[Any]) -> bool:
    """Whether these are times of day, and go from one evening to a morning."""
    clocks = (_HOUR.fullmatch(str(time).strip()) for time in dict.fromkeys(map(str, times)))
    return bool((np.diff([int(clock[1]) for clock in clocks if clock]) < -12).any())


def unclear_thousands(texts: list[str]) -> str | None:
    """A time whose order depends on what its comma or point means, such as 1,800 beside 900."""
    grouped = [text for text in texts if GROUPED.fullmatch(text)]
    if not grouped or not all(text.isdecimal() for text in set(texts) - set(grouped)):
        return None
    in_thousands = sorted(texts, key=lambda text: int(re.sub("[.,]", "", text)))
    return None if in_thousands == sorted(texts, key=as_number) else grouped[0]


def time_parsers() -> Iterator[Callable[[str], Any]]:
    yield _number
    yield lambda text: datetime.fromisoformat(text.replace(" UTC", "Z"))
    yield from (partial(_local, pattern) for pattern in _PATTERNS)


def _number(text: str) -> float:
    if text.isdecimal():
        return int(text)  # nanoseconds since 1970 are too long for a float
    if np.isnan(number := as_number(text)):
        raise ValueError(text)
    return number


def _local(pattern: str, text: str) -> datetime:
    return datetime.strptime(re.sub(r"[./]", "-", text), pattern)
