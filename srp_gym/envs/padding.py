"""`pad_to`, which gives different instances the same spaces."""

from collections.abc import Iterable, Sequence

from srp_gym.errors import SRPError, check_integer

PadTo = int | Sequence[int] | None
_MOST = 10_000_000


def padded(pad_to: PadTo, second: str, needed: Iterable[int], default: Iterable[int]) -> list[int]:
    """The room for nodes, and for the `second` kind of thing. One number stands for both."""
    if pad_to is None:
        return list(map(int, default))
    sizes = list(pad_to) if isinstance(pad_to, Iterable) else [pad_to] * 2
    if len(sizes) != 2:
        raise SRPError(f"pad_to is (nodes, {second}), or one number for both, not {pad_to!r}")
    sizes = [check_integer("pad_to", size, high=_MOST) for size in sizes]
    for name, size, least in zip(("nodes", second), sizes, needed, strict=True):
        if size < least:
            raise SRPError(f"pad_to has room for {size} {name}, but {least} are needed")
    return sizes
