"""Matrix Market files. We avoid SciPy's reader, which silently reads `0,9` as 0."""

import re
from collections.abc import Iterator

from srp_gym.errors import SRPError
from srp_gym.networks.contents import UNNAMED, Contents
from srp_gym.networks.readers.assembly import ListedLink, graph_contents
from srp_gym.parsing.limits import check_items, check_size
from srp_gym.parsing.numbers import as_number
from srp_gym.parsing.rows import check_rows, lines_of

_START = re.compile(r"(?i)\s*+%%?MatrixMarket\b(.{0,200})")
_KIND = re.compile(r"matrix (coordinate|array) (real|double|integer|pattern) (general|symmetric)")


def recognises(text: str) -> bool:
    return _START.match(text) is not None


def read(text: str) -> Contents:
    check_rows(text)
    start = _START.match(text)
    banner = " ".join(start[1].lower().split()) if start else ""
    if not (kind := _KIND.fullmatch(banner)):
        raise SRPError(
            f"a Matrix Market {banner[:60]!r} is not a network; "
            "it must be real, integer or pattern, and general or symmetric"
        )
    is_dense, symmetric = kind[1] == "array", kind[3] == "symmetric"
    rows = ((number, line.split()) for number, line in lines_of(text))
    rows = (row for row in rows if row[1] and not row[1][0].startswith("%"))
    number, sizes = next(rows, (1, []))
    if (
        len(sizes) != (2 if is_dense else 3)
        or sizes[0] != sizes[1]
        or not "".join(sizes).isdecimal()
    ):
        raise SRPError(f"line {number}: expected the size of a square Matrix Market matrix")
    check_items(size := int(sizes[0]), "nodes")
    full = size * (size + 1) // 2 if symmetric else size**2
    check_size(expected := full if is_dense else int(sizes[2]))

    width = 1 if is_dense else 2 if kind[2] == "pattern" else 3
    links, count, places = [], 0, _places(size, symmetric)
    for count, (number, words) in enumerate(rows, start=1):
        numbered = is_dense or "".join(words[:2]).isdecimal()
        if count > expected or len(words) != width or not numbered:
            raise SRPError(f"line {number} does not fit the Matrix Market banner and size")
        tail, head = next(places) if is_dense else map(int, words[:2])
        if not (is_dense and as_number(words[0]) == 0):
            own = {} if kind[2] == "pattern" else {UNNAMED: words[-1]}
            links.append(ListedLink(tail, head, symmetric, own))
    if count < expected:
        raise SRPError(f"it has {count:,} of its {expected:,} entries; is the file truncated?")
    return graph_contents("Matrix Market", ((node + 1, {}) for node in range(size)), links)


def _places(size: int, symmetric: bool) -> Iterator[tuple[int, int]]:
    """A dense matrix is listed by column, and a symmetric one from the diagonal down."""
    for column in range(1, size + 1):
        yield from ((row, column) for row in range(column if symmetric else 1, size + 1))
