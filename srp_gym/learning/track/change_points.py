"""PathTrack's estimator: a bank of Bayesian change-point filters for each link.

Under each model of change, a link's probability is drawn again at some rate, from a Beta around
the link's own long-run mean. The outcomes of all links choose the model. docs/track.md has the
formulas.
"""

import math
from typing import NamedTuple

import numpy as np

from srp_gym.kernel.arithmetic import square
from srp_gym.kernel.arrays import Flags, Floats, Ints, counter
from srp_gym.kernel.jit import compiled
from srp_gym.learning.kept import Kept, Saved, check_indices, kept_of
from srp_gym.learning.observations import Observation
from srp_gym.learning.plans import fit_prior
from srp_gym.learning.track.outcome_rules import TINY, OwnOutcome, SharedLoss, inside
from srp_gym.learning.track.ticks import Ticks, new_ticks
from srp_gym.world.context import Context

# The bank. Each rate is an eighth of the one before, so they reach from seconds to a year.
_RATES = 8.0 ** -np.arange(8) / 16
_DRAW_WEIGHTS = 15.0, 2.2, 0.005  # of the Beta that is drawn from, for each kind of change
_KINDS = "links change gently", "links change abruptly", "links go up and down"
STATIONARY, MODELS = 0, 24  # the stationary model stands in for the fastest gentle one
RATE = np.array([0.0, *_RATES.repeat(3)[1:]])
# A draw at every step, from a Beta so narrow that it always gives the mean, is plain counting.
DRAW_WEIGHT = np.array([1e12, *np.tile(_DRAW_WEIGHTS, len(_RATES))[1:]])

_STATIONARY_ODDS = 1000.0  # at the start, against any one model of change
_EXCEPTION_ODDS = 1600.0  # by which a link's own best model must beat the common one
_LEAST_LINK_ODDS, _LEAST_COMMON_ODDS = 1e-30, 1e-200  # so that a model can always come back
_MOST_ODDS = 1e100
_MANY_LATE = 0.1  # of a link's tries; its later outcomes then look different, and are weighed again
_SURPRISE = 0.2  # an outcome with a smaller chance calls for a new plan
_MOST_PRIOR_WEIGHT = 3.0
_LONG_RUN, _FEW_OUTCOMES = 10.0, 0.5  # so many outcomes, with fewer than so many of the other kind
_MOST_DRAWS_IN_SUMMARY = 30.0  # under change, many old outcomes may have been a few long runs

# A link's row holds one block of MODELS numbers for each of these. Fixed offsets into one array
# let the compiler see that the blocks do not overlap, and so use vector instructions.
_OLD_SHARE, _OLD_MEAN, _OLD_WEIGHT, _YOUNG_MEAN, _YOUNG_WEIGHT, _WINS, _DRAWS, _ODDS = (
    MODELS * block for block in range(8)
)
_ROW_SIZE = 8 * MODELS + 4
_SEEN_AT, _BEST_MODEL, _PLAYS, _LATE_TRIES = range(8 * MODELS, _ROW_SIZE)
_NEVER = 0.0  # the tick at which a link with no outcome was seen
UNTRIED = 0  # the slot of every link that has been on no path; its row stays blank


@compiled
class Belief(NamedTuple):
    """A link's probability at some time."""

    mean: float
    variance: float
    rate: float  # of change, under its model
    evidence: float  # how many of its outcomes still count

    def weight(self) -> float:
        """That of the Beta with this mean and variance."""
        return max(self.mean * (1 - self.mean) / max(self.variance, 1e-300) - 1, 1e-3)

    def goes_up_and_down(self, draw_weight: float) -> bool:
        """Whether the link seems to be either up or down, so that no Beta describes its chance.

        Its model may say so, or change too fast to tell. Or it changes abruptly, and has had a long
        run of one outcome since.
        """
        if draw_weight < 1 or self.rate == _RATES[0]:
            return True
        rarer_outcomes = min(self.mean, 1 - self.mean) * self.weight()
        is_in_a_run = rarer_outcomes < _FEW_OUTCOMES and self.evidence > _LONG_RUN
        return draw_weight == _DRAW_WEIGHTS[1] and is_in_a_run


