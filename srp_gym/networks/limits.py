"""How large a network may be."""

from srp_gym.errors import SRPError

MAX_EDGES = 5_000_000
MAX_COLUMNS = 200  # a column has a slot for every link, so rare attributes must not multiply
MAX_TRACE = 20_000_000  # surveys times edges


def check_size(edges: float) -> None:
    if edges > MAX_EDGES:
        raise SRPError(f"the network is too large: the limit is {MAX_EDGES:,} edges")


def check_trace(surveys: int, edges: int) -> None:
    if surveys * edges > MAX_TRACE:
        raise SRPError(
            f"the trace is too large, with {surveys:,} surveys of {edges:,} edges: "
            f"the limit is {MAX_TRACE:,} values"
        )
