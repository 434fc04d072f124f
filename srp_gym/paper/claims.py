"""Testing a claim of the paper: the data support it, contradict it, or cannot tell."""

import functools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from srp_gym.kernel.arrays import Floats
from srp_gym.report.intervals import FEWEST_UNITS, LEVEL, Estimate, Statistic, estimate, share
from srp_gym.report.table import AMOUNT, TEXT, Table, shown

VERDICTS = SUPPORTED, CONTRADICTED, UNDECIDED = "supported", "contradicted", "undecided"

Quantity = Callable[..., Estimate]  # a function from a confidence `level` to an estimate


class Case(NamedTuple):
    """One measured instance of a claim, such as one agent on one domain."""

    name: str
    estimate: Estimate
    verdict: str


class Claim(NamedTuple):
    claim: str
    rule: str
    cases: list[Case]

    @property
    def verdict(self) -> str:
        verdicts = {case.verdict for case in self.cases}
        if CONTRADICTED in verdicts:
            return CONTRADICTED
        return SUPPORTED if verdicts == {SUPPORTED} else UNDECIDED


class Range(NamedTuple):
    """A condition of a claim: each of these quantities lies between `low` and `high`."""

    what: str
    quantities: Mapping[str, Quantity]
    low: float = -math.inf
    high: float = math.inf

    @property
    def rule(self) -> str:
        limits = {"above": self.low, "below": self.high}
        stated = [f"{side} {limit:g}" for side, limit in limits.items() if math.isfinite(limit)]
        return f"{self.what} is {' and '.join(stated)}."

    def verdict(self, quantity: Quantity, cases: int) -> str:
        usual = quantity(level=LEVEL)
        if self.low < usual.low and usual.high < self.high:
            return SUPPORTED
        # One case is enough to contradict a claim, so we correct for their number (Bonferroni).
        wide = quantity(level=1 - (1 - LEVEL) / cases)
        return CONTRADICTED if wide.high < self.low or wide.low > self.high else UNDECIDED


def of_means(
    sample: Floats,
    statistic: Statistic | None = None,
    limits: tuple[float, float] = (-math.inf, math.inf),
) -> Quantity:
    """`limits` are the values that the statistic can take, such as 0 to 1 for R²."""
    return lambda level=LEVEL: Estimate(
        *np.clip(estimate(sample, statistic, level), *limits).tolist()
    )


def of_runs(shares: Floats) -> Quantity:
    return functools.partial(share, shares)


def within(claim: str, *ranges: Range) -> Claim:
    count = sum(len(one.quantities) for one in ranges)
    cases = [
        Case(name, quantity(level=LEVEL), one.verdict(quantity, count))
        for one in ranges
        for name, quantity in one.quantities.items()
    ]
    return Claim(claim, " ".join(one.rule for one in ranges), cases)


def always(claim: str, rule: str, trials: Mapping[str, Iterable[bool]]) -> Claim:
    """A claim about every topology or run. One exception contradicts it."""
    cases = []
    for name, outcomes in trials.items():
        held = list(outcomes)
        unrefuted = SUPPORTED if len(held) >= FEWEST_UNITS else UNDECIDED
        measured = Estimate(float(sum(held) / len(held)), math.nan, math.nan)
        label = f"{name}: true in {sum(held)} of {len(held)}"
        cases.append(Case(label, measured, unrefuted if all(held) else CONTRADICTED))
    return Claim(claim, rule, cases)


def both(first: Claim, second: Claim) -> Claim:
    return Claim(first.claim, f"{first.rule} {second.rule}", first.cases + second.cases)


def claims_table(claims: Mapping[int, list[Claim]], preview: bool) -> Table:
    prefix = "preview: " if preview else ""
    rows = [
        [experiment, claim.claim, claim.rule, _measured(claim), prefix + claim.verdict]
        for experiment, own in claims.items()
        for claim in own
    ]
    columns = {"Exp.": "d", "Claim": TEXT, "Rule": TEXT, "Measured": TEXT, "Verdict": TEXT}
    note = (
        "A claim is supported when the 95% interval of each of its cases meets the rule, and "
        "contradicted when one lies wholly outside it, even after widening for the number of "
        "cases (Bonferroni). Otherwise the data cannot tell, and it is undecided. A rule about "
        "every topology or run is contradicted by one exception. "
        f"With fewer than {FEWEST_UNITS} topologies there are no intervals."
    )
    return Table("claims", "The paper's claims", columns, rows, note)


def cases_table(claims: Mapping[int, list[Claim]], preview: bool) -> Table:
    prefix = "preview: " if preview else ""
    rows = [
        [experiment, claim.claim, case.name, *case.estimate, prefix + case.verdict]
        for experiment, own in claims.items()
        for claim in own
        for case in claim.cases
    ]
    columns = {"Exp.": "d", "Claim": TEXT, "Case": TEXT, "Ours": AMOUNT}
    columns |= {"95% low": AMOUNT, "95% high": AMOUNT, "Verdict": TEXT}
    return Table("cases", "Each case of each claim", columns, rows)


def _measured(claim: Claim) -> str:
    values = [case.estimate.mean for case in claim.cases]
    span = " to ".join(dict.fromkeys([shown(min(values)), shown(max(values))]))
    counts = Counter(case.verdict for case in claim.cases)
    return f"{span}; cases: " + ", ".join(f"{counts[v]} {v}" for v in VERDICTS if counts[v])
