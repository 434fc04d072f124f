"""How large a network may be."""

from srp_gym.errors import SRPError

MAX_EDGES = 5_000_000
MAX_COLUMNS = 200  # each column takes memory for every link, even if few links have a value
MAX_VALUES = 50_000_000  # cells of a table, or values of JSON
MAX_TRACE = 20_000_000  # surveys times edges
MAX_NESTING = 100
MAX_LINE = 1_000_000  # characters in a row of a table


def check_size(edges: float) -> None:
    if edges > MAX_EDGES:
        raise SRPError(f"the network is too large: the limit is {MAX_EDGES:,} edges")


def check_items(count: int, kind: str) -> None:
    """Apply the limit on edges to rows, tags or other items that can be counted before parsing."""
    if count > MAX_EDGES:
        raise SRPError(f"it is too large: the limit is {MAX_EDGES:,} {kind}")


def check_values(count: int) -> None:
    if count > MAX_VALUES:
        raise SRPError(f"it is too large: the limit is {MAX_VALUES:,} values")


def check_depth(depth: int) -> None:
    if depth > MAX_NESTING:
        raise SRPError(f"it is nested too deeply: the limit is {MAX_NESTING} levels")


def check_trace(surveys: int, edges: int) -> None:
    if surveys * edges > MAX_TRACE:
        raise SRPError(
            f"the trace is too large, with {surveys:,} surveys of {edges:,} edges: "
            f"the limit is {MAX_TRACE:,} values"
        )
