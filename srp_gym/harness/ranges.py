"""The ranges that tuning searches, and the choice of each next trial."""

import math
import random
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from srp_gym.errors import SRPError, check_number, import_extra
from srp_gym.literals import parse_settings

# A value is rounded so that its name is short and exact: to this many significant digits, or more
# if the range would otherwise hold fewer than this many values.
_FEWEST_DIGITS, _FEWEST_STEPS = 3, 50
_LARGEST = 1e18  # whole numbers must fit in 64 bits


class ParameterRange(NamedTuple):
    """Numbers from `low` to `high`, or else a list of choices.

    Optuna searches over *points*: the number itself, or the index of a choice.
    """

    low: float = 0
    high: float = 0
    log: bool = False
    choices: tuple[Any, ...] = ()

    @property
    def points(self) -> range | None:
        """All of them, if there are finitely many."""
        if self.choices:
            return range(len(self.choices))
        if isinstance(self.low, int) and isinstance(self.high, int):
            return range(self.low, self.high + 1)
        return None

    def suggest(self, trial: Any, name: str) -> Any:
        if self.choices:
            return trial.suggest_categorical(name, self.points)
        suggest = trial.suggest_int if self.points else trial.suggest_float
        return suggest(name, self.low, self.high, log=self.log)

    def value_at(self, point: Any) -> Any:
        if self.choices:
            return self.choices[point]
        if self.points or point == 0:
            return point
        step = (self.high - self.low) / _FEWEST_STEPS
        digits = math.floor(math.log10(abs(point))) - math.floor(math.log10(step)) + 1
        return min(max(float(f"{point:.{max(digits, _FEWEST_DIGITS)}g}"), self.low), self.high)


def read_range(name: str, given: Any) -> ParameterRange:
    """From `"low:high"`, `"low:high:log"`, `"a/b/c"`, or a list of choices."""
    if isinstance(given, str) and len(parts := list(filter(None, given.split("/")))) > 1:
        given = [parse_settings([f"{name}={part}"])[name] for part in parts]
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if isinstance(given, list) and given:
        return ParameterRange(choices=tuple({repr(choice): choice for choice in given}.values()))
    ends = given.removesuffix(":log").split(":") if isinstance(given, str) else []
    if len(ends) != 2 or not all(ends):
        raise SRPError(
            f"a range is {name}=low:high, {name}=low:high:log or {name}=a/b/c (in Python, such "
            f"text or a list of choices), not {given!r}"
        )
    low, high = (parse_settings([f"{name}={end}"])[name] for end in ends)
    start = check_number(f"the start of {name}", low, -_LARGEST, _LARGEST)
    check_number(f"the top of {name}", high, start, _LARGEST)
    if given.endswith(":log") and low <= 0:
        raise SRPError(f"a log range starts above 0, and that of {name} does not")
    if low == high:
        return ParameterRange(choices=(low,))
    return ParameterRange(low, high, given.endswith(":log"))


class Search:
    """Optuna's TPE sampler, seeded, and kept from wasting trials.

    The first trials go through every list of choices. If all ranges are finite, no combination is
    proposed twice, and the search ends when all have been tried.
    """

    def __init__(self, ranges: Mapping[str, ParameterRange]) -> None:
        self._optuna = import_extra("optuna", "tune", "tuning")
        self._optuna.logging.set_verbosity(self._optuna.logging.WARNING)
        self._study = self._optuna.create_study(sampler=self._optuna.samplers.TPESampler(seed=0))
        self._ranges, self._rng = ranges, random.Random(0)
        self._grid = [own.points for own in ranges.values() if own.points]
        is_finite = len(self._grid) == len(ranges)
        self._size = math.prod(map(len, self._grid)) if is_finite else math.inf
        self._tried: list[Sequence[Any]] = []

    def __iter__(self) -> Iterator[dict[str, Any]]:
        """Each trial's parameters. Call `tell` before taking the next."""
        while (number := len(self._tried)) < self._size:
            ranges = self._ranges.items()
            points = self._ask({name: number for name, own in ranges if number < len(own.choices)})
            if points in self._tried and math.isfinite(self._size):
                self._study.tell(self._trial, state=self._optuna.trial.TrialState.FAIL)
                while points in self._tried:
                    points = list(map(self._rng.choice, self._grid))
                self._ask(dict(zip(self._ranges, points, strict=True)))
            self._tried.append(points)
            yield {name: own.value_at(x) for (name, own), x in zip(ranges, points, strict=True)}

    def tell(self, loss: float | None) -> None:
        """A failed trial has no loss. It counts as the worst, so that the search moves away."""
        self._study.tell(self._trial, math.inf if loss is None else loss)

    def _ask(self, fixed: Mapping[str, Any]) -> list[Any]:
        if fixed:
            self._study.enqueue_trial(fixed)
        self._trial = self._study.ask()
        return [own.suggest(self._trial, name) for name, own in self._ranges.items()]
