"""Finding the column that says when each attempt was made, and reading it as seconds."""

import contextlib
import re
import warnings
from array import array
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Floats
from srp_gym.parsing.headings import words_of
from srp_gym.parsing.times import is_dated, passes_midnight, time_parsers, unclear_thousands

ENOUGH_ROWS = 10  # to show how a log writes its cells, so that a shortened one stands out
_SECONDS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "days": 86400.0}
_SPELLED = {"sec": "s", "seconds": "s", "minute": "min", "minutes": "min", "day": "days"}
_SPELLED |= {"hour": "h", "hours": "h"}
# A Unix time above each size must be in that unit: in the next larger, it is past the year 5000.
_SINCE_1970 = (1e17, "ns"), (1e14, "µs"), (1e11, "ms")
_SPREADSHEET_DAYS = 36_526, 73_051  # the years 2000 to 2100
_UNIX_TIMES = 1e8, 4.1e9  # the years 1973 to 2100
_COMPACT = re.compile(r"((?:19|20)\d{6})(?:(\d\d|\d{4})|(\d{6})(?:\.?(\d{3})|\.(\d+))?)?")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d.*")
_HAS_TIME_OF_DAY = re.compile(r":|\d{9}|\d{8}\D\d\d")  # for a date, or a Unix time
_MOMENT_WORDS = {"time", "timestamp", "date", "datetime", "at", "ts", "when"}


def find_clock(headings: list[str], named: list[int], cells: list[str]) -> list[int]:
    """The column that says when an attempt was made, or the columns of its date and time of day.

    `named` has the columns whose headings name a time, though some may hold a duration, such as a
    round trip. The `cells` of the first attempt tell them apart.
    """
    if not named:
        return []
    dated = (
        [at for at in named if is_dated(cells[at])]
        or [
            at
            for at, heading in enumerate(headings)  # such as created_at
            if _MOMENT_WORDS.intersection(words_of(heading[:200])) and is_dated(cells[at])
        ]
    )
    times_of_day = [at for at in named if _TIME_OF_DAY.fullmatch(cells[at])]
    moments = [at for at in dated if _HAS_TIME_OF_DAY.search(cells[at])]
    if dated:
        # Beside a date, 14 may be an hour, and 143000 a time of day.
        is_hour = {at: words_of(headings[at]) == ["hour"] for at in named}
        digits = [at for at in named if is_hour[at] or re.fullmatch(r"\d{6}", cells[at])]
        clock = moments[:1] or dated[:1] + (times_of_day or digits)[:1]
        # A spreadsheet writes a plain date as midnight, so another column may still hold the hour.
        if len(clock) == 1 and (not moments or cells[clock[0]].endswith(" 00:00:00")):
            _warn_of_rivals(headings, clock[0], [at for at in named if not _unit_of(headings[at])])
        return clock
    likely = times_of_day or [at for at in named if _unit_of(headings[at]) is None] or named
    likely.sort(key=lambda at: "stamp" not in headings[at].lower())
    _warn_of_rivals(headings, likely[0], named)
    return likely[:1]


def _warn_of_rivals(headings: list[str], chosen: int, candidates: list[int]) -> None:
    if others := [at for at in candidates if at != chosen]:
        warnings.warn(
            f"{headings[chosen]!r} was read as the time of each attempt, and not "
            f"{headings[others[0]]!r}; rename the one that means something else, "
            "or give one column as in 2024-01-31 14:00",
            stacklevel=2,
        )


def is_last_cut_short(texts: list[str], seconds: Floats) -> bool:
    """Whether the last time has lost its end, in a log that runs forwards.

    Such a time is shorter than all those just before it, or it jumps back.
    """
    if len(texts) < 2 or seconds[0] > seconds[-2]:
        return False
    if len(texts) > ENOUGH_ROWS and len(texts[-1]) < min(map(len, texts[-100:-1])):
        return True
    if seconds[-1] >= seconds[-2]:
        return False
    previous, last = texts[-2:]
    lost_a_digit = 0 < seconds[-1] < seconds[-2] / 2
    may_go_on = len(last) < len(previous) and last >= previous[: len(last)]
    # Small numbers differ in length anyway, so there the log must otherwise be in order.
    is_in_order = (np.diff(seconds[:-1]) >= 0).all()
    is_clear = is_in_order and (len(texts) > 3 or previous.startswith(last))
    return bool((lost_a_digit or may_go_on) and (is_clear or seconds[-2] > _UNIX_TIMES[0]))


