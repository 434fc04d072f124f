"""A log's times in seconds."""

import contextlib
import warnings
from array import array
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Floats
from srp_gym.parsing.headings import words_of
from srp_gym.parsing.times import passes_midnight, time_parsers, unclear_thousands

_SECONDS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "days": 86400.0}
_SPELLED = {"sec": "s", "seconds": "s", "minute": "min", "minutes": "min", "day": "days"}
_SPELLED |= {"hour": "h", "hours": "h"}
_SINCE_1970 = (1e17, "ns"), (1e14, "µs"), (1e11, "ms")  # as seconds, these lie past the year 5000
_SPREADSHEET_DAYS = 36_526, 73_051  # the years 2000 to 2100


def seconds_of(texts: list[str], heading: str, where: Callable[[int], str]) -> tuple[Floats, str]:
    """And a note on how they were read. `where` names a row in an error."""
    if unclear := unclear_thousands(texts):
        raise SRPError(f"{where(texts.index(unclear))}: write {unclear!r} with no thousands mark")
    if ":" in texts[0][:3] and passes_midnight(texts):
        raise SRPError(f"the times under {heading!r} pass midnight, so they need their dates")
    readings, understood = list[Floats](), 0
    for parse in time_parsers():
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
        note = f"{heading!r} gives dates or times of day" + ", taken as UTC" * (False in zones)
        if not isinstance(parse, partial):  # only the local patterns can be read two ways
            break
    if readings and not (differs := np.ptp(readings, axis=0) > 0).any():
        return readings[0], note
    place = int(differs.argmax()) if readings else understood
    problem = "may have the day or the month first" if readings else "is not a time like the rest"
    raise SRPError(
        f"{where(place)}: {texts[place][:40]!r} {problem}; "
        "write all times as seconds, or as in 2024-01-31 14:00"
    )


def _scaled(numbers: Floats, heading: str) -> tuple[Floats, str]:
    words = words_of(heading)
    unit = _SPELLED.get(words[-1], words[-1])
    if unit not in _SECONDS:
        if "date" in words and numbers.max() < 1e8:
            raise SRPError(f"the numbers under {heading!r} are unclear; write dates as 2024-01-31")
        if _SPREADSHEET_DAYS[0] < numbers.min() <= numbers.max() < _SPREADSHEET_DAYS[1]:
            warnings.warn(
                f"{heading!r} was read as seconds, but may hold a spreadsheet's dates; "
                "call it time (days) or time (s)",
                stacklevel=2,
            )
        unit = next((name for least, name in _SINCE_1970 if numbers.max() > least), "s")
    return numbers * _SECONDS[unit], f"{heading!r} gives times in {unit}"
