"""Node names that differ only in letter case or spacing, and so are probably meant as one node."""

import re
import unicodedata
from collections.abc import Iterable

_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u2060\ufeff]")  # soft hyphen, zero-width characters
_PAIRS_SHOWN = 3
_LONGEST_SHOWN = 60  # characters of a name


def lookalike_note(names: Iterable[object]) -> str | None:
    """The text of a warning about names that look the same, or None if there are none.

    The names are never merged, because in some networks `a` and `A` really are two nodes.

    Examples:
        >>> lookalike_note(["Delft", "Leiden", "delft"]).partition(",")[0]
        "'Delft' and 'delft' differ only in letter case or spacing"
    """
    first_spelling: dict[str, str] = {}
    pairs = []
    for name in dict.fromkeys(name for name in names if isinstance(name, str)):
        if (first := first_spelling.setdefault(_normalised(name), name)) != name:
            pairs.append((first, name))
    if not pairs:
        return None
    shown = ", and ".join(_shown(*pair) for pair in pairs[:_PAIRS_SHOWN])
    if len(pairs) > _PAIRS_SHOWN:
        shown += f", and {len(pairs) - _PAIRS_SHOWN:,} more pairs of names,"
    return (
        f"{shown} differ only in letter case or spacing, but were read as different nodes; "
        "if they are the same node, spell them alike"
    )


def _normalised(name: str) -> str:
    """NFKC also turns full-width letters into ordinary ones."""
    return " ".join(unicodedata.normalize("NFKC", _INVISIBLE.sub("", name)).casefold().split())


def _shown(one: str, other: str) -> str:
    """`repr` reveals odd spaces. Two encodings of the same accent only differ under `ascii`."""
    same_letters = unicodedata.normalize("NFC", one) == unicodedata.normalize("NFC", other)
    show = ascii if same_letters else repr
    return f"{show(one[:_LONGEST_SHOWN])} and {show(other[:_LONGEST_SHOWN])}"
