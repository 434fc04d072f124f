"""Finding a log's header, and what its columns hold."""

import contextlib
import itertools
import re
from typing import NamedTuple

from srp_gym.errors import SRPError
from srp_gym.parsing.headings import ROUNDS, meaning_of, named_ends, words_of
from srp_gym.parsing.limits import MAX_COLUMNS
from srp_gym.parsing.rows import SEPARATORS, QuoteError, Row, rows_of
from srp_gym.parsing.units import SPELLED, UNITS

_TITLE_ROWS = 50  # how far down the header may be
_AMOUNT = re.compile(r"(?:payment)?(?:amount|amt)(?:in)?(m?sat(?:oshi)?s?|millisatoshis|btc|)")
_ROLES = {
    "route": re.compile(r"route|path|nodes"),
    "hops": re.compile(r"hops(worked|ok|completed|succeeded)?|(worked|ok|good|successful)hops"),
    "success": re.compile(r"(is)?success"),
    "failure": re.compile(r"(is)?(fail|failed|failure|lost|loss|dropped)"),
    "amount": _AMOUNT,
    "probe": re.compile(r"(is)?probe"),
    # These put rows in order, but give no time in seconds. In a log, an epoch is a Unix time.
    "counter": re.compile(rf"(?!epoch$)({ROUNDS})(id|no|nr|number)?|year|month|week"),
}


class Columns(NamedTuple):
    """Where in a row each fact stands."""

    separator: str
    header: Row
    nodes: list[int]  # the route, or a link's two ends
    hops: int | None
    outcome: int | None
    amount: int | None
    probe: int | None
    times: list[int]  # every column whose heading names a time; `times.find_clock` chooses


def role_of(heading: str) -> str | None:
    """What a column holds, such as "route" or "time", or None if its heading is not known."""
    whole = "".join(words_of(heading[:200]))
    own = next((role for role, names in _ROLES.items() if names.fullmatch(whole)), None)
    return own or meaning_of(heading)


def units_per_satoshi(heading: str) -> float:
    """How many of the unit in an amount's heading make a satoshi: 1000 for `amount (msat)`."""
    unit = _AMOUNT.sub(r"\1", "".join(words_of(heading[:200])))
    return UNITS["capacity"][SPELLED.get(unit, "msat") if unit else ""]


def find_columns(text: str) -> Columns:
    """Finds the separator and the header, which may come after some rows of titles."""
    found = []
    for separator in SEPARATORS:
        with contextlib.suppress(QuoteError):
            for row in itertools.islice(rows_of(text, separator), _TITLE_ROWS):
                if len(row.cells) <= MAX_COLUMNS and (columns := _columns(separator, row)):
                    found.append(columns)
    if not found:
        raise SRPError(
            "a log needs the header route,hops (how many links worked), route,success or "
            f"source,target,success, among at most {MAX_COLUMNS} columns"
        )
    # A title or a comment may contain the same words, so a row with a real separator wins.
    columns = min(found, key=lambda one: (one.separator == " ", one.header.is_comment))
    cells = columns.header.cells
    roles = list(map(role_of, cells))
    route = columns.nodes[0] if len(columns.nodes) == 1 else None
    for at in (route, columns.hops, columns.outcome):
        if at is not None and len(rivals := _having(roles, roles[at])) > 1:
            first, second = (cells[rival] for rival in rivals[:2])
            raise SRPError(
                f"line {columns.header.line}: it is unclear whether to read {first!r} or "
                f"{second!r}; rename one"
            )
    return columns


def _columns(separator: str, header: Row) -> Columns | None:
    roles = list(map(role_of, header.cells))
    routes, hops, times = (_having(roles, role) for role in ("route", "hops", "time"))
    outcome = next(iter(_having(roles, "success", "outcome", "failure", "status")), None)
    amount = next(iter(_having(roles, "amount")), None)
    # In a log with no amounts, a column called probe usually names the device that measured.
    probe = None if amount is None else next(iter(_having(roles, "probe")), None)
    if routes and (hops or outcome is not None):
        count = hops[0] if hops else None
        return Columns(separator, header, routes[:1], count, outcome, amount, probe, times)
    # In a log of routes, the source and the target are a whole route's ends, and not a link's.
    if outcome is not None and not (routes or hops) and (ends := named_ends(header.cells)):
        return Columns(separator, header, list(ends), None, outcome, amount, probe, times)
    return None


def _having(roles: list[str | None], *wanted: str | None) -> list[int]:
    return [at for one in wanted for at, role in enumerate(roles) if role == one]
