"""A router's times, which are seconds on any one clock, and the slips that people make in them."""

import math
import time as machine
import warnings

import numpy as np

from srp_gym.errors import check_number
from srp_gym.live.journal import Journal

_FADED = 30  # half-lives, which leave a billionth
_DAY = 86_400.0
_SLIGHTLY_AHEAD, _FAR_AHEAD = 1.0, 600.0  # of this machine's clock; honest clocks differ by less
_STRAY_SHARE = 0.1  # if more observations lie in the future, the clock is a simulation's
_LATE_IN_A_ROW = 200  # reports; more than chance would bring


def given_or_now(time: float | None) -> float:
    return machine.time() if time is None else check_number("time", time, -1e18, 1e18)


class Clock:
    def __init__(self, journal: Journal) -> None:
        self._journal, self._late = journal, 0
        self.log_end = math.inf  # the time of the last log's latest attempt

    def asked_at(self, given: float | None) -> float:
        now, half_life = given_or_now(given), self._journal.half_life or math.inf
        if given is None and now - self.log_end > _FADED * half_life:
            self.log_end = math.inf
            warnings.warn(
                "all of the log's evidence has faded by now; to ask as of the log, pass time=",
                stacklevel=4,
            )
        return now

    def mends_future(self, time: float) -> bool:
        """Check a report's time. Returns whether earlier observations had to be moved.

        One time far in the future would make every later report look too old to matter.
        """
        journal, now = self._journal, machine.time()
        if not (journal.recent or journal.half_life):
            return False
        # Where order matters, even a small lead would put one report after all the later ones.
        limit = now + (_SLIGHTLY_AHEAD if journal.recent else _FAR_AHEAD)
        if journal.latest > limit and time <= (now + limit) / 2:
            self._pull_back(limit, time)
            return True
        is_late = journal.latest - time > min(_DAY, _FADED * (journal.half_life or math.inf))
        self._late = self._late + 1 if is_late else 0
        if self._late == _LATE_IN_A_ROW:
            warnings.warn(
                f"{_LATE_IN_A_ROW} reports in a row are far older than one with the time "
                f"{journal.latest:,.0f}, so they count for little; check that all use one clock",
                stacklevel=3,
            )
        return False

    def mends_strays(self) -> bool:
        """Move back a few future times in a log or a merge. Returns whether there were any."""
        journal, limit = self._journal, machine.time() + _DAY
        if journal.latest <= limit or not (journal.recent or journal.half_life):
            return False
        times = np.concatenate([tally.rows["time"] for tally in journal.tallies()])
        if np.mean(times > limit) > _STRAY_SHARE:
            return False
        self._pull_back(limit, float(times.min()))  # where it has the least influence
        return True

    def _pull_back(self, limit: float, time: float) -> None:
        if (latest := self._journal.latest) > machine.time() + _FAR_AHEAD:
            warnings.warn(
                f"an attempt has the time {latest:,.0f}, which is in the future (times are in "
                f"seconds), so it now counts as made at {time:,.0f}",
                stacklevel=5,
            )
        self._journal.pull_back(limit, time)
