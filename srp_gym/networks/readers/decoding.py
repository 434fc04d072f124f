"""From a file to its text, within the limits on size and nesting."""

import codecs
import gzip
import re
import warnings
import zlib
from pathlib import Path

import numpy as np

from srp_gym.errors import SRPError

MAX_BYTES = 400_000_000  # after decompression
MAX_NESTING = 100
_CHUNK = 1 << 24

_MARKS = {  # UTF-32's mark begins with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_ARCHIVES = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding=["']([\w.-]+)""")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))


def read_text(path: Path, encoding: str | None) -> str:
    """The file's text, with `\\n` for every kind of line end."""
    text = _decode(_read_bytes(path), encoding, path)
    if "\0" in text:
        raise SRPError("this is not a text file")
    return re.sub(r"\r\r?\n|\r", "\n", text.replace("\ufeff", "")).rstrip("\x1a")


def check_nesting(text: str) -> None:
    """Refuse JSON or GML whose brackets go too deep, before a recursive parser meets it."""
    data = text.encode(errors="replace")
    if b"\\" in data:
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(data.translate(None, _NOT_STRUCTURE).replace(b'""', b""), np.uint8)
    quotes = marks == ord('"')
    brackets = marks[~(quotes | np.logical_xor.accumulate(quotes))]
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    check_depth(int(steps.cumsum(dtype=np.int32).max(initial=0)))


def check_depth(depth: int) -> None:
    if depth > MAX_NESTING:
        raise SRPError(f"it is nested too deeply: the limit is {MAX_NESTING} levels")


def _read_bytes(path: Path) -> bytearray:
    content = bytearray()
    try:
        with path.open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            while chunk := stream.read(_CHUNK):
                content += chunk
                if len(content) > MAX_BYTES:
                    raise SRPError(
                        f"it is too large: the limit is {MAX_BYTES // 10**6} MB unpacked"
                    )
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise SRPError(f"the gzip data is truncated or damaged: {error}") from None
    except OSError as error:
        raise SRPError(f"cannot read it: {error.strerror}") from None
    if content.startswith(_ARCHIVES):
        raise SRPError("this is a workbook or an archive; save it as CSV, or unpack it")
    return content


def _decode(data: bytearray, encoding: str | None, path: Path) -> str:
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
            f"{path.name} is not UTF-8, so it was read as Windows-1252; "
            "if names look wrong, set --encoding",
            stacklevel=2,
        )
    return text


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero bytes of its ASCII characters.
    for encoding, zeros in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if zeros.count(0) > max(len(zeros) / 4, start.count(0) * 0.9):
            return encoding
    declared = _XML_ENCODING.match(start)
    # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    return declared[1].decode() if declared and b"16" not in declared[1] else None
