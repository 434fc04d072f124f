"""Text for people: users' words are escaped, and probabilities are rounded with care."""

import math
import re
import unicodedata
from collections.abc import Callable

_GREEK = {"α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "varepsilon", "η": "eta"}
_GREEK |= {"θ": "theta", "κ": "kappa", "λ": "lambda", "μ": "mu", "π": "pi", "ρ": "rho"}
_GREEK |= {"σ": "sigma", "τ": "tau", "φ": "phi", "ω": "omega", "Δ": "Delta", "Σ": "Sigma"}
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
    "√": r"$\surd$",
    **{letter: rf"$\{name}$" for letter, name in _GREEK.items()},  # pdfLaTeX stops at these
}
_MATHS = re.compile(r"(?<!\\)\$((?:\\.|[^$\\])+)\$")


class Label(str):
    """A name that the user chose for a table or a figure.

    Only in a label is text between dollar signs mathematics. `\\$` is a dollar sign.
    """

    def written(self, text: Callable[[str], str], maths: Callable[[str], str] = str) -> str:
        """The label with `text` applied to its plain parts, and `maths` to its formulas."""
        parts = _MATHS.split(printable(self))
        parts[::2] = [text(part.replace(r"\$", "$")) for part in parts[::2]]
        parts[1::2] = [f"${maths(part)}$" for part in parts[1::2]]
        return "".join(parts)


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


def shortened(text: str, most: int = 400) -> str:
    """The start and the end of a long text, such as a message that quotes a huge value."""
    return text if len(text) <= most else f"{text[: most // 2]} ... {text[-most // 2 :]}"


def for_spreadsheet(value: object) -> object:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    if not isinstance(value, str) or re.fullmatch(r"[-+][\d.,]+(e[-+]?\d+)?", value):
        return value
    return "'" + value if value.lstrip(" ").startswith(tuple("=+-@\t\r")) else value


def for_markdown(value: object) -> str:
    if isinstance(value, Label):  # even in a formula, "|" would end a cell and "<" start a tag
        return value.written(
            for_markdown, lambda maths: maths.replace("|", r"\vert ").replace("<", r"\lt ")
        )
    return re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", printable(value))


def for_latex(value: object) -> str:
    if isinstance(value, Label):
        return value.written(for_latex)
    return "".join(_LATEX.get(character, character) for character in printable(value))


def for_plot(value: object) -> str:
    """Escape dollar signs, since Matplotlib reads text between them as mathematics."""
    if isinstance(value, Label):
        return value.written(for_plot)
    return printable(value).replace("$", r"\$")


def for_file_name(value: object) -> str:
    unaccented = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", str(value)))
    return re.sub(r"[^A-Za-z0-9=_-]+", "-", unaccented).strip("-=")[:60] or "unnamed"
