"""Reading a table from text, a workbook or a DataFrame, as an adjacency matrix or an edge list."""

import csv
import io
from collections.abc import Iterable
from typing import Any

from srp_gym.networks.contents import Contents
from srp_gym.networks.readers import edge_list, matrix
from srp_gym.networks.readers.end_columns import EndColumns
from srp_gym.parsing.rows import check_rows


def read_table(text: str, ends: EndColumns | None = None) -> Contents:
    check_rows(text)
    return (None if ends else matrix.read(text)) or edge_list.read(text, ends)


def as_text(rows: Iterable[Iterable[Any]], comments: bool = False) -> str:
    """The rows as tab-separated text. With `comments`, a row that starts with # is a comment."""
    text = io.StringIO()
    quoting: Any = csv.QUOTE_MINIMAL if comments else csv.QUOTE_ALL
    writer = csv.writer(text, delimiter="\t", lineterminator="\n", quoting=quoting)
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: Any) -> str:
    """Spreadsheets and pandas may hold the node 7 as 7.0."""
    if value is None or value != value:
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return " ".join(str(value).splitlines())