def seconds_of(texts: list[str], heading: str, where: Callable[[int], str]) -> tuple[Floats, str]:
    """The times in seconds, and a note on how they were read. `where` names a row in an error."""
    if unclear := unclear_thousands(texts):
        raise SRPError(f"{where(texts.index(unclear))}: write {unclear!r} with no thousands mark")
    if ":" in texts[0][:3] and passes_midnight(texts):
        raise SRPError(f"the times under {heading!r} pass midnight, so they need their dates")
    readings, understood = list[Floats](), 0
    for parse in [_compact_date] if _are_compact(texts, heading) else time_parsers():
        values, zones = array("d"), set[bool]()
        with contextlib.suppress(ValueError, OverflowError):
            for moment in map(parse, texts):
                if isinstance(moment, datetime):
                    zones.add(moment.tzinfo is not None)
                    moment = (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
                elif not abs(moment) < 1e20:
                    break
                values.append(moment)
        understood = max(understood, len(values))
        if len(values) < len(texts):
            continue
        if not zones:
            return _scaled(np.array(values), heading)
        if len(zones) > 1:
            raise SRPError("some times have a time zone and some have none; give all or none")
        readings.append(np.array(values))
        note = f"{heading!r} gives dates or times of day"
        if False in zones:
            note += ", taken as UTC"
        if not isinstance(parse, partial):  # only local formats, such as 01/02/2024, are ambiguous
            break
    if readings and not (differs := np.ptp(readings, axis=0) > 0).any():
        return readings[0], note
    place = int(differs.argmax()) if readings else understood
    problem = "may have the day or the month first" if readings else "is not a time like the rest"
    raise SRPError(
        f"{where(place)}: {texts[place][:40]!r} {problem}; "
        "write all times as seconds, or as in 2024-01-31 14:00"
    )


def _are_compact(texts: list[str], heading: str) -> bool:
    """Whether these numbers are dates, as 20250301 and 20250301143000 are."""
    sample, dates = texts[:100], 0
    for text in sample:
        with contextlib.suppress(ValueError):
            _compact_date(text)
            dates += 1
    return _unit_of(heading) is None and 2 * dates >= len(sample)


def _compact_date(text: str) -> datetime:
    if not (parts := _COMPACT.fullmatch(text)):
        raise ValueError(text)
    clock = (parts[2] or parts[3] or "").ljust(6, "0")
    return datetime.fromisoformat(f"{parts[1]}T{clock}.{parts[4] or parts[5] or 0}")


def _unit_of(heading: str) -> str | None:
    word = words_of(heading)[-1]
    unit = _SPELLED.get(word, word)
    return unit if unit in _SECONDS else None


def _scaled(numbers: Floats, heading: str) -> tuple[Floats, str]:
    """Numbers in the unit that their heading names, or else in the one that their size suggests."""
    if (unit := _unit_of(heading)) is None:
        if "date" in words_of(heading) and numbers.max() < _UNIX_TIMES[0]:
            raise SRPError(f"the numbers under {heading!r} are unclear; write dates as 2024-01-31")
        if _SPREADSHEET_DAYS[0] < numbers.min() <= numbers.max() < _SPREADSHEET_DAYS[1]:
            warnings.warn(
                f"{heading!r} was read as seconds, but may hold a spreadsheet's dates; "
                "call it time (days) or time (s)",
                stacklevel=2,
            )
        unit = next((name for least, name in _SINCE_1970 if numbers.max() > least), "s")
        if unit != "s" and not 1e9 < numbers.max() * _SECONDS[unit] < _UNIX_TIMES[1]:
            warnings.warn(
                f"{heading!r} was read as {unit} since 1970, which gives an unlikely date; name "
                "its unit, as in time (ms), or write dates as in 2024-01-31 14:00",
                stacklevel=2,
            )
    elif _SECONDS[unit] <= 1 and numbers.max() < _UNIX_TIMES[0]:
        steps = np.diff(numbers)
        if min(np.sum(steps > 0), np.sum(steps < 0)) > len(steps) / 4:
            warnings.warn(
                f"{heading!r} was read as the time of each attempt, but it goes up and down; "
                "if it is a duration, such as a round trip, rename it",
                stacklevel=2,
            )
    return numbers * _SECONDS[unit], f"{heading!r} gives times in {unit}"
