"""Opening a log, and choosing its reader by the file's content."""

import codecs
import os
from pathlib import Path
from typing import Any

from srp_gym.errors import SRPError
from srp_gym.live.logs import payments, table
from srp_gym.live.logs.attempts import Log
from srp_gym.networks.readers import workbook
from srp_gym.networks.readers.documents import is_json, parse_json
from srp_gym.parsing import refusals
from srp_gym.parsing.decoding import decode, read_bytes


def read_log(path: Any, encoding: str | None = None) -> Log:
    """Reads a log in CSV or in LND's JSON. Each error starts with the file's path."""
    if not isinstance(path, str | os.PathLike):
        raise SRPError(f"a log is a file's path, not {repr(path)[:80]}")
    try:
        log = _read(Path(path), encoding)
    except SRPError as error:
        raise SRPError(f"{path}: {error}") from None
    except MemoryError:
        raise SRPError(f"{path}: it is too large for the memory that is free") from None
    log.origin = str(path)
    return log


def _read(path: Path, encoding: str | None) -> Log:
    data = read_bytes(path.expanduser())
    if workbook.recognises(data):
        raise SRPError("this is an Excel workbook; save the log as CSV")
    if encoding is None and _ends_within_a_character(data):
        raise SRPError("it ends in the middle of a character; is it still being written?")
    text = decode(data, encoding, path.name)
    del data
    refusals.check_text(text)
    if not text or text.isspace():
        raise SRPError("it is empty; a log needs a header, such as route,hops or route,success")
    return payments.read(parse_json(text)) if is_json(text) else table.read(text)


def _ends_within_a_character(data: bytearray) -> bool:
    """Whether this is UTF-8 that stops part of the way through its last character.

    Such a file would be decoded as Windows-1252, which would garble every accented name.
    """
    if data[-1:].isascii():
        return False
    try:
        text, used = codecs.utf_8_decode(data, "strict", False)
    except UnicodeError:
        return False
    rest = data[used:]
    # Windows-1252 may end in one accented letter. C3 starts most such letters of UTF-8.
    return bool(rest) and (not text.isascii() or len(rest) > 1 or rest == b"\xc3")
