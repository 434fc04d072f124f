"""Reading a file, decompressing it and decoding its text, within the limit on size."""

import bz2
import codecs
import gzip
import lzma
import re
import warnings
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from srp_gym.errors import SRPError
from srp_gym.parsing.refusals import check_bytes

MAX_BYTES = 400_000_000  # after decompression
MAX_SLOW_BYTES = 100_000_000  # for bzip2 and xz, which unpack many times slower than gzip
_CHUNK = 1 << 24

_COMPRESSIONS: dict[str, tuple[bytes, Callable[[Any], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
}
_BYTE_ORDER_MARKS = {  # UTF-32's mark begins with UTF-16's, so it is tested first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding=["']([\w.-]+)""")


def read_bytes(path: Path) -> bytearray:
    """The file's bytes, decompressed if need be."""
    content, compression = bytearray(), ""
    try:
        with path.open("rb") as file:
            start = file.peek(10)
            compression = next(
                (n for n, (mark, _) in _COMPRESSIONS.items() if re.match(mark, start)), ""
            )
            stream = _COMPRESSIONS[compression][1](file) if compression else file
            limit = MAX_BYTES if compression in ("", "gzip") else MAX_SLOW_BYTES
            while chunk := stream.read(_CHUNK):
                content += chunk
                if len(content) > limit:
                    origin = f" from {compression}" if compression else ""
                    raise SRPError(
                        f"it is too large: the limit is {limit // 10**6} MB unpacked{origin}"
                    )
    except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
        if isinstance(error, OSError) and error.strerror:
            raise SRPError(f"cannot read it: {error.strerror}") from None
        raise SRPError(f"the {compression} data is truncated or damaged: {error}") from None
    return content


def decode(data: bytearray, encoding: str | None, name: str) -> str:
    """The text of the file called `name`, with `\\n` for every kind of line end."""
    check_bytes(data)
    text = _decode(data, encoding, name)
    if "\0" in text:
        raise SRPError("this is not a text file")
    for old, new in (("\ufeff", ""), ("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n")):
        if old[0] in text:
            text = text.replace(old, new)
    return text.rstrip("\x1a")


def _decode(data: bytearray, encoding: str | None, name: str) -> str:
    encoding = encoding or _marked_encoding(bytes(data[:1000]))
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise SRPError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        if encoding:
            raise SRPError(f"the text is not valid {encoding} ({error}); set --encoding") from None
    try:
        text = data.decode("cp1252")
    except UnicodeError:
        raise SRPError("the text is neither UTF-8 nor Windows-1252; set --encoding") from None
    if "\0" not in text:
        warnings.warn(
            f"{name} is not UTF-8, so it was read as Windows-1252; "
            "if names look wrong, set --encoding",
            stacklevel=2,
        )
    return text


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    # UTF-16 with no byte-order mark is recognised by the zero byte in each ASCII character.
    for encoding, zeros in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if zeros.count(0) > max(len(zeros) / 4, start.count(0) * 0.9):
            return encoding
    declared = _XML_ENCODING.match(start)
    # If we could read the declaration as ASCII, the file is not UTF-16 even if it claims to be.
    return declared[1].decode() if declared and b"16" not in declared[1] else None
