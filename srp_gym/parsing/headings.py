"""What the usual column and attribute names mean, and the units that they give."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from srp_gym.parsing.units import SPELLED, UNITS, is_unit

_NODE = r"(node)?(id|name)?"
_LINK = r"(link|edge)?"
_IS = r"(is)?(link|edge)?"
ROUNDS = r"survey|round|snapshot|epoch|episode|period|(time)?(step|slot)"
_WHOLE_NAMES = {
    "tail": rf"(source|src|from|origin|start|tail|sender){_NODE}|u|node[1a]",
    "head": rf"(target|tgt|dst|dest|destination|to|end|head|receiver|goal|sink){_NODE}|v|node[2b]",
    "probability": (
        rf"{_LINK}(p|prob|probability|reliability|availability|pdr|tq|lq|quality|psuccess"
        r"|(success|delivery|packetdelivery)(p|prob|probability|rate|ratio)?|probabilityofsuccess)"
    ),
    "loss": (
        r"(link|edge|packet)?"
        r"(plr|ploss|pfail|(loss|fail|failure|drop)(p|prob|probability|rate|ratio)?)"
    ),
    "length": r"(link|edge|fibre|fiber)?(length|distance|dist)",
    "attenuation": r"attenuation",
    "capacity": r"capacity",
    "etx": r"etx",
    "id": rf"{_LINK}(id|key)|(short)?channelid|scid|networkxkey",
    "row number": r"(link|edge|row)?(index|no|nr|number)|row(id|key)|unnamed0",
    "unclear": r"weight|w|cost|value|metric",
    "time": (
        r"(measurement|sample|survey|unix|epoch)?(time|timestamp|datetime|date|t|ts|zeit|datum)"
        r"(in)?(utc|s|sec|seconds|ms|ns|min|minutes|h|hours|days|unix|iso)?|(measured|recorded)at"
        rf"|({ROUNDS})(id|no|nr|number)?"
        r"|year|month|week|day|hour|minute"
    ),
    "unit": r"(length|distance|dist)?units?",
    "outcome": r"outcome|result|ok|delivered|received|acked|ack|worked|succeeded|successful",
    "one way": rf"{_IS}(directed|oneway|unidirectional)",
    "two way": rf"{_IS}(undirected|twoway|bothways|bidirectional|bidirected|bidir|symmetric)",
    "direction": rf"{_LINK}(direction|dir|arrows|directionality|directedness)",
    "kind": rf"{_LINK}(type|kind)",
    "up": (
        rf"{_IS}(active|enabled|up|online|alive|available|operational|working|usable"
        r"|inservice|inuse)"
    ),
    "down": rf"{_IS}(inactive|disabled|down|offline|dead|broken|deleted|removed|blocked|closed)",
    "status": r"(link|edge|oper|operational|admin)?(status|state)",
}
_UNIT = "|".join(SPELLED)
_PATTERNS = {
    meaning: re.compile(
        rf"(?P<before>percent|pct)?({name})((in)?(?P<after>{_UNIT}))?" if meaning in UNITS else name
    )
    for meaning, name in _WHOLE_NAMES.items()
}
# A longer heading that contains one of these words probably has that meaning. The first match wins.
_KEYWORDS = {
    None: r"std|stdev|stddev|sd|var|variance|ci|count|num|n|id|time|date|lat|lon|prior|pvalue",
    "attenuation": r"attenuation",
    "loss": r"loss|losses|lost|plr|fail\w*|drop|drops|dropped|outage|erasure|downtime|verlust\w*"
    r"|unavailability|unreliability",
    "ambiguous": r"error|err|ber|per|block\w*|risk|not|no|non|miss|collision|down|log|neg",
    "probability": r"p|prob|proba|probab\w+|reliab\w+|availability|uptime|pdr|prr|psr|tq|n?lq"
    r"|succ|success\w*|delivery|reception|chance|quality|transmissivity|transmittance"
    r"|\w*wahrscheinlichkeit|zuverlassigkeit|fiabil\w+|betrouwbaarheid|kans",
    "etx": r"etx",
    "length": r"length|len|distance|dist|span|entfernung|lange|afstand|lengte|longueur|distancia",
    "capacity": r"capacity",
}
_FILLER_WORDS = re.compile(  # words that are neither a meaning nor a unit
    r"mean|avg|average|median|total|approx|est|estimated?|measured|observed|real|actual|raw|geo"
    r"|physical|link|edge|fibre|fiber|cable|route|path|road|of|the|in|values?|float|number|ratio|rate"
    r"|p|prob|probability|[0-9]+"
)
_TAILS = {"source", "src", "from", "origin", "sender", "von", "van"}
_HEADS = {"target", "tgt", "dst", "dest", "destination", "to", "receiver", "nach", "naar"}
_WEAK_TAILS, _WEAK_HEADS = {"start", "tx", "transmitter"}, {"end", "rx"}
PLACES = {"node", "id", "name", "site", "station", "city", "town", "host", "router", "vertex"}


class Heading(NamedTuple):
    meaning: str | None
    unit: str = ""  # in the spelling of `units.UNITS`, if it is a known unit
    certain: bool = True  # the whole heading was recognised, and not just one of its words


@lru_cache(maxsize=4096)
def heading_of(text: str) -> Heading:
    if len(text) > 200:
        return Heading(None, certain=False)
    whole = "".join(words_of(text))
    if SPELLED.get(whole) in ("km", "mi") or whole in ("metres", "meters", "satoshis"):
        return Heading("capacity" if whole == "satoshis" else "length", SPELLED[whole])
    for meaning, pattern in _PATTERNS.items():
        if found := pattern.fullmatch(whole):
            parts = found.groupdict()
            unit = SPELLED.get(parts.get("before") or parts.get("after") or "", "")
            return Heading("attenuation" if unit.startswith("db/") else meaning, unit)
    return _guess(text)


def meaning_of(text: str) -> str | None:
    """The heading's meaning if the whole of it is recognised, and otherwise None."""
    heading = heading_of(text)
    return heading.meaning if heading.certain else None


