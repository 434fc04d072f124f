"""Finding a log's header, and what its columns hold."""

import contextlib
import itertools
import re
from typing import NamedTuple

from srp_gym.errors import SRPError
from srp_gym.parsing.headings import ROUNDS, meaning_of, named_ends, words_of
from srp_gym.parsing.limits import MAX_COLUMNS
from srp_gym.parsing.rows import SEPARATORS, QuoteError, Row, rows_of

_TITLE_ROWS = 50
_ROLES = {
    "route": re.compile(r"route|path|nodes"),
    "hops": re.compile(r"hops(worked|ok|completed|succeeded)?|(worked|ok|good|successful)hops"),
    "success": re.compile(r"(is)?success"),
    "failure": re.compile(r"(is)?(fail|failed|failure|lost|loss|dropped)"),
    # A trace is ordered by these, but they give no seconds. In a log, an epoch is a Unix time.
    "counter": re.compile(rf"(?!epoch$)({ROUNDS})(id|no|nr|number)?|year|month|week"),
}


class Columns(NamedTuple):
    separator: str
    header: Row
    nodes: list[int]  # of the route, or of a link's two ends
    hops: int | None
    outcome: int | None
    times: list[int]  # a date and a time of day may stand apart

    def unread(self) -> list[int]:
        used = {*self.nodes, self.hops, self.outcome, *self.times}
        return [at for at in range(len(self.header.cells)) if at not in used]


def role_of(heading: str) -> str | None:
    whole = "".join(words_of(heading[:200]))
    own = next((role for role, names in _ROLES.items() if names.fullmatch(whole)), None)
    return own or meaning_of(heading)


def find_columns(text: str) -> Columns:
    found = []
    for separator in SEPARATORS:
        with contextlib.suppress(QuoteError):
            for row in itertools.islice(rows_of(text, separator), _TITLE_ROWS):
                if len(row.cells) <= MAX_COLUMNS and (columns := _columns(separator, row)):
                    found.append(columns)
    if not found:
        raise SRPError(
            "a log needs the header route,hops (how many links worked) or source,target,success, "
            f"among at most {MAX_COLUMNS} columns"
        )
    # A title or a comment may have the words too, but with spaces between them.
    columns = min(found, key=lambda one: (one.separator == " ", one.header.is_comment))
    cells = columns.header.cells
    roles = list(map(role_of, cells))
    for at in (*columns.nodes[: columns.hops is not None], columns.hops, columns.outcome):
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
    outcomes = _having(roles, "success", "outcome", "failure")
    if len(times) != 2 or "date" not in words_of(header.cells[times[0]]):
        times = times[:1]
    if routes and hops:
        outcome = outcomes[0] if outcomes else None
        return Columns(separator, header, routes[:1], hops[0], outcome, times)
    outcomes += _having(roles, "status")
    # Beside a route, a source and a target are its ends, and no link.
    if outcomes and not (routes or hops) and (ends := named_ends(header.cells)):
        return Columns(separator, header, list(ends), None, outcomes[0], times)
    return None


def _having(roles: list[str | None], *wanted: str | None) -> list[int]:
    return [at for one in wanted for at, role in enumerate(roles) if role == one]