class Pace(NamedTuple):
    """What PathTrack has learnt about change.

    Attributes:
        interval: The mean time between two changes of a link, to within a factor of about three.
            It is infinite if links do not seem to change.
        kind: How they change, in words.
        exceptions: How many links have proved to follow another model than the rest.
    """

    interval: float
    kind: str
    exceptions: int = 0

    def in_words(self, unit: str) -> str:
        rounded = float(f"{self.interval:.2g}")
        when = f" about every {rounded:,.0f} {unit}" if rounded < math.inf else ""
        return self.kind + when + (f", but for {self.exceptions:,}" if self.exceptions else "")

    def __str__(self) -> str:
        return self.in_words("episodes")


class Suspects(NamedTuple):
    """The links among which the latest loss lies."""

    edges: Ints  # (edges,)
    learns: Flags  # (edges,) False for one that only lends its forecast to the others
    size: Ints  # (1,) of the list so far, and 0 between two losses
    all_work: Floats  # (MODELS,) each model's chance that every one of them works
    others: Floats  # (MODELS,) the same without one of them
    forecast: Floats  # (MODELS,) for that one
    are_usual: Flags  # (1,) whether losses have lately come with no place


@compiled
class FilterBank(NamedTuple):
    clock: Ticks
    slot: Ints  # (edges,) each link's row
    rows: Floats  # one for each link that has been on a path; the agent adds more when needed
    used: Ints  # (1,) rows
    common: Ints  # (1,) the model that fits all links best
    common_odds: Floats  # (MODELS,) each model's likelihood over that one's
    prior: Floats  # (2,) the Beta that all links' long-run means come from
    next_fit: Ints  # (1,) the attempt at which that is fitted again
    measured: Floats  # (2, edges) a link's own prior instead, where one is given
    surprises: Ints  # (1,) counts the observations after which a plan is out of date
    work: Floats  # (2 * MODELS + 1,) chances of a change, and of the outcome; the ticks elapsed
    p_min: float
    suspects: Suspects

    def advance(self, time: float) -> None:
        pass

    def estimate(self, context: Context, edge: int) -> tuple[float, float]:
        belief = self.belief(edge, self.clock.at(context), self.prior_of(edge))
        goes_up_and_down = belief.goes_up_and_down(DRAW_WEIGHT[self.model_of(edge)])
        return belief.mean, 0.0 if goes_up_and_down else belief.weight()

    def prior_of(self, edge: int) -> tuple[float, float]:
        if self.measured[0, edge] > 0:
            return self.measured[0, edge], self.measured[1, edge]
        return self.prior[0], self.prior[1]

    def model_of(self, edge: int) -> int:
        row, common = self.rows[self.slot[edge]], self.common[0]
        is_exception = 0 < row[_ODDS + common] < 1 / _EXCEPTION_ODDS
        return int(row[_BEST_MODEL]) if is_exception else int(common)

    def record_of(self, edge: int) -> tuple[float, float]:
        """Its successes and tries, where a run of one outcome may count as one."""
        row, model = self.rows[self.slot[edge]], self.model_of(edge)
        return row[_WINS + model], row[_DRAWS + model]

    def belief(self, edge: int, now: float, prior: tuple[float, float]) -> Belief:
        row, model = self.rows[self.slot[edge]], self.model_of(edge)
        weight = prior[0] + prior[1] + row[_DRAWS + model]
        mean = (prior[0] + row[_WINS + model]) / weight
        variance = mean * (1 - mean) / (weight + 1)
        if model == STATIONARY:
            return Belief(mean, variance, 0.0, row[_DRAWS + model])
        variance += (mean * (1 - mean) - variance) / (DRAW_WEIGHT[model] + 1)
        if row[_SEEN_AT] == _NEVER:
            return Belief(mean, variance, RATE[model], 0.0)

        kept = math.exp(-RATE[model] * (now - row[_SEEN_AT]))
        old, young = kept * row[_OLD_SHARE + model], kept * (1 - row[_OLD_SHARE + model])
        old_mean, old_weight = row[_OLD_MEAN + model], row[_OLD_WEIGHT + model]
        young_mean, young_weight = row[_YOUNG_MEAN + model], row[_YOUNG_WEIGHT + model]
        mixed = old * old_mean + young * young_mean + (1 - kept) * mean
        variance = (
            old * (_variance(old_mean, old_weight) + square(old_mean - mixed))
            + young * (_variance(young_mean, young_weight) + square(young_mean - mixed))
            + (1 - kept) * (variance + square(mean - mixed))
        )
        evidence = max(old * old_weight + young * young_weight - DRAW_WEIGHT[model], 0.0)
        return Belief(mixed, variance, RATE[model], evidence)

    def count_plays(self, edge: int, plays: float) -> None:
        if self.slot[edge] == UNTRIED:
            self.open_row(edge)
        self.rows[self.slot[edge], _PLAYS] += plays

    def plays(self, edge: int) -> float:
        return float(self.rows[self.slot[edge], _PLAYS])

    def observe(self, context: Context, seen: Observation) -> None:
        """A repeat moves only the link's two components, as its counts and odds have it already."""
        edge, now = seen.edge, self.clock.move_to(context, seen)
        self.count_plays(edge, 0.0 if seen.is_repeat else seen.plays)
        row = self.rows[self.slot[edge]]
        if seen.is_late and not seen.is_repeat:
            row[_LATE_TRIES] += seen.successes + seen.failures
        if seen.is_suspect and not seen.is_summary:
            self.add_suspect(seen, now)
            if not (seen.is_last_suspect or self.suspects.size[0] == len(self.slot)):
                return
            self.share_loss(seen, now)
        elif seen.successes + seen.failures == 0:
            return
        elif not seen.is_summary:
            self.learn_own_outcome(seen, now)
        elif seen.is_repeat:
            self.start_from_summary(row, self.prior_of(edge), seen)
            _mark_seen(row, now)
        else:
            self.count_summary(row, seen)
        if self.clock.attempts[0] >= self.next_fit[0] and not seen.is_late:
            self.fit()

    def learn_own_outcome(self, seen: Observation, now: float) -> None:
        edge, worked = seen.edge, 1.0 if seen.successes > 0 else 0.0
        row, model = self.rows[self.slot[edge]], self.model_of(edge)
        self.set_changes(_ticks_since(row, now))
        self.filter(row, self.prior_of(edge), OwnOutcome(worked), seen.is_repeat)
        _mark_seen(row, now)
        if _is_weighed(row, seen):
            self.choose_own_model(row)
        if not seen.is_repeat:
            self.choose_common_model(seen.is_late)
            self.note_surprise(edge, model)
            if worked == 0 and not seen.is_own:  # the loss of a single hop always has a place
                self.suspects.are_usual[0] = False

    def add_suspect(self, seen: Observation, now: float) -> None:
        suspects, place = self.suspects, self.suspects.size[0]
        suspects.edges[place], suspects.learns[place] = seen.edge, seen.failures > 0
        suspects.size[0] += 1
        self.forecast(seen.edge, now)
        if seen.plays < 1:  # parallel links are one hop, with the geometric mean of their chances
            for model in range(MODELS):
                suspects.forecast[model] = math.pow(suspects.forecast[model], seen.plays)
        for model in range(MODELS):
            before = suspects.all_work[model] if place > 0 else 1.0
            suspects.all_work[model] = before * suspects.forecast[model]

    def share_loss(self, last: Observation, now: float) -> None:
        """Each suspect takes the loss in the light of the others' forecasts, model by model."""
        suspects, chances, common = self.suspects, self.work[MODELS:], self.common[0]
        for place in range(suspects.size[0]):
            edge = suspects.edges[place]
            if not suspects.learns[place]:
                continue
            row, own_model = self.rows[self.slot[edge]], self.model_of(edge)
            self.forecast(edge, now)
            for model in range(MODELS):
                suspects.others[model] = min(suspects.all_work[model] / suspects.forecast[model], 1)
            self.filter(row, self.prior_of(edge), SharedLoss(suspects.others), last.is_repeat)
            _mark_seen(row, now)
            if _is_weighed(row, last):
                for model in range(MODELS):  # its own odds must not depend on the others' models
                    chances[model] = 1 - suspects.others[common] * suspects.forecast[model]
                self.choose_own_model(row)
                self.note_surprise(edge, own_model)
        if not last.is_repeat:
            for model in range(MODELS):
                chances[model] = 1 - suspects.all_work[model]
            self.choose_common_model(last.is_late)
        suspects.size[0], suspects.are_usual[0] = 0, True

    def forecast(self, edge: int, now: float) -> None:
        """Each model's chance that a suspect works. This also sets the chances of a change."""
        row, prior = self.rows[self.slot[edge]], self.prior_of(edge)
        self.set_changes(_ticks_since(row, now))
        for model in range(MODELS):
            old, change = row[_OLD_SHARE + model], self.work[model]
            kept = old * row[_OLD_MEAN + model] + (1 - old) * row[_YOUNG_MEAN + model]
            new = _long_run_mean(row, model, prior)
            self.suspects.forecast[model] = inside((1 - change) * kept + change * new)

    def choose_own_model(self, row: Floats) -> None:
        row[_BEST_MODEL] = self.reweigh(row[_ODDS:], int(row[_BEST_MODEL]), _LEAST_LINK_ODDS)

    def choose_common_model(self, is_late: bool) -> None:
        """A late outcome adds to the odds, but the next timely one acts on them."""
        likeliest = self.reweigh(self.common_odds, self.common[0], _LEAST_COMMON_ODDS)
        if likeliest != self.common[0] and not is_late:
            self.common[0] = likeliest
            self.surprises[0] += 1

    def note_surprise(self, edge: int, earlier_model: int) -> None:
        is_unlikely = earlier_model != STATIONARY and self.work[MODELS + earlier_model] < _SURPRISE
        if is_unlikely or earlier_model != self.model_of(edge):
            self.surprises[0] += 1

    def count_summary(self, row: Floats, seen: Observation) -> None:
        tries = seen.successes + seen.failures
        for model in range(MODELS):
            scale = 1.0 if model == STATIONARY else min(_MOST_DRAWS_IN_SUMMARY / tries, 1.0)
            row[_WINS + model] += scale * seen.successes
            row[_DRAWS + model] += scale * tries

    def start_from_summary(
        self, row: Floats, prior: tuple[float, float], seen: Observation
    ) -> None:
        """The outcomes that follow are as likely to carry on from the summary as to be new."""
        for model in range(MODELS):
            mean, weight = _long_run_mean(row, model, prior), DRAW_WEIGHT[model]
            total = weight + seen.successes + seen.failures
            row[_OLD_SHARE + model] = 0.5
            row[_OLD_MEAN + model] = inside((mean * weight + seen.successes) / total)
            row[_OLD_WEIGHT + model] = total
            row[_YOUNG_MEAN + model], row[_YOUNG_WEIGHT + model] = inside(mean), weight

    def open_row(self, edge: int) -> None:
        row, self.slot[edge] = self.rows[self.used[0]], self.used[0]
        self.used[0] += 1
        for model in range(MODELS):
            row[_OLD_MEAN + model] = row[_YOUNG_MEAN + model] = 0.5
            row[_OLD_WEIGHT + model] = row[_YOUNG_WEIGHT + model] = row[_ODDS + model] = 1.0

    def set_changes(self, elapsed: float) -> None:
        """Each model's chance of a new draw in this many ticks."""
        if elapsed != self.work[-1]:
            self.work[-1], change = elapsed, -math.expm1(-_RATES[-1] * elapsed)
            for first in range(MODELS - 3, -1, -3):
                self.work[first] = self.work[first + 1] = self.work[first + 2] = change
                for _ in range(3):  # the rate doubles three times
                    change *= 2 - change
            self.work[STATIONARY] = 1.0

    def filter(
        self,
        row: Floats,
        prior: tuple[float, float],
        outcome: OwnOutcome | SharedLoss,
        is_repeat: bool,
    ) -> None:
        """One step of Bayes' rule under every model. It has no branch, so that it is vectorised."""
        work, counts = self.work, 0.0 if is_repeat else 1.0
        for model in range(MODELS):
            old_mean, old_weight = row[_OLD_MEAN + model], row[_OLD_WEIGHT + model]
            young_mean, young_weight = row[_YOUNG_MEAN + model], row[_YOUNG_WEIGHT + model]
            new_mean = _long_run_mean(row, model, prior)
            new_weight, kept = DRAW_WEIGHT[model], 1 - work[model]

            # Each component's chance of this outcome, and then its posterior share.
            old_chance = outcome.chance(model, old_mean)
            young_chance = outcome.chance(model, young_mean)
            new_chance = max(outcome.chance(model, new_mean), TINY)
            old = kept * row[_OLD_SHARE + model] * old_chance
            young = kept * (1 - row[_OLD_SHARE + model]) * young_chance
            new = work[model] * new_chance
            work[MODELS + model] = chance = old + young + new
            scale = 1 / chance
            old, young, new = old * scale, young * scale, new * scale

            # The long-run counts move only as far as this outcome stands for a new draw.
            draws = new + old * outcome.share_of_a_draw(
                new_weight, old_chance, old_weight, new_chance
            )
            draws += young * outcome.share_of_a_draw(
                new_weight, young_chance, young_weight, new_chance
            )
            long_run_weight = prior[0] + prior[1] + row[_DRAWS + model]
            wins, tries = outcome.long_run_step(model, inside(new_mean), long_run_weight)
            wins = row[_WINS + model] + counts * wins * draws
            tries = row[_DRAWS + model] + counts * tries * draws
            row[_WINS + model], row[_DRAWS + model] = outcome.above_prior(wins, tries, new_mean)

            # Three components become two: the young one joins the old if it has outgrown it.
            ages = young > old
            other, other_mean = (old, old_mean) if ages else (new, new_mean)
            other_weight, alone_weight = (
                (old_weight, new_weight) if ages else (new_weight, old_weight)
            )
            alone_mean = new_mean if ages else old_mean
            alone_mean, alone_weight = outcome.posterior(model, alone_mean, alone_weight)
            young_mean, young_weight = outcome.posterior(model, young_mean, young_weight)
            other_mean, other_weight = outcome.posterior(model, other_mean, other_weight)
            part = young / (young + other + 1e-300)
            mean = inside(other_mean + part * (young_mean - other_mean))
            variance = part * _variance(young_mean, young_weight)
            variance += (1 - part) * _variance(other_mean, other_weight)
            variance += part * (1 - part) * square(young_mean - other_mean)
            weight = max(mean * (1 - mean) / variance - 1, 1e-3)
            row[_OLD_SHARE + model] = min(old + young, 1.0) if ages else old
            row[_OLD_MEAN + model] = mean if ages else alone_mean
            row[_OLD_WEIGHT + model] = weight if ages else alone_weight
            row[_YOUNG_MEAN + model] = alone_mean if ages else mean
            row[_YOUNG_WEIGHT + model] = alone_weight if ages else weight

    def reweigh(self, odds: Floats, best: int, least: float) -> int:
        """Multiply in the chances of the latest outcome. The best model's odds stay at 1."""
        scale, rivals = 1 / (odds[best] * self.work[MODELS + best]), 0
        for model in range(MODELS):
            weighed = odds[model] * self.work[MODELS + model] * scale
            odds[model] = min(max(weighed, least), _MOST_ODDS)
            rivals += odds[model] > 1.001
        for model in range(MODELS if rivals else 0):
            best = model if odds[model] > odds[best] else best
        return best

    def fit(self) -> None:
        """The prior is fitted again and again, but less often as the evidence grows."""
        rows, common = self.rows[1 : self.used[0]], self.common[0]
        record = rows[:, _WINS + common], rows[:, _DRAWS + common], rows[:, _PLAYS]
        self.prior[0], self.prior[1], _ = fit_prior(*record, self.p_min, _MOST_PRIOR_WEIGHT)
        attempts = self.clock.attempts[0]
        self.next_fit[0] = attempts + min(attempts // 32, self.used[0])


@compiled
def _is_weighed(row: Floats, seen: Observation) -> bool:
    """Whether an outcome counts towards its link's own odds."""
    return bool(not seen.is_repeat or row[_LATE_TRIES] > _MANY_LATE * row[_DRAWS + STATIONARY])


@compiled
def _ticks_since(row: Floats, now: float) -> float:
    return max(now - row[_SEEN_AT], 1.0) if row[_SEEN_AT] != _NEVER else math.inf


@compiled
def _mark_seen(row: Floats, now: float) -> None:
    row[_SEEN_AT] = now if now != _NEVER else TINY  # a late outcome may have any tick


@compiled
def _long_run_mean(row: Floats, model: int, prior: tuple[float, float]) -> float:
    return (prior[0] + row[_WINS + model]) / (prior[0] + prior[1] + row[_DRAWS + model])


@compiled
def _variance(mean: float, weight: float) -> float:
    return mean * (1 - mean) / (weight + 1)


def new_filter_bank(edges: int, p_min: float) -> FilterBank:
    floor = min(p_min, 0.99)
    return FilterBank(
        new_ticks(),
        slot=np.zeros(edges, np.int64),
        rows=np.zeros((1, _ROW_SIZE)),
        used=np.ones(1, np.int64),
        common=counter(),
        common_odds=np.where(np.arange(MODELS) == STATIONARY, 1.0, 1 / _STATIONARY_ODDS),
        prior=np.array([1 + floor, 1 - floor]),
        next_fit=counter(),
        measured=np.zeros((2, edges)),
        surprises=counter(),
        work=np.zeros(2 * MODELS + 1),
        p_min=p_min,
        suspects=no_suspects(edges),
    )


def no_suspects(edges: int) -> Suspects:
    lists = np.zeros(edges, np.int64), np.zeros(edges, np.bool_), counter()
    chances = np.ones(MODELS), np.ones(MODELS), np.ones(MODELS)
    return Suspects(*lists, *chances, are_usual=np.zeros(1, np.bool_))


def pace_of(bank: FilterBank) -> Pace:
    common = int(bank.common[0])
    exceptions = int(np.sum(bank.rows[1 : bank.used[0], _ODDS + common] < 1 / _EXCEPTION_ODDS))
    if common == STATIONARY:
        return Pace(math.inf, "links do not seem to change", exceptions)
    return Pace(float(1 / RATE[common]), _KINDS[common % 3], exceptions)


def kept(bank: FilterBank) -> dict[str, Kept]:
    return {
        **kept_of(bank, "common common_odds prior next_fit"),
        **kept_of(bank.clock, "ticks time gap attempts"),
        "losses_have_no_place": Kept(bank.suspects.are_usual, is_optional=True),
        "slot": Kept(bank.slot, moves=False),
        "rows": Kept(bank.rows[: bank.used[0]], bank.slot),
    }


def rewind(bank: FilterBank, edges: Ints) -> None:
    """Only the two components start again. The long-run counts and the odds stay."""
    bank.rows[bank.slot[edges], _SEEN_AT] = _NEVER
    bank.rows[bank.slot[edges], _LATE_TRIES] = 0


def make_ready_for(bank: FilterBank, saved: Saved) -> None:
    """Before saved arrays are copied in. Compiled code trusts their indices, so check those."""
    used = len(saved["rows"])
    check_indices(saved["slot"], used)
    check_indices(saved["common"], MODELS)
    check_indices(saved["rows"].reshape(used, _ROW_SIZE)[:, _BEST_MODEL], MODELS)
    if used > len(bank.rows) or np.count_nonzero(saved["slot"]) != used - 1:
        raise ValueError("the rows do not fit the links")
    bank.used[0] = used
