"""A router's times, which are seconds on any one clock, and the slips that people make in them."""

import math
import time as machine
import warnings

import numpy as np

from srp_gym.errors import check_number
from srp_gym.live.journal import Journal
from srp_gym.live.logs.strays import DAY, FADED, STRAY_SHARE, warn_of_future

_SLIGHTLY_AHEAD, _FAR_AHEAD = 1.0, 600.0  # of this machine's clock; honest clocks differ by less
_LATE_IN_A_ROW = 200  # reports; more than chance would bring


def given_or_now(time: float | None) -> float:
    return machine.time() if time is None else check_number("time", time, -1e18, 1e18)


class Clock:
    def __init__(self, journal: Journal) -> None:
        self._journal, self._late = journal, 0
        self._faded_after = FADED * (journal.retention.half_life or math.inf)
        self._matters = journal.retention.keeps_order or self._faded_after < math.inf
        self.log_end = math.inf  # the time of the last log's latest attempt

    def of_question(self, given: float | None) -> float:
        now = given_or_now(given)
        if given is None and now - self.log_end > self._faded_after:
            self.log_end = math.inf
            warnings.warn(
                "all of the log's evidence has faded by now; to ask as of the log, pass time=",
                stacklevel=4,
            )
        return now

    def of_report(self, given: float | None) -> float:
        """What happens now comes after evidence from a clock that is a little ahead."""
        time, latest, now = given_or_now(given), self._journal.latest, machine.time()
        is_now = abs(time - now) < _SLIGHTLY_AHEAD
        is_behind = now + _SLIGHTLY_AHEAD < latest <= now + _FAR_AHEAD
        if is_now and is_behind and self._journal.retention.keeps_order:
            return latest
        self._late = self._late + 1 if latest - time > min(DAY, self._faded_after) else 0
        if self._late == _LATE_IN_A_ROW and self._matters:
            warnings.warn(
                f"{_LATE_IN_A_ROW} reports in a row are far older than one with the time "
                f"{latest:,.0f}, so they count for little; check that all use one clock",
                stacklevel=3,
            )
        return time

    def mends_future(self, time: float) -> bool:
        """Move evidence from the future back to a report's time. Returns whether there was any.

        One time far in the future would make every later report look too old to matter.
        """
        limit = machine.time() + _FAR_AHEAD
        is_wrong = self._matters and self._journal.latest > limit and time <= limit - _FAR_AHEAD / 2
        if is_wrong:
            warn_of_future(self._journal.latest, time)
            self._journal.pull_back(limit, time)
        return is_wrong

    def mends_strays(self) -> bool:
        """Move back a few future times that a merge has brought. Returns whether there were any."""
        journal, limit = self._journal, machine.time() + DAY
        if journal.latest <= limit or not self._matters:
            return False
        times = np.concatenate([rows["time"] for rows in journal.parts()])
        if np.mean(times > limit) > STRAY_SHARE:
            return False
        warn_of_future(journal.latest, times.min())
        journal.pull_back(limit, float(times.min()))  # where they have the least influence
        return True
