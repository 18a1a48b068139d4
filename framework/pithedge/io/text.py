"""The text of a file, however it was compressed and encoded."""

import codecs
import gzip
import logging
import zlib
from pathlib import Path

from pithedge.errors import InputError

log = logging.getLogger(__name__)

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
_BINARY_FORMATS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1", b"\x89HDF")


def read_text(path: Path) -> str:
    """The file's text, with every line end as a newline and no byte-order mark."""
    raw = _read_bytes(path)
    text = "\0" if raw.startswith(_BINARY_FORMATS) else _decode(raw, path)
    if "\0" in text:
        raise InputError(f"{path.name} is not a text file; save it as plain text, such as CSV")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def _read_bytes(path: Path) -> bytes:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    try:
        return gzip.decompress(raw) if raw.startswith(b"\x1f\x8b") else raw
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path.name} is a damaged gzip file; copy it again") from None


def _decode(raw: bytes, path: Path) -> str:
    encoding = _wide_encoding(raw)
    try:
        return raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{path.name} is not valid {encoding}; save it as UTF-8") from None
    log.warning("%s is not UTF-8, so its accented letters were read as Windows-1252", path.name)
    return raw.decode("cp1252", errors="backslashreplace")


def _wide_encoding(raw: bytes) -> str | None:
    for marks, encoding in _MARKS.items():
        if raw.startswith(marks):
            return encoding
    # Without a mark, UTF-16 shows itself by the zero that pads each Latin letter.
    even, odd = raw[0:400:2], raw[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None
