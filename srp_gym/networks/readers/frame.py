"""A pandas DataFrame, as an edge list or an adjacency matrix."""

import itertools
import sys
from typing import Any

from srp_gym.networks.contents import Contents
from srp_gym.networks.readers.end_columns import EndColumns
from srp_gym.networks.readers.tables import as_text, read_table
from srp_gym.parsing.limits import check_size, check_values


def recognises(given: Any) -> bool:
    pandas = sys.modules.get("pandas")  # whoever has a DataFrame has imported it
    return pandas is not None and isinstance(given, pandas.DataFrame)


def read(frame: Any, ends: EndColumns | None = None) -> Contents:
    check_size(len(frame))
    check_values(frame.size)
    header = [" ".join(map(str, one)) if isinstance(one, tuple) else one for one in frame.columns]
    is_numbered = header == list(range(len(header)))
    columns = [_cells(frame.iloc[:, place]) for place in range(len(header))]
    # The index holds nodes if it has names, or if it is one side of a matrix.
    is_square = set(frame.index) == set(frame.columns)
    if (
        any(frame.index.names)
        or frame.index.dtype.kind not in "iu"
        or (is_square and not is_numbered)
    ):
        levels = range(frame.index.nlevels)
        columns = [_cells(frame.index.get_level_values(level)) for level in levels] + columns
        header, is_numbered = [*frame.index.names, *header], False
    if ends and is_numbered:  # pandas counts its columns from 0, but a text table from 1
        ends = EndColumns(*(str(place + 1) for place in ends.places(list(map(str, header)))))
    rows = itertools.chain([] if is_numbered else [header], zip(*columns, strict=True))
    contents = read_table(as_text(rows), ends)
    contents.format += " in a DataFrame"
    return contents


def _cells(column: Any) -> list[Any]:
    return [None if gap else cell for cell, gap in zip(column, column.isna(), strict=True)]
