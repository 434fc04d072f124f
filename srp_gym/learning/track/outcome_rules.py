"""How an outcome moves a Beta: by counting if it is the link's own, or by matching moments."""

from typing import NamedTuple

from srp_gym.kernel.arrays import Floats
from srp_gym.kernel.jit import compiled

TINY = 1e-12


@compiled
class OwnOutcome(NamedTuple):
    worked: float  # 1 or 0

    def chance(self, model: int, mean: float) -> float:
        return 1 - self.worked + (2 * self.worked - 1) * mean

    def posterior(self, model: int, mean: float, weight: float) -> tuple[float, float]:
        """The Beta's new mean and weight."""
        return inside(mean + (self.worked - mean) / (weight + 1)), weight + 1

    def share_of_a_draw(
        self, fresh: float, chance: float, weight: float, fresh_chance: float
    ) -> float:
        """A long run of one outcome is one draw of the link's probability, and not many."""
        return min(fresh * fresh_chance / (weight * chance), 1.0)

    def long_run_step(self, model: int, mean: float, weight: float) -> tuple[float, float]:
        """What a whole draw adds to the link's successes, and to its tries."""
        return self.worked, 1.0

    def above_prior(self, wins: float, tries: float, mean: float) -> tuple[float, float]:
        return wins, tries


@compiled
class SharedLoss(NamedTuple):
    """A loss on this link or on another suspect."""

    others: Floats  # for each model, the chance that all the other suspects worked

    def chance(self, model: int, mean: float) -> float:
        return float(1 - self.others[model] * mean)

    def posterior(self, model: int, mean: float, weight: float) -> tuple[float, float]:
        """The Beta with the two moments of the mixture of one more success and one more failure."""
        worked = mean * (1 - self.others[model]) / self.chance(model, mean)
        step = 1 / (weight + 1)
        new_mean = inside(mean + (worked - mean) * step)
        most, between = new_mean * (1 - new_mean), worked * (1 - worked) * step * step
        return new_mean, max(most * (weight + 2) / (most + between * (weight + 1)) - 1, 1e-3)

    def share_of_a_draw(
        self, fresh: float, chance: float, weight: float, fresh_chance: float
    ) -> float:
        return min(fresh / max(weight, 1.0), 1.0)

    def long_run_step(self, model: int, mean: float, weight: float) -> tuple[float, float]:
        new_mean, new_weight = self.posterior(model, mean, weight)
        return new_mean * new_weight - mean * weight, new_weight - weight

    def above_prior(self, wins: float, tries: float, mean: float) -> tuple[float, float]:
        """Matching may take away more successes than there are. They come back at the mean."""
        lack = max(-wins, 0.0)
        return wins + lack, max(tries + lack / max(mean, 1e-3), wins + lack)


@compiled
def inside(mean: float) -> float:
    return min(max(mean, TINY), 1 - TINY)
