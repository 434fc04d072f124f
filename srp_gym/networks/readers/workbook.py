"""Excel workbooks (xlsx), through openpyxl."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from srp_gym.errors import SRPError, import_extra
from srp_gym.networks.contents import Contents
from srp_gym.networks.readers.end_columns import EndColumns
from srp_gym.networks.readers.tables import as_text, read_table
from srp_gym.parsing.headings import words_of

# openpyxl is slow, and fills in every gap between cells.
MAX_BYTES = 50_000_000
MAX_CELLS = 2_000_000
_LINK_WORDS = {"links", "link", "edges", "edge", "edgelist"}
# In a number format: quoted text, an escaped character, padding, a fill, or a colour or condition.
_DECORATION = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')


def recognises(data: bytearray) -> bool:
    return data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data


def read(data: bytearray, ends: EndColumns | None = None) -> Contents:
    sheets = _sheets(io.BytesIO(data))
    if not sheets:
        raise SRPError("the workbook is empty")
    named = [name for name in sheets if _LINK_WORDS.intersection(words_of(name))]
    readable, errors = {}, []
    for name in named or sheets:
        try:
            readable[name] = read_table(sheets[name], ends)
        except SRPError as error:
            errors.append(f"sheet {name!r}: {error}")
    if not readable:
        raise SRPError(errors[0])
    # Any two columns can be read as an edge list, so prefer a sheet that has a header.
    name = min(readable, key=lambda name: readable[name].header_line is None)
    contents = readable[name]
    contents.format += f" in sheet {name!r}"
    contents.unread += [f"sheet {other!r}" for other in sheets if other != name]
    if len(named or sheets) > 1:
        warnings.warn(
            f"only the sheet {name!r} was read; to choose another, name only that one links",
            stacklevel=2,
        )
    return contents


def _sheets(file: io.BytesIO) -> dict[str, str]:
    """The text of each sheet that holds something."""
    openpyxl = import_extra("openpyxl", "excel", "an xlsx workbook")
    try:
        with zipfile.ZipFile(file) as archive:  # no part unpacks to more than the size it states
            if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
                raise SRPError(
                    f"it is too large: the limit for a workbook is {MAX_BYTES // 10**6} MB "
                    "unpacked; save it as CSV"
                )
            sheets = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
            _check_cells(sum(xml.count(tag) for xml in sheets for tag in (b"<c ", b"<c>", b"<c/")))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            cells = [0]
            texts = {
                one.title: as_text(_rows(one, cells), comments=True) for one in book.worksheets
            }
    except (SRPError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise SRPError(f"the workbook is truncated or damaged: {str(error)[:200]}") from None
    return {name: text for name, text in texts.items() if text.strip('"\t\n ')}


def _rows(sheet: Any, cells: list[int]) -> Iterator[list[Any]]:
    """The sheet's rows. `cells[0]` counts the cells of all sheets, for the limit on size."""
    sheet.reset_dimensions()  # some programs state them wrongly
    for row in sheet.iter_rows():
        cells[0] += max(len(row), 1)
        _check_cells(cells[0])
        yield list(map(_shown, row))


def _check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise SRPError(f"it is too large: the limit for a workbook is {MAX_CELLS:,} cells")


def _shown(cell: Any) -> Any:
    """The cell's value, with a percent sign if it shows one. A cell that shows 5% stores 0.05."""
    if type(cell.value) not in (int, float) or "%" not in cell.number_format:
        return cell.value
    if "%" in _DECORATION.sub("", cell.number_format):
        return f"{Decimal(repr(cell.value)).scaleb(2):f}%"
    # A percent sign that is quoted or escaped is only printed, and does not scale the number.
    printed = [part.strip('"\\ ') for part in _DECORATION.findall(cell.number_format)]
    return f"{Decimal(repr(cell.value)):f}%" if "%" in printed else cell.value
