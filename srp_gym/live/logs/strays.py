"""Rows of a log whose times lie far after all the others, as after a mistyped year."""

import time as machine
import warnings

import numpy as np

from srp_gym.live.logs.record import LogRecord

DAY = 86_400.0
FADED = 30  # half-lives, which leave a billionth
STRAY_SHARE = 0.1  # if more lie in the future, the clock is a simulation's


def without_strays(record: LogRecord, half_life: float | None) -> LogRecord:
    """A few rows in the future move to the log's start, where they have the least influence."""
    times = record.rows["time"]
    is_future = times > machine.time() + DAY
    if 0 < np.mean(is_future) <= STRAY_SHARE:
        warn_of_future(times.max(), times.min())
        rows = record.rows.copy()
        rows["time"][is_future] = times.min()
        record = record._replace(rows=rows).take(np.arange(len(rows)))

    # A past time may be right, however odd, so it only gets a warning.
    last = record.rows["time"][-1 - int(STRAY_SHARE * len(times)) :]
    if half_life and len(gaps := np.flatnonzero(np.diff(last) > max(FADED * half_life, DAY))):
        warnings.warn(
            f"the last {len(last) - 1 - gaps[0]:,} of a log's {len(times):,} attempts come "
            f"{np.diff(last)[gaps[0]] / DAY:,.0f} days after the others, which have therefore "
            "faded to nothing; check their dates",
            stacklevel=2,
        )
    return record


def warn_of_future(time: float, moved_to: float) -> None:
    warnings.warn(
        f"an attempt has the time {time:,.0f}, which is in the future (times are in seconds), so "
        f"it now counts as made at {moved_to:,.0f}",
        stacklevel=3,
    )
