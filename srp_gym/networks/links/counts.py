"""The counts model: a link's probability is the share of its packets that arrived."""

import re

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Floats
from srp_gym.networks.contents import Contents, column_name
from srp_gym.networks.links.cells import amounts_in
from srp_gym.parsing.headings import words_of
from srp_gym.parsing.numbers import is_blank

_FILLER = r"(?:n|num|number|no|of|total|count|cnt|packets?|pkts?|frames|messages|msgs|pings|data)*"
_SENT, _ARRIVED, _LOST = (
    re.compile(f"{_FILLER}({words}){_FILLER}")
    for words in (
        r"tx|txd|sent|send|transmitted|transmissions|attempts?|attempted|tries|trials|probes|total",
        r"rx|rxd|received?|recvd?|rcvd?|delivered|answered|replies|arrived"
        r"|(tx)?(acks?|acked|ok|success(es|ful)?)|succeeded",
        r"(tx)?(lost|losses|dropped|drops|fails?|failed|failures)",
    )
)


def count_columns(contents: Contents) -> tuple[list[str], list[str]]:
    """The columns that count packets sent, and those that count packets received or else lost."""
    sent, arrived, lost = (
        [
            column
            for column, cells in contents.columns.items()
            if _is_named(kind, column) and any(not is_blank(cell) for cell in cells)
        ]
        for kind in (_SENT, _ARRIVED, _LOST)
    )
    return sent, arrived or lost


def counts_advice(contents: Contents) -> str | None:
    """What to tell a user whose file has packet counts that no model has read."""
    sent, outcomes = count_columns(contents)
    if not (sent and outcomes):
        return None
    return (
        f"{column_name(sent[0])} and {column_name(outcomes[0])} look like counts of packets; "
        "to use the share that arrived as each link's probability, set --links counts"
    )


def delivery_ratios(contents: Contents, sent: str, outcome: str) -> tuple[Floats, str]:
    """Each link's probability, which is NaN if nothing was sent, and the model in words."""
    totals, counts = (amounts_in(contents, column) for column in (sent, outcome))
    if (excess := counts > totals).any():
        raise SRPError(
            f"{contents.where(int(excess.argmax()))}: "
            f"{column_name(outcome)} counts more packets than {column_name(sent)}"
        )
    with np.errstate(invalid="ignore"):
        shares = counts / totals
    words = f"{column_name(outcome)} / {column_name(sent)}"
    return (1 - shares, f"1 - {words}") if _is_named(_LOST, outcome) else (shares, words)


def _is_named(kind: re.Pattern[str], column: str) -> bool:
    return kind.fullmatch("".join(words_of(column[:40]))) is not None
