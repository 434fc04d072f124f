"""The context: what an agent is told before an attempt, passed from the traffic as one value.

To add a fact, add a field here and its check in `_CHECKS`. The traffic sets the field and
estimators read it. The loops pass it on without naming it. The bandit form's info and `select` get
it only from a schedule whose `facts` give it, as that of payments does.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from srp_gym.errors import check_integer, check_keywords, check_number
from srp_gym.kernel.jit import compiled
from srp_gym.world.part import check_flag

MAX_AMOUNT = 21e14  # satoshis: all the bitcoin that there will ever be


@compiled
class Context(NamedTuple):
    source: int
    goal: int
    time: float  # in episodes or payments in the harness, and in seconds in a Router
    amount: float = 0.0  # in satoshis; 0 if the attempt has no amount
    retry: int = 0  # how many attempts this payment has had before
    probe: bool = False  # whether a delivery would leave the balances as they are

    def with_amount(self, amount: float) -> "Context":
        return Context(self.source, self.goal, self.time, amount, self.retry, self.probe)


FACTS = Context._fields[3:]  # the keywords of `select`, and keys of the bandit form's info


@compiled
def plain_context(source: int, goal: int, time: float) -> Context:
    return Context(source, goal, time, 0.0, 0, False)


def checked_facts(given: Mapping[str, Any]) -> dict[str, Any]:
    """Check a user's keywords, and convert them for compiled code. None counts as not given."""
    check_keywords("keyword", given, FACTS)
    return {name: _CHECKS[name](value) for name, value in given.items() if value is not None}


_CHECKS = {
    "amount": lambda value: check_number("amount", value, high=MAX_AMOUNT),
    "retry": lambda value: check_integer("retry", value, 0, 10**12),
    "probe": lambda value: check_flag("probe", value),
}