def columns_meaning(columns: Iterable[str], *meanings: str) -> list[str]:
    return [column for column in columns if meaning_of(column) in meanings]


def words_of(text: str) -> list[str]:
    text = re.sub(r"(?i)db\s*(/|_?per_?)\s*(k?m)\b", r" dbper\2 ", text).replace("dB", " db")
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()
    text = text.replace("%", " percent ").replace("‰", " permille ")
    return re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text)))


def named_ends(headings: Sequence[str]) -> tuple[int, int] | None:
    """The positions of the source and target columns, or None if the headings are ambiguous."""
    read = list(map(heading_of, headings))
    tails, heads = (
        [place for place, one in enumerate(read) if one.meaning == end] for end in ("tail", "head")
    )
    tails, heads = ([p for p in found if read[p].certain] or found for found in (tails, heads))
    if len(tails) > 1 and len(heads) > 1:  # from_town and to_town, beside from_port and to_port
        tails, heads = (
            [p for p in found if PLACES.intersection(words_of(headings[p]))]
            for found in (tails, heads)
        )
    return (tails[0], heads[0]) if len(tails) == len(heads) == 1 else None


def _guess(text: str) -> Heading:
    """The likely meaning of a heading that is not recognised as a whole, from its words."""
    name, *brackets = re.split(r"[(\[{]", text, maxsplit=1)
    words, bracketed = words_of(name), words_of("".join(brackets))
    informative = " ".join(words).replace("p value", "pvalue").replace(" per ", " ").split()
    meaning = next(
        (m for m, word in _KEYWORDS.items() if any(re.fullmatch(word, w) for w in informative)),
        None,
    )
    unit = _unit(words, bracketed, meaning)
    if unit.startswith("db/"):
        meaning = "attenuation"
    elif meaning is None and unit in ("km", "mi"):
        meaning = "length"
    elif (
        meaning == "length" and not unit and sum(not _FILLER_WORDS.fullmatch(w) for w in words) > 1
    ):
        meaning = None  # such as "queue length", which is not a distance
    return Heading(meaning or _end(set(words)), unit, certain=False)


def _unit(words: list[str], bracketed: list[str], meaning: str | None) -> str:
    if bracketed == ["in"]:
        return "inches"
    if "".join(bracketed) in SPELLED:
        return SPELLED["".join(bracketed)]
    if rest := "".join(word for word in bracketed if not _FILLER_WORDS.fullmatch(word)):
        return SPELLED.get(rest, rest)
    if "".join(words[-2:]) in SPELLED:
        return SPELLED["".join(words[-2:])]
    if units := [word for word in words if is_unit(word) and (len(word) > 1 or word == words[-1])]:
        return SPELLED.get(units[-1], units[-1])
    plain = [word for word in words if not _FILLER_WORDS.fullmatch(word)]
    if meaning == "length" and len(plain) == 2 and re.fullmatch(_KEYWORDS[meaning], plain[0]):
        return plain[1]  # an unknown unit, as in length_leagues
    return ""


def _end(words: set[str]) -> str | None:
    if words & {"time", "date", "year", "lat", "lon", "latitude", "longitude", "x", "y"}:
        return None
    weak = words - _WEAK_TAILS - _WEAK_HEADS <= PLACES
    is_tail = bool(words & _TAILS or (weak and words & _WEAK_TAILS))
    is_head = bool(words & _HEADS or (weak and words & _WEAK_HEADS))
    return None if is_tail == is_head else "tail" if is_tail else "head"
