"""The dicts that networkx's `write_edgelist` prints. Nothing in them is run."""

import ast
import re
import warnings
from typing import Any

from srp_gym.errors import SRPError
from srp_gym.parsing.numbers import as_number

_OBJECT = re.compile(r"""('(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+")|<(?:[^<>]|<[^<>]*+>)*+>""")
_SCALAR = re.compile(r"(float|u?int|bool|str)\d*_?|(long)?double|Decimal|array|tensor")
_CONSTANTS = {"True_": True, "False_": False, "true": True, "false": False, "null": None}


def read_dict(cell: str, line: int) -> dict[Any, Any]:
    """Parse one printed dict. Values other than numbers, strings and booleans stay as text."""
    source = _OBJECT.sub(lambda found: found[1] or repr(found[0]), cell or "{}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about escapes in strings
            value = _value(ast.parse(source, mode="eval").body)
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        value = None
    if not isinstance(value, dict):
        raise SRPError(f"line {line}: cannot read the attributes {cell[:40]!r}")
    return value


def _value(node: ast.expr | None) -> Any:
    match node:
        case None:
            raise ValueError("a dict is unpacked")
        case ast.Constant(value):
            return value
        case ast.Dict(keys, values):
            return {str(_value(key)): _value(one) for key, one in zip(keys, values, strict=True)}
        case ast.UnaryOp(ast.USub(), ast.Constant(int() | float() as number)):
            return -number
        case ast.Name(name) | ast.Attribute(_, name):
            return _CONSTANTS.get(name, name)  # nan stays a word, which means a missing value
        case ast.Call(ast.Name("Fraction"), [top, bottom]) if as_number(_value(bottom)) > 0:
            return as_number(_value(top)) / as_number(_value(bottom))
        case ast.Call(ast.Name(name) | ast.Attribute(_, name), [inner]) if _SCALAR.fullmatch(name):
            return _value(inner)
    return ast.unparse(node)
