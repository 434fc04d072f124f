"""Telling a log's format from its content."""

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
    text = decode(data, encoding, path.name)
    del data
    refusals.check_text(text)
    return payments.read(parse_json(text)) if is_json(text) else table.read(text)
