"""Text for people: users' words are escaped, and probabilities are rounded with care."""

import math
import re
import unicodedata

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "±": r"$\pm$",
    "×": r"$\times$",
    "²": r"$^2$",
    "–": "--",
}


def chance(value: float, digits: int = 3) -> str:
    """A probability to `digits` significant digits, or more where it is close to 1.

    Near 1 it is the chance of failure that matters, so that keeps up to two digits of its own.
    Thus 0.9996 and 0.9999 differ, and only 1 reads as 1.
    """
    if 0.5 < value < 1:
        leading_nines = math.ceil(-math.log10(1 - value)) - 1
        digits = max(digits, leading_nines + (2 if digits > 2 else 1))
    return f"{value:.{digits}g}"


def percent(share: float, decimals: int = 0) -> str:
    """A share as a percentage, with more decimals if it would otherwise read as none or all."""
    while 0 < share < 1 and float(f"{share:.{decimals}%}"[:-1]) in (0, 100):
        decimals += 1
    return f"{share:.{decimals}%}"


def printable(value: object) -> str:
    """One line, with control characters spelled out so that they cannot drive a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))


def for_spreadsheet(value: object) -> object:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    if not isinstance(value, str) or re.fullmatch(r"[-+][\d.,]+(e[-+]?\d+)?", value):
        return value
    return "'" + value if value.lstrip(" ").startswith(tuple("=+-@\t\r")) else value


def for_markdown(value: object) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", printable(value))


def for_latex(value: object) -> str:
    return "".join(_LATEX.get(character, character) for character in printable(value))


def for_plot(value: object) -> str:
    """Matplotlib reads text between dollar signs as mathematics."""
    return printable(value).replace("$", r"\$")


def for_file_name(value: object) -> str:
    unaccented = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", str(value)))
    return re.sub(r"[^A-Za-z0-9=_-]+", "-", unaccented).strip("-=")[:60] or "unnamed"
