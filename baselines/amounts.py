"""What the rules of Lightning nodes share: which attempts tell of a balance, and at what amount.

These rules need an amount, so an attempt that has none counts as one of half the capacity. The
network may then be of any kind, so the sender's own links are learnt like all others.
"""

from srp_gym import compiled
from srp_gym.learning.observations import Observation
from srp_gym.world.context import Context

MSAT = 0.001  # in satoshis: the least by which two amounts can differ


@compiled
def amount_of(context: Context, capacity: float) -> float:
    return context.amount if context.amount > 0 else capacity / 2


@compiled
def knows_balance(context: Context, tail: int) -> bool:
    """Whether a channel that leaves this node is the sender's own."""
    return bool(context.amount > 0 and tail == context.source)


@compiled
def tells_of_balance(context: Context, seen: Observation) -> bool:
    """A summary has lost its amounts, and a sender knew that its own channel would work."""
    if seen.is_summary or seen.successes + seen.failures == 0:
        return False
    return not (context.amount > 0 and seen.is_own and seen.successes > 0)
